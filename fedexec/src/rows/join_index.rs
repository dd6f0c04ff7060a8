//! The hash table behind every join.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap};
use oxrdf::Variable;

use super::table::{BATCH_ROWS, Table};
use super::terms::{TermId, UNBOUND};

/// A set of shared columns. Those past the 64th are compared, but not hashed.
type Mask = u64;

/// Rows, and a quick way to those that are compatible with a row of another table.
///
/// An unbound cell agrees with anything. So rows are grouped by the shared columns that they
/// bind, and each group is indexed on those that the other row binds too.
pub struct JoinIndex {
    rows: Table,
    /// Each shared variable's column here and in the other table.
    shared: Vec<(usize, usize)>,
    /// The columns of joined rows: those of the other table, then the rest of ours.
    joined: Arc<[Variable]>,
    /// For each joined column, its place here.
    own_columns: Vec<Option<usize>>,
    groups: Vec<RowGroup>,
    hasher: DefaultHashBuilder,
}

struct RowGroup {
    mask: Mask,
    rows: Vec<usize>,
    indexes: Vec<HashChains>,
}

/// Chains of a group's rows with equal hashes, last row first.
struct HashChains {
    mask: Mask,
    last: HashMap<u64, usize>,
    earlier: Vec<Option<usize>>,
}

impl JoinIndex {
    /// Indexes some rows. `other` names the columns of the tables that will be matched.
    pub fn new(rows: Table, other: &[Variable]) -> Self {
        let mut own_columns = rows.columns(other);
        let shared = own_columns.iter().enumerate().filter_map(|(there, here)| Some(((*here)?, there))).collect();
        let mut is_new = vec![true; rows.width()];
        own_columns.iter().flatten().for_each(|&here| is_new[here] = false);
        let new = (0..rows.width()).filter(|&here| is_new[here]);
        let joined = other.iter().chain(new.clone().map(|here| &rows.variables()[here])).cloned().collect();
        own_columns.extend(new.map(Some));
        let mut owner =
            Self { rows, shared, joined, own_columns, groups: Vec::new(), hasher: DefaultHashBuilder::default() };
        owner.group_from(0);
        owner
    }

    /// The rows that are indexed.
    pub fn rows(&self) -> &Table {
        &self.rows
    }

    /// Adds rows with the same columns.
    pub fn append(&mut self, rows: &Table) {
        let start = self.rows.len();
        self.rows.append(rows);
        self.group_from(start);
    }

    /// Builds the indexes that matching this table needs.
    pub fn prepare(&mut self, other: &Table) -> IndexProbe<'_> {
        let mut masks: Vec<Mask> = other.rows().map(|row| self.mask(row, |pair| pair.1)).collect();
        masks.dedup();
        masks.sort_unstable();
        masks.dedup();
        let mut groups = std::mem::take(&mut self.groups);
        for group in &mut groups {
            for mask in masks.iter().map(|mask| mask & group.mask) {
                let at = group.indexes.iter().position(|index| index.mask == mask).unwrap_or_else(|| {
                    group.indexes.push(HashChains {
                        mask,
                        last: HashMap::with_capacity(group.rows.len()),
                        earlier: Vec::new(),
                    });
                    group.indexes.len() - 1
                });
                let index = &mut group.indexes[at];
                for (place, &row) in group.rows.iter().enumerate().skip(index.earlier.len()) {
                    let hash = self.hash(self.rows.row(row), mask, |pair| pair.0);
                    index.earlier.push(index.last.insert(hash, place));
                }
            }
        }
        self.groups = groups;
        IndexProbe { owner: self }
    }

    fn group_from(&mut self, start: usize) {
        for row in start..self.rows.len() {
            let mask = self.mask(self.rows.row(row), |pair| pair.0);
            match self.groups.iter_mut().find(|group| group.mask == mask) {
                Some(group) => group.rows.push(row),
                None => self.groups.push(RowGroup { mask, rows: vec![row], indexes: Vec::new() }),
            }
        }
    }

    fn mask(&self, row: &[TermId], side: impl Fn(&(usize, usize)) -> usize) -> Mask {
        let bits = self.shared.iter().zip(0..Mask::BITS);
        bits.fold(0, |mask, (pair, bit)| mask | Mask::from(row[side(pair)] != UNBOUND) << bit)
    }

    fn hash(&self, row: &[TermId], mask: Mask, side: impl Fn(&(usize, usize)) -> usize) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        for (pair, _) in self.shared.iter().zip(0..Mask::BITS).filter(|(_, bit)| mask >> bit & 1 == 1) {
            hasher.write_u32(row[side(pair)]);
        }
        hasher.finish()
    }
}

/// A [`JoinIndex`] that is ready for one table.
#[derive(Clone, Copy)]
pub struct IndexProbe<'a> {
    owner: &'a JoinIndex,
}

impl<'a> IndexProbe<'a> {
    /// The index's rows that are compatible with a row of that table.
    pub fn of(self, other: &'a [TermId]) -> impl Iterator<Item = usize> + Send + 'a {
        let owner = self.owner;
        let mask = owner.mask(other, |pair| pair.1);
        let candidates = owner.groups.iter().flat_map(move |group| {
            let index = group.indexes.iter().find(|index| index.mask == mask & group.mask);
            let last = index.and_then(|index| index.last.get(&owner.hash(other, index.mask, |pair| pair.1)));
            std::iter::successors(last.copied(), move |&place| index?.earlier[place]).map(|place| group.rows[place])
        });
        candidates.filter(move |&row| {
            let own = owner.rows.row(row);
            owner.shared.iter().all(|&(a, b)| own[a] == other[b] || own[a] == UNBOUND || other[b] == UNBOUND)
        })
    }

    /// The join with that table, in batches. Each comes with the index's row for each of its rows.
    pub fn join(self, other: &'a Table) -> impl Iterator<Item = (Table, Vec<usize>)> + Send + 'a {
        let owner = self.owner;
        let mut pairs = other.rows().flat_map(move |row| self.of(row).map(move |own| (row, own)));
        std::iter::from_fn(move || {
            let (mut joined, mut partners) = (Table::new(Arc::clone(&owner.joined)), Vec::new());
            for (row, partner) in pairs.by_ref().take(BATCH_ROWS) {
                let own = owner.rows.row(partner);
                joined.push(owner.own_columns.iter().enumerate().map(|(at, column)| match row.get(at) {
                    Some(&id) if id != UNBOUND => id,
                    _ => column.map_or(UNBOUND, |column| own[column]),
                }));
                partners.push(partner);
            }
            (!joined.is_empty()).then_some((joined, partners))
        })
    }

    /// The index's rows that are compatible with some row of that table, whose rows are disjoint.
    pub fn semi_join(self, keys: &'a Table) -> Table {
        self.owner.rows.select(keys.rows().flat_map(|key| self.of(key)))
    }
}
