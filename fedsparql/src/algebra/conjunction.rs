//! Converts between lists of quad patterns and the algebra trees that join them.

use std::collections::BTreeSet;

use oxrdf::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern, TriplePattern};

/// Returns the variables of some quad patterns, in order of appearance: subject, predicate, object,
/// graph.
pub fn quad_variables<'a>(quads: impl IntoIterator<Item = &'a QuadPattern>) -> Vec<Variable> {
    // A short list is searched faster than a set is built.
    const SEARCHED: usize = 16;
    let mut variables: Vec<Variable> = Vec::new();
    let mut later_variables = BTreeSet::new();
    let mut add = |variable: &'a Variable| {
        let is_new = !variables.iter().take(SEARCHED).any(|known| known == variable)
            && (variables.len() < SEARCHED || later_variables.insert(variable));
        if is_new {
            variables.push(variable.clone());
        }
    };
    for quad in quads {
        if let TermPattern::Variable(variable) = &quad.subject {
            add(variable);
        }
        if let NamedNodePattern::Variable(variable) = &quad.predicate {
            add(variable);
        }
        if let TermPattern::Variable(variable) = &quad.object {
            add(variable);
        }
        if let GraphNamePattern::Variable(variable) = &quad.graph_name {
            add(variable);
        }
    }
    variables
}

/// Joins two patterns. If one of them is the empty group, the other is returned as it is.
pub fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    match (left, right) {
        (GraphPattern::Bgp { patterns }, other) | (other, GraphPattern::Bgp { patterns }) if patterns.is_empty() => {
            other
        }
        (left, right) => GraphPattern::Join { left: Box::new(left), right: Box::new(right) },
    }
}

/// Returns the join of some quad patterns, in their order.
pub fn conjunction(quads: &[QuadPattern]) -> GraphPattern {
    let triple = |quad: &QuadPattern| TriplePattern {
        subject: quad.subject.clone(),
        predicate: quad.predicate.clone(),
        object: quad.object.clone(),
    };
    let groups = quads.chunk_by(|a, b| a.graph_name == b.graph_name).map(|run| {
        let inner = GraphPattern::Bgp { patterns: run.iter().map(triple).collect() };
        let name = match &run[0].graph_name {
            GraphNamePattern::DefaultGraph => return inner,
            GraphNamePattern::NamedNode(name) => name.clone().into(),
            GraphNamePattern::Variable(name) => name.clone().into(),
        };
        GraphPattern::Graph { name, inner: Box::new(inner) }
    });
    groups.fold(GraphPattern::default(), join)
}

/// Returns the quad patterns that `pattern` joins, or `None` if it uses any other operator.
pub fn as_conjunction(pattern: &GraphPattern) -> Option<Vec<QuadPattern>> {
    let mut quads = Vec::new();
    let mut pending = vec![(pattern, GraphNamePattern::DefaultGraph)];
    while let Some((pattern, graph)) = pending.pop() {
        match pattern {
            GraphPattern::Bgp { patterns } => quads.extend(patterns.iter().map(|triple| QuadPattern {
                subject: triple.subject.clone(),
                predicate: triple.predicate.clone(),
                object: triple.object.clone(),
                graph_name: graph.clone(),
            })),
            GraphPattern::Join { left, right } => pending.extend([(&**right, graph.clone()), (&**left, graph)]),
            // A GRAPH clause without a triple pattern of its own tests whether the graph exists,
            // which no quad pattern can express.
            GraphPattern::Graph { name, inner } => match &**inner {
                GraphPattern::Bgp { patterns } if !patterns.is_empty() => pending.push((inner, name.clone().into())),
                _ => return None,
            },
            _ => return None,
        }
    }
    Some(quads)
}

/// Returns the quad pattern of a triple pattern in the default graph.
pub fn in_default_graph(
    subject: impl Into<TermPattern>,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> QuadPattern {
    let graph_name = GraphNamePattern::DefaultGraph;
    QuadPattern { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph_name }
}

/// Returns `?s ?p ?o` in the default graph.
pub fn any_triple() -> QuadPattern {
    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    in_default_graph(subject, predicate, object)
}
