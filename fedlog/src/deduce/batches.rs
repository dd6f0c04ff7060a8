//! Tells concurrent queries apart by their probes.
//!
//! An engine that counts all patterns of a query in one request has told us which patterns belong together.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::Duration;

use super::graph::JoinGraph;
use super::loops::detect_loops;
use super::probes::ProbeIndex;
use crate::model::subquery::{LoggedSubquery, PatternConstants, SubqueryPurpose};
use crate::model::union_find::UnionFind;

/// Each query takes a pass over all subqueries, so more are left together.
const MOST_QUERIES: usize = 64;

/// Returns the indexes of the subqueries of each query, and last those of none. A subquery may serve several
/// queries. It returns `None` unless the probes show more than one query.
pub(super) fn queries(subqueries: &[LoggedSubquery], gap: Duration) -> Option<Vec<Vec<usize>>> {
    let batches = batches(subqueries).filter(|batches| batches.len() > 1)?;
    let stated: HashSet<PatternConstants> = batches.iter().flatten().copied().collect();
    let of_batch = |batch: &BTreeSet<PatternConstants>| {
        // A pattern that another query has stated is that query's, though it may look like a lookup of ours.
        let fits = |pattern: PatternConstants| {
            batch.contains(&pattern)
                || (!stated.contains(&pattern) && batch.iter().any(|wider| is_instance(pattern, *wider)))
        };
        let fitting = (0..subqueries.len()).filter(|index| patterns(&subqueries[*index]).into_iter().all(fits));
        without_foreign_keys(subqueries, fitting.collect(), gap)
    };
    let mut queries: Vec<Vec<usize>> = batches.iter().map(of_batch).collect();
    let used: HashSet<usize> = queries.iter().flatten().copied().collect();
    queries.push((0..subqueries.len()).filter(|index| !used.contains(index)).collect());
    Some(queries)
}

pub(super) fn chosen(subqueries: &[LoggedSubquery], indexes: &[usize]) -> Vec<LoggedSubquery> {
    indexes.iter().map(|index| subqueries[*index].clone()).collect()
}

/// The patterns of each request with several probes, without the requests that another one includes.
fn batches(subqueries: &[LoggedSubquery]) -> Option<Vec<BTreeSet<PatternConstants>>> {
    let mut by_request = BTreeMap::<u64, BTreeSet<PatternConstants>>::new();
    for probe in subqueries.iter().filter(|subquery| subquery.batch != 0) {
        by_request.entry(probe.batch).or_default().extend(patterns(probe));
    }
    let all: BTreeSet<_> = by_request.into_values().collect();
    let is_largest = |batch: &&BTreeSet<_>| !all.iter().any(|other| other != *batch && other.is_superset(batch));
    (all.len() <= MOST_QUERIES).then(|| all.iter().filter(is_largest).cloned().collect())
}

fn patterns(subquery: &LoggedSubquery) -> Vec<PatternConstants> {
    subquery.constants_by_pattern(&subquery.written_constants()).collect()
}

fn is_instance(pattern: PatternConstants, wider: PatternConstants) -> bool {
    pattern.iter().zip(wider).all(|(own, given)| given.is_none() || *own == given)
}

/// Leaves out the lookups whose keys come from no pattern of this query, with all that follows from them.
fn without_foreign_keys(all: &[LoggedSubquery], indexes: Vec<usize>, gap: Duration) -> Vec<usize> {
    let subqueries = chosen(all, &indexes);
    let probes = ProbeIndex::among(&subqueries);
    let JoinGraph { nodes, edges, .. } = detect_loops(&subqueries, &probes, gap);
    let mut trees = UnionFind::default();
    edges.iter().for_each(|edge| _ = trees.unite(edge.from.0, edge.to.0));
    let is_start = |node: &usize| nodes[*node].subqueries.iter().any(|index| !subqueries[*index].has_bindings());
    let own: HashSet<usize> = (0..nodes.len()).filter(is_start).map(|node| trees.find(node)).collect();
    let kept: HashSet<usize> = (0..nodes.len())
        .filter(|node| own.contains(&trees.find(*node)))
        .flat_map(|node| &nodes[node].subqueries)
        .copied()
        .collect();
    let is_kept = |(at, _): &(usize, usize)| kept.contains(at) || subqueries[*at].purpose == SubqueryPurpose::Probe;
    indexes.into_iter().enumerate().filter(is_kept).map(|(_, index)| index).collect()
}
