//! Keeping a literal's lexical form and datatype through `spareval`.
//!
//! `spareval` reads `"07"^^xsd:int` as the integer 7, and forgets the rest. It leaves literals of
//! unknown datatypes alone. So wherever SPARQL looks at the term and not at its value, a literal
//! that is not canonical is *wrapped*: its datatype gets a prefix that makes it unknown.

use std::collections::HashSet;
use std::mem::replace;

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spareval::{ExpressionTerm, QueryEvaluator};
use spargebra::algebra::{Expression, Function};

use crate::algebra::{operands_mut, with_stack};

/// The prefix of wrapped datatypes and variables. It and the function names below contain a space,
/// so they cannot collide with an IRI or a variable of a query.
const WRAPPED: &str = "as written ";
const UNWRAP: &str = "as written: value";
const DATATYPE: &str = "as written: datatype";
const STRDT: &str = "as written: strdt";

/// Returns the canonical literal that `spareval` and Oxigraph use for the same value, or `None` if
/// the literal is already in that form.
pub fn canonical_form(literal: &Literal) -> Option<Literal> {
    if literal.language().is_some() || literal.datatype() == xsd::STRING {
        return None;
    }
    match Term::from(ExpressionTerm::from(Term::from(literal.clone()))) {
        Term::Literal(canonical) if canonical != *literal => Some(canonical),
        _ => None,
    }
}

pub(super) fn wrap(term: Term) -> Term {
    match term {
        Term::Literal(literal) => wrap_literal(literal).into(),
        other => other,
    }
}

fn wrap_literal(literal: Literal) -> Literal {
    if canonical_form(&literal).is_none() {
        return literal;
    }
    let datatype = NamedNode::new_unchecked(format!("{WRAPPED}{}", literal.datatype().as_str()));
    Literal::new_typed_literal(literal.value(), datatype)
}

pub(super) fn unwrap(term: Term) -> Term {
    let Term::Literal(literal) = &term else { return term };
    match literal.datatype().as_str().strip_prefix(WRAPPED) {
        Some(datatype) => Literal::new_typed_literal(literal.value(), NamedNode::new_unchecked(datatype)).into(),
        None => term,
    }
}

/// Adds the functions that rewritten expressions call.
pub(super) fn with_helpers(evaluator: QueryEvaluator) -> QueryEvaluator {
    let value = |arguments: &[Term]| arguments.first().cloned().map(unwrap);
    let datatype = |arguments: &[Term]| match unwrap(arguments.first()?.clone()) {
        Term::Literal(literal) => Some(literal.datatype().into_owned().into()),
        _ => None,
    };
    let strdt = |arguments: &[Term]| match arguments {
        [Term::Literal(text), Term::NamedNode(datatype)]
            if text.datatype() == xsd::STRING && *datatype != oxrdf::vocab::rdf::LANG_STRING =>
        {
            Some(wrap_literal(Literal::new_typed_literal(text.value(), datatype.clone())).into())
        }
        _ => None,
    };
    evaluator
        .with_custom_function(NamedNode::new_unchecked(UNWRAP), value)
        .with_custom_function(NamedNode::new_unchecked(DATATYPE), datatype)
        .with_custom_function(NamedNode::new_unchecked(STRDT), strdt)
}

/// Rewrites an expression so that it reads wrapped terms where the term matters.
pub(super) struct LexicalFormRewriter<'a> {
    user_functions: &'a HashSet<NamedNode>,
    read_as_terms: HashSet<Variable>,
}

impl<'a> LexicalFormRewriter<'a> {
    pub(super) fn new(user_functions: &'a HashSet<NamedNode>) -> Self {
        Self { user_functions, read_as_terms: HashSet::new() }
    }

    /// Returns the variable that must hold the wrapped terms of `variable`, if the expression reads
    /// them.
    pub(super) fn wrapped_variable(&self, variable: &Variable) -> Option<Variable> {
        self.read_as_terms.contains(variable).then(|| wrapped_name(variable))
    }

    /// Rewrites an expression whose result is used as a term. That result may be wrapped.
    pub(super) fn term(&mut self, expression: Expression) -> Expression {
        with_stack(|| match expression {
            Expression::Variable(variable) => {
                let wrapped = wrapped_name(&variable);
                self.read_as_terms.insert(variable);
                wrapped.into()
            }
            Expression::Literal(literal) => wrap_literal(literal).into(),
            Expression::Coalesce(options) => Expression::Coalesce(self.terms(options)),
            Expression::If(condition, then, otherwise) => Expression::If(
                Box::new(self.value(*condition)),
                Box::new(self.term(*then)),
                Box::new(self.term(*otherwise)),
            ),
            Expression::FunctionCall(Function::StrDt, arguments) => {
                call(STRDT, arguments.into_iter().map(|argument| self.value(argument)).collect())
            }
            Expression::FunctionCall(Function::Custom(name), arguments) if self.user_functions.contains(&name) => {
                Expression::FunctionCall(Function::Custom(name), self.terms(arguments))
            }
            other => self.value(other),
        })
    }

    fn terms(&mut self, expressions: Vec<Expression>) -> Vec<Expression> {
        expressions.into_iter().map(|expression| self.term(expression)).collect()
    }

    /// Rewrites an expression whose result is used as a value. That result is never wrapped.
    fn value(&mut self, mut expression: Expression) -> Expression {
        with_stack(|| match expression {
            Expression::SameTerm(a, b) => Expression::SameTerm(Box::new(self.term(*a)), Box::new(self.term(*b))),
            Expression::FunctionCall(Function::Str, arguments) => {
                Expression::FunctionCall(Function::Str, self.terms(arguments))
            }
            Expression::FunctionCall(Function::Datatype, arguments) => call(DATATYPE, self.terms(arguments)),
            Expression::FunctionCall(Function::Custom(ref name), _) if self.user_functions.contains(name) => {
                call(UNWRAP, vec![self.term(expression)])
            }
            _ => {
                for operand in operands_mut(&mut expression) {
                    let own = replace(operand, Expression::Coalesce(Vec::new()));
                    *operand = self.value(own);
                }
                expression
            }
        })
    }
}

fn wrapped_name(variable: &Variable) -> Variable {
    Variable::new_unchecked(format!("{WRAPPED}{}", variable.as_str()))
}

fn call(helper: &str, arguments: Vec<Expression>) -> Expression {
    Expression::FunctionCall(Function::Custom(NamedNode::new_unchecked(helper)), arguments)
}
