//! Puts what a member's probe has brought into the cache.

use std::sync::Arc;

use fedcore::{Batch, WalkedEdges};
use oxrdf::{Term, Variable};
use spargebra::term::{QuadPattern, TermPattern};

use super::scan::MemberScan;
use crate::error::Result;
use crate::rows::BufferedTable;

impl MemberScan {
    /// The blank nodes of the only answer from a member can be compared as they are.
    pub(super) fn cache_probed_rows(&self, is_only_call: bool) -> Result<()> {
        let Some((access, target)) = self.leaf.target() else { return Ok(()) };
        let Some((variables, rows)) = access.known_rows(target) else {
            return access.walked_edges(target).iter().try_for_each(|edges| self.cache_edges(edges, &access.quads[0]));
        };
        let rows = self.in_own_columns(&variables, rows.rows().map(<[_]>::to_vec));
        let leaves_out_for = (!is_only_call).then_some(self.leaf_index);
        let rows = self.connection.intern(rows, &self.variables, leaves_out_for, self.connection.label_scope())?;
        let mut whole = BufferedTable::new(Arc::clone(&self.variables), &self.connection.store.budget);
        whole.append(&rows)?;
        self.cache.insert_whole(whole);
        Ok(())
    }

    fn cache_edges(&self, edges: &WalkedEdges, pattern: &QuadPattern) -> Result<()> {
        let near = edges.near_end(pattern);
        let far = if *near == pattern.subject { &pattern.object } else { &pattern.subject };
        let (TermPattern::Variable(near), TermPattern::Variable(far)) = (near, far) else { return Ok(()) };
        let is_for_pattern =
            edges.walk.hops.last().is_some_and(|hop| pattern.predicate == hop.predicate.clone().into());
        if near == far || !is_for_pattern || !self.variables.contains(near) {
            return Ok(());
        }
        let pairs = edges
            .neighbours
            .iter()
            .flat_map(|(node, reached)| reached.iter().map(|other| vec![Some(node.clone()), Some(other.clone())]));
        let rows = self.in_own_columns(&[near.clone(), far.clone()], pairs);
        let store = &self.connection.store;
        let nodes = edges.neighbours.iter().map(|(node, _)| Some(node.clone()));
        let count = rows.len();
        let rows = store.table(Arc::clone(&self.variables), rows.into_cells(), count)?;
        self.cache.insert(store.table(vec![near.clone()], nodes, edges.neighbours.len())?, rows)
    }

    fn in_own_columns(&self, variables: &[Variable], rows: impl Iterator<Item = Vec<Option<Term>>>) -> Batch {
        let columns: Vec<_> =
            self.variables.iter().map(|own| variables.iter().position(|other| other == own)).collect();
        let mut batch = Batch::new(columns.len());
        rows.for_each(|mut row| batch.push(columns.iter().map(|&column| row[column?].take())));
        batch
    }
}
