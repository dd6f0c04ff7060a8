//! One execution's calls to one member.

use std::future::ready;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{Batch, Context, Member, Notice, Subquery};
use futures::channel::oneshot;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use oxrdf::{Term, Variable};

use super::refusals::{self, LocalEvaluator, Reply};
use super::subquery::LeafSubquery;
use crate::error::Result;
use crate::rows::{BufferedTable, LabelScope, Table, TableStream, TermStore, lock};
use crate::runtime::SharedTask;

/// Servers overflow their stacks on a UNION of many more branches.
const LARGEST_BATCH: usize = 32;

/// A subquery, and what to do with the blank nodes in its answer.
pub(super) struct ScanRequest {
    pub(super) subquery: Subquery,
    /// A row with a blank node in one of so many first columns is left to the snapshot.
    pub(super) compared_columns: usize,
}

/// The whole answer to each subquery of one call.
pub(super) type CallAnswers = SharedTask<Arc<Vec<BufferedTable>>>;

/// Subqueries that will travel in one request.
struct RequestBatch {
    requests: Arc<Mutex<Vec<ScanRequest>>>,
    answers: CallAnswers,
    /// Starts the call, in the context of whoever closes the batch.
    send: oneshot::Sender<Context>,
}

/// What a member's failure does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OnFailure {
    Fail,
    /// The report says so, and the member has no more rows.
    GoOn,
}

/// One execution's way to one member or SERVICE.
pub(super) struct MemberConnection {
    /// Sets its blank nodes apart from those of other connections.
    pub(super) number: usize,
    pub(super) member: Member,
    pub(super) store: Arc<TermStore>,
    pub(super) has_stable_blank_nodes: bool,
    /// Every subquery that the plan has for the member.
    pub(super) leaves: Mutex<Vec<LeafSubquery>>,
    /// Whether rows with blank nodes were left out of an answer.
    pub(super) needs_snapshot: AtomicBool,
    pub(super) snapshot: Mutex<Option<CallAnswers>>,
    local_evaluator: Option<LocalEvaluator>,
    on_failure: OnFailure,
    has_failed: AtomicBool,
    open_batch: Mutex<Option<RequestBatch>>,
}

impl MemberConnection {
    pub(super) fn new(
        number: usize,
        member: Member,
        store: Arc<TermStore>,
        local_evaluator: Option<LocalEvaluator>,
        on_failure: OnFailure,
    ) -> Arc<Self> {
        Arc::new(Self {
            number,
            has_stable_blank_nodes: member.capabilities().stable_blank_nodes,
            member,
            store,
            leaves: Mutex::default(),
            needs_snapshot: AtomicBool::new(false),
            snapshot: Mutex::default(),
            local_evaluator,
            on_failure,
            has_failed: AtomicBool::new(false),
            open_batch: Mutex::default(),
        })
    }

    /// Adds a leaf's subquery, and returns its place in the snapshot.
    pub(super) fn register(&self, leaf: LeafSubquery) -> usize {
        let mut leaves = lock(&self.leaves);
        leaves.push(leaf);
        leaves.len() - 1
    }

    pub(super) fn has_one_leaf(&self) -> bool {
        lock(&self.leaves).len() == 1
    }

    /// Streams the answer to a call of its own.
    pub(super) fn send_alone(self: &Arc<Self>, request: ScanRequest, context: &Context) -> TableStream {
        let connection = Arc::clone(self);
        let context = context.clone();
        let replies = stream::once(async move { connection.call(vec![request], &context) }).flatten();
        let rows = |reply| if let Reply::Rows(_, table) = reply { Some(table) } else { None };
        replies.try_filter_map(move |reply| ready(Ok(rows(reply)))).boxed()
    }

    /// Answers a small subquery in one request with all others that the plan has for this member
    /// before it next has to wait. That is what makes a round, whichever operators they are from.
    pub(super) fn send_batched(self: &Arc<Self>, request: ScanRequest, context: &Context) -> TableStream {
        let connection = Arc::clone(self);
        let context = context.clone();
        Box::pin(try_stream! {
            let (place, answers) = connection.add_to_batch(request, &context);
            // This lets the other operators add their subqueries.
            tokio::task::yield_now().await;
            connection.send_batch_if(&context, |batch| batch.answers.ptr_eq(&answers));
            yield answers.await?[place].table.clone();
        })
    }

    /// The subquery's place in the batch, and the batch's answers.
    fn add_to_batch(self: &Arc<Self>, request: ScanRequest, context: &Context) -> (usize, CallAnswers) {
        self.send_batch_if(context, |batch| lock(&batch.requests).len() >= LARGEST_BATCH);
        let mut open_batch = lock(&self.open_batch);
        let batch = open_batch.get_or_insert_with(|| self.new_batch());
        let mut requests = lock(&batch.requests);
        requests.push(request);
        (requests.len() - 1, batch.answers.clone())
    }

    fn new_batch(self: &Arc<Self>) -> RequestBatch {
        let connection = Arc::clone(self);
        let requests = Arc::<Mutex<Vec<ScanRequest>>>::default();
        let added = Arc::clone(&requests);
        let (send, sent) = oneshot::channel();
        let answers = async move {
            let context = sent.await.unwrap_or_default();
            let requests = std::mem::take(&mut *lock(&added));
            connection.collect(requests, &context).await
        };
        RequestBatch { requests, answers: answers.boxed().shared(), send }
    }

    fn send_batch_if(&self, context: &Context, is_due: impl FnOnce(&mut RequestBatch) -> bool) {
        if let Some(batch) = lock(&self.open_batch).take_if(is_due) {
            // This fails only if every stream that waited for the batch has been dropped.
            _ = batch.send.send(context.clone());
        }
    }

    /// The whole answers of one call.
    pub(super) async fn collect(
        self: Arc<Self>,
        requests: Vec<ScanRequest>,
        context: &Context,
    ) -> Result<Arc<Vec<BufferedTable>>> {
        let columns: Vec<_> = requests.iter().map(|request| request.subquery.variables.clone()).collect();
        let empty =
            || columns.iter().map(|variables| BufferedTable::new(variables.clone(), &self.store.budget)).collect();
        let mut answers: Vec<BufferedTable> = empty();
        let mut replies = self.call(requests, context);
        while let Some(reply) = replies.try_next().await? {
            match reply {
                Reply::Rows(index, table) => answers[index].append(&table)?,
                Reply::StartOver => answers = empty(),
            }
        }
        Ok(Arc::new(answers))
    }

    fn call(
        self: &Arc<Self>,
        requests: Vec<ScanRequest>,
        context: &Context,
    ) -> BoxStream<'static, Result<Reply<Table>>> {
        if self.has_failed.load(Ordering::Relaxed) {
            return stream::empty().boxed();
        }
        let scope = self.label_scope(requests.iter().any(|request| request.subquery.needs_blank_identity));
        let columns_of =
            |request: &ScanRequest| (request.subquery.variables.as_slice().into(), request.compared_columns);
        let columns: Vec<(Arc<[Variable]>, usize)> = requests.iter().map(columns_of).collect();
        let subqueries = requests.into_iter().map(|request| request.subquery).collect();
        let context = context.with_budget(self.store.budget.clone());
        let mut replies = refusals::evaluate(&self.member, subqueries, self.local_evaluator.as_ref(), &context);
        let connection = Arc::clone(self);
        Box::pin(try_stream! {
            while let Some(reply) = replies.next().await {
                // A source in memory never has to wait, and would keep the thread to itself.
                tokio::task::consume_budget().await;
                if reply.is_err() {
                    // The source may have failed because the query is out of memory, which is no fault of the member.
                    connection.store.budget.check()?;
                }
                match reply {
                    Ok(Reply::Rows(index, batch)) => {
                        let (variables, compared) = &columns[index];
                        yield Reply::Rows(index, connection.intern(batch, variables, *compared, scope)?);
                    }
                    Ok(Reply::StartOver) => yield Reply::StartOver,
                    Err(error) if connection.on_failure == OnFailure::Fail => Err(error)?,
                    Err(_) if connection.has_failed.swap(true, Ordering::Relaxed) => break,
                    Err(error) => context.notify(Notice::MemberFailed(error)),
                }
            }
        })
    }

    /// Where the labels in an answer hold, given whether it is the one whose blank nodes are compared.
    pub(super) fn label_scope(&self, is_compared: bool) -> LabelScope {
        if is_compared || self.has_stable_blank_nodes {
            LabelScope::Connection(self.number)
        } else {
            self.store.new_answer()
        }
    }

    /// Turns a batch into a table. Rows whose blank nodes would have to be compared are left out,
    /// since the snapshot brings them.
    pub(super) fn intern(
        &self,
        mut batch: Batch,
        variables: &Arc<[Variable]>,
        compared_columns: usize,
        scope: LabelScope,
    ) -> Result<Table> {
        let (width, len) = (batch.width(), batch.len());
        let mut is_left_out = Vec::new();
        for (place, cell) in batch.cells_mut().iter_mut().enumerate() {
            let Some(Term::BlankNode(node)) = cell else { continue };
            *node = scope.qualify(node);
            if matches!(scope, LabelScope::Answer(_)) && place % width < compared_columns {
                is_left_out.resize(len, false);
                is_left_out[place / width] = true;
            }
        }
        let table = self.store.table(Arc::clone(variables), batch.into_cells(), len)?;
        if is_left_out.is_empty() {
            return Ok(table);
        }
        self.needs_snapshot.store(true, Ordering::Relaxed);
        Ok(table.filter(|row| !is_left_out[row]))
    }

    /// The shared tasks refer to the connection. They are dropped outside the locks, which their drop may take.
    pub(super) fn close(&self) {
        let batch = lock(&self.open_batch).take();
        drop(batch);
        let snapshot = lock(&self.snapshot).take();
        drop(snapshot);
    }
}
