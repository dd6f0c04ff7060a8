//! The members whose triples make an EXISTS true.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Exists, Formula, Plan};
use futures::TryStreamExt;
use oxrdf::Variable;
use spargebra::algebra::Expression;

use super::marks::MarkUnions;
use crate::operators::extension;
use crate::rows::{RowSet, TableStream, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, in_chunks};

/// Adds to each row the marks of all solutions that a test has for it, and keeps the order of the rows.
#[derive(Clone)]
pub(super) struct ExistsMarks {
    pub(super) inner: Arc<Plan>,
    pub(super) test: Exists,
    /// The column of the test's pattern that has its marks.
    pub(super) mark: Variable,
    pub(super) result: Variable,
}

impl ExistsMarks {
    pub(super) fn into_plan(self) -> Arc<Plan> {
        let mut value = Formula::from(Expression::from(self.test.mark.clone()));
        value.exists.push(self.test.clone());
        let shape = Plan::extend(Arc::clone(&self.inner), self.result.clone(), value);
        extension("ProvenanceOfExists", &shape, move |_| self.clone())
    }
}

impl PhysicalOperator for ExistsMarks {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (Self { inner, test, mark, result }, execution) = (self.clone(), execution.clone());
        let mut chunks = in_chunks(execution.evaluate(&inner, input.clone()), input.demand());
        Box::pin(try_stream! {
            let mut unions = MarkUnions::new(&execution);
            while let Some(chunk) = chunks.try_next().await? {
                let mut cases = RowSet::new(test.parameters.as_slice());
                let parameters = chunk.project(test.parameters.as_slice());
                let case_of_row: Vec<usize> = parameters.rows().map(|row| cases.insert(row).0).collect();
                let mut marks = vec![UNBOUND; cases.table().len()];
                let outer_rows = cases.table().with_column(&test.tag, 1..);
                let mut solutions = execution.evaluate(&test.pattern, Input::for_outer_rows(outer_rows));
                while let Some(table) = solutions.try_next().await? {
                    for (number, more) in table.values(&test.tag).zip(table.values(&mark)) {
                        let case = number as usize - 1;
                        marks[case] = unions.unite(marks[case], more)?;
                    }
                }
                yield chunk.with_column(&result, case_of_row.into_iter().map(|case| marks[case]));
            }
        })
    }
}
