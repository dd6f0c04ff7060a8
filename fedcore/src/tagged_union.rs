//! Several subqueries as the branches of one UNION.

use indexmap::IndexSet;
use oxrdf::{Literal, Variable};
use spargebra::algebra::GraphPattern;

use crate::algebra::{extend, first_rows, project, union};
use crate::batch::Batch;
use crate::memory::term_text;
use crate::subquery::Subquery;

/// Returns the UNION, whose first column holds the number of each row's branch. Also returns, for each branch, the
/// indexes of its columns in the UNION.
pub(crate) fn tagged_union(subqueries: &[Subquery]) -> (Subquery, Vec<Vec<usize>>) {
    let longest = subqueries.iter().flat_map(|one| &one.variables).map(|variable| variable.as_str().len()).max();
    let tag = Variable::new_unchecked("t".repeat(longest.unwrap_or(0) + 1));
    let mut variables = IndexSet::from([tag.clone()]);
    let columns_of = |one: &Subquery| one.variables.iter().map(|own| variables.insert_full(own.clone()).0).collect();
    let columns = subqueries.iter().map(columns_of).collect();
    let branches = subqueries.iter().zip(0_i64..).map(|(one, index)| {
        let rows = one.limit.into_iter().fold(project(one.bound_pattern(), one.variables.clone()), first_rows);
        extend(rows, tag.clone(), Literal::from(index).into())
    });
    let nothing = || GraphPattern::Values { variables: Vec::new(), bindings: Vec::new() };
    let mut all = Subquery::new(branches.reduce(union).unwrap_or_else(nothing), variables.into_iter().collect());
    all.needs_blank_identity = subqueries.iter().any(|one| one.needs_blank_identity);
    all.as_written = subqueries.iter().all(|one| one.as_written);
    (all, columns)
}

/// The rows of each branch that has some, with the number of that branch.
pub(crate) fn split_by_branch(batch: &Batch, columns: &[Vec<usize>]) -> Vec<(usize, Batch)> {
    let mut parts: Vec<Batch> = columns.iter().map(|own| Batch::new(own.len())).collect();
    for row in batch.rows() {
        let branch = row[0].as_ref().and_then(|tag| term_text(tag).parse::<usize>().ok());
        if let Some((part, own)) = branch.and_then(|at| parts.get_mut(at).zip(columns.get(at))) {
            part.push(own.iter().map(|&column| row[column].clone()));
        }
    }
    parts.into_iter().enumerate().filter(|(_, part)| !part.is_empty()).collect()
}
