//! Unrolls a request into one subquery for each branch and row of bindings, and distributes the
//! rows of its answer among them.
//!
//! After this step, all ways to write a nested loop look like one request for each binding.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use indexmap::IndexSet;
use oxrdf::{Term, Variable};
use spargebra::term::TermPattern;

use super::branch::{BindingTable, UnionBranch};
use crate::model::rows::{FingerprintCell, FingerprintRows};
use crate::model::subquery::{
    LogTime, LoggedSubquery, PatternSlot, ProviderAccess, SubqueryInput, SubqueryOccurrence, SubqueryPurpose,
    SubqueryShape, TermFingerprint, TimeSpan, fingerprint,
};

/// A table is left out if it would multiply the rows of earlier ones beyond this.
const MAX_COMBINATIONS: usize = 10_000;

/// A request is unrolled up to this many triple patterns. Unions and tables multiply, so a short
/// query can stand for billions.
const MAX_PATTERNS: usize = 200_000;

/// One combination of bindings. Each item is a variable, its term, and whether the syntax shows the
/// term to be a binding and not a constant.
type BindingCombination<'a> = Vec<(&'a Variable, &'a Term, bool)>;

/// The rows of an answer that belong to one branch, and the column of each of its variables.
struct BranchRows<'a> {
    rows: Vec<&'a [FingerprintCell]>,
    columns: Vec<(&'a Variable, usize)>,
}

/// Returns the subqueries of a request, and whether those are all.
pub(super) fn occurrences(
    branches: &[UnionBranch],
    answer: Option<&FingerprintRows>,
    provider: &Arc<str>,
    time: SystemTime,
) -> (Vec<SubqueryOccurrence>, bool) {
    let mut patterns = 0;
    let mut occurrences = Vec::new();
    // Rows that are requested together with counts are often requested again in the same run.
    let is_sample = branches.iter().any(|branch| branch.purpose == SubqueryPurpose::Probe);
    let by_columns = answer.map(group_by_columns).unwrap_or_default();
    'branches: for branch in branches.iter().filter(|branch| !branch.patterns.is_empty()) {
        let branch_rows = answer.map(|answer| BranchRows::of(branch, answer, &by_columns));
        let is_full =
            branch.limit.zip(branch_rows.as_ref()).is_some_and(|(limit, branch_rows)| branch_rows.rows.len() >= limit);
        let access = ProviderAccess {
            provider: Arc::clone(provider),
            times: u32::from(!branch.is_later_page && !is_sample),
            is_sample,
            is_paged: branch.is_later_page,
            is_finished: answer.is_some_and(|answer| !answer.has_next_page && answer.fault.is_none()) && !is_full,
        };
        let mut indexes = HashMap::new();
        let mut seen = IndexSet::new();
        for binding in bindings(&branch.tables).into_iter().filter(|binding| seen.insert(binding.clone())) {
            patterns += branch.patterns.len();
            if patterns > MAX_PATTERNS {
                break 'branches;
            }
            let (mut occurrence, outputs) = instantiate(branch, &binding, access.clone(), LogTime::of(time));
            occurrence.subquery.is_truncated = answer.is_some_and(|answer| answer.fault.is_some());
            if let Some(branch_rows) = &branch_rows {
                let rows = branch_rows.rows_of(&binding, &mut indexes);
                occurrence.subquery.may_match = !rows.is_empty() || occurrence.subquery.is_truncated;
                occurrence.subquery.outputs = outputs.iter().map(|output| branch_rows.values(output, rows)).collect();
            }
            occurrences.push(occurrence);
        }
    }
    let is_probe = |occurrence: &&mut SubqueryOccurrence| occurrence.subquery.purpose == SubqueryPurpose::Probe;
    let probes: Vec<_> = occurrences.iter_mut().filter(is_probe).collect();
    let batch = fingerprint(&probes.iter().map(|probe| probe.subquery.identity()).collect::<Vec<_>>());
    if probes.len() > 1 {
        probes.into_iter().for_each(|probe| probe.subquery.batch = batch);
    }
    if branches.len() > 2 && branches.iter().all(|branch| branch.tables.len() <= 1 && is_numbered(branch)) {
        mark_varying(&mut occurrences);
    }
    (occurrences, patterns <= MAX_PATTERNS)
}

/// Groups the rows by the columns that they bind, so that a branch does not have to look at each
/// row.
fn group_by_columns(answer: &FingerprintRows) -> Vec<(Vec<usize>, Vec<&[FingerprintCell]>)> {
    let mut groups: indexmap::IndexMap<Vec<usize>, Vec<&[FingerprintCell]>> = indexmap::IndexMap::new();
    for row in &answer.rows {
        groups
            .entry((0..row.len()).filter(|column| row[*column] != FingerprintCell::Unbound).collect())
            .or_default()
            .push(row);
    }
    groups.into_iter().collect()
}

type RowsByKey<'a> = HashMap<Vec<FingerprintCell>, Vec<&'a [FingerprintCell]>>;

impl<'a> BranchRows<'a> {
    fn of(
        branch: &'a UnionBranch,
        answer: &'a FingerprintRows,
        by_columns: &[(Vec<usize>, Vec<&'a [FingerprintCell]>)],
    ) -> Self {
        let mut columns = Vec::new();
        let mut certain = Vec::new();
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
        binding: &BindingCombination<'_>,
        indexes: &'i mut HashMap<Vec<usize>, RowsByKey<'a>>,
    ) -> &'i [&'a [FingerprintCell]] {
        let shown = binding.iter().filter_map(|(variable, term, _)| Some((self.column(variable)?, *term)));
        let (columns, key): (Vec<_>, Vec<_>) =
            shown.map(|(index, term)| (index, FingerprintCell::of(Some(term.as_ref())))).unzip();
        if columns.is_empty() {
            return &self.rows;
        }
        let index = indexes.entry(columns).or_insert_with_key(|columns| {
            let mut index = RowsByKey::new();
            for row in &self.rows {
                index.entry(columns.iter().map(|column| row[*column]).collect()).or_default().push(row);
            }
            index
        });
        index.get(&key).map_or(&[], Vec::as_slice)
    }

    fn values(&self, output: &TermPattern, rows: &[&[FingerprintCell]]) -> Vec<TermFingerprint> {
        let TermPattern::Variable(variable) = output else { return Vec::new() };
        let Some(column) = self.column(variable) else { return Vec::new() };
        let values = rows
            .iter()
            .filter_map(|row| if let FingerprintCell::Value(value) = row[column] { Some(value) } else { None });
        let mut values: Vec<_> = values.collect();
        values.dedup();
        values.shrink_to_fit();
        values
    }
}

fn bindings(tables: &[BindingTable]) -> Vec<BindingCombination<'_>> {
    let mut bindings = vec![BindingCombination::new()];
    for table in tables {
        if bindings.len().min(table.rows.len()) > 1 && bindings.len() * table.rows.len() > MAX_COMBINATIONS {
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

/// Returns the subquery of one branch under one binding, and the variables that are its outputs.
fn instantiate<'a>(
    branch: &'a UnionBranch,
    binding: &BindingCombination<'_>,
    access: ProviderAccess,
    time: LogTime,
) -> (SubqueryOccurrence, IndexSet<&'a TermPattern>) {
    let mut slots = IndexSet::new();
    let mut outputs = IndexSet::new();
    let mut inputs = Vec::new();
    let mut terms = Vec::new();
    let mut names = Vec::new();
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
                _ => None,
            };
            let (part, is_new) = if let Some((term, is_binding)) = given {
                // One binding may fill several positions, but each constant predicate is an input
                // of its own.
                let alone = (position == 1 && matches!(written, TermPattern::NamedNode(_))).then_some(number);
                let (index, is_new) = slots.insert_full((written, alone));
                if is_new {
                    inputs.push(SubqueryInput { value: TermFingerprint::of(term.as_ref()), is_binding });
                    terms.push(term);
                }
                (PatternSlot::Input(index), is_new)
            } else {
                let (index, is_new) = outputs.insert_full(written);
                (PatternSlot::Output(index), is_new)
            };
            if is_new
                && branch.has_names
                && let TermPattern::Variable(variable) = written
                && !is_generated(stem(variable))
            {
                names.push((part, stem(variable).into()));
            }
            part
        }));
    }
    let subquery = LoggedSubquery {
        shape: Arc::new(SubqueryShape { patterns, outputs: outputs.len() }),
        inputs: inputs.into(),
        names: names.into(),
        purpose: branch.purpose,
        batch: 0,
        burst: 0,
        request: 0,
        is_count: branch.is_count,
        span: TimeSpan::at(time),
        accesses: vec![access],
        outputs: vec![Vec::new(); outputs.len()].into(),
        may_match: true,
        is_truncated: false,
    };
    (SubqueryOccurrence { subquery, terms }, outputs)
}

/// Returns a variable's name without the number that tells the branches of a UNION apart.
fn stem(variable: &Variable) -> &str {
    let numbered = variable.as_str().rsplit_once('_').filter(|(_, number)| number.parse::<u32>().is_ok());
    numbered.map_or(variable.as_str(), |(stem, _)| stem)
}

/// Returns whether a name is like `v0` or `var1`. Engines that rename variables generate such
/// names, and they mean nothing across requests.
fn is_generated(name: &str) -> bool {
    let letters = name.trim_end_matches(|character: char| character.is_ascii_digit());
    letters.len() < name.len() && (letters.len() <= 1 || letters == "var")
}

fn is_numbered(branch: &UnionBranch) -> bool {
    branch.purpose == SubqueryPurpose::Data
        && branch.limit.is_none()
        && branch.columns.iter().all(|column| stem(&column.shows) != column.shows.as_str())
}

/// Marks the terms that differ between the numbered copies of one pattern in a UNION as bindings.
fn mark_varying(occurrences: &mut [SubqueryOccurrence]) {
    let Some(first) = occurrences.first().map(|occurrence| occurrence.subquery.clone()) else { return };
    if occurrences.iter().all(|occurrence| occurrence.subquery.template(None) == first.template(None)) {
        for (index, input) in first.inputs.iter().enumerate() {
            if occurrences.iter().any(|occurrence| occurrence.subquery.inputs[index].value != input.value) {
                occurrences.iter_mut().for_each(|occurrence| occurrence.subquery.inputs[index].is_binding = true);
            }
        }
    }
}
