//! Grouping by more keys than the query has, so that most groups lie in one member.
//!
//! Members seldom share a predicate, a graph or a class. These finer groups are *cells*.

use fedplan::{Access, PartialAggregates};
use futures::future::try_join_all;
use oxrdf::Variable;
use oxrdf::vocab::rdf;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::members::{GroupedAccess, MemberShare};
use super::overlap::{FEW_ROWS, count_once};
use crate::error::Result;
use crate::rows::Table;

/// Groups with the columns of their partial aggregates. Several may have the same keys.
pub(super) struct Groups {
    pub(super) table: Table,
    /// Whether there are others, with a blank node in a key.
    pub(super) has_blank_groups: bool,
}

impl GroupedAccess<'_> {
    /// `None` if the members cannot compute the groups, or reading all rows is as cheap.
    pub(super) async fn groups(self, keys: Option<&Table>) -> Result<Option<Groups>> {
        let partial = self.by_cells();
        let cells = GroupedAccess { partial: &partial, ..self };
        let shares = try_join_all(self.access.targets.iter().map(|target| cells.share_of(target, keys))).await?;
        let Some(mut shares) = shares.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let types = if keys.is_none() { cells.take_types(&mut shares)? } else { None };
        let types = async {
            match types {
                Some(predicate) => self.groups_of_types(&predicate).await,
                None => Ok(Some(Groups { table: Table::new(self.partial.columns()), has_blank_groups: false })),
            }
        };
        let (Some(rows), Some(mut groups)) = futures::try_join!(count_once(&cells, &mut shares), types)? else {
            return Ok(None);
        };
        groups.table.append(&self.as_groups(&rows)?);
        for share in shares {
            groups.table.append(&share.groups.table.project(self.partial.columns()));
            groups.has_blank_groups |= share.has_blank_groups;
        }
        Ok(Some(groups))
    }

    fn by_cells(&self) -> PartialAggregates {
        let mut partial = self.partial.clone();
        let may_overlap = partial.counts_rows_once && self.access.may_overlap();
        for variable in self.access.quads.iter().flat_map(cell_variables).filter(|_| may_overlap) {
            if !partial.keys.contains(variable) {
                partial.keys.push(variable.clone());
            }
        }
        partial
    }

    /// Takes the cell of `rdf:type` out of the shares if several members have many rows there, and gives the
    /// variable of the predicate.
    fn take_types(&self, shares: &mut [MemberShare]) -> Result<Option<Variable>> {
        let [QuadPattern { predicate: NamedNodePattern::Variable(predicate), .. }] = &self.access.quads[..] else {
            return Ok(None);
        };
        let is_bare = self.access.filters.is_empty() && self.partial.computed.is_empty();
        let quad = &self.access.quads[0];
        let is_repeated = [&quad.subject, &quad.object].contains(&&predicate.clone().into())
            || quad.graph_name == GraphNamePattern::Variable(predicate.clone());
        let is_aggregated = self.partial.aggregates.iter().any(|own| own.arguments.contains(predicate));
        let id = self.execution.store().terms().intern(Some(rdf::TYPE.into()))?;
        let are_others = |table: &Table| table.values(predicate).map(|own| own != id).collect::<Vec<bool>>();
        let is_large = |share: &&MemberShare| {
            let counts = share.counts.iter().zip(are_others(&share.groups.table));
            counts.filter(|(_, is_other)| !is_other).map(|(count, _)| count).sum::<u64>() > FEW_ROWS
        };
        if !is_bare
            || is_repeated
            || is_aggregated
            || !self.access.may_overlap()
            || shares.iter().filter(is_large).count() < 2
        {
            return Ok(None);
        }
        for share in shares {
            share.retain_groups(&are_others(&share.groups.table));
            let is_other = are_others(&share.rows.table);
            share.rows.table = share.rows.table.filter(|row| is_other[row]);
        }
        Ok(Some(predicate.clone()))
    }

    /// The groups of the rows in which the one pattern has `rdf:type` for its predicate.
    async fn groups_of_types(self, predicate: &Variable) -> Result<Option<Groups>> {
        let mut access = Access::clone(self.access);
        access.quads[0].predicate = rdf::TYPE.into_owned().into();
        access.columns.retain(|column| column != predicate);
        access.targets.iter_mut().for_each(|target| target.estimates.clear());
        let mut partial = self.partial.clone();
        partial.keys.retain(|key| key != predicate);
        let types = GroupedAccess { access: &access, partial: &partial, ..self };
        let Some(mut groups) = Box::pin(types.groups(None)).await? else { return Ok(None) };
        let id = self.execution.store().terms().intern(Some(rdf::TYPE.into()))?;
        groups.table = groups.table.with_column(predicate, std::iter::repeat(id)).project(self.partial.columns());
        Ok(Some(groups))
    }
}

fn cell_variables(quad: &QuadPattern) -> impl Iterator<Item = &Variable> {
    let predicate_or_class = match (&quad.predicate, &quad.object) {
        (NamedNodePattern::Variable(predicate), _) => Some(predicate),
        (NamedNodePattern::NamedNode(predicate), TermPattern::Variable(class)) if *predicate == rdf::TYPE => {
            Some(class)
        }
        _ => None,
    };
    let graph = if let GraphNamePattern::Variable(graph) = &quad.graph_name { Some(graph) } else { None };
    predicate_or_class.into_iter().chain(graph)
}
