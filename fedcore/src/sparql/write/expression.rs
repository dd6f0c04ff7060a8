//! Expressions, with the parentheses that their meaning needs.

use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::Text;
use crate::algebra::with_stack;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tightness {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Unary,
    Primary,
}

fn tightness(expression: &Expression) -> Tightness {
    use Expression::*;
    match expression {
        Or(..) => Tightness::Or,
        And(..) => Tightness::And,
        Equal(..) | Greater(..) | GreaterOrEqual(..) | Less(..) | LessOrEqual(..) | In(..) => Tightness::Comparison,
        Not(inner) if matches!(**inner, Equal(..) | In(..)) => Tightness::Comparison,
        Add(..) | Subtract(..) => Tightness::Sum,
        Multiply(..) | Divide(..) => Tightness::Product,
        Not(_) | UnaryPlus(_) | UnaryMinus(_) => Tightness::Unary,
        _ => Tightness::Primary,
    }
}

impl<'a> Text<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) {
        use Expression::*;
        with_stack(|| match expression {
            NamedNode(iri) => self.iri(iri.as_str()),
            Literal(literal) => self.literal(literal),
            Variable(variable) => match self.aggregates.iter().find(|(name, _)| name == variable) {
                Some((_, aggregate)) => self.aggregate(aggregate),
                None => self.variable(variable),
            },
            Or(a, b) => self.infix(a, " || ", b, Tightness::Or),
            And(a, b) => self.infix(a, " && ", b, Tightness::And),
            Equal(a, b) => self.infix(a, " = ", b, Tightness::Sum),
            Greater(a, b) => self.infix(a, " > ", b, Tightness::Sum),
            GreaterOrEqual(a, b) => self.infix(a, " >= ", b, Tightness::Sum),
            Less(a, b) => self.infix(a, " < ", b, Tightness::Sum),
            LessOrEqual(a, b) => self.infix(a, " <= ", b, Tightness::Sum),
            Add(a, b) => self.arithmetic(a, " + ", b, Tightness::Product),
            Subtract(a, b) => self.arithmetic(a, " - ", b, Tightness::Product),
            Multiply(a, b) => self.arithmetic(a, " * ", b, Tightness::Unary),
            Divide(a, b) => self.arithmetic(a, " / ", b, Tightness::Unary),
            In(a, list) => {
                self.operand(a, Tightness::Sum);
                self.call(" IN ", list);
            }
            UnaryPlus(a) => self.prefix("+", a),
            UnaryMinus(a) => self.prefix("-", a),
            Not(inner) => match &**inner {
                Equal(a, b) => self.infix(a, " != ", b, Tightness::Sum),
                In(a, list) => {
                    self.operand(a, Tightness::Sum);
                    self.call(" NOT IN ", list);
                }
                Exists(_) => self.prefix("NOT ", inner),
                _ => self.prefix("!", inner),
            },
            Exists(pattern) => {
                self.push("EXISTS ");
                self.group(pattern);
            }
            Bound(variable) => {
                self.push("BOUND(");
                self.variable(variable);
                self.push(")");
            }
            SameTerm(a, b) => self.call("sameTerm", [&**a, b]),
            If(a, b, c) => self.call("IF", [&**a, b, c]),
            Coalesce(list) => self.call("COALESCE", list),
            FunctionCall(Function::Custom(iri), list) => {
                self.iri(iri.as_str());
                self.call("", list);
            }
            FunctionCall(function, list) => self.call(&function.to_string(), list),
        });
    }

    fn operand(&mut self, expression: &'a Expression, least: Tightness) {
        if tightness(expression) < least { self.call("", [expression]) } else { self.expression(expression) }
    }

    fn prefix(&mut self, operator: &str, operand: &'a Expression) {
        self.push(operator);
        // A sign right before a number would be part of it.
        if matches!(operand, Expression::Literal(_)) {
            self.call("", [operand])
        } else {
            self.operand(operand, Tightness::Primary)
        }
    }

    fn infix(&mut self, a: &'a Expression, operator: &str, b: &'a Expression, least: Tightness) {
        self.separated([a, b], operator, |text, operand| text.operand(operand, least));
    }

    /// Some servers read `a - b - c` from the right, so only `a + b + c` and `a * b * c` go bare.
    fn arithmetic(&mut self, a: &'a Expression, operator: &str, b: &'a Expression, least: Tightness) {
        match (a, operator) {
            (Expression::Add(..), " + ") | (Expression::Multiply(..), " * ") => self.expression(a),
            _ => self.operand(a, least),
        }
        self.push(operator);
        self.operand(b, least);
    }

    pub(super) fn call(&mut self, name: &str, arguments: impl IntoIterator<Item = &'a Expression>) {
        self.out.extend([name, "("]);
        self.separated(arguments, ", ", Self::expression);
        self.push(")");
    }

    pub(super) fn aggregate(&mut self, aggregate: &'a AggregateExpression) {
        let (name, expression, distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct: true } => return self.push("COUNT(DISTINCT *)"),
            AggregateExpression::CountSolutions { distinct: false } => return self.push("COUNT(*)"),
            AggregateExpression::FunctionCall { name, expr, distinct } => (name, expr, *distinct),
        };
        match name {
            AggregateFunction::Custom(iri) => self.iri(iri.as_str()),
            AggregateFunction::GroupConcat { .. } => self.push("GROUP_CONCAT"),
            _ => self.push(&name.to_string()),
        }
        self.push(if distinct { "(DISTINCT " } else { "(" });
        let outer = std::mem::take(&mut self.aggregates);
        self.expression(expression);
        self.aggregates = outer;
        if let AggregateFunction::GroupConcat { separator: Some(separator) } = name {
            self.push("; SEPARATOR=");
            self.string(separator);
        }
        self.push(")");
    }
}
