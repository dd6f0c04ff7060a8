//! Proving which namespaces a variable's IRIs have at one member.

use std::collections::BTreeSet;

use fedcore::IriPrefixes;
use fedcore::algebra::{and, call, not};
use fedplan::Target;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, Function};

use super::members::GroupedAccess;
use crate::error::Result;
use crate::operators::lookup::column_of;
use crate::rows::Table;

const SAMPLE_ROWS: usize = 100;
/// Each round may make the member read the whole pattern.
const MOST_ROUNDS: usize = 3;
const MOST_NAMESPACES: usize = 16;

/// Asks for IRIs outside the namespaces seen so far, until there is none. The variable must not
/// be a literal. Only the rows that agree with a key in `among` are looked at. `None` if the namespaces are too many.
pub(super) async fn namespaces(
    grouped: &GroupedAccess<'_>,
    target: &Target,
    variable: &Variable,
    among: &Table,
) -> Result<Option<IriPrefixes>> {
    let GroupedAccess { execution, access, .. } = *grouped;
    let mut known = BTreeSet::<String>::new();
    for _ in 0..MOST_ROUNDS {
        let is_outside = known.iter().map(|namespace| {
            let arguments = vec![call(Function::Str, variable.clone()), Literal::from(namespace.as_str()).into()];
            not(Expression::FunctionCall(Function::StrStarts, arguments))
        });
        let condition = is_outside.fold(not(call(Function::IsBlank, variable.clone())), and);
        let mut subquery = column_of(access, target, variable, Some(&condition)).with_limit(SAMPLE_ROWS);
        subquery.variables.extend(among.variables().iter().cloned());
        let Some(sample) = grouped.ask(target, subquery, Some(among)).await? else { return Ok(None) };
        let terms = execution.store().terms();
        known.extend(sample.values(variable).filter_map(|id| match terms.get(id) {
            Some(Term::NamedNode(iri)) => Some(namespace(iri.as_str()).to_owned()),
            _ => None,
        }));
        if sample.len() < SAMPLE_ROWS {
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
