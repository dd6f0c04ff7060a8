//! The quads of a fragment, and how a source is asked for them.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use async_stream::try_stream;
use fedcore::algebra::quad_variables;
use fedcore::{Bindings, Context, Probe, Source, SourceError, Subquery};
use futures::StreamExt;
use futures::stream::BoxStream;
use oxrdf::{Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use crate::quad_position::{GRAPH, OBJECT, PREDICATE, SUBJECT};

/// Subject, predicate, object and graph. In a selector `None` is any term; in a quad it is the
/// default graph.
pub(super) type QuadTerms = [Option<Term>; 4];

/// Counting stops here, because larger counts make no difference to a client's planner.
const COUNT_CAP: u64 = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum GraphScope {
    Default,
    Named,
    All,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct QuadSelector {
    /// A quad belongs to the fragment if it matches one of these rows.
    pub(super) rows: Vec<QuadTerms>,
    /// For each position, the first position that has the same variable.
    pub(super) same_as: [usize; 4],
    pub(super) graphs: GraphScope,
}

/// Rows that bind the same positions, and so fit into one subquery.
#[derive(Clone)]
struct BindingGroup {
    fixes: [bool; 4],
    rows: indexmap::IndexSet<QuadTerms>,
}

impl QuadSelector {
    /// Streams each quad of the fragment exactly once.
    pub(super) fn quads(
        &self,
        source: Arc<dyn Source>,
        context: Context,
        demand: usize,
    ) -> BoxStream<'static, Result<Vec<QuadTerms>, SourceError>> {
        let groups = self.groups();
        let subqueries = self.subqueries();
        let quads = try_stream! {
            for (index, pattern, mut subquery) in subqueries {
                let slots = slots(&pattern);
                let earlier = &groups[..index];
                subquery.demand = Some(demand);
                let variables = subquery.variables.clone();
                for await batch in source.evaluate(subquery, &context) {
                    let batch = batch?;
                    let quads = batch.rows().map(|row| fill(&slots, &variables, row));
                    // A source may ignore bindings, and rows with UNDEF may overlap.
                    let is_repeat = |quad: &QuadTerms| earlier.iter().any(|group| group.has(quad));
                    yield quads.filter(|quad| groups[index].has(quad) && !is_repeat(quad)).collect();
                }
            }
        };
        quads.boxed()
    }

    /// Returns the source's estimate of the number of quads. Subqueries with bindings are not counted,
    /// because a probe cannot carry bindings.
    pub(super) async fn estimate(&self, source: &dyn Source, context: &Context) -> Result<u64, SourceError> {
        let unbound = self.subqueries().into_iter().filter(|(.., subquery)| subquery.bindings.is_none());
        let mut probes: Vec<Probe> = unbound.map(|(_, pattern, _)| Probe::new(pattern)).collect();
        probes.iter_mut().for_each(|probe| probe.cap = COUNT_CAP);
        let estimates = if probes.is_empty() { Vec::new() } else { source.estimate(&probes, context).await? };
        Ok(estimates.iter().filter_map(|estimate| estimate.count.value()).fold(0, u64::saturating_add))
    }

    fn groups(&self) -> Vec<BindingGroup> {
        let is_possible = |row: &&QuadTerms| {
            let is_literal = |position: usize| row[position].as_ref().is_some_and(Term::is_literal);
            !is_literal(SUBJECT) && !is_literal(GRAPH) && row[PREDICATE].as_ref().is_none_or(Term::is_named_node)
        };
        let mut groups: BTreeMap<[bool; 4], indexmap::IndexSet<QuadTerms>> = BTreeMap::new();
        for row in self.rows.iter().filter(is_possible) {
            groups.entry(row.each_ref().map(Option::is_some)).or_default().insert(row.clone());
        }
        groups.into_iter().map(|(fixes, rows)| BindingGroup { fixes, rows }).collect()
    }

    /// Returns, for each group, a subquery for the default graph and one for the named graphs, as far as
    /// they apply. Each comes with the index of its group and its pattern.
    fn subqueries(&self) -> Vec<(usize, QuadPattern, Subquery)> {
        let mut subqueries = Vec::new();
        for (index, group) in self.groups().iter().enumerate() {
            let in_default = self.graphs != GraphScope::Named && !group.fixes[GRAPH] && self.same_as[GRAPH] == GRAPH;
            let in_named = self.graphs != GraphScope::Default;
            for is_named in [in_default.then_some(false), in_named.then_some(true)].into_iter().flatten() {
                let (pattern, bindings) = group.pattern(self.same_as, is_named);
                let mut subquery = Subquery::from_quads(std::slice::from_ref(&pattern));
                subquery.bindings = bindings;
                subqueries.push((index, pattern, subquery));
            }
        }
        subqueries
    }
}

impl BindingGroup {
    fn has(&self, quad: &QuadTerms) -> bool {
        let key: QuadTerms =
            std::array::from_fn(|position| quad[position].as_ref().filter(|_| self.fixes[position]).cloned());
        self.rows.contains(&key)
    }

    /// A term that all rows share goes into the pattern. The others, and blank nodes, are bindings.
    fn pattern(&self, same_as: [usize; 4], is_named: bool) -> (QuadPattern, Option<Bindings>) {
        let variable = |position: usize| Variable::new_unchecked(["s", "p", "o", "g"][same_as[position]]);
        let common = |position: usize| {
            self.rows[0][position]
                .as_ref()
                .filter(|_| self.rows.iter().all(|row| row[position] == self.rows[0][position]))
        };
        let node = |position| match common(position) {
            Some(Term::NamedNode(iri)) => NamedNodePattern::from(iri.clone()),
            _ => variable(position).into(),
        };
        let pattern = QuadPattern {
            subject: node(SUBJECT).into(),
            predicate: node(PREDICATE),
            object: if let Some(Term::Literal(literal)) = common(OBJECT) {
                literal.clone().into()
            } else {
                node(OBJECT).into()
            },
            graph_name: if is_named { node(GRAPH).into() } else { GraphNamePattern::DefaultGraph },
        };
        let open: HashSet<Variable> = quad_variables([&pattern]).into_iter().collect();
        let bound: Vec<usize> = (SUBJECT..=GRAPH)
            .filter(|&position| {
                self.fixes[position] && same_as[position] == position && open.contains(&variable(position))
            })
            .collect();
        let rows =
            self.rows.iter().map(|row| bound.iter().filter_map(|position| row[*position].clone()).collect()).collect();
        (pattern, (!bound.is_empty()).then(|| Bindings::new(bound.iter().copied().map(variable).collect(), rows)))
    }
}

fn slots(pattern: &QuadPattern) -> [Option<TermPattern>; 4] {
    let graph = match pattern.graph_name.clone() {
        GraphNamePattern::NamedNode(name) => Some(name.into()),
        GraphNamePattern::Variable(name) => Some(name.into()),
        GraphNamePattern::DefaultGraph => None,
    };
    [Some(pattern.subject.clone()), Some(pattern.predicate.clone().into()), Some(pattern.object.clone()), graph]
}

fn fill(slots: &[Option<TermPattern>; 4], variables: &[Variable], row: &[Option<Term>]) -> QuadTerms {
    slots.each_ref().map(|position| match position.as_ref()? {
        TermPattern::Variable(variable) => row.get(variables.iter().position(|own| own == variable)?)?.clone(),
        constant => constant.clone().try_into().ok(),
    })
}
