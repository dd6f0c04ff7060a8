//! Blank nodes of a member whose labels mean something only inside one answer.
//!
//! Ordinary answers give up their rows with blank nodes. The first time that happens, the member
//! is asked for a *snapshot*: in one call, the rows with blank nodes of every subquery that the
//! plan has for it. All its blank nodes then come from that one answer, so they can be joined,
//! counted and shown. Data without blank nodes never pays for this.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use fedcore::{Context, Language};
use futures::FutureExt;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::connection::{CallAnswers, MemberConnection, ScanRequest};
use super::subquery::LeafSubquery;
use crate::error::Result;
use crate::rows::{Table, lock};

impl MemberConnection {
    /// What the snapshot has for a leaf, if one is needed: the rows with a blank node in a compared
    /// column, or all rows if asking twice may give other rows.
    pub(super) async fn snapshot(self: &Arc<Self>, place: usize, context: &Context) -> Result<Option<Table>> {
        if !self.needs_snapshot.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let task = lock(&self.snapshot).get_or_insert_with(|| self.take_snapshot(context.clone())).clone();
        let answers = task.await?;
        let table = &answers[place].table;
        let leaf = lock(&self.leaves)[place].clone();
        if !leaf.is_repeatable() {
            return Ok(Some(table.clone()));
        }
        let terms = self.store.terms();
        let is_blank = |&id| terms.get(id).is_some_and(Term::is_blank_node);
        Ok(Some(table.filter(|row| table.row(row)[..leaf.compared().len()].iter().any(is_blank))))
    }

    fn take_snapshot(self: &Arc<Self>, context: Context) -> CallAnswers {
        let can_filter = self.member.capabilities().language.contains(Language::Sparql);
        let request = |leaf: &LeafSubquery| {
            let mut subquery = leaf.subquery(&[]).with_blank_identity();
            if can_filter && leaf.is_repeatable() {
                subquery.pattern = only_rows_with_blank_nodes(subquery.pattern, leaf.compared());
            }
            ScanRequest { subquery, compared_columns: 0 }
        };
        let requests = lock(&self.leaves).iter().map(request).collect();
        let connection = Arc::clone(self);
        async move { connection.collect(requests, &context).await }.boxed().shared()
    }
}

fn only_rows_with_blank_nodes(pattern: GraphPattern, columns: &[Variable]) -> GraphPattern {
    let tests = columns.iter().map(|column| Expression::FunctionCall(Function::IsBlank, vec![column.clone().into()]));
    let any = tests.reduce(|a, b| Expression::Or(Box::new(a), Box::new(b)));
    GraphPattern::Filter { expr: any.unwrap_or_else(|| Literal::from(false).into()), inner: Box::new(pattern) }
}
