//! Asking the members of an access for the terms that one of its variables has.

use fedcore::Subquery;
use fedplan::{Access, Target};
use futures::future::try_join_all;
use oxrdf::Variable;
use spargebra::algebra::Expression;

use crate::error::Result;
use crate::rows::Table;
use crate::runtime::Execution;

/// More rows than this are no longer a lookup.
const MOST_ROWS: usize = 100_000;

/// The subquery for one column of an access. A member that speaks SPARQL also gets the condition.
pub(super) fn column_of(
    access: &Access,
    target: &Target,
    variable: &Variable,
    condition: Option<&Expression>,
) -> Subquery {
    let mut plain = access.clone();
    plain.optionals.clear();
    plain.is_distinct = false;
    plain.filters.extend(condition.cloned());
    Subquery::new(plain.subquery(target, &[]).pattern, vec![variable.clone()])
}

/// At least the distinct terms of a variable for which a condition holds. It is `None` if they
/// cannot serve as keys: they are too many, one is a blank node, or a member refuses.
pub(super) async fn terms_where(
    execution: &Execution,
    access: &Access,
    variable: &Variable,
    condition: &Expression,
) -> Result<Option<Table>> {
    let ask = |target: &Target| {
        execution.ask(target.member, column_of(access, target, variable, Some(condition)).with_limit(MOST_ROWS))
    };
    let mut terms = Table::new(vec![variable.clone()]);
    for answer in try_join_all(access.targets.iter().map(ask)).await? {
        let Some(answer) = answer.filter(|answer| answer.table.len() < MOST_ROWS) else { return Ok(None) };
        terms.append(&answer.table);
    }
    let dictionary = execution.store().terms();
    let has_blank_node = terms.values(variable).any(|id| dictionary.has_blank_node(id));
    Ok((!has_blank_node).then(|| terms.distinct(std::slice::from_ref(variable))))
}
