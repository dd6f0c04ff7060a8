//! Unrolls a request into one ask for each branch and row of bindings, and deals out its answer.
//!
//! After this step, all ways to write a nested loop look like one request for each binding.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use indexmap::IndexSet;
use oxrdf::{Term, Variable};
use spargebra::term::TermPattern;

use super::branch::{Branch, Table};
use super::rows::{Cell, Rows};
use crate::ask::{Ask, Input, Part, Purpose, Shape, Sighting, Span, Time, Value, Visit, fingerprint};

/// A table is left out if it would multiply the rows of earlier ones beyond this.
const MOST_COMBINATIONS: usize = 10_000;

type Binding<'a> = Vec<(&'a Variable, &'a Term, bool)>;

/// The rows that belong to one branch, and where they show its variables.
struct Share<'a> {
    rows: Vec<&'a [Cell]>,
    columns: Vec<(&'a Variable, usize)>,
}

pub(super) fn sightings(
    branches: &[Branch],
    answer: Option<&Rows>,
    provider: &Arc<str>,
    time: SystemTime,
) -> Vec<Sighting> {
    let mut sightings = Vec::new();
    // Rows that come along with counts are often asked again in the same run.
    let is_sample = branches.iter().any(|branch| branch.purpose == Purpose::Probe);
    let by_columns = answer.map(group_by_columns).unwrap_or_default();
    for branch in branches.iter().filter(|branch| !branch.patterns.is_empty()) {
        let share = answer.map(|answer| Share::of(branch, answer, &by_columns));
        let is_full = branch.limit.zip(share.as_ref()).is_some_and(|(limit, share)| share.rows.len() >= limit);
        let visit = Visit {
            provider: Arc::clone(provider),
            times: u32::from(!branch.is_later_page && !is_sample),
            is_sample,
            is_finished: answer.is_some_and(|answer| !answer.has_next_page && answer.fault.is_none()) && !is_full,
        };
        let mut indexes = HashMap::new();
        let mut seen = IndexSet::new();
        for binding in bindings(&branch.tables).into_iter().filter(|binding| seen.insert(binding.clone())) {
            let (mut sighting, outputs) = instantiate(branch, &binding, visit.clone(), Time::of(time));
            sighting.ask.is_cut = answer.is_some_and(|answer| answer.fault.is_some());
            if let Some(share) = &share {
                let rows = share.rows_of(&binding, &mut indexes);
                sighting.ask.may_match = !rows.is_empty() || sighting.ask.is_cut;
                sighting.ask.outputs = outputs.iter().map(|output| share.values(output, rows)).collect();
            }
            sightings.push(sighting);
        }
    }
    let is_probe = |sighting: &&mut Sighting| sighting.ask.purpose == Purpose::Probe;
    let probes: Vec<_> = sightings.iter_mut().filter(is_probe).collect();
    let batch = fingerprint(&probes.iter().map(|probe| probe.ask.identity()).collect::<Vec<_>>());
    if probes.len() > 1 {
        probes.into_iter().for_each(|probe| probe.ask.batch = batch);
    }
    if branches.len() > 2 && branches.iter().all(|branch| branch.tables.len() <= 1 && is_numbered(branch)) {
        mark_varying(&mut sightings);
    }
    sightings
}

/// The rows by the columns that they bind, so that a branch need not look at each.
fn group_by_columns(answer: &Rows) -> Vec<(Vec<usize>, Vec<&[Cell]>)> {
    let mut groups: indexmap::IndexMap<Vec<usize>, Vec<&[Cell]>> = indexmap::IndexMap::new();
    for row in &answer.rows {
        groups.entry((0..row.len()).filter(|column| row[*column] != Cell::Unbound).collect()).or_default().push(row);
    }
    groups.into_iter().collect()
}

type Index<'a> = HashMap<Vec<Cell>, Vec<&'a [Cell]>>;

impl<'a> Share<'a> {
    fn of(branch: &'a Branch, answer: &'a Rows, by_columns: &[(Vec<usize>, Vec<&'a [Cell]>)]) -> Self {
        let (mut columns, mut certain) = (Vec::new(), Vec::new());
        for (index, name) in answer.variables.iter().enumerate() {
            for column in branch.columns.iter().filter(|column| column.name == *name) {
                columns.push((&column.shows, index));
                certain.extend(column.is_certain.then_some(index));
            }
        }
        let is_mine = |bound: &[usize]| {
            // Virtuoso invents a column for a query without variables.
            columns.is_empty()
                || certain.iter().all(|index| bound.contains(index))
                    && bound.iter().all(|index| columns.iter().any(|(_, mine)| mine == index))
        };
        let rows = by_columns.iter().filter(|(bound, _)| is_mine(bound)).flat_map(|(_, rows)| rows).copied().collect();
        Self { rows, columns }
    }

    fn column(&self, variable: &Variable) -> Option<usize> {
        self.columns.iter().find(|(shown, _)| *shown == variable).map(|(_, index)| *index)
    }

    fn rows_of<'i>(
        &'i self,
        binding: &Binding<'_>,
        indexes: &'i mut HashMap<Vec<usize>, Index<'a>>,
    ) -> &'i [&'a [Cell]] {
        let shown = binding.iter().filter_map(|(variable, term, _)| Some((self.column(variable)?, *term)));
        let (columns, key): (Vec<_>, Vec<_>) =
            shown.map(|(index, term)| (index, Cell::of(Some(term.as_ref())))).unzip();
        if columns.is_empty() {
            return &self.rows;
        }
        let index = indexes.entry(columns).or_insert_with_key(|columns| {
            let mut index = Index::new();
            for row in &self.rows {
                index.entry(columns.iter().map(|column| row[*column]).collect()).or_default().push(row);
            }
            index
        });
        index.get(&key).map_or(&[], Vec::as_slice)
    }

    fn values(&self, output: &TermPattern, rows: &[&[Cell]]) -> Vec<Value> {
        let TermPattern::Variable(variable) = output else { return Vec::new() };
        let Some(column) = self.column(variable) else { return Vec::new() };
        let values =
            rows.iter().filter_map(|row| if let Cell::Value(value) = row[column] { Some(value) } else { None });
        let mut values: Vec<_> = values.collect();
        values.dedup();
        values.shrink_to_fit();
        values
    }
}

fn bindings(tables: &[Table]) -> Vec<Binding<'_>> {
    let mut bindings = vec![Binding::new()];
    for table in tables {
        if bindings.len().min(table.rows.len()) > 1 && bindings.len() * table.rows.len() > MOST_COMBINATIONS {
            continue;
        }
        let pairs = bindings.iter().flat_map(|binding| table.rows.iter().map(move |row| (binding, row)));
        bindings = pairs
            .map(|(binding, row)| {
                let cells = table.variables.iter().zip(row);
                let added = cells.filter_map(|(variable, term)| Some((variable, term.as_ref()?, table.holds_bindings)));
                binding.iter().copied().chain(added).collect()
            })
            .collect();
    }
    bindings
}

/// The ask of one branch under one binding, and the variables that are its outputs.
fn instantiate<'a>(
    branch: &'a Branch,
    binding: &Binding<'_>,
    visit: Visit,
    time: Time,
) -> (Sighting, IndexSet<&'a TermPattern>) {
    let (mut slots, mut outputs) = (IndexSet::new(), IndexSet::new());
    let (mut inputs, mut terms, mut names) = (Vec::new(), Vec::new(), Vec::new());
    let mut patterns = Vec::with_capacity(branch.patterns.len());
    for (number, pattern) in branch.patterns.iter().enumerate() {
        patterns.push([0, 1, 2].map(|position| {
            let written = &pattern[position];
            let given = match written {
                TermPattern::NamedNode(node) => Some((Term::from(node.clone()), false)),
                TermPattern::Literal(literal) => Some((literal.clone().into(), false)),
                TermPattern::Variable(variable) => {
                    let found = binding.iter().find(|(bound, ..)| *bound == variable);
                    found.map(|(_, term, is_binding)| ((*term).clone(), *is_binding))
                }
                TermPattern::BlankNode(_) => None,
            };
            let (part, is_new) = if let Some((term, is_binding)) = given {
                // One binding may fill several positions, but each written predicate stands alone.
                let alone = (position == 1 && matches!(written, TermPattern::NamedNode(_))).then_some(number);
                let (index, is_new) = slots.insert_full((written, alone));
                if is_new {
                    inputs.push(Input { value: Value::of(term.as_ref()), is_binding });
                    terms.push(term);
                }
                (Part::Input(index), is_new)
            } else {
                let (index, is_new) = outputs.insert_full(written);
                (Part::Output(index), is_new)
            };
            if let (TermPattern::Variable(variable), true) = (written, is_new && branch.has_names)
                && !is_generated(stem(variable))
            {
                names.push((part, stem(variable).into()));
            }
            part
        }));
    }
    let ask = Ask {
        shape: Arc::new(Shape { patterns, outputs: outputs.len() }),
        inputs: inputs.into(),
        names: names.into(),
        purpose: branch.purpose,
        batch: 0,
        span: Span::at(time),
        visits: vec![visit],
        outputs: vec![Vec::new(); outputs.len()].into(),
        may_match: true,
        is_cut: false,
    };
    (Sighting { ask, terms }, outputs)
}

/// A variable's name without the number that tells the branches of a UNION apart.
fn stem(variable: &Variable) -> &str {
    let numbered = variable.as_str().rsplit_once('_').filter(|(_, number)| number.parse::<u32>().is_ok());
    numbered.map_or(variable.as_str(), |(stem, _)| stem)
}

/// Engines that rename variables call them `?v0`, `?v1` and so on, which says nothing across requests.
fn is_generated(name: &str) -> bool {
    let letters = name.trim_end_matches(|character: char| character.is_ascii_digit());
    letters.len() < name.len() && (letters.len() <= 1 || letters == "var")
}

fn is_numbered(branch: &Branch) -> bool {
    branch.purpose == Purpose::Data
        && branch.limit.is_none()
        && branch.columns.iter().all(|column| stem(&column.shows) != column.shows.as_str())
}

/// In a UNION of numbered copies of one pattern, the terms that differ are bindings.
fn mark_varying(sightings: &mut [Sighting]) {
    let Some(first) = sightings.first().map(|sighting| sighting.ask.clone()) else { return };
    if sightings.iter().all(|sighting| sighting.ask.family(None) == first.family(None)) {
        for (index, input) in first.inputs.iter().enumerate() {
            if sightings.iter().any(|sighting| sighting.ask.inputs[index].value != input.value) {
                sightings.iter_mut().for_each(|sighting| sighting.ask.inputs[index].is_binding = true);
            }
        }
    }
}
