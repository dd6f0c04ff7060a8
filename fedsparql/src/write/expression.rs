//! Writes expressions, with only the parentheses that their meaning needs.

use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::text::SparqlText;
use crate::algebra::with_stack;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum OperatorPrecedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Unary,
    Primary,
}

fn precedence(expression: &Expression) -> OperatorPrecedence {
    use Expression::*;
    match expression {
        Or(..) => OperatorPrecedence::Or,
        And(..) => OperatorPrecedence::And,
        Equal(..) | Greater(..) | GreaterOrEqual(..) | Less(..) | LessOrEqual(..) | In(..) => {
            OperatorPrecedence::Comparison
        }
        Not(inner) if matches!(**inner, Equal(..) | In(..)) => OperatorPrecedence::Comparison,
        Add(..) | Subtract(..) => OperatorPrecedence::Sum,
        Multiply(..) | Divide(..) => OperatorPrecedence::Product,
        Not(_) | UnaryPlus(_) | UnaryMinus(_) => OperatorPrecedence::Unary,
        _ => OperatorPrecedence::Primary,
    }
}

impl<'a> SparqlText<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) {
        use Expression::*;
        with_stack(|| match expression {
            NamedNode(iri) => self.iri(iri.as_str()),
            Literal(literal) => self.literal(literal),
            Variable(variable) => match self.aggregates.iter().find(|(name, _)| name == variable) {
                Some((_, aggregate)) => self.aggregate(aggregate),
                None => self.variable(variable),
            },
            Or(a, b) => self.infix(a, " || ", b, OperatorPrecedence::Or),
            And(a, b) => self.infix(a, " && ", b, OperatorPrecedence::And),
            Equal(a, b) => self.infix(a, " = ", b, OperatorPrecedence::Sum),
            Greater(a, b) => self.infix(a, " > ", b, OperatorPrecedence::Sum),
            GreaterOrEqual(a, b) => self.infix(a, " >= ", b, OperatorPrecedence::Sum),
            Less(a, b) => self.infix(a, " < ", b, OperatorPrecedence::Sum),
            LessOrEqual(a, b) => self.infix(a, " <= ", b, OperatorPrecedence::Sum),
            Add(a, b) => self.arithmetic(a, " + ", b, OperatorPrecedence::Product),
            Subtract(a, b) => self.arithmetic(a, " - ", b, OperatorPrecedence::Product),
            Multiply(a, b) => self.arithmetic(a, " * ", b, OperatorPrecedence::Unary),
            Divide(a, b) => self.arithmetic(a, " / ", b, OperatorPrecedence::Unary),
            In(a, list) => {
                self.operand(a, OperatorPrecedence::Sum);
                self.call(" IN ", list);
            }
            UnaryPlus(a) => self.prefix("+", a),
            UnaryMinus(a) => self.prefix("-", a),
            Not(inner) => match &**inner {
                Equal(a, b) => self.infix(a, " != ", b, OperatorPrecedence::Sum),
                In(a, list) => {
                    self.operand(a, OperatorPrecedence::Sum);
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

    fn operand(&mut self, expression: &'a Expression, least: OperatorPrecedence) {
        if precedence(expression) < least { self.call("", [expression]) } else { self.expression(expression) }
    }

    fn prefix(&mut self, operator: &str, operand: &'a Expression) {
        self.push(operator);
        // A sign directly before a number would be parsed as part of the literal.
        if matches!(operand, Expression::Literal(_)) {
            self.call("", [operand])
        } else {
            self.operand(operand, OperatorPrecedence::Primary)
        }
    }

    fn infix(&mut self, a: &'a Expression, operator: &str, b: &'a Expression, least: OperatorPrecedence) {
        self.separated([a, b], operator, |text, operand| text.operand(operand, least));
    }

    /// Writes an arithmetic operation. Some servers group `a - b - c` from the right, so only `a +
    /// b + c` and `a * b * c` are written without parentheses.
    fn arithmetic(&mut self, a: &'a Expression, operator: &str, b: &'a Expression, least: OperatorPrecedence) {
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
