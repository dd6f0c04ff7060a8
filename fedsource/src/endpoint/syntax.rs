//! The parts of SPARQL 1.1 that a server can parse.

use fedcore::algebra::{all_expressions, subpatterns};
use spargebra::algebra::{Expression, Function, GraphPattern};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct SupportedSyntax {
    pub(super) values: bool,
    pub(super) aggregates: bool,
    /// Subqueries and BIND, which stand for all the rest.
    pub(super) subqueries: bool,
    /// It is false only if the user says so, or the server has just said that it has no named graphs.
    pub(super) graphs: bool,
}

impl Default for SupportedSyntax {
    fn default() -> Self {
        Self { values: true, aggregates: true, subqueries: true, graphs: true }
    }
}

impl SupportedSyntax {
    /// A query that any server takes, and one for each part of SPARQL 1.1.
    pub(super) const TESTS: [&str; 4] = [
        "SELECT ?s WHERE { ?s <urn:x:none> ?o . } LIMIT 1",
        "SELECT ?s WHERE { VALUES ?s { <urn:x:a> <urn:x:b> } ?s <urn:x:none> ?o . }",
        "SELECT (COUNT(*) AS ?n) WHERE { ?s <urn:x:none> ?o . }",
        "SELECT ?s WHERE { { SELECT ?s WHERE { ?s <urn:x:none> ?o . } LIMIT 1 } BIND(1 AS ?n) }",
    ];

    pub(super) fn is_sparql_1_1(self) -> bool {
        self.values && self.aggregates && self.subqueries
    }

    pub(super) fn can_express(self, pattern: &GraphPattern) -> bool {
        if self == Self::default() {
            return true;
        }
        let has_operator = |part: &GraphPattern| match part {
            GraphPattern::Values { .. } => self.values,
            GraphPattern::Group { .. } => self.aggregates && self.subqueries,
            GraphPattern::Graph { .. } => self.graphs,
            GraphPattern::Bgp { .. } | GraphPattern::Join { .. } | GraphPattern::LeftJoin { .. } => true,
            GraphPattern::Filter { .. } | GraphPattern::Union { .. } => true,
            _ => self.subqueries,
        };
        subpatterns(pattern).all(has_operator) && all_expressions(pattern).all(|part| self.has_function(part))
    }

    /// Looks only at the top of the expression.
    pub(super) fn has_function(self, expression: &Expression) -> bool {
        use Function::*;
        let is_in_sparql_1_0 = match expression {
            Expression::FunctionCall(function, _) => matches!(
                function,
                Str | Lang | LangMatches | Datatype | IsIri | IsBlank | IsLiteral | Regex | Custom(_)
            ),
            Expression::In(..) | Expression::If(..) | Expression::Coalesce(_) | Expression::Exists(_) => false,
            _ => true,
        };
        is_in_sparql_1_0 || self.subqueries
    }
}
