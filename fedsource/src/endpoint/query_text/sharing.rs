//! Where a pattern makes the server decide whether two literals are the same.

use std::collections::{HashMap, HashSet};

use fedcore::algebra::{in_scope_variables, subpatterns};
use oxrdf::Variable;
use oxrdf::vocab::rdf;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

/// The variables of a pattern that may hold literals from the data.
pub(super) struct LiteralVariables {
    /// How many triple patterns, paths, VALUES and BINDs bind each.
    uses: HashMap<Variable, usize>,
}

impl LiteralVariables {
    pub(super) fn of(pattern: &GraphPattern) -> Self {
        let mut uses: HashMap<Variable, usize> = HashMap::new();
        let mut resources = HashSet::new();
        let mut assigned = Vec::new();
        let variable = |term: &TermPattern| if let TermPattern::Variable(v) = term { Some(v.clone()) } else { None };
        for part in subpatterns(pattern) {
            let mut objects = Vec::new();
            match part {
                GraphPattern::Bgp { patterns } => {
                    for triple in patterns {
                        resources.extend(variable(&triple.subject));
                        match &triple.predicate {
                            NamedNodePattern::NamedNode(iri) if *iri == rdf::TYPE => {
                                resources.extend(variable(&triple.object))
                            }
                            NamedNodePattern::Variable(predicate) => resources.extend([predicate.clone()]),
                            NamedNodePattern::NamedNode(_) => {}
                        }
                        objects.extend(variable(&triple.object));
                    }
                }
                GraphPattern::Path { object, .. } => objects.extend(variable(object)),
                GraphPattern::Filter { expr, .. } => resources.extend(tested_for_resource(expr).cloned()),
                GraphPattern::Extend { variable, .. } => assigned.push(variable),
                GraphPattern::Values { variables, bindings } => {
                    let has_literal = |row: &Vec<Option<GroundTerm>>| {
                        row.iter().flatten().any(|term| matches!(term, GroundTerm::Literal(_)))
                    };
                    assigned.extend(variables.iter().filter(|_| bindings.iter().any(has_literal)));
                }
                _ => {}
            }
            objects.into_iter().for_each(|object| *uses.entry(object).or_default() += 1);
        }
        for variable in assigned {
            uses.entry(variable.clone()).and_modify(|count| *count += 1);
        }
        uses.retain(|variable, _| !resources.contains(variable));
        Self { uses }
    }

    pub(super) fn contains(&self, variable: &Variable) -> bool {
        self.uses.contains_key(variable)
    }

    pub(super) fn are_joined(&self) -> bool {
        self.uses.values().any(|count| *count > 1)
    }

    /// Whether DISTINCT or GROUP BY in `pattern` puts their equal values together.
    pub(super) fn are_merged_in(&self, pattern: &GraphPattern) -> bool {
        let is_counted_once = |(_, aggregate): &(Variable, AggregateExpression)| match aggregate {
            AggregateExpression::FunctionCall { expr: Expression::Variable(variable), distinct: true, .. } => {
                self.contains(variable)
            }
            _ => false,
        };
        subpatterns(pattern).any(|part| match part {
            GraphPattern::Distinct { inner } => {
                in_scope_variables(inner).iter().any(|variable| self.contains(variable))
            }
            GraphPattern::Group { variables, aggregates, .. } => {
                variables.iter().any(|key| self.contains(key)) || aggregates.iter().any(is_counted_once)
            }
            _ => false,
        })
    }
}

/// The variable of `isBlank(?x)` or `!isLiteral(?x)`, which no literal passes.
pub(super) fn tested_for_resource(condition: &Expression) -> Option<&Variable> {
    let (test, wanted) = match condition {
        Expression::Not(test) => (&**test, Function::IsLiteral),
        test => (test, Function::IsBlank),
    };
    let Expression::FunctionCall(function, arguments) = test else { return None };
    match &arguments[..] {
        [Expression::Variable(variable)] if *function == wanted => Some(variable),
        _ => None,
    }
}
