//! From the rows of statements to the solutions of a subquery.

use std::collections::{HashMap, HashSet};

use fedcore::algebra::quad_variables;
use fedcore::{Batch, Context, Reservation, Row, RowFilter, SourceError, Subquery, term_size};
use oxrdf::{Literal, Term, Variable};

use super::shape::{Grouping, Shape};
use super::statement::BranchQuery;
use super::unfold::{Branch, MappedTable};
use crate::TableError;
use crate::cell::{Cell, fingerprint};

/// Checks, counts and projects the rows of all branches.
pub(super) struct Answer {
    /// The variables of the conjunction, which are the columns of a solution.
    variables: Vec<Variable>,
    output: Vec<Variable>,
    keys: Option<(Vec<Variable>, HashSet<Row>)>,
    filter: RowFilter,
    seen: HashSet<u128>,
    groups: Option<(Grouping, HashMap<Row, u64>)>,
    memory: Reservation,
}

impl Answer {
    pub(super) fn new(shape: Shape, subquery: &Subquery, context: &Context) -> Result<Self, SourceError> {
        let variables = quad_variables(&shape.quads);
        let as_row = |key: &Vec<Term>| key.iter().cloned().map(Some).collect();
        Ok(Self {
            filter: RowFilter::new(&shape.filters, &variables, context)?,
            variables,
            output: subquery.variables.clone(),
            keys: subquery
                .bindings
                .as_ref()
                .map(|keys| (keys.variables.clone(), keys.rows.iter().map(as_row).collect())),
            seen: HashSet::new(),
            groups: shape.grouping.map(|grouping| (grouping, HashMap::new())),
            memory: context.reserve(),
        })
    }

    /// The solutions that are known now.
    pub(super) fn add(
        &mut self,
        rows: Vec<Vec<Option<Cell>>>,
        query: &BranchQuery,
        branch: &Branch,
        tables: &[MappedTable],
    ) -> Result<Batch, SourceError> {
        let mut batch = Batch::new(self.output.len());
        let mut cells: Vec<Vec<Option<Cell>>> =
            branch.aliases.iter().map(|table| vec![None; tables[*table].schema.names.len()]).collect();
        for mut row in rows {
            let count = if query.is_counted {
                row.pop().flatten().and_then(|count| count.text.parse().ok()).unwrap_or(0)
            } else {
                1
            };
            query.selected.iter().zip(row).for_each(|((alias, column), cell)| cells[*alias][*column] = cell);
            let Some(solution) = self.solution(&cells, query, branch, tables)?.filter(|_| count > 0) else { continue };
            if !self
                .keys
                .as_ref()
                .is_none_or(|(variables, keys)| keys.contains(&pick(&solution, &self.variables, variables)))
                || !self.filter.holds(&solution)?
                || (query.may_repeat && !self.seen.insert(fingerprint(&solution)))
            {
                continue;
            }
            if query.may_repeat {
                self.memory.add(2 * size_of::<u128>())?;
            }
            let Some((grouping, counts)) = &mut self.groups else {
                batch.push(pick(&solution, &self.variables, &self.output));
                continue;
            };
            let key = pick(&solution, &self.variables, &grouping.keys);
            if !counts.contains_key(&key) {
                self.memory.add(key.iter().flatten().map(|term| term_size(term) + size_of::<Term>()).sum())?;
                if grouping.counts.is_empty() {
                    batch.push(pick(&key, &grouping.keys, &self.output));
                }
            }
            *counts.entry(key).or_default() += count;
        }
        Ok(batch)
    }

    /// `None` if the terms are not those of the constants, or differ for one variable.
    fn solution(
        &self,
        cells: &[Vec<Option<Cell>>],
        query: &BranchQuery,
        branch: &Branch,
        tables: &[MappedTable],
    ) -> Result<Option<Row>, TableError> {
        let mut solution: Row = vec![None; self.variables.len()];
        for own in &query.terms {
            let table = &tables[branch.aliases[own.alias]].schema;
            let in_row = |error: TableError| {
                let mut subjects = query.terms.iter().filter(|other| other.alias == own.alias);
                let subject = subjects.find_map(|other| {
                    other
                        .map
                        .term(&cells[own.alias], &table.names)
                        .ok()?
                        .filter(Term::is_named_node)
                        .filter(|_| !other.map.columns().is_empty())
                });
                error.at(format_args!(
                    "table {}{}",
                    table.name,
                    subject.map(|subject| format!(", the row of {subject}")).unwrap_or_default()
                ))
            };
            let Some(term) = own.map.term(&cells[own.alias], &table.names).map_err(in_row)? else { return Ok(None) };
            let is_right = match self.variables.iter().position(|variable| Some(variable) == own.variable()) {
                Some(column) => solution[column].get_or_insert_with(|| term.clone()) == &term,
                None => own.pattern == term.into(),
            };
            if !is_right {
                return Ok(None);
            }
        }
        Ok(Some(solution))
    }

    /// The counts, which are known only after the last row.
    pub(super) fn finish(self) -> Batch {
        let mut batch = Batch::new(self.output.len());
        let Some((grouping, mut counts)) = self.groups.filter(|(grouping, _)| !grouping.counts.is_empty()) else {
            return batch;
        };
        if grouping.keys.is_empty() {
            counts.entry(Vec::new()).or_default();
        }
        let variables = [&grouping.keys[..], &grouping.counts].concat();
        for (mut row, count) in counts {
            row.resize(variables.len(), Some(Literal::from(count).into()));
            batch.push(pick(&row, &variables, &self.output));
        }
        batch
    }
}

fn pick(row: &[Option<Term>], columns: &[Variable], wanted: &[Variable]) -> Row {
    wanted.iter().map(|variable| row[columns.iter().position(|own| own == variable)?].clone()).collect()
}
