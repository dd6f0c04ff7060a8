//! Requests that an operator makes by itself, beside those of the plan's leaves.

use fedcore::{MemberId, Notice, SourceErrorKind, Subquery};
use futures::StreamExt;

use super::execution::Execution;
use crate::error::{Error, Result};
use crate::rows::BufferedTable;

impl Execution {
    /// One member's whole answer to a subquery. Its blank nodes equal none of any other answer, so
    /// they must not become part of a solution.
    ///
    /// It is `None` if the member cannot be trusted with the subquery, or refuses it, or is public
    /// while the operator [holds confidential values](Self::holds_confidential_values). A member
    /// whose failure the query tolerates gives the rows that it sent before it failed.
    ///
    /// # Errors
    ///
    /// If the member fails, or the budget has no room for the answer.
    pub async fn ask(&self, member: MemberId, subquery: Subquery) -> Result<Option<BufferedTable>> {
        let Some((_, asked)) = self.federation().iter().nth(member.0) else {
            return Err(Error::Unusable(format!("the federation lacks a member number {}", member.0)));
        };
        if self.holds_confidential_values() && asked.is_public() {
            return Ok(None);
        }
        let scope = self.store().new_answer();
        let mut answer = BufferedTable::new(subquery.variables.clone(), self.budget());
        let mut batches = asked.evaluate(vec![subquery], &self.context().with_budget(self.budget().clone()));
        while let Some(batch) = batches.next().await {
            self.budget().check()?;
            let mut batch = match batch {
                Ok((_, batch)) => batch,
                Err(error) if error.cause.kind() == SourceErrorKind::Unsupported => return Ok(None),
                Err(error) if self.is_dispensable(member) => {
                    self.context().notify(Notice::MemberFailed(error));
                    break;
                }
                Err(error) => return Err(error.into()),
            };
            scope.qualify_all(&mut batch);
            let len = batch.len();
            answer.append(&self.store().table(answer.table.variables().clone(), batch.into_cells(), len)?)?;
            tokio::task::consume_budget().await;
        }
        if asked.is_confidential() {
            self.confidential_rows_arrived();
        }
        Ok(Some(answer))
    }
}
