//! Seeded algebra trees of every shape, also those that no text gives.

use fastrand::Rng;
use oxrdf::{BlankNode, Dataset, GraphName, Literal, NamedNode, Quad, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

use crate::algebra::in_scope_variables;

pub(super) struct Random(pub(super) Rng);

impl Random {
    pub(super) fn dataset(&mut self) -> Dataset {
        let quad = |_| {
            let graph = if self.0.u8(..4) == 0 { self.iri().into() } else { GraphName::DefaultGraph };
            Quad::new(self.iri(), self.iri(), self.constant(), graph)
        };
        (0..24).map(quad).collect()
    }

    fn iri(&mut self) -> NamedNode {
        NamedNode::new_unchecked(format!("urn:n:{}", self.0.u8(..3)))
    }

    fn constant(&mut self) -> GroundTerm {
        if self.0.bool() { self.iri().into() } else { Literal::from(self.0.i64(-1..3)).into() }
    }

    fn variable(&mut self) -> Variable {
        Variable::new_unchecked(self.0.char('a'..='d'))
    }

    fn fresh(&mut self) -> Variable {
        Variable::new_unchecked(format!("n{}", self.0.u32(..)))
    }

    fn some_of(&mut self, pattern: &GraphPattern) -> Vec<Variable> {
        in_scope_variables(pattern).into_iter().filter(|_| self.0.bool()).collect()
    }

    fn term(&mut self) -> TermPattern {
        if self.0.u8(..5) == 0 { self.iri().into() } else { self.variable().into() }
    }

    fn path(&mut self, depth: u8) -> PropertyPathExpression {
        use PropertyPathExpression::*;
        let kind = if depth == 0 { self.0.u8(..2) } else { self.0.u8(..8) };
        let mut part = || Box::new(self.path(depth - 1));
        match kind {
            0 => NamedNode(self.iri()),
            1 => NegatedPropertySet((0..self.0.u8(..3)).map(|_| self.iri()).collect()),
            2 => Reverse(part()),
            3 => Sequence(part(), part()),
            4 => Alternative(part(), part()),
            5 => ZeroOrMore(part()),
            6 => OneOrMore(part()),
            _ => ZeroOrOne(part()),
        }
    }

    pub(super) fn expression(&mut self, depth: u8, scope: &[Variable]) -> Expression {
        use Expression::*;
        let kind = if depth == 0 { self.0.u8(..3) } else { self.0.u8(..22) };
        let variable = self.0.choice(scope).cloned().unwrap_or_else(|| self.variable());
        let mut part = || Box::new(self.expression(depth - 1, scope));
        match kind {
            0 => oxrdf::Literal::from(self.0.i64(-2..4)).into(),
            1 | 2 => variable.into(),
            3 => Or(part(), part()),
            4 => And(part(), part()),
            5 => Equal(part(), part()),
            6 => Greater(part(), part()),
            7 => LessOrEqual(part(), part()),
            8 => Add(part(), part()),
            9 => Subtract(part(), part()),
            10 => Multiply(part(), part()),
            11 => Divide(part(), part()),
            12 => UnaryMinus(part()),
            13 | 14 => Not(part()),
            15 => In(part(), vec![*part(), *part()]),
            16 => If(part(), part(), part()),
            17 => Coalesce(vec![*part(), *part()]),
            18 => FunctionCall(Function::Abs, vec![*part()]),
            19 => SameTerm(part(), part()),
            20 => Bound(variable),
            _ => Exists(Box::new(self.leaf())),
        }
    }

    fn leaf(&mut self) -> GraphPattern {
        match self.0.u8(..8) {
            0 => {
                let variables =
                    [self.variable()].into_iter().chain([self.fresh()]).take(self.0.usize(..3)).collect::<Vec<_>>();
                let rows = self.0.usize(1..4);
                let mut row =
                    |_| variables.iter().map(|_| Some(self.constant()).filter(|_| self.0.u8(..4) > 0)).collect();
                GraphPattern::Values { bindings: (0..rows).map(&mut row).collect(), variables }
            }
            1 => GraphPattern::Bgp { patterns: Vec::new() },
            _ => {
                let count = self.0.usize(1..3);
                let triple =
                    |_| TriplePattern { subject: self.term(), predicate: self.iri().into(), object: self.term() };
                GraphPattern::Bgp { patterns: (0..count).map(triple).collect() }
            }
        }
    }

    /// A path or a blank node, between two variables. Their multiplicities are the evaluator's choice.
    pub(super) fn walk(&mut self) -> GraphPattern {
        let subject = self.variable().into();
        let object = self.fresh().into();
        if self.0.u8(..8) > 0 {
            return GraphPattern::Path { subject, path: self.path(3), object };
        }
        let middle = TermPattern::from(BlankNode::default());
        let first = TriplePattern { subject, predicate: self.iri().into(), object: middle.clone() };
        GraphPattern::Bgp {
            patterns: vec![first, TriplePattern { subject: middle, predicate: self.iri().into(), object }],
        }
    }

    pub(super) fn pattern(&mut self, depth: u8) -> GraphPattern {
        use GraphPattern::*;
        if depth == 0 {
            return self.leaf();
        }
        let inner = Box::new(self.pattern(depth - 1));
        let scope = in_scope_variables(&inner);
        let kind = self.0.u8(..15);
        let other_depth = self.0.u8(..depth.min(3));
        let mut other = || Box::new(self.pattern(other_depth));
        match kind {
            0 => Join { left: inner, right: other() },
            1 => Join { left: other(), right: inner },
            2 => {
                LeftJoin { left: inner, right: other(), expression: self.0.bool().then(|| self.expression(1, &scope)) }
            }
            3 => LeftJoin { left: other(), right: inner, expression: None },
            4 => Union { left: inner, right: other() },
            5 => Minus { left: inner, right: other() },
            6 => Filter { expr: self.expression(1, &scope), inner },
            7 | 8 => Extend { variable: self.fresh(), expression: self.expression(1, &scope), inner },
            9 => Project { variables: self.some_of(&inner), inner },
            10 => Distinct { inner },
            11 => Graph { name: self.iri().into(), inner: Box::new(self.leaf()) },
            12 => {
                // A total order on what is kept, so that the slice has one right answer.
                let direction = if self.0.bool() { OrderExpression::Asc } else { OrderExpression::Desc };
                let variables = self.some_of(&inner);
                let keys = variables.iter().chain(&scope).flat_map(|variable| {
                    [Function::Str, Function::Datatype]
                        .map(|key| direction(Expression::FunctionCall(key, vec![variable.clone().into()])))
                });
                let mut inner = Box::new(OrderBy { expression: keys.collect(), inner });
                if self.0.bool() {
                    inner = Box::new(Project { inner, variables });
                }
                Slice { inner, start: self.0.usize(..2), length: self.0.bool().then(|| self.0.usize(1..5)) }
            }
            _ => {
                let count = self.0.usize(..3);
                let aggregate = |_| {
                    let name = self.0.choice([AggregateFunction::Count, AggregateFunction::Sum]);
                    let distinct = self.0.bool();
                    let value = match name.filter(|_| self.0.bool()) {
                        Some(name) => {
                            AggregateExpression::FunctionCall { name, expr: self.expression(0, &scope), distinct }
                        }
                        None => AggregateExpression::CountSolutions { distinct },
                    };
                    (self.fresh(), value)
                };
                Group { aggregates: (0..count).map(aggregate).collect(), variables: self.some_of(&inner), inner }
            }
        }
    }
}
