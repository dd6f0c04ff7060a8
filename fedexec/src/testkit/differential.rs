//! Running a strategy on random queries, beside the oracle.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use fedcore::{Member, Source};
use fedplan::{Plan, PlanRule, RuleContext, Strategy, Traversal};
use fedsource::MemorySource;
use oxrdf::Quad;

use super::compare::ask_engine;
use super::data::World;
use super::members::{Skewed, TextEndpoint};
use super::oracle::Oracle;
use super::queries::{PROLOGUE, Queries};
use crate::engine::Engine;
use crate::rows::lock;

const QUERIES_A_SEED: usize = 8;
/// The queries are tiny, so one that takes this long hangs.
const PATIENCE: Duration = Duration::from_secs(60);

/// Checks a rule, added after those of the default strategy, on 2,400 queries.
///
/// # Errors
///
/// If an answer is wrong, or the rule never rewrites a node.
pub async fn check_rule(rule: impl PlanRule) -> Result<Coverage, Fault> {
    let name = rule.name();
    Differential::new(Strategy::adaptive().with_rule(rule)).expecting_rule(name).run().await
}

/// The same for a rule that comes before the built-in rule `Next`.
///
/// # Errors
///
/// As [`check_rule`].
pub async fn check_rule_before<Next: PlanRule>(rule: impl PlanRule) -> Result<Coverage, Fault> {
    let name = rule.name();
    Differential::new(Strategy::adaptive().with_rule_before::<Next>(rule)).expecting_rule(name).run().await
}

/// A test of one strategy. Each seed makes a federation and eight queries.
#[derive(Debug, Clone)]
#[must_use]
pub struct Differential {
    strategy: Strategy,
    seeds: Range<u64>,
    world: fn(&mut Rng) -> World,
    query: Option<QueryMaker>,
    expected_rule: Option<&'static str>,
}

#[derive(Clone)]
struct QueryMaker(Arc<dyn Fn(&mut Rng) -> String + Send + Sync>);

impl fmt::Debug for QueryMaker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("QueryMaker")
    }
}

/// What a test that passed has tried.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Coverage {
    /// The number of queries.
    pub queries: usize,
    /// For the name of each rule, the nodes that it rewrote.
    pub rewrites: BTreeMap<&'static str, usize>,
}

/// Why a test failed.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A query gave other rows than the oracle, or an error.
    #[error("{0}")]
    WrongAnswer(Box<Counterexample>),
    /// The rule with this name changed no plan, so the test says nothing of it.
    #[error("the rule {0} changed no plan; try `check_rule_before`, or a `Differential` with queries of your own")]
    NeverApplied(&'static str),
}

/// A query that was answered wrongly.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Counterexample {
    /// Running `seed..seed + 1` shows it again.
    pub seed: u64,
    /// The query.
    pub query: String,
    /// The data of each member.
    pub world: World,
    /// The oracle's rows and the engine's, or the engine's error.
    pub difference: String,
}

impl Differential {
    /// A test with the seeds `0..300`.
    pub fn new(strategy: Strategy) -> Self {
        let world = |rng: &mut Rng| {
            let members = [1, 2, 3, 3, 4, 9][rng.usize(..6)];
            World::random(rng, members)
        };
        Self { strategy, seeds: 0..300, world, query: None, expected_rule: None }
    }

    /// Sets the seeds.
    pub fn with_seeds(self, seeds: Range<u64>) -> Self {
        Self { seeds, ..self }
    }

    /// Takes the queries from this function, to aim them at one rule. [`PROLOGUE`] is put before
    /// each. The usual data has the nodes `:n0` to `:n5`, and the predicates `:p0` to `:p3`.
    pub fn with_queries(self, query: impl Fn(&mut Rng) -> String + Send + Sync + 'static) -> Self {
        Self { query: Some(QueryMaker(Arc::new(query))), ..self }
    }

    /// Takes the members' data from this function.
    pub fn with_worlds(self, world: fn(&mut Rng) -> World) -> Self {
        Self { world, ..self }
    }

    /// Makes the test fail if the rule with this name never rewrites a node.
    pub fn expecting_rule(self, name: &'static str) -> Self {
        Self { expected_rule: Some(name), ..self }
    }

    /// Runs it. It needs a Tokio runtime with its time driver on.
    ///
    /// # Errors
    ///
    /// If an answer is wrong, or the expected rule never rewrites a node. Of the first few wrong
    /// queries, the shortest is given.
    pub async fn run(self) -> Result<Coverage, Fault> {
        const ENOUGH: usize = 5;
        let coverage = Arc::<Mutex<Coverage>>::default();
        let counted = |rule: &Arc<dyn PlanRule>| Arc::new(Counted(Arc::clone(rule), Arc::clone(&coverage))) as _;
        let strategy = self.strategy.clone().with_rules(self.strategy.rules().iter().map(counted));
        let mut counterexamples = Vec::new();
        for seed in self.seeds.clone() {
            counterexamples.extend(try_seed(&self, seed, &strategy).await);
            lock(&coverage).queries += QUERIES_A_SEED;
            if counterexamples.len() >= ENOUGH {
                break;
            }
        }
        if let Some(shortest) = counterexamples.into_iter().min_by_key(|counterexample| counterexample.query.len()) {
            return Err(Fault::WrongAnswer(Box::new(shortest)));
        }
        let coverage = lock(&coverage).clone();
        match self.expected_rule {
            Some(rule) if coverage.rewrites_by(rule) == 0 => Err(Fault::NeverApplied(rule)),
            _ => Ok(coverage),
        }
    }
}

impl Coverage {
    /// The nodes that the rule with this name rewrote.
    pub fn rewrites_by(&self, rule: &str) -> usize {
        self.rewrites.get(rule).copied().unwrap_or(0)
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}:\n{}\n{}", self.seed, self.query, self.difference)
    }
}

/// `unwrap` prints this form, so it is the readable one too.
impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

async fn try_seed(test: &Differential, seed: u64, strategy: &Strategy) -> Vec<Counterexample> {
    let mut rng = Rng::with_seed(seed);
    let world = (test.world)(&mut rng);
    let member =
        |(number, quads): (usize, &Vec<Quad>)| Member::new(format!("m{number}"), random_source(&mut rng, quads));
    let members = world.members.iter().enumerate().map(member);
    let engine = Engine::builder().members(members).strategy(strategy.clone()).timeout(PATIENCE).build();
    let oracle = Oracle::new(&world);
    let mut queries = Queries::new(seed);
    let mut counterexamples = Vec::new();
    for _ in 0..QUERIES_A_SEED {
        let query =
            test.query.as_ref().map_or_else(|| queries.next_query(), |own| format!("{PROLOGUE}{}", own.0(&mut rng)));
        let actual = match &engine {
            Ok(engine) => ask_engine(engine, &query).await,
            Err(error) => Err(error.clone()),
        };
        let difference = match (oracle.answer(&query), actual) {
            (Ok(expected), Ok(actual)) if actual.answers(&query, &expected) => continue,
            (Ok(expected), Ok(actual)) => format!("expected {expected}\ngot {actual}"),
            (Ok(expected), Err(error)) => format!("expected {expected}\ngot the error: {error}"),
            (Err(refusal), _) => refusal,
        };
        counterexamples.push(Counterexample { seed, query, world: world.clone(), difference });
    }
    counterexamples
}

fn random_source(rng: &mut Rng, quads: &[Quad]) -> Arc<dyn Source> {
    let memory = || MemorySource::new(quads.to_vec());
    let endpoint = || TextEndpoint::new(quads.to_vec());
    match rng.u8(..10) {
        0 => Arc::new(memory()),
        1 => Arc::new(endpoint()),
        2..=4 => Arc::new(Skewed::new(memory(), rng)),
        _ => Arc::new(Skewed::new(endpoint(), rng)),
    }
}

/// A rule that counts its rewrites.
struct Counted(Arc<dyn PlanRule>, Arc<Mutex<Coverage>>);

impl PlanRule for Counted {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let rewritten = self.0.rewrite(node, context)?;
        *lock(&self.1).rewrites.entry(self.0.name()).or_default() += 1;
        Some(rewritten)
    }

    fn traversal(&self) -> Traversal {
        self.0.traversal()
    }

    fn name(&self) -> &'static str {
        self.0.name()
    }
}
