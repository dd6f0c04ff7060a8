//! One run's line to one member.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{Batch, Context, Member, Notice, Subquery};
use futures::channel::oneshot;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use oxrdf::{Term, Variable};

use super::blanks::Blanks;
use super::refusals::{self, Reply};
use crate::error::Result;
use crate::run::{Held, Rows, Store, Task, lock};
use crate::table::Table;
use crate::terms::Origin;

/// Servers overflow their stacks on a UNION of many more branches.
const LARGEST_ROUND: usize = 32;

/// A subquery, and what to do with the blank nodes in its answer.
pub(super) struct Ask {
    pub(super) subquery: Subquery,
    /// A row with a blank node in one of so many first columns is left to the [snapshot](Blanks).
    pub(super) compared_columns: usize,
}

type Answers = Task<Arc<Vec<Held>>>;

/// The subqueries that will travel together.
struct Round {
    asks: Arc<Mutex<Vec<Ask>>>,
    answers: Answers,
    depart: oneshot::Sender<Context>,
}

pub(super) struct Link {
    pub(super) number: usize,
    pub(super) member: Member,
    pub(super) store: Arc<Store>,
    pub(super) blanks: Blanks,
    is_dispensable: bool,
    has_failed: AtomicBool,
    boarding: Mutex<Option<Round>>,
}

impl Link {
    pub(super) fn new(number: usize, member: Member, store: &Arc<Store>, is_dispensable: bool) -> Arc<Self> {
        let blanks = Blanks::new(member.capabilities().stable_blank_nodes);
        let (store, has_failed, boarding) = (Arc::clone(store), AtomicBool::new(false), Mutex::default());
        Arc::new(Self { number, member, store, blanks, is_dispensable, has_failed, boarding })
    }

    /// Streams the answer to a call of its own.
    pub(super) fn alone(self: &Arc<Self>, ask: Ask, context: &Context) -> Rows {
        let (link, context) = (Arc::clone(self), context.clone());
        stream::once(async move { link.call(vec![ask], &context) })
            .flatten()
            .try_filter_map(|rows| std::future::ready(Ok(rows.map(|(_, table)| table))))
            .boxed()
    }

    /// Answers a small subquery in one request with all others that the plan has for this member
    /// before it next has to wait. That is what makes a round, whichever operators they are from.
    pub(super) fn together(self: &Arc<Self>, ask: Ask, context: &Context) -> Rows {
        let (link, context) = (Arc::clone(self), context.clone());
        Box::pin(try_stream! {
            let (place, answers) = link.board(ask, &context);
            tokio::task::yield_now().await;
            link.depart(&context, |round| round.answers.ptr_eq(&answers));
            yield answers.await?[place].table.clone();
        })
    }

    fn board(self: &Arc<Self>, ask: Ask, context: &Context) -> (usize, Answers) {
        self.depart(context, |round| lock(&round.asks).len() >= LARGEST_ROUND);
        let mut boarding = lock(&self.boarding);
        let round = boarding.get_or_insert_with(|| {
            let (link, asks) = (Arc::clone(self), Arc::<Mutex<Vec<Ask>>>::default());
            let (depart, departure) = oneshot::channel();
            let passengers = Arc::clone(&asks);
            let answers = async move {
                let context = departure.await.unwrap_or_default();
                let asks = std::mem::take(&mut *lock(&passengers));
                link.collect(asks, &context).await
            };
            Round { asks, answers: answers.boxed().shared(), depart }
        });
        let mut asks = lock(&round.asks);
        asks.push(ask);
        (asks.len() - 1, round.answers.clone())
    }

    fn depart(&self, context: &Context, is_due: impl FnOnce(&mut Round) -> bool) {
        if let Some(round) = lock(&self.boarding).take_if(is_due) {
            // Nobody listens if all passengers have been dropped.
            _ = round.depart.send(context.clone());
        }
    }

    /// The whole answers of one call.
    pub(super) async fn collect(self: Arc<Self>, asks: Vec<Ask>, context: &Context) -> Result<Arc<Vec<Held>>> {
        let columns: Vec<_> = asks.iter().map(|ask| ask.subquery.variables.clone()).collect();
        let empty = || columns.iter().map(|variables| Held::new(variables.clone(), &self.store.budget)).collect();
        let mut answers: Vec<Held> = empty();
        let mut replies = self.call(asks, context);
        while let Some(reply) = replies.try_next().await? {
            match reply {
                Some((index, table)) => answers[index].append(&table)?,
                None => answers = empty(),
            }
        }
        Ok(Arc::new(answers))
    }

    /// The rows of each subquery. `None` says that the rows so far will come again.
    fn call(self: &Arc<Self>, asks: Vec<Ask>, context: &Context) -> BoxStream<'static, Result<Option<(usize, Table)>>> {
        if self.has_failed.load(Ordering::Relaxed) {
            return stream::empty().boxed();
        }
        let is_comparable = self.blanks.are_stable() || asks.iter().any(|ask| ask.subquery.needs_blank_identity);
        let origin = if is_comparable { Origin::Link(self.number) } else { self.store.new_answer() };
        let shapes: Vec<(Arc<[Variable]>, usize)> =
            asks.iter().map(|ask| (ask.subquery.variables.as_slice().into(), ask.compared_columns)).collect();
        let subqueries = asks.into_iter().map(|ask| ask.subquery).collect();
        let mut batches = refusals::evaluate(&self.member, subqueries, &context.with_budget(self.store.budget.clone()));
        let (link, context) = (Arc::clone(self), context.clone());
        Box::pin(try_stream! {
            while let Some(next) = batches.next().await {
                // A source in memory never has to wait, and would keep the thread to itself.
                tokio::task::consume_budget().await;
                if next.is_err() {
                    // The source may have failed because the query is out of memory, which is no fault of the member.
                    link.store.budget.check()?;
                }
                match next {
                    Ok(Reply::Rows(index, batch)) => {
                        let (variables, compared) = &shapes[index];
                        yield Some((index, link.take_in(batch, variables, *compared, origin)?));
                    }
                    Ok(Reply::StartOver) => yield None,
                    Err(error) if !link.is_dispensable => Err(error)?,
                    Err(_) if link.has_failed.swap(true, Ordering::Relaxed) => break,
                    Err(error) => context.notify(Notice::MemberFailed(error)),
                }
            }
        })
    }

    /// Interns a batch. Rows whose blank nodes would have to be compared are left out, and the
    /// snapshot is called for in their place.
    pub(super) fn take_in(
        &self,
        mut batch: Batch,
        variables: &Arc<[Variable]>,
        compared: usize,
        origin: Origin,
    ) -> Result<Table> {
        let (width, len) = (batch.width(), batch.len());
        let mut is_left_out = Vec::new();
        for (at, cell) in batch.cells_mut().iter_mut().enumerate() {
            let Some(Term::BlankNode(node)) = cell else { continue };
            *node = origin.qualify(node);
            if matches!(origin, Origin::Answer(_)) && at % width < compared {
                is_left_out.resize(len, false);
                is_left_out[at / width] = true;
            }
        }
        let table = self.store.table(Arc::clone(variables), batch.into_cells(), len)?;
        if is_left_out.is_empty() {
            return Ok(table);
        }
        self.blanks.call_for_snapshot();
        Ok(table.filter(|row| !is_left_out[row]))
    }

    pub(super) fn close(&self) {
        let round = lock(&self.boarding).take();
        drop(round);
        self.blanks.close();
    }
}
