//! A CONSTRUCT query as a rule.

use std::collections::BTreeSet;
use std::fmt;

use fedcore::algebra::{certain_variables, functions, in_scope_variables, is_volatile, quad_variables, subpatterns};
use fedcore::sparql::{QueryParser, write_query};
use fedcore::text::escape_controls;
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::MappingError;
use super::error::cause;
use super::patterns::{pattern_of, quad, required_quads};

/// A CONSTRUCT query that gives the same triples each time it is asked of the same data.
///
/// It prints on one line, after its origin.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rule {
    origin: String,
    query: Query,
    pub(super) head: Vec<TriplePattern>,
    /// With variables in place of blank nodes.
    pub(super) body: GraphPattern,
    /// The variables that each solution of the body binds.
    pub(super) certain: BTreeSet<Variable>,
    /// Those of them that are never literals.
    pub(super) resources: BTreeSet<Variable>,
    /// Those of them that are always IRIs.
    pub(super) predicates: BTreeSet<Variable>,
}

impl Rule {
    /// Checks a query. `origin` names it in errors and plans.
    ///
    /// # Errors
    ///
    /// If it is no CONSTRUCT; if its head has a blank node or a variable that the body cannot bind;
    /// if it has SERVICE or FROM; or if it could give other triples the next time.
    pub fn new(query: Query, origin: &str) -> Result<Self, MappingError> {
        Self::checked(query, origin.to_owned()).map_err(|reason| MappingError::new(origin, None, reason))
    }

    /// Reads one or more CONSTRUCT queries that follow each other. PREFIX holds for the rest of
    /// the text, as do the parser's prefixes.
    ///
    /// # Errors
    ///
    /// If the text has no rule, a syntax error, or a rule that [`new`](Self::new) refuses.
    pub fn parse(text: &str, origin: &str, parser: &QueryParser) -> Result<Vec<Self>, MappingError> {
        let queries = parser.parse_several(text).map_err(|error| {
            let (position, reason) = cause(error);
            MappingError::new(origin, position, reason)
        })?;
        if queries.is_empty() {
            return Err(MappingError::new(origin, None, "there is no rule here"));
        }
        let is_alone = queries.len() == 1;
        let rules = queries.into_iter().map(|(position, query)| {
            let name = if is_alone { origin.to_owned() } else { format!("{origin}:{}", position.line) };
            Self::checked(query, name).map_err(|reason| MappingError::new(origin, Some(position), reason))
        });
        rules.collect()
    }

    /// Where it was written, or what it was generated from.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// Its query.
    pub fn query(&self) -> &Query {
        &self.query
    }

    pub(super) fn generated(text: &str, origin: String, parser: &QueryParser) -> Result<Self, String> {
        Self::checked(parser.parse(text).map_err(|error| cause(error).1)?, origin)
    }

    fn checked(query: Query, origin: String) -> Result<Self, String> {
        let Query::Construct { template, dataset, pattern, base_iri } = &query else {
            return Err("a rule must be a CONSTRUCT query".to_owned());
        };
        if dataset.is_some() {
            return Err("a rule cannot have FROM; name the graph with GRAPH".to_owned());
        }
        if [&GraphPattern::Bgp { patterns: template.clone() }, pattern].into_iter().any(fedcore::rdf12::is_used_in) {
            return Err("a rule cannot use SPARQL 1.2 or LATERAL".to_owned());
        }
        check_head(template, &in_scope_variables(pattern))?;
        subpatterns(pattern).try_for_each(|part| check_part(part, base_iri.is_some()))?;

        let body = match pattern_of(&query) {
            GraphPattern::Project { inner, variables } if is_all_of(&variables, &inner) => *inner,
            other => other,
        };
        let (mut resources, mut predicates) = (BTreeSet::new(), BTreeSet::new());
        for quad in required_quads(&body) {
            if let TermPattern::Variable(subject) = quad.subject {
                resources.insert(subject);
            }
            if let NamedNodePattern::Variable(predicate) = quad.predicate {
                resources.insert(predicate.clone());
                predicates.insert(predicate);
            }
        }
        let (head, certain) = (template.clone(), certain_variables(&body));
        Ok(Self { origin, query, head, body, certain, resources, predicates })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", escape_controls(&self.origin), write_query(&self.query))
    }
}

/// Whether a projection is the parser's `*`, and not a subquery's.
fn is_all_of(projected: &[Variable], inner: &GraphPattern) -> bool {
    let is_grouped = subpatterns(inner).any(|part| matches!(part, GraphPattern::Group { .. }));
    let has_all = || projected.iter().all(|variable| in_scope_variables(inner).contains(variable));
    !is_grouped && !matches!(inner, GraphPattern::OrderBy { .. }) && has_all()
}

fn check_head(head: &[TriplePattern], bound: &[Variable]) -> Result<(), String> {
    if head.is_empty() {
        return Err("the rule's head is empty".to_owned());
    }
    for triple in head {
        if [&triple.subject, &triple.object].iter().any(|term| matches!(term, TermPattern::BlankNode(_))) {
            return Err("the rule's head has a blank node, which no two requests would agree on; \
                        make an IRI with BIND instead"
                .to_owned());
        }
        if let TermPattern::Literal(literal) = &triple.subject {
            return Err(format!("the rule's head has the literal {literal} as a subject"));
        }
        if let Some(variable) = quad_variables([&quad(triple)]).iter().find(|variable| !bound.contains(variable)) {
            return Err(format!("the rule's head has {variable}, which its body leaves unbound"));
        }
    }
    Ok(())
}

fn check_part(part: &GraphPattern, has_base: bool) -> Result<(), String> {
    let varies = |what: &str| Err(format!("a rule cannot use {what}: it could give other triples in each request"));
    let chooses = |(_, aggregate): &(Variable, AggregateExpression)| {
        use AggregateFunction::{GroupConcat, Sample};
        matches!(aggregate, AggregateExpression::FunctionCall { name: Sample | GroupConcat { .. }, .. })
    };
    match part {
        GraphPattern::Service { .. } => {
            return Err("a rule cannot use SERVICE: it reads its own member's data".to_owned());
        }
        GraphPattern::Slice { .. } => return varies("LIMIT or OFFSET"),
        GraphPattern::Group { aggregates, .. } if aggregates.iter().any(chooses) => {
            return varies("SAMPLE or GROUP_CONCAT");
        }
        _ => {}
    }
    for expression in fedcore::algebra::expressions(part) {
        if is_volatile(expression) || functions(expression).any(|function| *function == Function::Now) {
            return varies("BNODE, RAND, UUID, STRUUID or NOW");
        }
        if has_base && functions(expression).any(|function| *function == Function::Iri) {
            return Err("a rule that calls IRI() cannot have a BASE; build the whole IRI with CONCAT".to_owned());
        }
    }
    Ok(())
}
