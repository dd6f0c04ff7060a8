//! Proving which namespaces a variable's IRIs have at one member.

use std::collections::BTreeSet;

use fedcore::IriPrefixes;
use fedcore::algebra::{and, call, not};
use fedplan::{Access, Target};
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, Function};

use crate::error::Result;
use crate::operators::lookup::column_of;
use crate::runtime::Execution;

const SAMPLE_ROWS: usize = 100;
/// Each round may make the member read the whole pattern.
const MOST_ROUNDS: usize = 3;
const MOST_NAMESPACES: usize = 16;

/// Asks for IRIs outside the namespaces seen so far, until there is none. The variable must not
/// be a literal. Only the rows that meet `among` are looked at. `None` if the namespaces are too many.
pub(super) async fn namespaces(
    execution: &Execution,
    access: &Access,
    target: &Target,
    variable: &Variable,
    among: Option<&Expression>,
) -> Result<Option<IriPrefixes>> {
    let mut known = BTreeSet::<String>::new();
    for _ in 0..MOST_ROUNDS {
        let is_outside = known.iter().map(|namespace| {
            let arguments = vec![call(Function::Str, variable.clone()), Literal::from(namespace.as_str()).into()];
            not(Expression::FunctionCall(Function::StrStarts, arguments))
        });
        let condition =
            among.cloned().into_iter().chain(is_outside).fold(not(call(Function::IsBlank, variable.clone())), and);
        let subquery = column_of(access, target, variable, Some(&condition)).with_limit(SAMPLE_ROWS);
        let Some(sample) = execution.ask(target.member, subquery).await? else { return Ok(None) };
        let terms = execution.store().terms();
        known.extend(sample.table.values(variable).filter_map(|id| match terms.get(id) {
            Some(Term::NamedNode(iri)) => Some(namespace(iri.as_str()).to_owned()),
            _ => None,
        }));
        if sample.table.len() < SAMPLE_ROWS {
            return Ok(Some(IriPrefixes::new(known, false)));
        }
        if known.len() > MOST_NAMESPACES {
            break;
        }
    }
    Ok(None)
}

/// The IRI up to the end of its host, or else up to its last colon.
fn namespace(iri: &str) -> &str {
    let after_host = iri.find("://").and_then(|scheme| Some(scheme + 3 + iri[scheme + 3..].find('/')?));
    &iri[..after_host.or_else(|| iri.rfind(':')).map_or(0, |end| end + 1)]
}
