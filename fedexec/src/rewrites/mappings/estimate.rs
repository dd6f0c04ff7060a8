//! What the probes of rule bodies say about the patterns that the rules answer.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::algebra::{as_conjunction, quad_variables};
use fedcore::{
    Batch, Context, Count, Estimate, IriPrefixes, Member, Probe, Source, SourceError, Subquery, VariableStats,
};
use fedplan::mapping::{Mapping, Unfolding};
use fedplan::{LogicalPlan, PreparedQuery};
use fedsource::{MemorySource, ProbeSelector};
use indexmap::IndexSet;
use oxrdf::{GraphName, NamedNode, Quad, Term, Triple, Variable};
use spargebra::Query;
use spargebra::term::{GraphNamePattern, QuadPattern, TermPattern};

use crate::engine::EngineBuilder;

/// A rule's body for one probe.
struct ProbedBody {
    way: Unfolding,
    /// All that evaluating it would probe.
    quads: Vec<QuadPattern>,
}

/// The estimates of the quads that each solution of a body matches.
type Required<'a> = Vec<(QuadPattern, &'a Estimate)>;

/// Estimates the patterns of a mapped member from those of its source.
pub(super) struct RuleEstimator<'a> {
    pub(super) mapping: &'a Mapping,
    pub(super) own: &'a Member,
    pub(super) sizes: &'a ProbeSelector,
}

impl RuleEstimator<'_> {
    /// Probes all bodies in one call; makes none if no rule matches.
    pub(super) async fn estimates(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let bodies: Vec<Vec<ProbedBody>> = probes
            .iter()
            .map(|probe| self.mapping.unfold(&probe.pattern).into_iter().map(ProbedBody::new).collect())
            .collect();
        let questions = probes
            .iter()
            .zip(&bodies)
            .flat_map(|(probe, bodies)| bodies.iter().flat_map(|body| &body.quads).map(|quad| question(quad, probe)));
        let questions: Vec<Probe> = questions.collect::<IndexSet<Probe>>().into_iter().collect();
        let answers = match questions.is_empty() {
            true => Vec::new(),
            false => self.own.estimate(&questions, context).await.map_err(|error| error.cause)?,
        };
        questions.iter().zip(&answers).for_each(|(probe, estimate)| self.sizes.remember(self.own, probe, estimate));
        let known: HashMap<&QuadPattern, &Estimate> = questions.iter().map(|q| &q.pattern).zip(&answers).collect();

        let mut estimates = Vec::with_capacity(probes.len());
        for (probe, bodies) in probes.iter().zip(&bodies) {
            let live: Vec<Required<'_>> = bodies.iter().filter_map(|body| body.required(&known)).collect();
            let mut estimate = combined(probe, &live);
            let is_at_hand = |quad| known.get(quad).is_some_and(|estimate| has_usable_rows(estimate));
            // A join of small patterns can still be large, and so is worked out only if it looks small.
            if estimate.count.value().is_some_and(|count| 0 < count && count <= probe.rows as u64)
                && bodies.iter().flat_map(|body| &body.quads).all(is_at_hand)
                && let Some(rows) = self.rows_at_hand(probe, probed_quads(bodies, &known), context).await?
            {
                estimate = Estimate::from_rows(rows);
            }
            estimates.push(estimate);
        }
        Ok(estimates)
    }

    /// The pattern's rows over the quads that came with the probes, unless they are too many.
    async fn rows_at_hand(
        &self,
        probe: &Probe,
        quads: MemorySource,
        context: &Context,
    ) -> Result<Option<Batch>, SourceError> {
        let subquery = Subquery::from_quads(std::slice::from_ref(&probe.pattern));
        let Some(rewritten) = self.mapping.rewrite(&subquery) else { return Ok(None) };
        let engine = EngineBuilder::nested(&Member::new("", quads), Arc::new(ProbeSelector::default()), context)?;
        Batch::gather(engine.evaluate(rewritten, context), subquery.variables.len(), probe.rows).await
    }
}

/// Whether a probe has brought all rows, and none with a blank node, whose label would change on the way.
fn has_usable_rows(estimate: &Estimate) -> bool {
    let has_blank_node = |rows: &Batch| rows.terms().any(fedcore::rdf12::has_blank_node);
    estimate.is_empty() || estimate.rows.as_ref().is_some_and(|rows| !has_blank_node(rows))
}

/// The quads that the probes of some bodies have brought.
fn probed_quads(bodies: &[ProbedBody], known: &HashMap<&QuadPattern, &Estimate>) -> MemorySource {
    let quads = bodies.iter().flat_map(|body| &body.quads).flat_map(|pattern| {
        let variables = quad_variables([pattern]);
        let rows = known.get(pattern).into_iter().flat_map(|estimate| &estimate.rows).flat_map(Batch::rows);
        rows.filter_map(move |row| instance(pattern, &variables, row))
    });
    MemorySource::new(quads)
}

fn instance(pattern: &QuadPattern, variables: &[Variable], row: &[Option<Term>]) -> Option<Quad> {
    let value = |term: TermPattern| match term {
        TermPattern::Variable(variable) => row.get(variables.iter().position(|own| *own == variable)?)?.clone(),
        constant => constant.try_into().ok(),
    };
    let graph = match &pattern.graph_name {
        GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
        GraphNamePattern::NamedNode(name) => name.clone().into(),
        GraphNamePattern::Variable(name) => NamedNode::try_from(value(name.clone().into())?).ok()?.into(),
    };
    let [subject, predicate, object] =
        [pattern.subject.clone(), pattern.predicate.clone().into(), pattern.object.clone()].map(value);
    Some(Triple::from_terms(subject?, predicate?, object?).ok()?.in_graph(graph))
}

impl ProbedBody {
    fn new(way: Unfolding) -> Self {
        let quads = as_conjunction(&way.pattern).unwrap_or_else(|| {
            let query = Query::Select { dataset: None, pattern: way.pattern.clone(), base_iri: None };
            LogicalPlan::new(&PreparedQuery::new(&query)).bgps().concat()
        });
        Self { way, quads }
    }

    /// `None` if one of them has no match.
    fn required<'a>(&self, known: &HashMap<&QuadPattern, &'a Estimate>) -> Option<Required<'a>> {
        let estimates = self.way.required().into_iter().filter_map(|quad| known.get(&quad).copied().map(|e| (quad, e)));
        estimates.map(|(quad, estimate)| (!estimate.is_empty()).then_some((quad, estimate))).collect()
    }
}

/// What to ask about one quad of a body, for the sake of `probe`.
fn question(quad: &QuadPattern, probe: &Probe) -> Probe {
    let (own, asked) = (quad_variables([quad]), quad_variables([&probe.pattern]));
    let mut question = Probe::new(quad.clone());
    (question.cap, question.rows) = (probe.cap, probe.rows);
    question.iri_prefixes.extend(probe.iri_prefixes.iter().filter(|variable| own.contains(variable)).cloned());
    // Fan-outs are measured for objects, and the rule decides which end of the pattern is the body's object.
    if let TermPattern::Variable(object) = &quad.object
        && (probe.distinct.contains(object) || !asked.contains(object) || probe.pattern.object != quad.object)
    {
        question.distinct.push(object.clone());
    }
    question
}

fn combined(probe: &Probe, live: &[Required<'_>]) -> Estimate {
    let count = live.iter().map(|required| size(required, &probe.pattern)).reduce(Count::plus);
    let variable_stats = quad_variables([&probe.pattern]).into_iter().map(|variable| {
        let fan_outs = live.iter().flat_map(|required| variable_stats(required, &variable)).filter_map(|s| s.fan_out);
        let prefix_sets =
            live.iter().map(|required| variable_stats(required, &variable).find_map(|s| s.iri_prefixes.as_ref()));
        let iri_prefixes = prefix_sets.collect::<Option<Vec<&IriPrefixes>>>().map(|each| {
            let prefixes = each.iter().flat_map(|iri_prefixes| iri_prefixes.prefixes()).cloned();
            IriPrefixes::new(prefixes, each.iter().any(|iri_prefixes| iri_prefixes.has_literals()))
        });
        VariableStats::new(variable.clone(), fan_outs.reduce(f64::max), iri_prefixes)
    });
    variable_stats.fold(Estimate::new(count.unwrap_or(Count::Exact(0))), Estimate::with_stats)
}

/// A body is taken to be as large as its smallest quad; a class as context says less than the others.
fn size(required: &Required<'_>, pattern: &QuadPattern) -> Count {
    let width = quad_variables([pattern]).len();
    let counts = required.iter().filter_map(|(quad, estimate)| {
        Some((quad_variables([quad]).len() < width, estimate.count.value()?, estimate.count))
    });
    match counts.min_by_key(|&(is_narrow, value, _)| (is_narrow, value)) {
        Some((_, _, Count::Exact(count))) => Count::About(count),
        Some((_, _, count)) => count,
        None => Count::Unknown,
    }
}

fn variable_stats<'a>(required: &'a Required<'_>, variable: &'a Variable) -> impl Iterator<Item = &'a VariableStats> {
    required.iter().filter_map(|(_, estimate)| estimate.stats(variable))
}
