//! Decompositions of a basic graph pattern, with their density and cost, after Heling and Acosta.

use std::collections::BTreeSet;

use fedcore::algebra::quad_variables;
use fedcore::{Estimate, Federation, IriPrefixes, Language, MemberId, Selection};
use oxrdf::Variable;
use oxrdf::vocab::rdf;
use spargebra::term::{QuadPattern, TermPattern};

use crate::interrupt::Interrupt;

/// Servers order larger groups of patterns badly, or refuse them.
pub(super) const LARGEST_GROUP: usize = 16;

/// A basic graph pattern, with the members that may match each of its patterns.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Bgp<'a> {
    /// The patterns. A decomposition names them by their places here.
    pub patterns: &'a [QuadPattern],
    /// The federation.
    pub federation: &'a Federation,
    /// The relevant members, and what is known of their matches.
    pub selection: &'a Selection,
    interrupt: Option<&'a Interrupt>,
}

impl<'a> Bgp<'a> {
    /// Some patterns over a federation.
    pub fn new(patterns: &'a [QuadPattern], federation: &'a Federation, selection: &'a Selection) -> Self {
        Self { patterns, federation, selection, interrupt: None }
    }

    pub(crate) fn with_interrupt(self, interrupt: &'a Interrupt) -> Self {
        Self { interrupt: Some(interrupt), ..self }
    }

    /// Whether the plan is no longer wanted. A slow decomposer should then return what it has.
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.is_some_and(Interrupt::is_raised)
    }

    /// Whether these members can be trusted to join the patterns: they compare literals as terms,
    /// or no two of the patterns can meet in a literal.
    pub fn joins_exactly(&self, patterns: &[usize], members: impl IntoIterator<Item = MemberId>) -> bool {
        let quads = || patterns.iter().map(|&pattern| &self.patterns[pattern]);
        let may_be_literal = |variable: &Variable, member: MemberId| {
            let term = TermPattern::from(variable.clone());
            let is_resource = |quad: &QuadPattern| {
                quad.subject == term || (quad.object == term && quad.predicate == rdf::TYPE.into_owned().into())
            };
            let mut prefix_sets = patterns
                .iter()
                .filter_map(|&pattern| self.estimate(pattern, member)?.stats(variable)?.iri_prefixes.as_ref());
            quads().filter(|quad| quad.object == term).count() > 1
                && !quads().any(is_resource)
                && prefix_sets.all(IriPrefixes::has_literals)
        };
        let mut inexact =
            members.into_iter().filter(|&member| !self.federation[member].capabilities().exact_literal_joins);
        !inexact.any(|member| self.variables(patterns).iter().any(|variable| may_be_literal(variable, member)))
    }

    /// The members that are relevant for a pattern.
    pub fn members(&self, pattern: usize) -> BTreeSet<MemberId> {
        self.selection.candidates(&self.patterns[pattern]).iter().map(|candidate| candidate.member).collect()
    }

    /// What is known of a pattern at a relevant member.
    pub fn estimate(&self, pattern: usize, member: MemberId) -> Option<&'a Estimate> {
        self.selection.estimate(&self.patterns[pattern], member)
    }

    /// The variables of some patterns.
    pub fn variables(&self, patterns: &[usize]) -> Vec<Variable> {
        quad_variables(patterns.iter().map(|&pattern| &self.patterns[pattern]))
    }

    /// Whether a member joins patterns itself.
    pub fn can_join(&self, member: MemberId) -> bool {
        self.federation[member].capabilities().language.contains(Language::Bgp)
    }

    /// Whether a member can be sent all patterns of a part in one subquery.
    pub fn can_join_part(&self, part: &Part, member: MemberId) -> bool {
        self.can_join(member) && self.joins_exactly(&part.patterns, [member])
    }
}

/// A subexpression, and the members that each evaluate it over their own data.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// Places in [`Bgp::patterns`].
    pub patterns: Vec<usize>,
    /// The members.
    pub members: BTreeSet<MemberId>,
    /// In a [hybrid](Self::hybrid) part, the members of each pattern alone; otherwise empty.
    pub distributed: Vec<BTreeSet<MemberId>>,
}

impl Part {
    /// These patterns, joined at each of these members.
    pub fn new(patterns: impl IntoIterator<Item = usize>, members: impl IntoIterator<Item = MemberId>) -> Self {
        let (patterns, members) = (patterns.into_iter().collect(), members.into_iter().collect());
        Self { patterns, members, distributed: Vec::new() }
    }

    /// Macina's union of local and distributed joins, which loses no answer. The `local` members
    /// join the patterns over their own data. Each pattern also goes alone to the members given
    /// with it, for the solutions that span members.
    pub fn hybrid(
        patterns: impl IntoIterator<Item = (usize, BTreeSet<MemberId>)>,
        local: impl IntoIterator<Item = MemberId>,
    ) -> Self {
        let (patterns, distributed) = patterns.into_iter().unzip();
        Self { patterns, members: local.into_iter().collect(), distributed }
    }

    /// Whether it also finds the solutions that span members.
    pub fn is_hybrid(&self) -> bool {
        !self.distributed.is_empty()
    }

    /// Each pattern with each member that is asked for all its matches.
    fn sent(&self) -> impl Iterator<Item = (usize, MemberId)> {
        self.patterns.iter().enumerate().flat_map(move |(at, &pattern)| {
            self.distributed.get(at).unwrap_or(&self.members).iter().map(move |&member| (pattern, member))
        })
    }
}

/// A way to evaluate a basic graph pattern: the join of some parts that cover it, or a [union](Self::union) of such
/// joins.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decomposition {
    /// The parts, of one join after another.
    pub parts: Vec<Part>,
    /// Where each join but the first begins among the parts.
    later_joins: Vec<usize>,
    /// Whether more than relevance, such as IRI prefixes, proves that it loses no answer.
    pub is_proven: bool,
}

impl Decomposition {
    /// A decomposition into these parts.
    pub fn new(parts: impl IntoIterator<Item = Part>) -> Self {
        Self { parts: parts.into_iter().collect(), later_joins: Vec::new(), is_proven: false }
    }

    /// The union of one or more joins, each of which covers all patterns. A solution that several find counts once.
    pub fn union(joins: impl IntoIterator<Item = Vec<Part>>) -> Self {
        let mut union = Self::new([]);
        for parts in joins {
            union.later_joins.extend((!union.parts.is_empty()).then_some(union.parts.len()));
            union.parts.extend(parts);
        }
        union
    }

    /// The parts of each join. There is one join, unless it is a [union](Self::union).
    pub fn joins(&self) -> impl Iterator<Item = &[Part]> {
        let starts = std::iter::once(&0).chain(&self.later_joins).copied();
        let ends = self.later_joins.iter().copied().chain([self.parts.len()]);
        starts.zip(ends).map(|(start, end)| self.parts.get(start..end).unwrap_or_default())
    }

    /// Each pattern alone, at all its relevant members.
    pub fn atomic(bgp: &Bgp<'_>) -> Self {
        Self::new((0..bgp.patterns.len()).map(|pattern| Part::new([pattern], bgp.members(pattern))))
    }

    /// The edges from a pattern to a relevant member that it is sent to (rule I).
    pub fn member_edges(&self, bgp: &Bgp<'_>) -> BTreeSet<(usize, MemberId)> {
        let sent = self.parts.iter().flat_map(Part::sent);
        sent.filter(|&(pattern, member)| bgp.estimate(pattern, member).is_some()).collect()
    }

    /// The edges between two patterns: those in no common part (rule II), those of an exclusive
    /// group (rule III), and all if there is just one part at one member (rule IV). A hybrid part
    /// keeps its edges.
    pub fn pattern_edges(&self, bgp: &Bgp<'_>) -> BTreeSet<(usize, usize)> {
        let cut = self.cut_edges(bgp);
        let count = bgp.patterns.len();
        (0..count).flat_map(|b| (0..b).map(move |a| (a, b))).filter(|pair| !cut.contains(pair)).collect()
    }

    /// Its graph's edges as a share of the atomic decomposition's. At 1, a single join loses no answer.
    pub fn density(&self, bgp: &Bgp<'_>) -> f64 {
        let count = bgp.patterns.len();
        let pairs = count * count.saturating_sub(1) / 2;
        let all = pairs + (0..count).map(|pattern| bgp.members(pattern).len()).sum::<usize>();
        let kept = pairs - self.cut_edges(bgp).len() + self.member_edges(bgp).len();
        if all == 0 { 1.0 } else { kept as f64 / all as f64 }
    }

    /// The subexpressions that members are sent. One that cannot join gets each pattern alone.
    pub fn cost(&self, bgp: &Bgp<'_>) -> usize {
        let at = |part: &Part, member| if bgp.can_join(member) { 1 } else { part.patterns.len() };
        let whole = self.parts.iter().flat_map(|part| part.members.iter().map(move |&member| at(part, member)));
        whole.chain(self.parts.iter().flat_map(|part| &part.distributed).map(BTreeSet::len)).sum()
    }

    /// Those decompositions for which no other is as good in both density and cost, and better in one.
    pub fn pareto_front<'d>(decompositions: &'d [Self], bgp: &Bgp<'_>) -> Vec<&'d Self> {
        let scores: Vec<(f64, usize)> = decompositions.iter().map(|d| (d.density(bgp), d.cost(bgp))).collect();
        let is_beaten =
            |own: &(f64, usize)| scores.iter().any(|other| other != own && other.0 >= own.0 && other.1 <= own.1);
        decompositions.iter().zip(&scores).filter(|(_, score)| !is_beaten(score)).map(|(d, _)| d).collect()
    }

    fn cut_edges(&self, bgp: &Bgp<'_>) -> BTreeSet<(usize, usize)> {
        if matches!(self.parts.as_slice(), [only] if only.members.len() == 1) {
            return BTreeSet::new();
        }
        let is_exclusive = |a: usize, b: usize| bgp.members(a).len() == 1 && bgp.members(a) == bgp.members(b);
        let together = self
            .parts
            .iter()
            .filter(|part| !part.is_hybrid())
            .flat_map(|part| part.patterns.iter().flat_map(|&a| part.patterns.iter().map(move |&b| (a, b))));
        together.filter(|&(a, b)| a < b && !is_exclusive(a, b)).collect()
    }
}

/// How one basic graph pattern of a query was decomposed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BgpPlan {
    /// Its patterns.
    pub patterns: Vec<QuadPattern>,
    /// The decomposition.
    pub decomposition: Decomposition,
    /// Its [density](Decomposition::density).
    pub density: f64,
    /// Its [cost](Decomposition::cost).
    pub cost: usize,
    /// The members that are asked, summed over the patterns.
    pub selected_sources: usize,
    /// The members that are not asked for a pattern that they may match.
    pub pruned: BTreeSet<MemberId>,
}

impl BgpPlan {
    /// Scores a decomposition.
    pub fn new(bgp: &Bgp<'_>, decomposition: Decomposition) -> Self {
        let all = Decomposition::atomic(bgp).member_edges(bgp);
        let asked = decomposition.member_edges(bgp);
        Self {
            patterns: bgp.patterns.to_vec(),
            selected_sources: asked.len(),
            density: decomposition.density(bgp),
            cost: decomposition.cost(bgp),
            pruned: all.difference(&asked).map(|&(_, member)| member).collect(),
            decomposition,
        }
    }

    /// Whether the decomposition gives every answer.
    pub fn is_complete(&self) -> bool {
        self.decomposition.is_proven || (self.density >= 1.0 && self.decomposition.later_joins.is_empty())
    }
}
