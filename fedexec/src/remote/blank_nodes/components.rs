//! The rows with blank nodes that one member has been seen to have, and those that are known whole.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fedcore::MemoryBudget;
use fedcore::algebra::certain_variables;
use hashbrown::{HashMap, HashSet};
use oxrdf::Variable;

use crate::error::Result;
use crate::remote::subquery::AccessSubquery;
use crate::rows::{BufferedTable, RowSet, Table, TermDictionary, TermId};
use crate::runtime::{Demand, Input};

/// Stands for every blank node in a signature. No dictionary grows so large.
const ANY_BLANK_NODE: TermId = TermId::MAX;
/// Each branch of the request repeats its anchors, and the request cannot be split.
const MOST_ANCHORS: usize = 2000;

/// Some left-out rows of one leaf, and the values by which they are found again.
pub(in crate::remote) struct Anchors {
    pub(super) leaf: usize,
    /// The first column in which all the rows have a blank node.
    pub(super) blank_column: usize,
    /// Distinct values of some other columns. Without columns, all such rows of the leaf are meant.
    pub(super) keys: Table,
    pub(super) left_out: Table,
}

impl Anchors {
    /// The leaf, if there are no keys, so that all its rows with blank nodes are meant.
    pub(in crate::remote) fn whole_leaf(&self) -> Option<usize> {
        (self.keys.width() == 0).then_some(self.leaf)
    }
}

/// The rows with blank nodes that one answer has for one leaf.
pub(in crate::remote) struct LeafAnswer {
    pub(in crate::remote) rows: Table,
    /// Those that the anchors found. The answer has every row with one of their signatures.
    pub(in crate::remote) anchored: Table,
}

/// What is known of one member's blank nodes, for each leaf that asks it.
#[derive(Default)]
pub(in crate::remote) struct BlankNodeRows {
    leaves: Vec<LeafRows>,
    /// Whether all the member's rows with blank nodes are known.
    pub(in crate::remote) is_complete: bool,
}

struct LeafRows {
    subquery: AccessSubquery,
    /// The compared columns of rows that are still to be asked for again.
    left_out: BufferedTable,
    known: BufferedTable,
    /// The signatures for which all rows are known.
    asked: RowSet,
    may_have_blank_nodes: bool,
}

impl BlankNodeRows {
    /// Adds a leaf, and returns its number.
    pub(in crate::remote) fn register(&mut self, subquery: AccessSubquery, budget: &MemoryBudget) -> usize {
        self.leaves.push(LeafRows {
            left_out: BufferedTable::new(subquery.compared(), budget),
            known: BufferedTable::new(subquery.requested(), budget),
            asked: RowSet::new(subquery.compared()),
            may_have_blank_nodes: subquery.may_have_blank_nodes(),
            subquery,
        });
        self.leaves.len() - 1
    }

    pub(in crate::remote) fn leaf_count(&self) -> usize {
        self.leaves.len()
    }

    /// The leaves whose rows may be part of a component, by their numbers.
    pub(in crate::remote) fn open_leaves(&self) -> BTreeMap<usize, AccessSubquery> {
        let open = self.leaves.iter().enumerate().filter(|(_, leaf)| leaf.may_have_blank_nodes);
        open.map(|(number, leaf)| (number, leaf.subquery.clone())).collect()
    }

    /// Records that a leaf has given all its rows, and that none had a blank node.
    pub(in crate::remote) fn close_leaf(&mut self, leaf: usize) {
        self.leaves[leaf].may_have_blank_nodes = false;
    }

    pub(in crate::remote) fn leave_out(&mut self, leaf: usize, rows: &Table) -> Result<()> {
        let left_out = &mut self.leaves[leaf].left_out;
        left_out.append(&rows.project(Arc::clone(left_out.table.variables())))
    }

    pub(in crate::remote) fn has_left_out(&self, leaf: usize) -> bool {
        !self.leaves[leaf].left_out.table.is_empty()
    }

    /// A leaf's rows in all known components. Rows are only ever added at the end.
    pub(in crate::remote) fn known(&self, leaf: usize) -> &Table {
        &self.leaves[leaf].known.table
    }

    /// The anchors for the next request that an evaluation needs. There are none if it needs no more.
    pub(in crate::remote) fn anchors(&self, leaf: usize, input: &Input, terms: &TermDictionary) -> Vec<Anchors> {
        let LeafRows { subquery, left_out, asked, .. } = &self.leaves[leaf];
        if self.is_complete || left_out.table.is_empty() {
            return Vec::new();
        }
        let rows = match input.keys() {
            Some(keys) => RowSet::of(keys).semi_join(&left_out.table),
            None => left_out.table.clone(),
        };
        // The second request must cost no more than the first, which may have stopped early.
        let narrowing: BTreeSet<Variable> = match input.keys() {
            Some(keys) => keys.variables().iter().cloned().collect(),
            None if input.demand() == Demand::All => BTreeSet::new(),
            None => certain_variables(&subquery.subquery(&[]).pattern),
        };
        let mut groups = BTreeMap::<(usize, Vec<usize>), (RowSet, Table)>::new();
        let mut room = MOST_ANCHORS;
        for row in rows.rows() {
            let signature = signature(row, terms);
            let Some(blank_column) = signature.iter().position(|&id| id == ANY_BLANK_NODE) else { continue };
            if room == 0 || asked.contains(&signature) {
                continue;
            }
            let is_key =
                |&column: &usize| signature[column] != ANY_BLANK_NODE && narrowing.contains(&rows.variables()[column]);
            let columns: Vec<usize> = (0..row.len()).filter(is_key).collect();
            let key: Vec<TermId> = columns.iter().map(|&column| row[column]).collect();
            let names: Vec<Variable> = columns.iter().map(|&column| rows.variables()[column].clone()).collect();
            let (keys, members) =
                groups.entry((blank_column, columns)).or_insert_with(|| (RowSet::new(names), rows.emptied()));
            room -= usize::from(keys.insert(&key).1);
            members.push(row.iter().copied());
        }
        let anchors = groups.into_iter().map(|((blank_column, _), (keys, left_out))| Anchors {
            leaf,
            blank_column,
            keys: keys.into_table(),
            left_out,
        });
        anchors.collect()
    }

    /// Keeps the components of an answer that have an anchored row and are not known yet.
    pub(in crate::remote) fn add(
        &mut self,
        answers: &BTreeMap<usize, LeafAnswer>,
        terms: &TermDictionary,
    ) -> Result<()> {
        let mut components = Components::default();
        for (&leaf, answer) in answers {
            let width = self.leaves[leaf].subquery.compared().len();
            answer.rows.rows().for_each(|row| components.connect(blank_nodes(&row[..width], terms)));
        }
        let mut component_of = |row: &[TermId]| blank_nodes(row, terms).next().map(|node| components.find(node));
        let mut anchored = HashSet::new();
        let mut repeated = HashSet::new();
        for (&leaf, answer) in answers {
            let LeafRows { subquery, asked, .. } = &self.leaves[leaf];
            let width = subquery.compared().len();
            anchored.extend(answer.anchored.rows().filter_map(|row| component_of(&row[..width])));
            let asked_before =
                answer.rows.rows().map(|row| &row[..width]).filter(|row| asked.contains(&signature(row, terms)));
            repeated.extend(asked_before.filter_map(&mut component_of));
        }
        for (&leaf, answer) in answers {
            let LeafRows { subquery, asked, known, .. } = &mut self.leaves[leaf];
            let width = subquery.compared().len();
            let keeps_all_rows = !subquery.is_repeatable();
            let new = answer.rows.filter(|row| match component_of(&answer.rows.row(row)[..width]) {
                Some(component) => anchored.contains(&component) && !repeated.contains(&component),
                None => keeps_all_rows,
            });
            known.append(&new)?;
            answer.anchored.rows().for_each(|row| _ = asked.insert(&signature(&row[..width], terms)));
        }
        Ok(())
    }
}

pub(super) fn signature(row: &[TermId], terms: &TermDictionary) -> Vec<TermId> {
    row.iter().map(|&id| if terms.has_blank_node(id) { ANY_BLANK_NODE } else { id }).collect()
}

fn blank_nodes<'a>(row: &'a [TermId], terms: &'a TermDictionary) -> impl Iterator<Item = TermId> + 'a {
    row.iter().copied().filter(|&id| terms.has_blank_node(id))
}

/// A union-find structure over blank nodes.
#[derive(Default)]
struct Components {
    parents: HashMap<TermId, TermId>,
}

impl Components {
    fn find(&mut self, mut node: TermId) -> TermId {
        while let Some(&parent) = self.parents.get(&node) {
            let grandparent = self.parents.get(&parent).copied().unwrap_or(parent);
            self.parents.insert(node, grandparent);
            node = grandparent;
        }
        node
    }

    fn connect(&mut self, mut nodes: impl Iterator<Item = TermId>) {
        let Some(first) = nodes.next().map(|node| self.find(node)) else { return };
        for node in nodes {
            let root = self.find(node);
            if root != first {
                self.parents.insert(root, first);
            }
        }
    }
}
