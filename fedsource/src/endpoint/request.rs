//! The text of one request, and the layout of its answer.
//!
//! Jobs travel as the branches of a UNION. Column `n` is bound in just the rows of job `n`: it is
//! one of that job's own variables where one is always bound, so it costs nothing. The other
//! columns are shared. A last branch gives one row of no job; an answer without it was cut short.
//! ORDER BY puts that row last, except where it would keep a large answer from streaming.

use std::collections::HashMap;

use fedcore::algebra::{certain_variables, rename_variables};
use fedcore::sparql::write_query;
use fedcore::{SourceError, SourceErrorKind, Subquery};
use oxrdf::{Literal, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, GraphPattern, OrderExpression};

use super::bind::bound_pattern;
use super::job::{Job, is_ordered};
use super::profile::{Profile, Software};
use super::results::column_variable;
use super::virtuoso;

pub(super) struct Request {
    pub(super) text: String,
    pub(super) width: usize,
    /// One for each job. Without markers there is only one.
    pub(super) branches: Vec<Branch>,
    pub(super) has_markers: bool,
    pub(super) has_end_row: bool,
    pub(super) is_for_virtuoso: bool,
}

pub(super) enum Branch {
    /// The answer's column for each of the subquery's.
    Columns(Vec<usize>),
    Virtuoso(Box<virtuoso::Reader>),
}

/// Gives one job's variables their columns.
pub(super) struct Columns {
    numbers: HashMap<Variable, usize>,
    hidden: HashMap<Variable, usize>,
    next: usize,
    /// The marker, if no variable is one.
    pub(super) unused_marker: Option<usize>,
}

impl Columns {
    pub(super) fn new(marker: Option<usize>, first_shared: usize) -> Self {
        Self { numbers: HashMap::new(), hidden: HashMap::new(), next: first_shared, unused_marker: marker }
    }

    pub(super) fn add(&mut self, variable: &Variable, is_always_bound: bool) -> usize {
        *self.numbers.entry(variable.clone()).or_insert_with(|| {
            self.unused_marker.take_if(|_| is_always_bound).unwrap_or_else(|| {
                self.next += 1;
                self.next - 1
            })
        })
    }

    pub(super) fn rename(&mut self, variable: &Variable) -> Variable {
        let count = self.hidden.len();
        match self.numbers.get(variable) {
            Some(column) => column_variable(*column),
            None => Variable::new_unchecked(format!("h{}", self.hidden.entry(variable.clone()).or_insert(count))),
        }
    }

    pub(super) fn end(&self) -> usize {
        self.next
    }
}

impl Request {
    pub(super) fn new(jobs: &[Job], subqueries: &[Subquery], profile: &Profile) -> Result<Self, SourceError> {
        Self::build(jobs, subqueries, profile, None)
    }

    /// The request for the one row that follows `rows` others.
    pub(super) fn row_after(
        jobs: &[Job],
        subqueries: &[Subquery],
        profile: &Profile,
        rows: usize,
    ) -> Result<Self, SourceError> {
        Self::build(jobs, subqueries, profile, Some(rows))
    }

    fn build(
        jobs: &[Job],
        subqueries: &[Subquery],
        profile: &Profile,
        after: Option<usize>,
    ) -> Result<Self, SourceError> {
        if profile.is_virtuoso() {
            return virtuoso::request(jobs, subqueries, profile, after);
        }
        let alone = jobs.first().filter(|job| job.stands_alone(&subqueries[job.subquery], profile));
        let first_shared = if alone.is_some() { 0 } else { jobs.len() + 1 };
        let (mut branches, mut patterns, mut width) = (Vec::new(), Vec::new(), first_shared.max(1));
        for (index, job) in jobs.iter().enumerate() {
            let subquery = &subqueries[job.subquery];
            if !profile.features.can_express(&subquery.pattern) {
                return Err(SourceError::new(SourceErrorKind::Unsupported, "the server lacks parts of SPARQL 1.1"));
            }
            let mut columns = Columns::new(alone.is_none().then_some(index), first_shared);
            let certain = always_bound(&subquery.pattern);
            let wanted = subquery.variables.iter().map(|variable| columns.add(variable, certain.contains(variable)));
            branches.push(Branch::Columns(wanted.collect()));
            let mut pattern = bound_pattern(subquery, job.binding_rows(subquery), profile.features.values);
            if is_ordered(&pattern) {
                // A projection of DISTINCT rows would need a subquery, which need not keep its order.
                distinct_variables(&pattern).iter().for_each(|variable| _ = columns.add(variable, false));
            }
            rename_variables(&mut pattern, &mut |variable| *variable = columns.rename(variable));
            if alone.is_none() {
                pattern = marked(limited(pattern, 0, job.window), columns.unused_marker);
            }
            width = width.max(columns.end());
            patterns.push(pattern);
        }
        let variables: Vec<_> = (0..width).map(column_variable).collect();
        if alone.is_none() {
            patterns.push(marked(GraphPattern::default(), profile.features.subqueries.then_some(jobs.len())));
        }
        let union = |left, right| GraphPattern::Union { left: Box::new(left), right: Box::new(right) };
        let mut pattern = patterns.into_iter().reduce(union).unwrap_or_default();
        let is_bounded = |job: &Job| job.is_bounded(&subqueries[job.subquery]);
        let is_worth_sorting = profile.software != Some(Software::Oxigraph) && jobs.iter().all(is_bounded);
        let sorts_end_row =
            profile.features.subqueries && !profile.never_cuts && (profile.reorders || is_worth_sorting);
        match alone {
            Some(Job { page: Some(_), .. }) => sort(&mut pattern, &variables),
            None if sorts_end_row => sort(&mut pattern, &variables[jobs.len()..=jobs.len()]),
            _ => {}
        }
        pattern = GraphPattern::Project { inner: Box::new(pattern), variables };
        pattern = match alone {
            Some(Job { page: Some(page), .. }) => limited(pattern, page.offset, Some(page.size)),
            _ => limited(pattern, 0, alone.and_then(|job| job.window)),
        };
        let pattern = limited(pattern, after.unwrap_or(0), after.map(|_| 1));
        let text = write_query(&Query::Select { dataset: None, pattern, base_iri: None });
        let is_union = alone.is_none();
        Ok(Self { text, width, branches, has_markers: is_union, has_end_row: is_union, is_for_virtuoso: false })
    }
}

fn always_bound(pattern: &GraphPattern) -> Vec<Variable> {
    let mut certain: Vec<_> = certain_variables(pattern).into_iter().collect();
    if let GraphPattern::Group { aggregates, .. } = pattern {
        let counts = aggregates.iter().filter(|(_, value)| matches!(value, AggregateExpression::CountSolutions { .. }));
        certain.extend(counts.map(|(variable, _)| variable.clone()));
    }
    certain
}

fn distinct_variables(pattern: &GraphPattern) -> Vec<Variable> {
    match pattern {
        GraphPattern::Slice { inner, .. } => distinct_variables(inner),
        GraphPattern::Distinct { .. } | GraphPattern::Reduced { .. } => fedcore::algebra::in_scope_variables(pattern),
        _ => Vec::new(),
    }
}

fn marked(pattern: GraphPattern, marker: Option<usize>) -> GraphPattern {
    let Some(variable) = marker.map(column_variable) else { return pattern };
    GraphPattern::Extend { inner: Box::new(pattern), variable, expression: Literal::from(1).into() }
}

/// A slice of the pattern, merged with its own, because a subquery need not keep its order.
fn limited(pattern: GraphPattern, offset: usize, limit: Option<usize>) -> GraphPattern {
    let Some(limit) = limit else { return pattern };
    match pattern {
        GraphPattern::Project { inner, variables } => {
            GraphPattern::Project { inner: Box::new(limited(*inner, offset, Some(limit))), variables }
        }
        GraphPattern::Slice { inner, start, length } => {
            let length = Some(length.map_or(limit, |length| length.saturating_sub(offset).min(limit)));
            GraphPattern::Slice { inner, start: start.saturating_add(offset), length }
        }
        _ => GraphPattern::Slice { inner: Box::new(pattern), start: offset, length: Some(limit) },
    }
}

/// Adds sort keys after the pattern's own.
fn sort(pattern: &mut GraphPattern, variables: &[Variable]) {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    let keys = variables.iter().map(|variable| OrderExpression::Asc(variable.clone().into()));
    match (is_ordered(pattern), pattern) {
        (_, OrderBy { expression, .. }) => expression.extend(keys),
        (true, Slice { inner, .. } | Distinct { inner } | Reduced { inner } | Project { inner, .. }) => {
            sort(inner, variables)
        }
        (_, pattern) => *pattern = OrderBy { inner: Box::new(std::mem::take(pattern)), expression: keys.collect() },
    }
}
