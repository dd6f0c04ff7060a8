//! Takes the constants and the names out of a query.

use std::collections::HashMap;

use fedcore::algebra::{
    children_mut, expressions_mut, operands_mut, query_pattern_mut, rename_variables, tested_patterns_mut, with_stack,
};
use oxrdf::{BlankNode, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// No query can have this character in a variable's name, so it marks a constant until the renaming.
const PLACEHOLDER: char = '#';

/// Replaces each constant but the predicates by a placeholder, and numbers the variables.
pub(super) fn generalize(query: &mut Query) {
    let mut generalizer = Generalizer::default();
    let (Query::Select { dataset, base_iri, .. }
    | Query::Ask { dataset, base_iri, .. }
    | Query::Construct { dataset, base_iri, .. }
    | Query::Describe { dataset, base_iri, .. }) = query;
    *dataset = None;
    *base_iri = None;
    // The parser puts a projection into these forms, which would be written as a subquery.
    if let Query::Ask { pattern, .. } | Query::Construct { pattern, .. } = query
        && let GraphPattern::Project { inner, .. } = pattern
    {
        *pattern = std::mem::take(inner);
    }
    generalizer.pattern(query_pattern_mut(query));
    rename_variables(query_pattern_mut(query), &mut |variable| generalizer.rename(variable));
    if let Query::Construct { template, .. } = query {
        for triple in template {
            generalizer.triple(triple);
            if let NamedNodePattern::Variable(variable) = &mut triple.predicate {
                generalizer.rename(variable);
            }
            for term in [&mut triple.subject, &mut triple.object] {
                if let TermPattern::Variable(variable) = term {
                    generalizer.rename(variable);
                }
            }
        }
    }
}

/// Makes the lengths of all LIMITs equal.
pub(super) fn level_limits(pattern: &mut GraphPattern) {
    if let GraphPattern::Slice { length: Some(length), .. } = pattern {
        *length = 0;
    }
    with_stack(|| {
        tested_patterns_mut(pattern).into_iter().for_each(level_limits);
        children_mut(pattern).into_iter().for_each(level_limits);
    });
}

#[derive(Default)]
struct Generalizer {
    constants: usize,
    variables: HashMap<Variable, usize>,
    blank_nodes: HashMap<BlankNode, usize>,
}

impl Generalizer {
    fn placeholder(&mut self) -> Variable {
        self.constants += 1;
        Variable::new_unchecked(format!("{PLACEHOLDER}{}", self.constants))
    }

    fn rename(&mut self, variable: &mut Variable) {
        let next = self.variables.len() + 1;
        *variable = Variable::new_unchecked(match variable.as_str().strip_prefix(PLACEHOLDER) {
            Some(number) => format!("_{number}"),
            None => format!("v{}", self.variables.entry(variable.clone()).or_insert(next)),
        });
    }

    fn pattern(&mut self, pattern: &mut GraphPattern) {
        with_stack(|| {
            children_mut(pattern).into_iter().for_each(|child| self.pattern(child));
            expressions_mut(pattern).into_iter().for_each(|expression| self.expression(expression));
        });
        match pattern {
            GraphPattern::Bgp { patterns } => patterns.iter_mut().for_each(|triple| self.triple(triple)),
            GraphPattern::Path { subject, object, .. } => [subject, object].into_iter().for_each(|end| self.term(end)),
            GraphPattern::Values { bindings, .. } => bindings.clear(),
            GraphPattern::Slice { start, .. } => *start = 0,
            GraphPattern::Graph { name: name @ NamedNodePattern::NamedNode(_), .. }
            | GraphPattern::Service { name: name @ NamedNodePattern::NamedNode(_), .. } => {
                *name = self.placeholder().into();
            }
            _ => {}
        }
    }

    fn triple(&mut self, triple: &mut TriplePattern) {
        self.term(&mut triple.subject);
        self.term(&mut triple.object);
    }

    fn term(&mut self, term: &mut TermPattern) {
        match term {
            TermPattern::Variable(_) => {}
            TermPattern::BlankNode(node) => {
                let next = self.blank_nodes.len() + 1;
                *node = BlankNode::new_unchecked(format!("n{}", self.blank_nodes.entry(node.clone()).or_insert(next)));
            }
            _ => *term = self.placeholder().into(),
        }
    }

    fn expression(&mut self, expression: &mut Expression) {
        let is_constant = |item: &Expression| matches!(item, Expression::NamedNode(_) | Expression::Literal(_));
        match expression {
            Expression::NamedNode(_) | Expression::Literal(_) => *expression = Expression::Variable(self.placeholder()),
            Expression::Exists(pattern) => self.pattern(pattern),
            Expression::In(_, list) if list.iter().all(is_constant) => list.truncate(1),
            _ => {}
        }
        with_stack(|| operands_mut(expression).into_iter().for_each(|operand| self.expression(operand)));
    }
}
