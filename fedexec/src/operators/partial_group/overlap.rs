//! Counting a row once, however many members hold it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use fedcore::IriPrefixes;
use fedcore::algebra::and;
use futures::future::try_join_all;
use hashbrown::HashMap;
use oxrdf::{Term, Variable};
use spargebra::algebra::Expression;

use super::members::{GroupedAccess, MemberShare, has_blank_node};
use super::namespaces::namespaces;
use crate::error::Result;
use crate::rows::{RowSet, Table, TermDictionary, TermId};

/// So many rows are read sooner than it is proved that members do not overlap.
const FEW_ROWS: u64 = 3000;
/// A row that is read is also sent as a key. Beyond one in so many, it is cheaper to read all.
const ROWS_FOR_ONE_READ: u64 = 4;

/// Namespaces are proved for the groups with more conflicting rows than this, if those groups are few.
const LARGE_CONFLICT: u64 = 100;
const MOST_LARGE_CONFLICTS: usize = 32;

/// For each member, the IRI prefixes that its variables are known to have.
type Prefixes = Vec<HashMap<Variable, IriPrefixes>>;

/// The groups that a member has in common with a larger one, which may hold the same rows.
struct Conflicts {
    /// For each member, whether each of its groups is one of those.
    is_conflict: Vec<Vec<bool>>,
    members: BTreeSet<usize>,
    rows: u64,
}

/// Drops the groups that may overlap with others, and gives the distinct rows that no remaining
/// group has. `None` if a member refuses, or if they overlap too much for this to pay.
pub(super) async fn count_once(grouped: &GroupedAccess<'_>, shares: &mut [MemberShare]) -> Result<Option<Table>> {
    let mut rows = RowSet::new(grouped.access.variables());
    shares.iter().for_each(|share| _ = rows.insert_all(&share.rows.table));
    if shares.len() == 1 || !grouped.partial.counts_rows_once {
        return Ok(Some(rows.into_table()));
    }
    let conflicts = conflicts_after_proofs(grouped, shares).await?;
    let to_check = conflicts.rows + rows.table().len() as u64;
    if to_check > FEW_ROWS && to_check * ROWS_FOR_ONE_READ > shares.iter().flat_map(|share| &share.counts).sum() {
        return Ok(None);
    }

    let keys = grouped.partial.keys.as_slice();
    let mut reads = Vec::new();
    for ((share, is_conflict), target) in shares.iter_mut().zip(&conflicts.is_conflict).zip(&grouped.access.targets) {
        let dropped = share.groups.table.filter(|group| is_conflict[group]).project(keys);
        share.groups.table = share.groups.table.filter(|group| !is_conflict[group]);
        reads.push(async move { grouped.rows_of(target, &dropped).await });
    }
    for answer in try_join_all(reads).await? {
        let Some(answer) = answer else { return Ok(None) };
        rows.insert_all(&answer);
    }
    let rows = grouped.buffered(rows.table())?;

    let without_blank_nodes = {
        let terms = grouped.execution.store().terms();
        rows.table.filter(|row| !has_blank_node(rows.table.row(row), &terms))
    };
    let checks = shares.iter().zip(&grouped.access.targets).map(|(share, target)| {
        let in_its_groups = RowSet::of(&share.groups.table.project(keys)).semi_join(&without_blank_nodes);
        async move { grouped.rows_of(target, &in_its_groups).await }
    });
    let mut counted = RowSet::new(grouped.access.variables());
    for answer in try_join_all(checks).await? {
        let Some(answer) = answer else { return Ok(None) };
        counted.insert_all(&answer);
    }
    Ok(Some(rows.table.filter(|row| !counted.contains(rows.table.row(row)))))
}

/// If the conflicts have many rows, asks their members for the namespaces of their subjects.
async fn conflicts_after_proofs(grouped: &GroupedAccess<'_>, shares: &[MemberShare]) -> Result<Conflicts> {
    let GroupedAccess { execution, access, partial } = *grouped;
    let known = access.targets.iter().map(|target| {
        let variable_stats = target.estimates.iter().flat_map(|estimate| &estimate.variable_stats);
        variable_stats.filter_map(|stats| Some((stats.variable.clone(), stats.iri_prefixes.clone()?))).collect()
    });
    let known: Prefixes = known.collect();
    let first = conflicts(shares, partial.keys.len(), |_| &known);
    let subject = access
        .variables()
        .into_iter()
        .find(|variable| access.is_resource(variable) && !partial.keys.contains(variable));
    let Some(subject) = subject.filter(|_| first.rows > FEW_ROWS) else { return Ok(first) };

    // A few subjects in a common namespace, such as those of an ontology, must not spoil the proof for other groups.
    let large = large_conflicts(shares, &first, &partial.keys);
    let among = is_one_of(large.table(), &execution.store().terms());
    let asked = first
        .members
        .iter()
        .map(|&member| namespaces(execution, access, &access.targets[member], &subject, among.as_ref()));
    let mut proved = known.clone();
    for (&member, iri_prefixes) in first.members.iter().zip(try_join_all(asked).await?) {
        proved[member].extend(iri_prefixes.map(|iri_prefixes| (subject.clone(), iri_prefixes)));
    }
    let prefixes_of = |key: &[TermId]| if among.is_none() || large.contains(key) { &proved } else { &known };
    Ok(conflicts(shares, partial.keys.len(), prefixes_of))
}

/// The keys of the groups whose conflicting rows are many.
fn large_conflicts(shares: &[MemberShare], conflicts: &Conflicts, keys: &[Variable]) -> RowSet {
    let mut large = RowSet::new(keys);
    for (share, is_conflict) in shares.iter().zip(&conflicts.is_conflict) {
        let groups = share.groups.table.filter(|group| is_conflict[group] && share.counts[group] > LARGE_CONFLICT);
        large.insert_all(&groups.project(keys));
    }
    large
}

/// The condition that a row has one of these keys. `None` unless they are a few IRIs.
fn is_one_of(keys: &Table, terms: &TermDictionary) -> Option<Expression> {
    if keys.len() > MOST_LARGE_CONFLICTS {
        return None;
    }
    let is_iri = |(variable, &id): (&Variable, &TermId)| match terms.get(id)? {
        Term::NamedNode(iri) => {
            Some(Expression::Equal(Box::new(variable.clone().into()), Box::new(iri.clone().into())))
        }
        _ => None,
    };
    let is_key = |key: &[TermId]| {
        keys.variables().iter().zip(key).map(is_iri).collect::<Option<Vec<_>>>()?.into_iter().reduce(and)
    };
    let each = keys.rows().map(is_key).collect::<Option<Vec<_>>>()?;
    each.into_iter().reduce(|a, b| Expression::Or(Box::new(a), Box::new(b)))
}

fn conflicts<'a>(
    shares: &[MemberShare],
    key_width: usize,
    prefixes_of: impl Fn(&[TermId]) -> &'a Prefixes,
) -> Conflicts {
    let mut holders = HashMap::<&[TermId], Vec<(usize, usize)>>::new();
    for (member, share) in shares.iter().enumerate() {
        for (group, row) in share.groups.table.rows().enumerate() {
            holders.entry(&row[..key_width]).or_default().push((member, group));
        }
    }
    let are_disjoint = |prefixes: &Prefixes, a: usize, b: usize| {
        prefixes[a].iter().any(|(variable, own)| prefixes[b].get(variable).is_some_and(|other| !own.overlaps(other)))
    };
    let is_conflict = shares.iter().map(|share| vec![false; share.counts.len()]).collect();
    let mut conflicts = Conflicts { is_conflict, members: BTreeSet::new(), rows: 0 };
    for (key, mut holders) in holders.into_iter().filter(|(_, holders)| holders.len() > 1) {
        holders.sort_by_key(|&(member, group)| Reverse(shares[member].counts[group]));
        let mut kept = Vec::new();
        for (member, group) in holders {
            match kept.iter().find(|&&larger| !are_disjoint(prefixes_of(key), member, larger)) {
                None => kept.push(member),
                Some(&larger) => {
                    conflicts.is_conflict[member][group] = true;
                    conflicts.members.extend([member, larger]);
                    conflicts.rows += shares[member].counts[group];
                }
            }
        }
    }
    conflicts
}
