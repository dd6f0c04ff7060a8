//! Counting a row once, however many members hold it.
//!
//! In each group, the members that cannot overlap keep their figures, from the largest down. The rows of the
//! others are read. These *loose* rows are then sent as keys to the members that have kept their figures.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use fedcore::IriPrefixes;
use futures::future::try_join_all;
use oxrdf::Variable;

use super::members::{GroupedAccess, MemberShare, has_blank_node};
use super::namespaces::namespaces;
use crate::error::Result;
use crate::rows::{RowSet, Table, TermId};

/// So many rows are read sooner than it is proved that members do not overlap.
pub(super) const FEW_ROWS: u64 = 3000;
/// A row that is read is also sent as a key. Beyond one in so many, it is cheaper to read all.
const ROWS_FOR_ONE_READ: u64 = 4;
/// Namespaces are proved for the groups with more conflicting rows than this, if those groups are few.
const LARGE_CONFLICT: u64 = 1000;
const MOST_LARGE_CONFLICTS: usize = 32;

/// For each member, the IRI prefixes that its variables are known to have.
type Prefixes = Vec<HashMap<Variable, IriPrefixes>>;

/// Which groups must give up their figures.
struct Conflicts {
    /// For each member, whether each of its groups keeps them.
    is_kept: Vec<Vec<bool>>,
    /// The members that may overlap with another.
    members: BTreeSet<usize>,
    /// The rows of the groups that do not keep them.
    rows: u64,
}

/// Drops the groups that may overlap with others, and gives the distinct rows that no remaining
/// group has. `None` if a member refuses, or if they overlap too much for this to pay.
pub(super) async fn count_once(grouped: &GroupedAccess<'_>, shares: &mut [MemberShare]) -> Result<Option<Table>> {
    let targets = &grouped.access.targets;
    let mut loose = RowSet::new(grouped.row_columns());
    shares.iter().for_each(|share| _ = loose.insert_all(&share.rows.table));
    if !grouped.access.may_overlap() || !grouped.partial.counts_rows_once {
        return Ok(Some(loose.into_table()));
    }
    let conflicts = conflicts_after_proofs(grouped, shares, loose.table()).await?;
    let all_rows: u64 = shares.iter().flat_map(|share| &share.counts).sum();
    if conflicts.rows > FEW_ROWS && conflicts.rows * ROWS_FOR_ONE_READ > all_rows {
        return Ok(None);
    }

    let mut reads = Vec::new();
    for ((share, is_kept), target) in shares.iter_mut().zip(&conflicts.is_kept).zip(targets) {
        // A member can be asked only by the keys that it stores, and then sends the rows of all groups that have them.
        let dropped = RowSet::of(&share.groups.table.filter(|group| !is_kept[group]).project(grouped.stored_keys()));
        let stored = share.groups.table.project(grouped.stored_keys());
        share.retain_groups(&stored.rows().map(|key| !dropped.contains(key)).collect::<Vec<_>>());
        // Rows of its own that it could not group would come a second time, with other labels for their blank nodes.
        let own = dropped.semi_join(&share.rows.table);
        reads.push(async move {
            Ok::<_, crate::Error>(grouped.rows_of(target, dropped.table()).await?.map(|rows| (own, rows)))
        });
    }
    let Some(reads) = try_join_all(reads).await?.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
    if !reads.iter().all(|(own, _)| without_blank_nodes(own, grouped).len() == own.len()) {
        return Ok(None);
    }
    for (_, rows) in &reads {
        let read_keys = rows.project(grouped.read_keys);
        let terms = grouped.execution.store().terms();
        loose.insert_all(&rows.filter(|row| !has_blank_node(read_keys.row(row), &terms)));
    }
    let loose = grouped.buffered(loose.table())?;

    let comparable = without_blank_nodes(&loose.table, grouped);
    let checks = shares.iter().zip(targets).filter(|(_, target)| !target.is_disjoint).map(|(share, target)| {
        let groups = RowSet::of(&share.groups.table.project(grouped.partial.keys.as_slice()));
        let own = RowSet::of(&share.rows.table);
        let suspects = groups.semi_join(&comparable);
        // It has not counted the rows that it has sent, although their computed keys may be those of a group.
        let suspects = suspects.filter(|row| !own.contains(suspects.row(row))).project(grouped.access.variables());
        async move { grouped.rows_of(target, &suspects).await }
    });
    let mut counted = RowSet::new(grouped.row_columns());
    for answer in try_join_all(checks).await? {
        let Some(answer) = answer else { return Ok(None) };
        counted.insert_all(&answer);
    }
    Ok(Some(loose.table.filter(|row| !counted.contains(loose.table.row(row)))))
}

fn without_blank_nodes(rows: &Table, grouped: &GroupedAccess<'_>) -> Table {
    let terms = grouped.execution.store().terms();
    rows.filter(|row| !has_blank_node(rows.row(row), &terms))
}

/// If the conflicts have many rows, asks their members for the namespaces of their subjects.
async fn conflicts_after_proofs(
    grouped: &GroupedAccess<'_>,
    shares: &[MemberShare],
    loose: &Table,
) -> Result<Conflicts> {
    let GroupedAccess { access, partial, .. } = *grouped;
    let known = access.targets.iter().map(|target| {
        let variable_stats = target.estimates.iter().flat_map(|estimate| &estimate.variable_stats);
        variable_stats.filter_map(|stats| Some((stats.variable.clone(), stats.iri_prefixes.clone()?))).collect()
    });
    let known: Prefixes = known.collect();
    let loose = without_blank_nodes(loose, grouped).project(partial.keys.as_slice());
    let first = conflicts(grouped, shares, &loose, |_| &known);
    let is_subject = |variable: &Variable| access.is_resource(variable) && !partial.keys.contains(variable);
    let Some(subject) = access.variables().into_iter().find(is_subject).filter(|_| first.rows > FEW_ROWS) else {
        return Ok(first);
    };

    // A few subjects in a common namespace, such as those of an ontology, must not spoil the proof for other groups.
    let large = large_conflicts(grouped, shares, &first);
    let is_for_all =
        large.table().is_empty() || large.table().len() > MOST_LARGE_CONFLICTS || !partial.computed.is_empty();
    let among = if is_for_all { Table::unit() } else { large.table().clone() };
    let asked = first.members.iter().map(|&member| namespaces(grouped, &access.targets[member], &subject, &among));
    let mut proved = known.clone();
    for (&member, iri_prefixes) in first.members.iter().zip(try_join_all(asked).await?) {
        proved[member].extend(iri_prefixes.map(|iri_prefixes| (subject.clone(), iri_prefixes)));
    }
    Ok(conflicts(grouped, shares, &loose, |key| if is_for_all || large.contains(key) { &proved } else { &known }))
}

/// The keys of the groups whose conflicting rows are many. They are IRIs, which every member finds as they are.
fn large_conflicts(grouped: &GroupedAccess<'_>, shares: &[MemberShare], conflicts: &Conflicts) -> RowSet {
    let terms = grouped.execution.store().terms();
    let mut large = RowSet::new(grouped.partial.keys.as_slice());
    for (share, is_kept) in shares.iter().zip(&conflicts.is_kept) {
        let keys = share.groups.table.project(grouped.partial.keys.as_slice());
        let are_iris = |group| keys.row(group).iter().all(|&id| terms.get(id).is_some_and(|term| term.is_named_node()));
        large.insert_all(
            &keys.filter(|group| !is_kept[group] && share.counts[group] > LARGE_CONFLICT && are_iris(group)),
        );
    }
    large
}

/// `loose` has the keys of each loose row.
fn conflicts<'a>(
    grouped: &GroupedAccess<'_>,
    shares: &[MemberShare],
    loose: &Table,
    prefixes_of: impl Fn(&[TermId]) -> &'a Prefixes,
) -> Conflicts {
    let mut holders = HashMap::<&[TermId], Vec<(usize, usize)>>::new();
    for (member, share) in shares.iter().enumerate().filter(|(member, _)| !grouped.access.targets[*member].is_disjoint)
    {
        for (group, row) in share.groups.table.rows().enumerate() {
            holders.entry(&row[..loose.width()]).or_default().push((member, group));
        }
    }
    let mut loose_rows = HashMap::<&[TermId], u64>::new();
    loose.rows().for_each(|key| *loose_rows.entry(key).or_default() += 1);
    let are_disjoint = |prefixes: &Prefixes, a: usize, b: usize| {
        prefixes[a].iter().any(|(variable, own)| prefixes[b].get(variable).is_some_and(|other| !own.overlaps(other)))
    };
    let is_kept = shares.iter().map(|share| vec![true; share.counts.len()]).collect();
    let mut conflicts = Conflicts { is_kept, members: BTreeSet::new(), rows: 0 };
    for (key, mut holders) in holders {
        holders.sort_by_key(|&(member, group)| Reverse(shares[member].counts[group]));
        let mut kept = Vec::new();
        for (member, group) in holders {
            let count = shares[member].counts[group];
            let larger = kept.iter().copied().find(|&larger| !are_disjoint(prefixes_of(key), member, larger));
            // It is also better to read a group than to send it more keys than it has rows.
            if larger.is_none() && count > loose_rows.get(key).copied().unwrap_or(0) {
                kept.push(member);
                continue;
            }
            conflicts.is_kept[member][group] = false;
            conflicts.members.extend(larger.into_iter().flat_map(|larger| [member, larger]));
            conflicts.rows += count;
        }
    }
    conflicts
}
