//! Estimates, as subqueries that travel in one request.

use fedcore::algebra::{conjunction, join, quad_variables};
use fedcore::{Batch, Context, Count, Estimate, Probe, Reach, SourceError, SourceErrorKind, Spread, Subquery};
use futures::TryStreamExt;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};

use super::profile::Profile;
use super::{SparqlEndpoint, call, virtuoso};
use crate::select::probe::has_open_ends;

/// Up to so many rows cost less than the count that would spare them.
const FEW_ROWS: usize = 16;
/// Where rows are the only way to count, so many tell small patterns from large ones.
const SAMPLE_ROWS: usize = 100;

pub(super) async fn estimate(
    endpoint: &SparqlEndpoint,
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Estimate>, SourceError> {
    let mut may_count = true;
    loop {
        let profile = endpoint.profile();
        let mut subqueries = Vec::new();
        let questions: Vec<_> =
            probes.iter().map(|probe| Question::new(probe, &profile, may_count, &mut subqueries)).collect();
        match answers(endpoint, subqueries, context).await {
            Ok(answers) => return Ok(questions.iter().map(|question| question.estimate(&answers)).collect()),
            // The first answer showed that the server wants other words.
            Err(error) if error.kind() == SourceErrorKind::Unsupported && may_count => {
                may_count = endpoint.profile().is_virtuoso() && !profile.is_virtuoso();
            }
            Err(error) => return Err(error),
        }
    }
}

async fn answers(
    endpoint: &SparqlEndpoint,
    subqueries: Vec<Subquery>,
    context: &Context,
) -> Result<Vec<Batch>, SourceError> {
    let mut answers: Vec<_> = subqueries.iter().map(|subquery| Batch::new(subquery.variables.len())).collect();
    let mut batches = call::evaluate(endpoint, subqueries, context);
    while let Some((index, batch)) = batches.try_next().await? {
        batch.rows().for_each(|row| answers[index].push(row.to_vec()));
    }
    Ok(answers)
}

/// How one probe is asked.
struct Question<'a> {
    probe: &'a Probe,
    variables: Vec<Variable>,
    cap: usize,
    /// The subquery with one row: the count, the count of each distinct variable, and the least
    /// and greatest value of each variable whose reach is asked.
    summary: Option<usize>,
    reach: &'a [Variable],
    /// The subquery for the rows.
    rows: Option<usize>,
}

impl<'a> Question<'a> {
    fn new(probe: &'a Probe, profile: &Profile, may_count: bool, subqueries: &mut Vec<Subquery>) -> Self {
        let quads = std::slice::from_ref(&probe.pattern);
        let (pattern, variables) = (conjunction(quads), quad_variables(quads));
        let mut add = |subquery| {
            subqueries.push(subquery);
            Some(subqueries.len() - 1)
        };
        let all_rows = Subquery::new(pattern.clone(), variables.clone());
        let cap = usize::try_from(probe.cap).unwrap_or(usize::MAX).min(i32::MAX as usize);
        let can_count = profile.features.aggregates && profile.features.subqueries;
        if !may_count || !can_count || (profile.is_virtuoso() && !virtuoso::matches_exactly(&probe.pattern)) {
            let cap = cap.min(SAMPLE_ROWS).max(probe.rows).saturating_add(1);
            return Self { probe, variables, cap, summary: None, reach: &[], rows: add(all_rows.with_limit(cap)) };
        }
        let cap = cap.max(probe.rows.saturating_add(1));
        // Virtuoso orders IRIs by their internal numbers.
        let reach = if profile.is_virtuoso() { &[] } else { &probe.reach[..] };
        let of = |name, variable: &Variable, distinct| AggregateExpression::FunctionCall {
            name,
            expr: variable.clone().into(),
            distinct,
        };
        let distinct = probe.distinct.iter().map(|variable| of(AggregateFunction::Count, variable, true));
        let bounds =
            reach.iter().flat_map(|v| [AggregateFunction::Min, AggregateFunction::Max].map(|name| of(name, v, false)));
        let (summary, columns) = summarize(&pattern, cap, distinct.chain(bounds));
        let summary = add(Subquery::new(summary, columns));
        let rows = if probe.rows == 0 || variables.is_empty() {
            None
        } else if probe.rows <= FEW_ROWS || profile.is_virtuoso() {
            // These come even if the pattern is large.
            add(all_rows.with_limit(if has_open_ends(&probe.pattern) { probe.rows.min(FEW_ROWS) } else { probe.rows }))
        } else {
            add(Subquery::new(if_small(&pattern, probe.rows), variables.clone()))
        };
        Self { probe, variables, cap, summary, reach, rows }
    }

    fn estimate(&self, answers: &[Batch]) -> Estimate {
        let rows = self.rows.map(|index| &answers[index]);
        let summary = self.summary.and_then(|index| answers[index].rows().next());
        let count = match self.summary {
            Some(_) => summary.and_then(|row| number(&row[0])),
            None => rows.map(Batch::len),
        };
        let Some(count) = count else { return Estimate::default() };
        let is_exact = count < self.cap;
        let mut estimate =
            Estimate::new(if is_exact { Count::Exact(count as u64) } else { Count::AtLeast(count as u64) });
        if is_exact && count <= self.probe.rows {
            // Rows that came in several answers would not agree on their blank nodes.
            let is_whole = |rows: &&Batch| rows.len() == count && are_from_one_answer(rows);
            estimate.rows = rows.filter(is_whole).cloned().or_else(|| self.rows_without_cells(count));
        }
        for variable in &self.variables {
            let position = |list: &[Variable]| list.iter().position(|listed| listed == variable);
            let distinct = position(&self.probe.distinct).and_then(|at| number(&summary?[1 + at]));
            let fan_out = distinct.filter(|values| *values > 0).map(|values| count as f64 / values as f64);
            let bounds = position(self.reach).filter(|_| is_exact).map(|at| 1 + self.probe.distinct.len() + 2 * at);
            let reach = bounds.and_then(|at| Some(between(summary?[at].as_ref()?, summary?[at + 1].as_ref()?)));
            if fan_out.is_some() || reach.is_some() {
                estimate.spreads.push(Spread::new(variable.clone(), fan_out, reach));
            }
        }
        estimate
    }

    fn rows_without_cells(&self, count: usize) -> Option<Batch> {
        let mut rows = Batch::new(self.variables.len());
        (0..count).for_each(|_| rows.push([]));
        (count == 0 || self.variables.is_empty()).then_some(rows)
    }
}

/// The count and other aggregates of a pattern's first rows, and their variables.
fn summarize(
    pattern: &GraphPattern,
    cap: usize,
    others: impl IntoIterator<Item = AggregateExpression>,
) -> (GraphPattern, Vec<Variable>) {
    let all = [AggregateExpression::CountSolutions { distinct: false }].into_iter().chain(others);
    // No query's variable has a space in its name.
    let aggregates: Vec<_> =
        all.enumerate().map(|(n, value)| (Variable::new_unchecked(format!("probe {n}")), value)).collect();
    let columns = aggregates.iter().map(|(variable, _)| variable.clone()).collect();
    (GraphPattern::Group { inner: Box::new(first(pattern, cap)), variables: Vec::new(), aggregates }, columns)
}

fn first(pattern: &GraphPattern, rows: usize) -> GraphPattern {
    GraphPattern::Slice { inner: Box::new(pattern.clone()), start: 0, length: Some(rows) }
}

/// The pattern's rows if they are no more than `rows`, and else none.
fn if_small(pattern: &GraphPattern, rows: usize) -> GraphPattern {
    let (count, variables) = summarize(pattern, rows.saturating_add(1), []);
    let most = Literal::from(u64::try_from(rows).unwrap_or(u64::MAX));
    let expr = Expression::LessOrEqual(Box::new(variables[0].clone().into()), Box::new(most.into()));
    let gate = GraphPattern::Filter { expr, inner: Box::new(count) };
    join(GraphPattern::Project { inner: Box::new(gate), variables }, first(pattern, rows))
}

fn number(cell: &Option<Term>) -> Option<usize> {
    match cell {
        Some(Term::Literal(literal)) => literal.value().parse().ok(),
        _ => None,
    }
}

fn are_from_one_answer(rows: &Batch) -> bool {
    let mut answers = rows.rows().flatten().filter_map(|cell| match cell {
        Some(Term::BlankNode(node)) => node.as_str().split('x').next(),
        _ => None,
    });
    let first = answers.next();
    answers.all(|answer| Some(answer) == first)
}

/// All terms from `least` to `greatest`, in SPARQL's order: blank nodes, IRIs, literals.
fn between(least: &Term, greatest: &Term) -> Reach {
    match (least, greatest) {
        (Term::NamedNode(least), Term::NamedNode(greatest)) => {
            let shared = least.as_str().bytes().zip(greatest.as_str().bytes()).take_while(|(a, b)| a == b).count();
            // Whole segments only, since some servers sort without regard to letter case.
            let end = least.as_str().as_bytes()[..shared].iter().rposition(|byte| b"/#:".contains(byte));
            Reach::new([least.as_str()[..end.map_or(0, |end| end + 1)].to_owned()], false)
        }
        (Term::Literal(_), Term::Literal(_)) => Reach::new([], true),
        (Term::BlankNode(_), Term::BlankNode(_)) => Reach::new([], false),
        _ => Reach::new([String::new()], least.is_literal() || greatest.is_literal()),
    }
}
