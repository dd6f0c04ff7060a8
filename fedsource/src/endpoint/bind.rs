//! Joining bindings into a pattern so that they drive the server's join.

use fedcore::{Bindings, Subquery};
use oxrdf::{Literal, NamedNodeRef, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

/// Oxigraph takes `?s :p :o` for 1,000 rows. It starts with that pattern if VALUES has more, and
/// then walks through all of VALUES for each match.
const VALUES_ROWS: usize = 1000;

/// The subquery's pattern, narrowed to some of its bindings.
pub(super) fn bound_pattern(subquery: &Subquery, rows: &[Vec<Term>], has_values: bool) -> GraphPattern {
    let Some(Bindings { variables, .. }) = &subquery.bindings else { return subquery.pattern.clone() };
    let (listed, filtered): (Vec<_>, Vec<_>) = rows.iter().partition(|row| has_values && row.iter().all(is_writable));
    let blocks = listed.chunks(VALUES_ROWS).map(|block| {
        let bindings = Bindings::new(variables.clone(), block.iter().copied().cloned().collect());
        Subquery::new(subquery.pattern.clone(), Vec::new()).with_bindings(bindings).bound_pattern()
    });
    let rest = any_row(variables, &filtered).map(|expr| filter(subquery.pattern.clone(), expr));
    let union = |left, right| GraphPattern::Union { left: Box::new(left), right: Box::new(right) };
    blocks.chain(rest).reduce(union).unwrap_or_else(|| filter(subquery.pattern.clone(), Literal::from(false).into()))
}

/// Keeps ORDER BY at the top.
fn filter(pattern: GraphPattern, expr: Expression) -> GraphPattern {
    use GraphPattern::{Distinct, Filter, OrderBy, Project, Reduced};
    let within = |inner: Box<GraphPattern>, expr| Box::new(filter(*inner, expr));
    match pattern {
        OrderBy { inner, expression } => OrderBy { inner: within(inner, expr), expression },
        Project { inner, variables } => Project { inner: within(inner, expr), variables },
        Distinct { inner } => Distinct { inner: within(inner, expr) },
        Reduced { inner } => Reduced { inner: within(inner, expr) },
        _ => Filter { expr, inner: Box::new(pattern) },
    }
}

/// Real data holds IRIs and language tags that no query may.
pub(super) fn is_writable(term: &Term) -> bool {
    match term {
        Term::NamedNode(iri) => NamedNodeRef::new(iri.as_str()).is_ok(),
        Term::Literal(literal) => match literal.language() {
            Some(tag) => Literal::new_language_tagged_literal("", tag).is_ok(),
            None => NamedNodeRef::new(literal.datatype().as_str()).is_ok(),
        },
        Term::BlankNode(_) => false,
    }
}

/// The condition that the variables agree with one of the rows.
pub(super) fn any_row(variables: &[Variable], rows: &[&Vec<Term>]) -> Option<Expression> {
    match rows {
        [] => None,
        [row] => variables.iter().zip(*row).map(|(variable, term)| is_term(variable, term)).reduce(and),
        _ => {
            let (left, right) = rows.split_at(rows.len() / 2);
            Some(Expression::Or(Box::new(any_row(variables, left)?), Box::new(any_row(variables, right)?)))
        }
    }
}

fn is_term(variable: &Variable, term: &Term) -> Expression {
    let value = || Expression::from(variable.clone());
    let call = |function, argument| Expression::FunctionCall(function, vec![argument]);
    let has_text =
        |of, text: &str| Expression::Equal(Box::new(call(Function::Str, of)), Box::new(Literal::from(text).into()));
    let same = |constant| Expression::SameTerm(Box::new(value()), Box::new(constant));
    match term {
        Term::NamedNode(iri) if is_writable(term) => same(iri.clone().into()),
        Term::Literal(literal) if is_writable(term) => same(literal.clone().into()),
        Term::NamedNode(iri) => and(call(Function::IsIri, value()), has_text(value(), iri.as_str())),
        Term::Literal(literal) => {
            let kind = match literal.language() {
                Some(tag) => has_text(call(Function::Lang, value()), tag),
                None => has_text(call(Function::Datatype, value()), literal.datatype().as_str()),
            };
            and(kind, has_text(value(), literal.value()))
        }
        Term::BlankNode(_) => Literal::from(false).into(),
    }
}

fn and(left: Expression, right: Expression) -> Expression {
    Expression::And(Box::new(left), Box::new(right))
}
