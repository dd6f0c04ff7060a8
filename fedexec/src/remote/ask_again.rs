//! Asking a member again for the rows that were left out because of their [blank nodes](super::blank_nodes).

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use fedcore::{Context, Language, SourceErrorKind, Subquery};
use futures::FutureExt;

use super::blank_nodes::{Anchors, ChainRequest, LeafAnswer, Progress, only_rows_with_blank_nodes};
use super::connection::{MemberConnection, ScanRequest, TermStorage};
use super::scan::SMALL_ANSWER;
use super::subquery::AccessSubquery;
use crate::error::{Error, Result};
use crate::rows::{BufferedTable, Table, lock};
use crate::runtime::Input;

impl MemberConnection {
    /// Makes known all rows that a leaf has left out so far, as far as this evaluation wants them.
    pub(super) async fn ask_again(self: &Arc<Self>, leaf: usize, input: &Input, context: &Context) -> Result<()> {
        loop {
            let request = {
                let blank_nodes = lock(&self.blank_nodes);
                let anchors = blank_nodes.anchors(leaf, input, &self.store.terms());
                if anchors.is_empty() {
                    return Ok(());
                }
                // One request runs at a time, since each must know what those before it have asked.
                let start = || Arc::clone(self).read_components(anchors, context.clone()).boxed().shared();
                lock(&self.component_request).get_or_insert_with(start).clone()
            };
            request.await?;
        }
    }

    async fn read_components(self: Arc<Self>, anchors: Vec<Anchors>, context: Context) -> Result<()> {
        let leaves = lock(&self.blank_nodes).open_leaves();
        let by_chains = match self.read_chains(&leaves, anchors, &context).await {
            Err(Error::Member(error))
                if matches!(
                    error.cause.kind(),
                    SourceErrorKind::Unsupported | SourceErrorKind::Status(400 | 413 | 500)
                ) =>
            {
                None
            }
            other => other?,
        };
        let is_complete = by_chains.is_none();
        let answers = match by_chains {
            Some(answers) => answers,
            None => self.read_all(&leaves, &context).await?,
        };
        let mut blank_nodes = lock(&self.blank_nodes);
        blank_nodes.add(&answers, &self.store.terms())?;
        blank_nodes.is_complete = is_complete;
        *lock(&self.component_request) = None;
        Ok(())
    }

    /// `None` if reading all rows with blank nodes is the only way, or the cheaper one.
    async fn read_chains(
        self: &Arc<Self>,
        leaves: &BTreeMap<usize, AccessSubquery>,
        anchors: Vec<Anchors>,
        context: &Context,
    ) -> Result<Option<BTreeMap<usize, LeafAnswer>>> {
        let is_small = leaves.values().map(AccessSubquery::scanned_rows).sum::<f64>() <= SMALL_ANSWER;
        // Chains would repeat a scan of the whole member, in which all other leaves' rows are found anyway.
        let scans_all = |anchors: &Anchors| {
            anchors.whole_leaf().and_then(|leaf| leaves.get(&leaf)).is_some_and(AccessSubquery::matches_every_triple)
        };
        let has_nested_nodes = || self.has_nested_blank_nodes.load(Ordering::Relaxed);
        if is_small
            || has_nested_nodes()
            || anchors.iter().any(scans_all)
            || !self.speaks_sparql()
            || !leaves.values().all(AccessSubquery::is_repeatable)
        {
            return Ok(None);
        }
        let request = ChainRequest::new(self.member.clone(), leaves.clone(), anchors, &self.store.terms());
        let Some(mut request) = request else { return Ok(None) };
        loop {
            let subqueries = request.subqueries(&self.store.terms());
            let answers = self.in_one_answer(subqueries, context).await?;
            if has_nested_nodes() {
                return Ok(None);
            }
            let tables: Vec<&Table> = answers.iter().map(|answer| &answer.table).collect();
            match request.read(&tables, &self.store.terms()) {
                Some(Progress::Widened) => {}
                Some(Progress::Done(answers)) => return Ok(Some(answers)),
                None => return Ok(None),
            }
        }
    }

    /// Each leaf's rows with blank nodes, or all its rows if asking twice may give other rows.
    async fn read_all(
        self: &Arc<Self>,
        leaves: &BTreeMap<usize, AccessSubquery>,
        context: &Context,
    ) -> Result<BTreeMap<usize, LeafAnswer>> {
        let subquery = |leaf: &AccessSubquery| {
            let mut subquery = leaf.subquery(&[]).with_blank_identity();
            if self.speaks_sparql() && leaf.is_repeatable() {
                subquery.pattern = only_rows_with_blank_nodes(subquery.pattern, leaf.compared());
            }
            subquery
        };
        let answers = self.in_one_answer(leaves.values().map(subquery).collect(), context).await?;
        let answer = |rows: &BufferedTable| LeafAnswer { rows: rows.table.clone(), anchored: rows.table.clone() };
        Ok(leaves.keys().copied().zip(answers.iter().map(answer)).collect())
    }

    async fn in_one_answer(
        self: &Arc<Self>,
        subqueries: Vec<Subquery>,
        context: &Context,
    ) -> Result<Arc<Vec<BufferedTable>>> {
        let requests = subqueries.into_iter().map(|subquery| ScanRequest {
            subquery,
            leaves_out_for: None,
            storage: TermStorage::Kept,
        });
        Arc::clone(self).collect(requests.collect(), context).await
    }

    fn speaks_sparql(&self) -> bool {
        self.member.capabilities().language.contains(Language::Sparql)
    }
}
