//! oLinDa's output: what one member can answer of a query, in its own vocabulary.

use std::collections::HashMap;

use fedcore::algebra::{
    and, balanced, conjuncts, expression_variables, extend, filter, in_scope_variables, mentioned_variables,
    quad_variables, union, visit_subexpressions, with_stack,
};
use oxrdf::{BlankNode, NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern, OrderExpression, PropertyPathExpression as Path};
use spargebra::term::{TermPattern, TriplePattern};

use super::Mapping;
use super::patterns::{merged, quad, required_quads};
use super::unfold::Helpers;

pub(super) fn subquery(mapping: &Mapping, query: &Query) -> Option<Query> {
    let (Query::Select { pattern, dataset, base_iri }
    | Query::Construct { pattern, dataset, base_iri, .. }
    | Query::Describe { pattern, dataset, base_iri }
    | Query::Ask { pattern, dataset, base_iri }) = query;
    // Rules fill the default graph, which FROM replaces with named ones.
    if dataset.is_some() {
        let (pattern, dataset, base_iri) = (pattern.clone(), dataset.clone(), base_iri.clone());
        return mapping.keeps_unmapped.then_some(Query::Select { dataset, pattern, base_iri });
    }
    let helpers = Helpers::avoiding(mentioned_variables(pattern));
    let mut cutter = Cutter { mapping, helpers, blank_nodes: HashMap::new(), left_out: 0, answered: 0 };
    let pattern = cutter.pattern(pattern).filter(|_| cutter.answered > 0)?;
    Some(Query::Select { dataset: None, pattern, base_iri: base_iri.clone() })
}

struct Cutter<'a> {
    mapping: &'a Mapping,
    helpers: Helpers,
    blank_nodes: HashMap<BlankNode, Variable>,
    /// Counts the patterns and conditions that were left out, and the patterns that were not.
    left_out: usize,
    answered: usize,
}

impl Cutter<'_> {
    fn pattern(&mut self, pattern: &GraphPattern) -> Option<GraphPattern> {
        with_stack(|| match pattern {
            GraphPattern::Bgp { patterns } if patterns.is_empty() => Some(pattern.clone()),
            GraphPattern::Bgp { patterns } => patterns.iter().filter_map(|triple| self.triple(triple)).reduce(merged),
            GraphPattern::Path { subject, path, object } => {
                let (subject, object) = (self.term(subject), self.term(object));
                self.counted(self.path(path).map(|path| GraphPattern::Path { subject, path, object }))
            }
            GraphPattern::Values { .. } => Some(pattern.clone()),
            GraphPattern::Graph { .. } => self.counted(self.mapping.keeps_unmapped.then(|| pattern.clone())),
            GraphPattern::Service { .. } => self.counted(None),
            GraphPattern::Join { left, right } => [left, right].iter().filter_map(|p| self.pattern(p)).reduce(merged),
            GraphPattern::Union { left, right } => [left, right].iter().filter_map(|p| self.pattern(p)).reduce(union),
            GraphPattern::LeftJoin { left, right, expression } => self.optional(left, right, expression.as_ref()),
            // Less to match would take more away.
            GraphPattern::Minus { left, right } => match (self.pattern(left)?, self.whole(right)) {
                (left, Some(right)) => Some(GraphPattern::Minus { left: Box::new(left), right: Box::new(right) }),
                (left, None) => Some(left),
            },
            GraphPattern::Filter { expr, inner } => {
                let kept = self.pattern(inner)?;
                let lost = lost(&[inner], &[&kept]);
                Some(conjuncts(expr).into_iter().filter_map(|part| self.expression(part, &lost)).fold(kept, filter))
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let kept = self.pattern(inner)?;
                Some(match self.expression(expression, &lost(&[inner], &[&kept])) {
                    Some(value) => extend(kept, variable.clone(), value),
                    None => kept,
                })
            }
            _ => self.modifier(pattern),
        })
    }

    /// LIMIT and aggregates stay only above a pattern that the member answers whole.
    fn modifier(&mut self, pattern: &GraphPattern) -> Option<GraphPattern> {
        let (original, before) = (*fedcore::algebra::children(pattern).first()?, self.left_out);
        let kept = self.pattern(original)?;
        let (lost, mut modifier) = (lost(&[original], &[&kept]), pattern.clone());
        match &mut modifier {
            GraphPattern::Project { variables, .. } => {
                variables.retain(|variable| !lost.contains(variable));
                if variables.is_empty() {
                    *variables = in_scope_variables(&kept);
                }
            }
            GraphPattern::OrderBy { expression: keys, .. } => {
                keys.retain_mut(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| {
                    self.expression(key, &lost).map(|rewritten| *key = rewritten).is_some()
                });
                if keys.is_empty() {
                    return Some(kept);
                }
            }
            GraphPattern::Slice { .. } | GraphPattern::Group { .. } if self.left_out > before => return Some(kept),
            _ => {}
        }
        *fedcore::algebra::children_mut(&mut modifier).pop()? = kept;
        Some(modifier)
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        test: Option<&Expression>,
    ) -> Option<GraphPattern> {
        let (required, mut optional) = match (self.pattern(left), self.pattern(right)) {
            (Some(required), Some(optional)) => (required, optional),
            (required, optional) => return required.or(optional),
        };
        let lost = lost(&[left, right], &[&required, &optional]);
        let tests = test.into_iter().flat_map(conjuncts).filter_map(|part| self.expression(part, &lost));
        let expression = tests.reduce(and);
        // If both sides require the same class of a subject, one test of it is enough.
        if let GraphPattern::Bgp { patterns } = &mut optional {
            let known = required_quads(&required);
            patterns.retain(|triple| !known.contains(&quad(triple)));
        }
        Some(GraphPattern::LeftJoin { left: Box::new(required), right: Box::new(optional), expression })
    }

    fn whole(&mut self, pattern: &GraphPattern) -> Option<GraphPattern> {
        let before = self.left_out;
        self.pattern(pattern).filter(|_| self.left_out == before)
    }

    fn expression(&mut self, expression: &Expression, lost: &[Variable]) -> Option<Expression> {
        let mut is_whole = !expression_variables(expression).iter().any(|variable| lost.contains(variable));
        let mut rewritten = expression.clone();
        visit_subexpressions(&mut rewritten, |part| {
            if let Expression::Exists(tested) = part {
                is_whole &= self.whole(tested).map(|own| **tested = own).is_some();
            }
        });
        self.left_out += usize::from(!is_whole);
        is_whole.then_some(rewritten)
    }

    fn triple(&mut self, triple: &TriplePattern) -> Option<GraphPattern> {
        let mut quad = quad(triple);
        (quad.subject, quad.object) = (self.term(&triple.subject), self.term(&triple.object));
        let ways = self.mapping.unfold_with(&quad, &mut self.helpers);
        self.counted(balanced(ways.into_iter().map(|way| way.pattern).collect(), union))
    }

    fn path(&self, path: &Path) -> Option<Path> {
        let own = |inner: &Path| with_stack(|| self.path(inner).map(Box::new));
        Some(match path {
            Path::NamedNode(predicate) => self.step(predicate)?,
            Path::Reverse(inner) => Path::Reverse(own(inner)?),
            Path::Sequence(a, b) => Path::Sequence(own(a)?, own(b)?),
            Path::Alternative(a, b) => [a, b].into_iter().filter_map(|one| self.path(one)).reduce(either)?,
            Path::ZeroOrMore(inner) => Path::ZeroOrMore(own(inner)?),
            Path::OneOrMore(inner) => Path::OneOrMore(own(inner)?),
            Path::ZeroOrOne(inner) => Path::ZeroOrOne(own(inner)?),
            Path::NegatedPropertySet(_) => return None,
        })
    }

    /// The rules of a predicate as a path, if each is a chain of triples from subject to object.
    fn step(&self, predicate: &NamedNode) -> Option<Path> {
        let [start, end] = ["start", "end"].map(|name| TermPattern::from(Variable::new_unchecked(name)));
        let edge = TriplePattern { subject: start.clone(), predicate: predicate.clone().into(), object: end.clone() };
        let chains = self.mapping.unfold(&quad(&edge)).into_iter().map(|way| chain(&way.pattern, &start, &end));
        chains.collect::<Option<Vec<_>>>()?.into_iter().reduce(either)
    }

    fn term(&mut self, term: &TermPattern) -> TermPattern {
        let TermPattern::BlankNode(node) = term else { return term.clone() };
        self.blank_nodes.entry(node.clone()).or_insert_with(|| self.helpers.fresh()).clone().into()
    }

    fn counted(&mut self, pattern: Option<GraphPattern>) -> Option<GraphPattern> {
        *(if pattern.is_some() { &mut self.answered } else { &mut self.left_out }) += 1;
        pattern
    }
}

/// The variables that the original patterns bind and the kept ones do not.
fn lost(originals: &[&GraphPattern], kept: &[&GraphPattern]) -> Vec<Variable> {
    let kept: Vec<Variable> = kept.iter().flat_map(|pattern| in_scope_variables(pattern)).collect();
    originals.iter().flat_map(|pattern| in_scope_variables(pattern)).filter(|v| !kept.contains(v)).collect()
}

fn either(a: Path, b: Path) -> Path {
    Path::Alternative(Box::new(a), Box::new(b))
}

fn chain(mut body: &GraphPattern, start: &TermPattern, end: &TermPattern) -> Option<Path> {
    // The rule requires a subject that is an IRI or a blank node, and a path cannot express that.
    if let GraphPattern::Filter { inner, expr: Expression::Or(is_iri, is_blank) } = body
        && let Expression::FunctionCall(Function::IsIri, subject) = &**is_iri
        && **is_blank == Expression::FunctionCall(Function::IsBlank, subject.clone())
    {
        body = inner;
    }
    let GraphPattern::Bgp { patterns } = body else { return None };
    let (mut open, mut at, mut steps) = (patterns.clone(), start.clone(), Vec::new());
    while let Some(next) = open.iter().position(|triple| triple.subject == at || triple.object == at) {
        let triple = open.remove(next);
        let spargebra::term::NamedNodePattern::NamedNode(predicate) = triple.predicate.clone() else { return None };
        let (step, is_forward) = (Path::NamedNode(predicate), triple.subject == at);
        steps.push(if is_forward { step } else { Path::Reverse(Box::new(step)) });
        at = if is_forward { triple.object } else { triple.subject };
    }
    let has_no_shortcut = quad_variables(&patterns.iter().map(quad).collect::<Vec<_>>()).len() == steps.len() + 1;
    let is_chain = open.is_empty() && at == *end && has_no_shortcut;
    steps.into_iter().reduce(|a, b| Path::Sequence(Box::new(a), Box::new(b))).filter(|_| is_chain)
}
