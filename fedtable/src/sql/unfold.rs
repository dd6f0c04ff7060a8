//! From triple patterns to the joins of tables that may match them.

use fedcore::{Lookup, SourceError, SourceErrorKind};
use oxrdf::Variable;
use spargebra::term::{QuadPattern, TermPattern};

use super::database::{Database, TableSchema};
use crate::rule::{Rule, TermMap};

/// Each branch is a statement.
const MOST_BRANCHES: usize = 10_000;

/// A table, and the rules of all its mappings.
pub(super) struct MappedTable {
    pub(super) schema: TableSchema,
    pub(super) rules: Vec<Rule>,
}

/// One rule for each triple pattern.
#[derive(Clone, Default)]
pub(super) struct Branch {
    /// For each alias, the index of its table.
    pub(super) aliases: Vec<usize>,
    pub(super) terms: Vec<MappedTerm>,
    rules: Vec<Rule>,
}

/// One position of a triple pattern, and how a row of one alias gives it.
#[derive(Clone)]
pub(super) struct MappedTerm {
    pub(super) pattern: TermPattern,
    pub(super) alias: usize,
    pub(super) map: TermMap,
}

impl MappedTerm {
    pub(super) fn variable(&self) -> Option<&Variable> {
        if let TermPattern::Variable(variable) = &self.pattern { Some(variable) } else { None }
    }
}

pub(super) fn unfold(
    quads: &[QuadPattern],
    tables: &[MappedTable],
    database: &dyn Database,
) -> Result<Vec<Branch>, SourceError> {
    let mut branches = vec![Branch::default()];
    for quad in quads {
        let lookup = Lookup::new(quad, &[]);
        let rules =
            tables.iter().enumerate().flat_map(|(index, table)| table.rules.iter().map(move |rule| (index, rule)));
        let rules: Vec<_> = rules.filter(|(_, rule)| rule.may_match(&lookup)).collect();
        let longer = branches.iter().flat_map(|branch| {
            rules.iter().filter_map(|(table, rule)| {
                branch.with(quad, rule, *table, is_key(&rule.0[0], &tables[*table].schema, database))
            })
        });
        branches = longer.take(MOST_BRANCHES + 1).collect();
        if branches.len() > MOST_BRANCHES {
            let message = format!(
                "the patterns match more than {MOST_BRANCHES} combinations of columns; name more of their predicates"
            );
            return Err(SourceError::new(SourceErrorKind::TooLarge, message));
        }
    }
    Ok(branches)
}

/// Whether no two rows of the table give the same term.
pub(super) fn is_key(map: &TermMap, table: &TableSchema, database: &dyn Database) -> bool {
    let is_read = |column: &usize| map.columns().contains(column) && database.is_faithful(table.types[*column]);
    map.is_injective() && table.keys.iter().any(|key| key.iter().all(is_read))
}

impl Branch {
    /// `None` if the rule's terms cannot be those that the pattern's variables have so far.
    fn with(&self, quad: &QuadPattern, rule: &Rule, table: usize, has_unique_subject: bool) -> Option<Self> {
        let mut branch = self.clone();
        // The patterns of a star read one row, if its subject tells the row.
        let is_same_row =
            |own: &&MappedTerm| own.pattern == quad.subject && own.map == rule.0[0] && self.aliases[own.alias] == table;
        let alias = match self.terms.iter().find(is_same_row).filter(|_| has_unique_subject) {
            Some(own) => own.alias,
            None => {
                branch.aliases.push(table);
                self.aliases.len()
            }
        };
        for (pattern, map) in
            [quad.subject.clone(), quad.predicate.clone().into(), quad.object.clone()].into_iter().zip(&rule.0)
        {
            let mut same = branch.terms.iter().filter(|own| own.pattern == pattern);
            if !same.clone().all(|own| own.map.may_meet(map)) {
                return None;
            }
            if !same.any(|own| own.alias == alias && own.map == *map) {
                branch.terms.push(MappedTerm { pattern, alias, map: map.clone() });
            }
        }
        branch.rules.push(rule.clone());
        Some(branch)
    }

    /// Whether both may give the same solution.
    pub(super) fn may_meet(&self, other: &Self) -> bool {
        self.rules.iter().zip(&other.rules).all(|(own, other)| own.may_meet(other))
    }
}
