//! The source behind a mapping, which is probed once for a query however many calls that takes.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use fedcore::algebra::quad_variables;
use fedcore::{
    BatchStream, Capabilities, Context, Count, Estimate, Language, Member, Probe, ServerInfo, Source, SourceError,
    Subquery, TaggedBatchStream,
};
use indexmap::IndexMap;
use oxrdf::Variable;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use crate::rows::lock;

/// Bounds the memory of a long-lived member.
const MOST_HINTS: usize = 100_000;

/// By pattern, with numbers as variables.
type Estimates = HashMap<QuadPattern, Estimate>;

/// What the probes of one run have found, for each source.
#[derive(Default)]
struct KnownEstimates(Mutex<HashMap<usize, Estimates>>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Freshness {
    ThisRun,
    /// Counts from an earlier run are good enough, since they steer the plan and never rule out a match.
    Any,
}

#[derive(Clone)]
pub(super) struct ProbeOnceSource {
    source: Arc<dyn Source>,
    hints: Arc<Mutex<Estimates>>,
    takes_joins: bool,
}

impl ProbeOnceSource {
    pub(super) fn new(source: Arc<dyn Source>) -> Self {
        Self { source, hints: Arc::default(), takes_joins: true }
    }

    /// Asked pattern by pattern, so that the rows which came with the probes are the whole answer.
    pub(super) fn without_joins(&self) -> Self {
        Self { takes_joins: false, ..self.clone() }
    }

    /// The estimates, of which the source is asked only for those that are not known.
    pub(super) async fn recall(
        &self,
        probes: &[Probe],
        freshness: Freshness,
        context: &Context,
    ) -> Result<Vec<Estimate>, SourceError> {
        let (findings, id) = (context.scratch::<KnownEstimates>(), Arc::as_ptr(&self.hints).addr());
        let takes_hints = freshness == Freshness::Any && !self.source.capabilities().local;
        let numbered: Vec<Probe> = probes.iter().map(numbered).collect();
        let (mut known, mut unknown) = (Estimates::new(), IndexMap::<QuadPattern, Probe>::new());
        for probe in &numbered {
            let found = lock(&findings.0).get(&id).and_then(|found| found.get(&probe.pattern).cloned());
            match found.or_else(|| lock(&self.hints).get(&probe.pattern).filter(|_| takes_hints).cloned()) {
                Some(estimate) => _ = known.insert(probe.pattern.clone(), estimate),
                None => widen(unknown.entry(probe.pattern.clone()).or_insert_with(|| probe.clone()), probe),
            }
        }
        if !unknown.is_empty() {
            let asked: Vec<Probe> = unknown.values().cloned().collect();
            let member = Member::new("", Arc::clone(&self.source));
            let estimates = member.estimate(&asked, context).await.map_err(|error| error.cause)?;
            for (pattern, estimate) in unknown.into_keys().zip(estimates) {
                self.keep_hint(&pattern, &estimate);
                lock(&findings.0).entry(id).or_default().insert(pattern.clone(), estimate.clone());
                known.insert(pattern, estimate);
            }
        }
        let answer = |(probe, numbered): (&Probe, &Probe)| {
            named(known.get(&numbered.pattern).cloned().unwrap_or_default(), &probe.pattern)
        };
        Ok(probes.iter().zip(&numbered).map(answer).collect())
    }

    fn keep_hint(&self, pattern: &QuadPattern, estimate: &Estimate) {
        let mut hint = Estimate::new(match estimate.count {
            Count::Exact(count) => Count::About(count),
            other => other,
        });
        hint.variable_stats.clone_from(&estimate.variable_stats);
        hint.variable_stats.iter_mut().for_each(|stats| stats.iri_prefixes = None);
        let mut hints = lock(&self.hints);
        if hints.len() >= MOST_HINTS {
            hints.clear();
        }
        hints.insert(pattern.clone(), hint);
    }
}

#[async_trait]
impl Source for ProbeOnceSource {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = self.source.capabilities();
        if !self.takes_joins {
            capabilities.language = Language::TriplePattern;
        }
        capabilities
    }

    fn accepts(&self, subquery: &Subquery) -> bool {
        self.source.accepts(subquery)
    }

    fn server_info(&self) -> Option<ServerInfo> {
        self.source.server_info()
    }

    fn expect_server(&self, info: &ServerInfo) {
        self.source.expect_server(info);
    }

    fn location(&self) -> Option<String> {
        self.source.location()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.recall(probes, Freshness::Any, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.source.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.source.evaluate_together(subqueries, context)
    }
}

fn number(place: usize) -> Variable {
    Variable::new_unchecked(format!("v{place}"))
}

/// The probe with each variable named by its place.
fn numbered(probe: &Probe) -> Probe {
    let (mut probe, variables) = (probe.clone(), quad_variables([&probe.pattern]));
    let mut all: Vec<&mut Variable> = probe.distinct.iter_mut().chain(&mut probe.iri_prefixes).collect();
    for term in [&mut probe.pattern.subject, &mut probe.pattern.object] {
        if let TermPattern::Variable(variable) = term {
            all.push(variable);
        }
    }
    if let NamedNodePattern::Variable(variable) = &mut probe.pattern.predicate {
        all.push(variable);
    }
    if let GraphNamePattern::Variable(variable) = &mut probe.pattern.graph_name {
        all.push(variable);
    }
    for variable in all {
        *variable = number(variables.iter().take_while(|earlier| *earlier != variable).count());
    }
    probe
}

/// The estimate of a numbered pattern, with the variables of `pattern`.
fn named(mut estimate: Estimate, pattern: &QuadPattern) -> Estimate {
    let variables = quad_variables([pattern]);
    estimate.variable_stats.retain_mut(|stats| {
        let place = (0..variables.len()).find(|&place| number(place) == stats.variable);
        place.map(|place| stats.variable = variables[place].clone()).is_some()
    });
    estimate
}

/// Makes a probe ask what another of the same pattern asks, too.
fn widen(probe: &mut Probe, other: &Probe) {
    (probe.cap, probe.rows) = (probe.cap.max(other.cap), probe.rows.max(other.rows));
    for (own, more) in [(&mut probe.distinct, &other.distinct), (&mut probe.iri_prefixes, &other.iri_prefixes)] {
        own.retain(|variable| !more.contains(variable));
        own.extend(more.iter().cloned());
    }
}
