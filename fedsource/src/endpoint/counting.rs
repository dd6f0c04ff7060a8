//! Patterns that count the first rows of another, and the numbers in their answers.

use fedcore::algebra::{filter, first_rows, project};
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};

/// The count and other aggregates of a pattern's first rows, and their variables.
pub(super) fn summarize(
    pattern: &GraphPattern,
    cap: usize,
    others: impl IntoIterator<Item = AggregateExpression>,
) -> (GraphPattern, Vec<Variable>) {
    let all = [AggregateExpression::CountSolutions { distinct: false }].into_iter().chain(others);
    // No query's variable has a space in its name.
    let aggregates: Vec<_> =
        all.enumerate().map(|(n, value)| (Variable::new_unchecked(format!("probe {n}")), value)).collect();
    let columns = aggregates.iter().map(|(variable, _)| variable.clone()).collect();
    (
        GraphPattern::Group { inner: Box::new(first_rows(pattern.clone(), cap)), variables: Vec::new(), aggregates },
        columns,
    )
}

/// One row with the pattern's count if that is no more than `rows`, and else no row. Also gives the
/// count's variable.
pub(super) fn count_if_small(pattern: &GraphPattern, rows: usize) -> (GraphPattern, Variable) {
    let (count, variables) = summarize(pattern, rows.saturating_add(1), []);
    let variable = variables[0].clone();
    let most = Literal::from(u64::try_from(rows).unwrap_or(u64::MAX));
    let expr = Expression::LessOrEqual(Box::new(variable.clone().into()), Box::new(most.into()));
    // Virtuoso refuses HAVING without GROUP BY, so the count is tested outside its subquery.
    (filter(project(count, variables), expr), variable)
}

pub(super) fn number(cell: &Option<Term>) -> Option<usize> {
    fedcore::term_text(cell.as_ref()?).parse().ok()
}
