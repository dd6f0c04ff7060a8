//! Blank nodes of a member whose labels mean something only inside one answer.
//!
//! Ordinary answers give up their rows with blank nodes. The first time that happens, the member
//! is asked for a *snapshot*: in one call, the rows with blank nodes of every subquery that the
//! plan has for it. All its blank nodes then come from that one answer, so they can be joined,
//! counted and shown. Data without blank nodes never pays for this.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use fedcore::{Context, Language, Subquery};
use futures::FutureExt;
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::link::{Ask, Link};
use super::tap::Question;
use crate::error::Result;
use crate::run::{Held, Task, lock};
use crate::table::Table;

pub(super) struct Blanks {
    are_stable: bool,
    is_called_for: AtomicBool,
    questions: Mutex<Vec<Question>>,
    snapshot: Mutex<Option<Task<Arc<Vec<Held>>>>>,
}

impl Blanks {
    pub(super) fn new(are_stable: bool) -> Self {
        Self {
            are_stable,
            is_called_for: AtomicBool::new(false),
            questions: Mutex::default(),
            snapshot: Mutex::default(),
        }
    }

    pub(super) fn are_stable(&self) -> bool {
        self.are_stable
    }

    /// Gives a question its place in the snapshot.
    pub(super) fn register(&self, question: Question) -> usize {
        let mut questions = lock(&self.questions);
        questions.push(question);
        questions.len() - 1
    }

    /// Whether the plan has only one question for the member.
    pub(super) fn has_one_question(&self) -> bool {
        lock(&self.questions).len() == 1
    }

    pub(super) fn call_for_snapshot(&self) {
        self.is_called_for.store(true, Ordering::Relaxed);
    }

    pub(super) fn close(&self) {
        let snapshot = lock(&self.snapshot).take();
        drop(snapshot);
    }
}

impl Link {
    /// What the snapshot has for a question, if one is called for: the rows with a blank node in a
    /// compared column, or all rows if the question is not repeatable.
    pub(super) async fn snapshot(self: &Arc<Self>, place: usize, context: &Context) -> Result<Option<Table>> {
        if !self.blanks.is_called_for.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let task = lock(&self.blanks.snapshot).get_or_insert_with(|| self.take_snapshot(context.clone())).clone();
        let answers = task.await?;
        let (question, table) = (lock(&self.blanks.questions)[place].clone(), &answers[place].table);
        if !question.is_repeatable() {
            return Ok(Some(table.clone()));
        }
        let (compared, terms) = (question.compared().len(), self.store.terms());
        let is_blank = |&id| terms.get(id).is_some_and(oxrdf::Term::is_blank_node);
        Ok(Some(table.filter(|row| table.row(row)[..compared].iter().any(is_blank))))
    }

    fn take_snapshot(self: &Arc<Self>, context: Context) -> Task<Arc<Vec<Held>>> {
        let can_filter = self.member.capabilities().language.contains(Language::Sparql);
        let ask = |question: &Question| {
            let subquery = question.subquery(&[]).with_blank_identity();
            let subquery =
                if can_filter && question.is_repeatable() { only_blank(subquery, question) } else { subquery };
            Ask { subquery, compared_columns: 0 }
        };
        let (link, asks) = (Arc::clone(self), lock(&self.blanks.questions).iter().map(ask).collect());
        async move { link.collect(asks, &context).await }.boxed().shared()
    }
}

fn only_blank(mut subquery: Subquery, question: &Question) -> Subquery {
    let tests = question.compared().iter().map(|v| Expression::FunctionCall(Function::IsBlank, vec![v.clone().into()]));
    let any = tests.reduce(|a, b| Expression::Or(Box::new(a), Box::new(b)));
    let expr = any.unwrap_or_else(|| oxrdf::Literal::from(false).into());
    subquery.pattern = GraphPattern::Filter { expr, inner: Box::new(subquery.pattern) };
    subquery
}
