//! One execution's calls to one member.

use std::future::ready;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_stream::try_stream;
use fedcore::{Batch, Context, Member, Notice, Subquery};
use fedsource::RequestBatcher;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{Term, Variable};

use super::blank_nodes::BlankNodeRows;
use super::refusals::{self, LocalEvaluator, Reply};
use super::row_cache::RowCache;
use super::subquery::AccessSubquery;
use crate::error::Result;
use crate::rows::{BufferedTable, LabelScope, Table, TableStream, TermStore, lock};
use crate::runtime::SharedTask;

/// A subquery, and what to do with the blank nodes in its answer.
pub(super) struct ScanRequest {
    pub(super) subquery: Subquery,
    /// The leaf whose rows with blank nodes are left out. `None` if this answer's labels can be used.
    pub(super) leaves_out_for: Option<LeafIndex>,
    pub(super) storage: TermStorage,
}

/// For how long the terms of an answer stay in the dictionary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TermStorage {
    /// To the end of the query.
    Kept,
    /// Until their rows have gone out.
    Leased,
}

/// A leaf of the plan at one connection.
#[derive(Clone, Copy)]
pub(super) struct LeafIndex {
    pub(super) number: usize,
    /// The plan reads so many first columns of its answers.
    pub(super) compared_columns: usize,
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
    pub(super) blank_nodes: Mutex<BlankNodeRows>,
    /// The running request for rows with blank nodes. It stays if it fails, so that all who need it fail.
    pub(super) component_request: Mutex<Option<SharedTask<()>>>,
    /// Whether blank nodes may hang together through triple terms, which no chain follows.
    pub(super) has_nested_blank_nodes: AtomicBool,
    local_evaluator: Option<LocalEvaluator>,
    pub(super) cache: RowCache,
    on_failure: OnFailure,
    has_failed: AtomicBool,
    batcher: RequestBatcher<ScanRequest, Result<Arc<Vec<BufferedTable>>>>,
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
            blank_nodes: Mutex::default(),
            component_request: Mutex::default(),
            has_nested_blank_nodes: AtomicBool::new(false),
            local_evaluator,
            cache: RowCache::default(),
            on_failure,
            has_failed: AtomicBool::new(false),
            batcher: RequestBatcher::new(Duration::ZERO),
        })
    }

    /// Adds a leaf's subquery. All must be added before the first request.
    pub(super) fn register(&self, leaf: AccessSubquery) -> LeafIndex {
        let compared_columns = leaf.compared().len();
        LeafIndex { number: lock(&self.blank_nodes).register(leaf, &self.store.budget), compared_columns }
    }

    pub(super) fn has_one_leaf(&self) -> bool {
        lock(&self.blank_nodes).leaf_count() == 1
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
            let sender = Arc::clone(&connection);
            let send = async move |requests| sender.collect(requests, &context).await;
            let (indexes, answers) = connection.batcher.call(vec![request], send).await;
            yield answers?[indexes[0]].table.clone();
        })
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
        let scope = self.label_scope();
        let columns_of = |request: &ScanRequest| {
            (request.subquery.variables.as_slice().into(), request.leaves_out_for, request.storage)
        };
        let columns: Vec<(Arc<[Variable]>, Option<LeafIndex>, TermStorage)> = requests.iter().map(columns_of).collect();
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
                        let (variables, leaf, storage) = &columns[index];
                        // Rows with blank nodes may be set aside, and compared with later ones.
                        let table = if *storage == TermStorage::Leased && !batch.terms().any(fedcore::rdf12::has_blank_node) {
                            let len = batch.len();
                            connection.store.leased_table(Arc::clone(variables), batch.into_cells(), len)?
                        } else {
                            connection.intern(batch, variables, *leaf, scope)?
                        };
                        yield Reply::Rows(index, table);
                    }
                    Ok(Reply::StartOver) => yield Reply::StartOver,
                    Err(error) if connection.on_failure == OnFailure::Fail => Err(error)?,
                    Err(_) if connection.has_failed.swap(true, Ordering::Relaxed) => break,
                    Err(error) => context.notify(Notice::MemberFailed(error)),
                }
            }
        })
    }

    /// Where the labels of a new answer hold.
    pub(super) fn label_scope(&self) -> LabelScope {
        if self.has_stable_blank_nodes { LabelScope::Connection(self.number) } else { self.store.new_answer() }
    }

    /// Turns a batch into a table. Rows whose blank nodes would have to be compared with those of
    /// other answers are left out, and kept to be asked for again.
    pub(super) fn intern(
        &self,
        mut batch: Batch,
        variables: &Arc<[Variable]>,
        leaves_out_for: Option<LeafIndex>,
        scope: LabelScope,
    ) -> Result<Table> {
        let has_blank_nodes = scope.qualify_all(&mut batch);
        let is_nested = |term: &Term| !term.is_blank_node() && fedcore::rdf12::has_blank_node(term);
        if has_blank_nodes && batch.terms().any(is_nested) {
            self.has_nested_blank_nodes.store(true, Ordering::Relaxed);
        }
        let len = batch.len();
        let table = self.store.table(Arc::clone(variables), batch.into_cells(), len)?;
        let Some(leaf) = leaves_out_for.filter(|_| has_blank_nodes && !self.has_stable_blank_nodes) else {
            return Ok(table);
        };
        let is_left_out: Vec<bool> = {
            let terms = self.store.terms();
            table.rows().map(|row| row[..leaf.compared_columns].iter().any(|&id| terms.has_blank_node(id))).collect()
        };
        lock(&self.blank_nodes).leave_out(leaf.number, &table.filter(|row| is_left_out[row]))?;
        Ok(table.filter(|row| !is_left_out[row]))
    }

    /// The shared task refers to the connection. It is dropped outside the lock, which its drop may take.
    pub(super) fn close(&self) {
        let request = lock(&self.component_request).take();
        drop(request);
    }
}
