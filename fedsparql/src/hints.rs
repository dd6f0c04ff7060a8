//! Blazegraph's query hints, which look like triple patterns but only steer its planner.

use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use crate::algebra::{children_mut, tested_patterns_mut};

const NAMESPACE: &str = "http://www.bigdata.com/queryHints#";

/// Removes Blazegraph's query hints, except those inside a SERVICE, whose server may know them.
pub fn remove_query_hints(pattern: &mut GraphPattern) {
    let mut open = vec![pattern];
    while let Some(pattern) = open.pop() {
        tested_patterns_mut(pattern).into_iter().for_each(remove_query_hints);
        match pattern {
            GraphPattern::Service { .. } => {}
            GraphPattern::Bgp { patterns } => patterns.retain(|triple| !is_hint(triple)),
            _ => open.extend(children_mut(pattern)),
        }
    }
}

fn is_hint(triple: &TriplePattern) -> bool {
    let (TermPattern::NamedNode(scope), NamedNodePattern::NamedNode(hint)) = (&triple.subject, &triple.predicate)
    else {
        return false;
    };
    scope.as_str().starts_with(NAMESPACE) && hint.as_str().starts_with(NAMESPACE)
}
