//! The one row by which a server shows its engine, and whether it can count and sort.

use fedcore::algebra::{extend, project};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::GroundTerm;

use super::results::column_variable;
use crate::endpoint::dialect::Evidence;

/// The count, the least term, the greatest term, and the text.
pub(super) const WIDTH: usize = 4;
/// By code points the first is the least. A collation that ignores case or punctuation picks another.
const IRIS: [&str; 3] = ["a:-Z", "a:-a", "a:A"];
/// Literals come after IRIs.
const GREATEST: &str = "0";

/// A branch of a UNION with one row, in the columns from `first_column` on.
pub(super) fn pattern(first_column: usize) -> GraphPattern {
    let column = |offset| column_variable(first_column + offset);
    let term = Variable::new_unchecked("term");
    let iris = IRIS.map(|iri| GroundTerm::from(NamedNode::new_unchecked(iri)));
    let terms = iris.into_iter().chain([Literal::from(GREATEST).into()]);
    let values =
        GraphPattern::Values { variables: vec![term.clone()], bindings: terms.map(|t| vec![Some(t)]).collect() };
    let of_terms = |name| AggregateExpression::FunctionCall { name, expr: term.clone().into(), distinct: false };
    let aggregates = vec![
        (column(0), AggregateExpression::CountSolutions { distinct: false }),
        (column(1), of_terms(AggregateFunction::Min)),
        (column(2), of_terms(AggregateFunction::Max)),
    ];
    let group = GraphPattern::Group { inner: Box::new(values), variables: Vec::new(), aggregates };
    // Blazegraph refuses the text beside the aggregates, so these stand in a subquery of their own.
    extend(project(group, (0..3).map(column).collect()), column(3), text())
}

fn text() -> Expression {
    let number = |value: i64| Box::new(Expression::from(Literal::from(value)));
    let third = Expression::Divide(number(1), number(3));
    let two = Expression::Add(Box::new(Literal::new_typed_literal("1e0", xsd::DOUBLE).into()), number(1));
    let string = |value| Expression::FunctionCall(Function::Str, vec![value]);
    Expression::FunctionCall(Function::Concat, vec![string(third), Literal::from(" ").into(), string(two)])
}

/// The server's row for that branch.
pub(super) struct Signature<'a>(&'a [Option<Term>]);

impl<'a> Signature<'a> {
    /// `None` if the row is of another branch.
    pub(super) fn in_row(row: &'a [Option<Term>], first_column: usize) -> Option<Self> {
        let cells = row.get(first_column..first_column + WIDTH)?;
        cells.iter().any(Option::is_some).then_some(Self(cells))
    }

    pub(super) fn evidence(&self) -> Evidence<'a> {
        Evidence { count: self.literal(0), signature: self.literal(3).map(Literal::value), ..Evidence::default() }
    }

    pub(super) fn counts_rightly(&self) -> bool {
        self.literal(0).is_some_and(|count| count.value().parse() == Ok(IRIS.len() + 1))
    }

    pub(super) fn sorts_rightly(&self) -> bool {
        matches!(&self.0[1], Some(Term::NamedNode(least)) if least.as_str() == IRIS[0])
            && self.literal(2).is_some_and(|greatest| greatest.value() == GREATEST)
    }

    fn literal(&self, column: usize) -> Option<&'a Literal> {
        match &self.0[column] {
            Some(Term::Literal(literal)) => Some(literal),
            _ => None,
        }
    }
}
