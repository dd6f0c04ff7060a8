//! One vocabulary over members that each use their own, after Cunha and Lóscio's oLinDa.
//!
//! A [`Mapping`] is a set of CONSTRUCT [rules](Rule). It rewrites patterns over the triples that
//! they construct into patterns over the member's own data.
//!
//! ```
//! use fedcore::sparql::{QueryParser, write_query};
//! use fedcore::View;
//! use fedplan::mapping::{Mapping, Rule};
//!
//! let parser = QueryParser::new().with_prefix("", "urn:")?;
//! let rules = Rule::parse("CONSTRUCT { ?p :author ?a } WHERE { ?a :wrote ?p }", "example", &parser)?;
//! let query = parser.parse("SELECT ?who { :paper :author ?who ; :year ?year }")?;
//! let subquery = Mapping::new(rules).subquery(&query).ok_or("no rule matches")?;
//! assert_eq!(write_query(&subquery), "SELECT ?who WHERE { ?who <urn:wrote> <urn:paper> . }");
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

mod alignment;
mod cell;
mod error;
mod narrow;
mod partial;
mod patterns;
mod rewrite;
mod rule;
mod table;
#[cfg(test)]
mod tests;
mod unfold;

pub use error::MappingError;
use fedcore::algebra::{conjunction, quad_variables};
use fedcore::{Subquery, View};
pub use rule::Rule;
use spargebra::Query;
use spargebra::term::{GraphNamePattern, QuadPattern};
use unfold::Helpers;
pub use unfold::Unfolding;

/// The rules of one member. It stands for the set of triples that they construct from the
/// member's own data, in the default graph. No rule sees what another constructs.
#[derive(Debug, Clone, Default)]
pub struct Mapping {
    rules: Vec<Rule>,
    keeps_unmapped: bool,
}

impl Mapping {
    /// The triples that these rules construct, and no others.
    pub fn new(rules: impl IntoIterator<Item = Rule>) -> Self {
        Self { rules: rules.into_iter().collect(), keeps_unmapped: false }
    }

    /// Sets whether the member's own triples and named graphs count too.
    #[must_use]
    pub fn with_unmapped(self, keep: bool) -> Self {
        Self { keeps_unmapped: keep, ..self }
    }

    /// Its rules.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// Each way in which the member's own data gives a match of `pattern`, which has variables in
    /// place of blank nodes. Several ways may give the same match.
    pub fn unfold(&self, pattern: &QuadPattern) -> Vec<Unfolding> {
        self.unfold_with(pattern, &mut Helpers::avoiding(quad_variables([pattern])))
    }

    /// The subquery with the same answer over the member's own data. Its size is at most that of
    /// the matching rules, added up over the patterns.
    ///
    /// There is none for a subquery with a property path or EXISTS: SPARQL has no closure over a
    /// rule body, and EXISTS would bind variables inside one. Ask for their triple patterns.
    pub fn rewrite(&self, subquery: &Subquery) -> Option<Subquery> {
        let mut rewritten = subquery.clone();
        rewrite::rewrite(self, &mut rewritten.pattern, subquery.bindings.as_ref())?;
        Some(rewritten)
    }

    fn unfold_with(&self, pattern: &QuadPattern, helpers: &mut Helpers) -> Vec<Unfolding> {
        let mut ways: Vec<Unfolding> =
            self.matches(pattern).map(|(rule, unifier)| unifier.unfold(rule, helpers)).collect();
        if self.keeps_unmapped {
            ways.push(Unfolding { pattern: conjunction(std::slice::from_ref(pattern)) });
        }
        ways
    }

    fn matches<'a>(&'a self, pattern: &'a QuadPattern) -> impl Iterator<Item = (&'a Rule, unfold::Unifier)> {
        let rules = self.rules.iter().filter(|_| pattern.graph_name == GraphNamePattern::DefaultGraph);
        rules.flat_map(move |rule| {
            rule.head.iter().filter_map(move |head| Some((rule, unfold::Unifier::of(pattern, head, rule)?)))
        })
    }
}

impl View for Mapping {
    fn rules_for(&self, pattern: &QuadPattern) -> Vec<String> {
        let mut rules: Vec<String> = self.matches(pattern).map(|(rule, _)| rule.to_string()).collect();
        rules.dedup();
        rules
    }

    fn subquery(&self, query: &Query) -> Option<Query> {
        partial::subquery(self, query)
    }
}
