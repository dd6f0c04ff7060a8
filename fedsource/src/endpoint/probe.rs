//! Estimates, as subqueries that travel in one request.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use fedcore::algebra::{conjunction, distinct, first_rows, join, quad_variables};
use fedcore::{
    Batch, Context, Count, Estimate, IriPrefixes, Probe, SourceError, SourceErrorKind, Subquery, VariableStats,
};
use futures::TryStreamExt;
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::call;
use super::connection::Connection;
use super::counting::{count_if_small, number, summarize};
use super::engine::Trust;
use super::profile::Profile;
use super::query_text::{LiteralLookup, lookup, repeats_variable, union};
use super::walks::WalkProbe;
use crate::endpoint::dialect::{Feature, Quirk, Support};

/// Up to so many rows cost less than the count that would spare them.
const FEW_ROWS: usize = 16;
/// Where rows are the only way to count, so many tell small patterns from large ones.
const SAMPLE_ROWS: usize = 100;
/// Walks that take longer than this cost more than the rounds that they could save.
const LONGEST_WALKS: Duration = Duration::from_secs(5);

/// How a pattern's size is found.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CountMethod {
    Count,
    FirstRows,
}

pub(super) async fn estimate(
    connection: &Connection,
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Estimate>, SourceError> {
    if probes.is_empty() {
        // A caller may rely on an estimate to show the engine, and with it the extensions.
        return super::examine::test_abilities(connection, &[], context).await.map(|()| Vec::new());
    }
    let mut method = CountMethod::Count;
    loop {
        let before = connection.profile();
        if before.has_counted == Some(false) || !before.syntax.aggregates || !before.syntax.subqueries {
            method = CountMethod::FirstRows;
        }
        let mut subqueries = Vec::new();
        let questions: Vec<_> =
            probes.iter().map(|probe| PatternProbe::new(probe, &before, method, &mut subqueries)).collect();
        let takes_walks =
            method == CountMethod::Count && !before.has_failed_walks && !before.engine.has(Quirk::StartsAllBranches);
        let walks = if takes_walks { WalkProbe::all(probes, &before.engine) } else { Vec::new() };
        let first_walk = subqueries.len();
        subqueries.extend(walks.iter().map(WalkProbe::subquery));
        let timer = (!walks.is_empty()).then(|| WalkTimer { connection, started: Instant::now() });
        let outcome = answers(connection, subqueries, context).await;
        drop(timer);
        let after = connection.profile();
        let takes_other_queries = after.is_syntax_tested || !after.engine.is_pending();
        match outcome {
            Ok(_) if method == CountMethod::Count && after.has_counted == Some(false) => {}
            Ok(answers) => {
                let mut estimates: Vec<_> =
                    questions.iter().map(|question| question.estimate(&answers, &after)).collect();
                for edges in
                    walks.iter().zip(&answers[first_walk..]).flat_map(|(own, rows)| own.read(rows, &after.engine))
                {
                    let asker = probes.iter().position(|probe| probe.walks.contains(&edges.walk));
                    estimates[asker.unwrap_or_default()].edges.push(edges.into());
                }
                return Ok(estimates);
            }
            Err(error) if !walks.is_empty() && may_pass_if_simpler(&error) => {
                connection.learn(|profile| profile.has_failed_walks = true);
            }
            // The first answer showed that the server wants other words.
            Err(error) if error.kind() == SourceErrorKind::Unsupported && after.syntax != before.syntax => {}
            Err(error) if method == CountMethod::Count && error.kind() == SourceErrorKind::Unsupported => {
                method = CountMethod::FirstRows
            }
            Err(error) if method == CountMethod::Count && takes_other_queries && super::examine::is_refusal(&error) => {
                method = CountMethod::FirstRows;
            }
            Err(error) => return Err(error),
        }
    }
}

/// Notices a slow probe with walks, also if the caller stops waiting for it.
struct WalkTimer<'a> {
    connection: &'a Connection,
    started: Instant,
}

impl Drop for WalkTimer<'_> {
    fn drop(&mut self) {
        if self.started.elapsed() > LONGEST_WALKS {
            self.connection.learn(|profile| profile.has_failed_walks = true);
        }
    }
}

fn may_pass_if_simpler(error: &SourceError) -> bool {
    use SourceErrorKind::{Malformed, Status, Unsupported};
    let is_too_much = error.kind().is_overload() || matches!(error.kind(), Status(413 | 414 | 431));
    super::examine::is_refusal(error) || is_too_much || matches!(error.kind(), Unsupported | Malformed)
}

async fn answers(
    connection: &Connection,
    subqueries: Vec<Subquery>,
    context: &Context,
) -> Result<Vec<Batch>, SourceError> {
    let mut answers: Vec<_> = subqueries.iter().map(|subquery| Batch::new(subquery.variables.len())).collect();
    let mut batches = call::evaluate(connection, subqueries, context);
    while let Some((index, batch)) = batches.try_next().await? {
        if answers[index].is_empty() {
            answers[index] = batch;
        } else {
            batch.rows().for_each(|row| answers[index].push(row.iter().cloned()));
        }
    }
    Ok(answers)
}

/// How one probe is asked.
struct PatternProbe<'a> {
    probe: &'a Probe,
    variables: Vec<Variable>,
    cap: usize,
    /// The subquery with one row: the count, the count of each distinct variable, and the least
    /// and greatest value of each variable whose reach is asked.
    summary: Option<usize>,
    iri_prefixes: &'a [Variable],
    /// The subquery for the rows.
    rows: Option<usize>,
    /// Whether the count is of distinct rows. If not, a repeated triple counts as often as it comes.
    counts_distinct_rows: bool,
}

impl<'a> PatternProbe<'a> {
    fn new(probe: &'a Probe, profile: &Profile, method: CountMethod, subqueries: &mut Vec<Subquery>) -> Self {
        let quads = std::slice::from_ref(&probe.pattern);
        let (pattern, variables) = (conjunction(quads), quad_variables(quads));
        let mut add = |subquery| {
            subqueries.push(subquery);
            Some(subqueries.len() - 1)
        };
        let all_rows = Subquery::new(pattern.clone(), variables.clone());
        let cap = usize::try_from(probe.cap).unwrap_or(usize::MAX).min(i32::MAX as usize);
        // A subject has few values for one predicate, so reading them is cheaper than counting them first.
        let is_lookup = probe.rows > 0 && is_property_of_constant(&probe.pattern);
        let spellings = spellings(&probe.pattern, profile).filter(|_| method == CountMethod::Count && !is_lookup);
        let Some(spellings) = spellings else {
            let cap = cap.min(SAMPLE_ROWS).max(probe.rows).saturating_add(1);
            let rows = add(all_rows.with_limit(cap));
            return Self { probe, variables, cap, summary: None, iri_prefixes: &[], rows, counts_distinct_rows: true };
        };
        let counts_distinct_rows = spellings.len() > 1;
        let in_any_spelling = || distinct(union(spellings.chunks(1).map(conjunction)), variables.clone());
        let counted = if counts_distinct_rows { in_any_spelling() } else { pattern.clone() };
        let cap = cap.max(probe.rows.saturating_add(1));
        let iri_prefixes =
            if profile.engine.trust(Feature::Order) == Trust::No { &[] } else { &probe.iri_prefixes[..] };
        let of = |name, variable: &Variable, distinct| AggregateExpression::FunctionCall {
            name,
            expr: variable.clone().into(),
            distinct,
        };
        let distinct = probe.distinct.iter().map(|variable| of(AggregateFunction::Count, variable, true));
        let bounds = iri_prefixes
            .iter()
            .flat_map(|v| [AggregateFunction::Min, AggregateFunction::Max].map(|name| of(name, v, false)));
        let (summary, columns) = summarize(&counted, cap, distinct.chain(bounds));
        let summary = add(Subquery::new(summary, columns).as_written());
        let rows = match probe.rows {
            0 => None,
            // These come even if the pattern is large.
            1..=FEW_ROWS => add(all_rows.with_limit(probe.rows)),
            _ => add(Subquery::new(if_small(&pattern, probe.rows), variables.clone()).as_written()),
        };
        let counts_distinct_rows = counts_distinct_rows || probe.rows <= FEW_ROWS;
        Self { probe, variables, cap, summary, iri_prefixes, rows, counts_distinct_rows }
    }

    fn estimate(&self, answers: &[Batch], profile: &Profile) -> Estimate {
        let rows = self.rows.map(|index| &answers[index]);
        let summary = self.summary.and_then(|index| answers[index].rows().next());
        let count = match self.summary {
            Some(_) => summary.and_then(|row| number(&row[0])),
            None => rows.map(Batch::len),
        };
        let distinct_rows = rows.map(without_repeats);
        let is_plausible = |count: &usize| distinct_rows.as_ref().is_none_or(|rows| rows.len() <= *count);
        let Some(count) = count.filter(is_plausible) else { return Estimate::default() };
        let is_exact = count < self.cap;
        let mut estimate =
            Estimate::new(if is_exact { Count::Exact(count as u64) } else { Count::AtLeast(count as u64) });
        if is_exact && count <= self.probe.rows {
            let counted = if self.counts_distinct_rows { distinct_rows.as_ref() } else { rows };
            let are_whole = counted.is_some_and(|rows| rows.len() == count && are_from_one_answer(rows));
            // A subquery that is sent as written does not ask for all digits.
            let may_be_rounded = |term| self.summary.is_some() && profile.engine.may_round(term);
            estimate.rows = match &distinct_rows {
                Some(rows) if are_whole && !rows.terms().any(may_be_rounded) => Some(rows.clone()),
                _ => (count == 0).then(|| Batch::new(self.variables.len())),
            };
        }
        let proves_prefixes = is_exact && sorts_by_code_points(profile);
        for variable in &self.variables {
            let position = |list: &[Variable]| list.iter().position(|listed| listed == variable);
            let distinct = position(&self.probe.distinct).and_then(|at| number(&summary?[1 + at]));
            let fan_out = distinct.filter(|values| *values > 0).map(|values| count as f64 / values as f64);
            let bounds = position(self.iri_prefixes)
                .filter(|_| proves_prefixes)
                .map(|at| 1 + self.probe.distinct.len() + 2 * at);
            let iri_prefixes = bounds.and_then(|at| Some(between(summary?[at].as_ref()?, summary?[at + 1].as_ref()?)));
            if fan_out.is_some() || iri_prefixes.is_some() {
                estimate.variable_stats.push(VariableStats::new(variable.clone(), fan_out, iri_prefixes));
            }
        }
        estimate
    }
}

fn is_property_of_constant(quad: &QuadPattern) -> bool {
    matches!((&quad.subject, &quad.predicate), (TermPattern::NamedNode(_), NamedNodePattern::NamedNode(_)))
}

/// The triple patterns that together find the probe's. `None` if their count would not be its count.
fn spellings(quad: &QuadPattern, profile: &Profile) -> Option<Vec<QuadPattern>> {
    // RDF4J counts nothing for a pattern without variables.
    if quad_variables([quad]).is_empty()
        || (!profile.syntax.graphs && quad.graph_name != GraphNamePattern::DefaultGraph)
    {
        return None;
    }
    if profile.engine.has(Quirk::IgnoresRepeatedVariables) && repeats_variable(&conjunction(std::slice::from_ref(quad)))
    {
        return None;
    }
    let TermPattern::Literal(literal) = &quad.object else { return Some(vec![quad.clone()]) };
    match lookup(literal, &profile.engine) {
        LiteralLookup::Exact => Some(vec![quad.clone()]),
        LiteralLookup::Spellings(spellings) => Some(
            spellings.into_iter().map(|spelling| QuadPattern { object: spelling.into(), ..quad.clone() }).collect(),
        ),
        LiteralLookup::ByValue | LiteralLookup::ByText => None,
    }
}

/// Only then do the least and the greatest IRI prove a prefix of all the others.
fn sorts_by_code_points(profile: &Profile) -> bool {
    match profile.has_sorted {
        Some(has_sorted) => has_sorted && profile.engine.dialect().support(Feature::Order) != Support::Wrong,
        None => profile.engine.trust(Feature::Order) == Trust::Yes,
    }
}

fn without_repeats(rows: &Batch) -> Batch {
    let mut seen = HashSet::new();
    let mut distinct = Batch::new(rows.width());
    rows.rows().filter(|row| seen.insert(*row)).for_each(|row| distinct.push(row.to_vec()));
    distinct
}

/// The pattern's rows if they are no more than `rows`, and else none.
fn if_small(pattern: &GraphPattern, rows: usize) -> GraphPattern {
    let (guard, _) = count_if_small(pattern, rows);
    join(guard, first_rows(pattern.clone(), rows))
}

/// Rows that came in several answers would not agree on their blank nodes.
fn are_from_one_answer(rows: &Batch) -> bool {
    let mut answers = rows.terms().flat_map(fedcore::rdf12::atoms).filter_map(|atom| match atom {
        oxrdf::TermRef::BlankNode(node) => node.as_str().split('x').next(),
        _ => None,
    });
    let first = answers.next();
    answers.all(|answer| Some(answer) == first)
}

/// All terms from `least` to `greatest`, in SPARQL's order: blank nodes, IRIs, literals, triple terms.
fn between(least: &Term, greatest: &Term) -> IriPrefixes {
    match (least, greatest) {
        (Term::NamedNode(least), Term::NamedNode(greatest)) => {
            let shared = least.as_str().bytes().zip(greatest.as_str().bytes()).take_while(|(a, b)| a == b).count();
            // Whole segments only, since some servers sort without regard to letter case.
            let end = least.as_str().as_bytes()[..shared].iter().rposition(|byte| b"/#:".contains(byte));
            IriPrefixes::new([least.as_str()[..end.map_or(0, |end| end + 1)].to_owned()], false)
        }
        (Term::Literal(_), Term::Literal(_)) => IriPrefixes::new([], true),
        (Term::BlankNode(_), Term::BlankNode(_)) => IriPrefixes::new([], false),
        _ => IriPrefixes::new(
            [String::new()],
            [least, greatest].iter().any(|end| !end.is_named_node() && !end.is_blank_node()),
        ),
    }
}
