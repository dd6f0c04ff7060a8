//! The text of one request, and the layout of its answer.
//!
//! Jobs travel as the branches of a UNION. Column `n` is bound in just the rows of job `n`: it is
//! one of that job's own variables where one is always bound, so it costs nothing. The other
//! columns are shared. A last branch gives the *end row*, which is of no job; an answer without it
//! was cut short. ORDER BY puts that row last, except where it would keep a large answer from streaming.

use fedcore::sparql::QueryWriter;
use fedcore::{SourceError, SourceErrorKind, Subquery};
use oxrdf::{Literal, Variable};
use spargebra::algebra::{GraphPattern, OrderExpression};

use super::columns::Columns;
use super::keys::union;
use super::reader::{Reading, RequestBranch};
use super::route::{SubqueryRoute, route};
use super::{checked, direct, names};
use crate::endpoint::dialect::{Quirk, RowCap};
use crate::endpoint::job::{Job, is_ordered};
use crate::endpoint::profile::Profile;
use crate::endpoint::results::column_variable;
use crate::endpoint::signature;

pub(in crate::endpoint) struct SparqlRequest {
    pattern: GraphPattern,
    pub(in crate::endpoint) width: usize,
    /// The names of the columns, if they are not the usual ones.
    pub(in crate::endpoint) names: Option<Vec<Variable>>,
    /// One for each job.
    pub(in crate::endpoint) branches: Vec<RequestBranch>,
    /// Whether the first columns tell the jobs apart. If not, there is only one job.
    pub(in crate::endpoint) has_markers: bool,
    /// The column that only the end row binds, or would bind on a server that has BIND.
    pub(in crate::endpoint) end_column: Option<usize>,
    /// Where the row with the engine's signature starts, if that is asked for.
    pub(in crate::endpoint) signature_column: Option<usize>,
}

impl SparqlRequest {
    pub(in crate::endpoint) fn new(
        jobs: &[Job],
        subqueries: &[Subquery],
        profile: &Profile,
    ) -> Result<Self, SourceError> {
        let wants_end_row = profile.engine.behaviour().row_cap != RowCap::Announced;
        match jobs {
            [job] if job.stands_alone(&subqueries[job.subquery], profile) || !wants_end_row => {
                Self::alone(job, &subqueries[job.subquery], profile, wants_end_row)
            }
            _ => Self::together(jobs, subqueries, profile, wants_end_row),
        }
    }

    pub(in crate::endpoint) fn text(&self) -> String {
        QueryWriter::new().select(&self.pattern)
    }

    /// The LIMIT of the whole query.
    pub(in crate::endpoint) fn limit(&self) -> Option<usize> {
        own_slice(&self.pattern).and_then(|(_, length)| length)
    }

    /// The request for the one row that follows `rows` others.
    pub(in crate::endpoint) fn row_after(self, rows: usize) -> Self {
        Self { pattern: limited(self.pattern, rows, Some(1)), ..self }
    }

    /// The jobs as branches of a UNION, which does not keep their order.
    pub(in crate::endpoint) fn together(
        jobs: &[Job],
        subqueries: &[Subquery],
        profile: &Profile,
        wants_end_row: bool,
    ) -> Result<Self, SourceError> {
        let end_column = jobs.len();
        let mut width = end_column + 1;
        let mut branches = Vec::new();
        let mut patterns = Vec::new();
        let mut originals = None;
        for (index, job) in jobs.iter().enumerate() {
            let mut columns = Columns::new(Some(index), end_column + 1);
            let (pattern, branch) = word(job, &subqueries[job.subquery], profile, &mut columns)?;
            patterns.push(marked(limited(pattern, 0, job.window), columns.unused_marker));
            branches.push(branch);
            originals = (jobs.len() == 1 && subqueries[job.subquery].as_written).then(|| columns.originals());
            width = width.max(columns.end());
        }
        let signature_column = profile.wants_signature().then_some(width);
        if let Some(column) = signature_column {
            patterns.insert(0, signature::pattern(column));
            width += signature::WIDTH;
        }
        if wants_end_row {
            patterns.push(marked(GraphPattern::default(), profile.syntax.subqueries.then_some(end_column)));
        }
        let mut pattern = union(patterns);
        let are_bounded = jobs.iter().all(|job| job.is_bounded(&subqueries[job.subquery]));
        let is_worth_sorting = are_bounded && !profile.engine.keeps_union_order();
        if wants_end_row && profile.syntax.subqueries && !profile.never_cuts && (profile.reorders || is_worth_sorting) {
            sort(&mut pattern, &[column_variable(end_column)]);
        }
        let mut pattern = project(pattern, width);
        let names = originals.map(|originals| names::restore(&mut pattern, originals, width));
        let end_column = wants_end_row.then_some(end_column);
        Ok(Self { pattern, width, names, branches, has_markers: true, end_column, signature_column })
    }

    fn alone(job: &Job, subquery: &Subquery, profile: &Profile, wants_end_row: bool) -> Result<Self, SourceError> {
        let mut columns = Columns::new(None, 0);
        let (mut pattern, branch) = word(job, subquery, profile, &mut columns)?;
        let mut width = columns.end().max(1);
        let mut end_column = None;
        if is_ordered(&pattern) && own_slice(&pattern).is_some() && job.page.is_none() && !profile.never_cuts {
            // If the answer is cut, its pages must choose the same rows among those that tie.
            sort(&mut pattern, &Vec::from_iter((0..width).map(column_variable)));
        }
        if is_ordered(&pattern) && wants_end_row && !profile.never_cuts && profile.syntax.subqueries {
            add_sorted_end_row(&mut pattern, width);
            end_column = Some(width);
            width += 1;
        }
        pattern = match &job.page {
            Some(page) if page.is_sorted() => {
                sort(&mut pattern, &Vec::from_iter((0..width).map(column_variable)));
                let sorted = project(pattern, width);
                let paged = if profile.engine.has(Quirk::LimitsSortedRows) { in_subquery(sorted) } else { sorted };
                limited(paged, page.offset, Some(page.size))
            }
            Some(page) => limited(project(pattern, width), page.offset, Some(page.size)),
            None => limited(project(pattern, width), 0, job.window),
        };
        let names = subquery.as_written.then(|| names::restore(&mut pattern, columns.originals(), width));
        Ok(Self {
            pattern,
            width,
            names,
            branches: vec![branch],
            has_markers: false,
            end_column,
            signature_column: None,
        })
    }
}

/// One job's pattern with the names of its columns, and how to read its rows.
fn word(
    job: &Job,
    subquery: &Subquery,
    profile: &Profile,
    columns: &mut Columns,
) -> Result<(GraphPattern, RequestBranch), SourceError> {
    let keys = job.binding_rows(subquery);
    let form = job.key_form(profile);
    let (mut pattern, branch) = match route(subquery, profile) {
        Some(SubqueryRoute::Checked(shape)) => {
            let (pattern, reader, digits) = checked::select(&shape, subquery, keys, form, profile, columns);
            (pattern, RequestBranch { reading: Reading::Checked(Box::new(reader)), digits })
        }
        Some(SubqueryRoute::Direct(split)) => direct::select(&split, subquery, keys, form, profile, columns),
        Some(SubqueryRoute::Empty) | None => {
            let message = format!("this subquery is not sent to an engine that is {}", profile.engine.dialect().name());
            return Err(SourceError::new(SourceErrorKind::Unsupported, message));
        }
    };
    columns.rename(&mut pattern);
    Ok((pattern, branch))
}

fn project(pattern: GraphPattern, width: usize) -> GraphPattern {
    GraphPattern::Project { inner: Box::new(pattern), variables: (0..width).map(column_variable).collect() }
}

/// Keeps the writer from merging the pattern with the clauses above it.
fn in_subquery(pattern: GraphPattern) -> GraphPattern {
    GraphPattern::Join { left: Box::default(), right: Box::new(pattern) }
}

fn marked(pattern: GraphPattern, marker: Option<usize>) -> GraphPattern {
    let Some(variable) = marker.map(column_variable) else { return pattern };
    GraphPattern::Extend { inner: Box::new(pattern), variable, expression: Literal::from(1).into() }
}

fn own_slice(pattern: &GraphPattern) -> Option<(usize, Option<usize>)> {
    match pattern {
        GraphPattern::Project { inner, .. } => own_slice(inner),
        GraphPattern::Slice { start, length, .. } => Some((*start, *length)),
        _ => None,
    }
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
            sort(inner, variables);
        }
        (_, pattern) => *pattern = OrderBy { inner: Box::new(std::mem::take(pattern)), expression: keys.collect() },
    }
}

/// Gives an ordered pattern an end row that sorts last. Its answer then fills its LIMIT or has that row.
fn add_sorted_end_row(pattern: &mut GraphPattern, column: usize) {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    match pattern {
        OrderBy { inner, expression } => {
            **inner = union([std::mem::take(&mut **inner), marked(GraphPattern::default(), Some(column))]);
            expression.insert(0, OrderExpression::Asc(column_variable(column).into()));
        }
        Project { inner, variables } => {
            variables.push(column_variable(column));
            add_sorted_end_row(inner, column);
        }
        Slice { inner, .. } | Distinct { inner } | Reduced { inner } => add_sorted_end_row(inner, column),
        _ => {}
    }
}
