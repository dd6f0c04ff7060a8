//! Evaluating a subquery over known edges, and noticing where they do not suffice.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use fedcore::algebra::expression_variables;
use fedcore::expression::{Allowance, Evaluator, Outcome};
use fedcore::{Batch, Direction, Subquery};
use indexmap::IndexSet;
use oxrdf::{Term, Variable};
use spargebra::algebra::Expression;

use super::edges::KnownEdges;
use super::shape::{End, Group, Shape, Step};

/// A join that grows beyond this many rows is left to the member, whose answer streams.
const MOST_ROWS: usize = 20_000;

/// The part of a subquery's answer that is known.
pub(super) struct Solved {
    /// All rows for the keys that are not open.
    pub(super) rows: Batch,
    /// The keys that lead to a node whose edges are not known.
    pub(super) open_keys: Vec<Vec<Term>>,
}

/// `None` if nothing of the answer is known, or the subquery is more than a join with filters and OPTIONALs.
pub(super) fn solve(subquery: &Subquery, edges: &KnownEdges) -> Option<Solved> {
    let shape = Shape::of(subquery)?;
    let no_key = [Vec::new()];
    let (key_variables, keys) = match &subquery.bindings {
        Some(bindings) => (&bindings.variables[..], &bindings.rows[..]),
        None => (&[][..], &no_key[..]),
    };
    let mut solver = Solver { edges, variables: &shape.variables, is_open: vec![false; keys.len()] };
    let key_slots: Vec<usize> = key_variables.iter().map(|variable| solver.slot(variable)).collect::<Option<_>>()?;
    let from_key = |number: usize| Row::from_key(number, &keys[number], &key_slots, shape.variables.len());
    let mut rows = solver.join((0..keys.len()).map(from_key).collect(), &shape.required)?;
    for optional in &shape.optionals {
        rows = solver.left_join(rows, optional)?;
    }
    if solver.is_open.iter().all(|is_open| *is_open) {
        return None;
    }
    rows.retain(|row| !solver.is_open[row.key]);
    let columns: Vec<Option<usize>> = subquery.variables.iter().map(|variable| solver.slot(variable)).collect();
    let mut seen = HashSet::new();
    let mut batch = Batch::new(columns.len());
    for row in &rows {
        let cells: Vec<Option<&Term>> = columns.iter().map(|&slot| row.cells[slot?]).collect();
        if !shape.is_distinct || seen.insert(cells.clone()) {
            batch.push(cells.into_iter().map(Option::<&Term>::cloned));
        }
    }
    let open_keys = keys.iter().zip(&solver.is_open).filter(|(_, is_open)| **is_open).map(|(key, _)| key.clone());
    Some(Solved { rows: batch, open_keys: open_keys.collect() })
}

/// A partial solution.
#[derive(Clone)]
struct Row<'a> {
    /// The place of the key that it comes from.
    key: usize,
    /// Inside an OPTIONAL, the place of the row that it extends.
    extends: usize,
    cells: Vec<Option<&'a Term>>,
}

impl<'a> Row<'a> {
    fn from_key(key: usize, terms: &'a [Term], slots: &[usize], width: usize) -> Self {
        let mut cells = vec![None; width];
        slots.iter().zip(terms).for_each(|(&slot, term)| cells[slot] = Some(term));
        Self { key, extends: 0, cells }
    }

    fn with(&self, slot: usize, term: &'a Term) -> Self {
        let mut row = self.clone();
        row.cells[slot] = Some(term);
        row
    }

    fn value(&self, end: &'a End) -> Option<&'a Term> {
        match end {
            End::Constant(term) => Some(term),
            End::Slot(slot) => self.cells[*slot],
        }
    }
}

struct Solver<'a> {
    edges: &'a KnownEdges,
    variables: &'a [Variable],
    /// For each key, whether one of its rows has needed edges that are not known.
    is_open: Vec<bool>,
}

impl<'a> Solver<'a> {
    fn slot(&self, variable: &Variable) -> Option<usize> {
        self.variables.iter().position(|own| own == variable)
    }

    /// Always takes next the step that the most rows can take.
    fn join(&mut self, mut rows: Vec<Row<'a>>, group: &'a Group<'_>) -> Option<Vec<Row<'a>>> {
        let mut remaining: Vec<&[Step; 2]> = group.patterns.iter().collect();
        while !remaining.is_empty() && !rows.is_empty() {
            let steps =
                remaining.iter().enumerate().flat_map(|(place, both)| both.iter().map(move |step| (place, step)));
            let (place, step) = steps.min_by_key(|(_, step)| self.rows_that_cannot_take(step, &rows))?;
            remaining.remove(place);
            rows = self.take(step, rows)?;
        }
        group.filters.iter().try_fold(rows, |rows, condition| self.filter(rows, condition))
    }

    fn rows_that_cannot_take(&self, step: &'a Step, rows: &[Row<'a>]) -> usize {
        let can_take = |row: &Row<'a>| self.next_to(step, row).is_some() || self.scanned_slot(step, row).is_some();
        rows.iter().filter(|row| !can_take(row)).count()
    }

    /// The slot at which a step begins, if the row leaves it unbound and all edges of the step are known.
    fn scanned_slot(&self, step: &Step, row: &Row<'a>) -> Option<usize> {
        let End::Slot(slot) = step.from else { return None };
        let is_scan = row.cells[slot].is_none() && matches!(step.to, End::Slot(_)) && self.edges.is_whole(&step.hop);
        is_scan.then_some(slot)
    }

    /// The rows, with one for each node that the step can leave in place of a row that names none.
    fn with_starts(&self, step: &Step, rows: Vec<Row<'a>>) -> Option<Vec<Row<'a>>> {
        let mut started = Vec::new();
        for row in rows {
            match self.scanned_slot(step, &row) {
                Some(slot) => started.extend(self.edges.nodes_with(&step.hop).map(|node| row.with(slot, node))),
                None => started.push(row),
            }
            if started.len() > MOST_ROWS {
                return None;
            }
        }
        Some(started)
    }

    fn take(&mut self, step: &'a Step, rows: Vec<Row<'a>>) -> Option<Vec<Row<'a>>> {
        let mut longer = Vec::new();
        for row in self.with_starts(step, rows)? {
            let Some(reached) = self.reached_from(step, &row) else {
                self.is_open[row.key] = true;
                continue;
            };
            match (row.value(&step.to), &step.to) {
                (None, End::Slot(slot)) => longer.extend(reached.into_iter().map(|term| row.with(*slot, term))),
                (Some(wanted), _) if reached.contains(&wanted) => longer.push(row),
                _ => {}
            }
            if longer.len() > MOST_ROWS {
                return None;
            }
        }
        Some(longer)
    }

    fn filter(&self, mut rows: Vec<Row<'a>>, condition: &Expression) -> Option<Vec<Row<'a>>> {
        if rows.is_empty() {
            return Some(rows);
        }
        let read: Vec<Variable> = expression_variables(condition).into_iter().collect();
        let slots: Vec<usize> = read.iter().map(|variable| self.slot(variable)).collect::<Option<_>>()?;
        let mut compiled = Evaluator::new().compile(condition, &read).ok()?;
        // This cannot give the thread back. A condition that takes longer goes the usual way.
        let allowance = Allowance::new(1 << 20, Some(Instant::now() + Duration::from_millis(20)));
        let mut holds_in = |row: &Row<'a>| {
            let cells: Vec<_> = slots.iter().map(|&slot| row.cells[slot]).collect();
            compiled.holds(&cells, allowance).ok()
        };
        let mut holds = rows.iter().map(&mut holds_in).collect::<Option<Vec<bool>>>()?.into_iter();
        if matches!(compiled.outcome(), Outcome::OnlyErrors(_)) {
            return None;
        }
        rows.retain(|_| holds.next() == Some(true));
        Some(rows)
    }

    fn left_join(&mut self, mut rows: Vec<Row<'a>>, optional: &'a Group<'_>) -> Option<Vec<Row<'a>>> {
        rows.iter_mut().enumerate().for_each(|(place, row)| row.extends = place);
        let mut joined = self.join(rows.clone(), optional)?;
        let extended: HashSet<usize> = joined.iter().map(|row| row.extends).collect();
        joined.extend(rows.into_iter().filter(|row| !extended.contains(&row.extends)));
        Some(joined)
    }

    /// The terms that one hop from the row reaches, if they are known.
    fn next_to(&self, step: &'a Step, row: &Row<'a>) -> Option<&'a [Term]> {
        // What a literal of the query matches is the member's decision, which only the probe has shown.
        // A literal in a row must be matched as a term.
        match (row.value(&step.from)?, &step.from, &step.to) {
            (_, _, End::Constant(Term::Literal(_))) => None,
            (Term::Literal(_), End::Slot(_), _) if step.hop.direction == Direction::Forward => Some(&[]),
            (Term::Literal(_), End::Slot(_), _) => None,
            (node, ..) => self.edges.next_to(node, &step.hop),
        }
    }

    /// The distinct terms that the whole step reaches, if they are known.
    fn reached_from(&self, step: &'a Step, row: &Row<'a>) -> Option<Vec<&'a Term>> {
        let first = self.next_to(step, row)?;
        if !step.repeats {
            return Some(first.iter().collect());
        }
        let mut reached: IndexSet<&Term> = first.iter().collect();
        let mut visited = 0;
        while let Some(&node) = reached.get_index(visited) {
            visited += 1;
            if !node.is_literal() {
                reached.extend(self.edges.next_to(node, &step.hop)?);
            }
        }
        Some(reached.into_iter().collect())
    }
}
