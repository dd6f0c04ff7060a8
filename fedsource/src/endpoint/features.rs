//! The parts of SPARQL 1.1 that a server has and that a pattern needs.

use fedcore::algebra::{children, expressions, operands};
use spargebra::algebra::{Expression, Function, GraphPattern};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Features {
    pub(super) values: bool,
    pub(super) aggregates: bool,
    /// Subqueries and BIND, which stand for all the rest.
    pub(super) subqueries: bool,
}

impl Default for Features {
    fn default() -> Self {
        Self { values: true, aggregates: true, subqueries: true }
    }
}

impl Features {
    /// A query that any server takes, and one for each field.
    pub(super) const TESTS: [&str; 4] = [
        "SELECT ?s WHERE { ?s <urn:x:none> ?o . } LIMIT 1",
        "SELECT ?s WHERE { VALUES ?s { <urn:x:a> <urn:x:b> } ?s <urn:x:none> ?o . }",
        "SELECT (COUNT(*) AS ?n) WHERE { ?s <urn:x:none> ?o . }",
        "SELECT ?s WHERE { { SELECT ?s WHERE { ?s <urn:x:none> ?o . } LIMIT 1 } BIND(1 AS ?n) }",
    ];

    pub(super) fn can_express(self, pattern: &GraphPattern) -> bool {
        self == Self::default()
            || !any_part(pattern, &|part| match part {
                Part::Pattern(GraphPattern::Values { .. }) => !self.values,
                Part::Pattern(GraphPattern::Group { .. }) => !self.aggregates || !self.subqueries,
                _ => !self.subqueries && !is_in_sparql_1_0(part),
            })
    }
}

/// Whether asking twice gives the same rows.
pub(super) fn is_repeatable(pattern: &GraphPattern) -> bool {
    use {Function::*, GraphPattern::*};
    !any_part(pattern, &|part| {
        matches!(
            part,
            Part::Pattern(Slice { .. } | Reduced { .. } | Group { .. } | OrderBy { .. } | Service { .. })
                | Part::Expression(Expression::FunctionCall(Rand | Now | Uuid | StrUuid | Custom(_), _))
        )
    })
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Pattern(&'a GraphPattern),
    Expression(&'a Expression),
}

fn is_in_sparql_1_0(part: Part<'_>) -> bool {
    use {Function::*, GraphPattern::*};
    match part {
        Part::Pattern(pattern) => {
            matches!(pattern, Bgp { .. } | Join { .. } | LeftJoin { .. } | Filter { .. } | Union { .. } | Graph { .. })
        }
        Part::Expression(Expression::FunctionCall(function, _)) => {
            matches!(function, Str | Lang | LangMatches | Datatype | IsIri | IsBlank | IsLiteral | Regex | Custom(_))
        }
        Part::Expression(expression) => !matches!(
            expression,
            Expression::In(..) | Expression::If(..) | Expression::Coalesce(_) | Expression::Exists(_)
        ),
    }
}

fn any_part(pattern: &GraphPattern, test: &dyn Fn(Part<'_>) -> bool) -> bool {
    let mut open = vec![Part::Pattern(pattern)];
    while let Some(part) = open.pop() {
        match part {
            _ if test(part) => return true,
            Part::Pattern(pattern) => {
                open.extend(children(pattern).into_iter().map(Part::Pattern));
                open.extend(expressions(pattern).into_iter().map(Part::Expression));
            }
            Part::Expression(Expression::Exists(pattern)) => open.push(Part::Pattern(pattern)),
            Part::Expression(expression) => open.extend(operands(expression).into_iter().map(Part::Expression)),
        }
    }
    false
}
