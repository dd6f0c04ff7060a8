//! Compiles expressions, with the user's functions and the query's base IRI.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use oxiri::Iri;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::arithmetic::Arithmetic;
use super::compiled::CompiledExpression;
use super::failure::EvaluationError;
use super::node::{Node, Operator, UserFunction};
use super::patterns::PatternSource;
use crate::algebra::{children, expressions, operands, subexpressions, with_stack};
use crate::regex::Regex;
use crate::value::{Value, is_cast_target};

/// Compiles expressions without EXISTS.
#[derive(Clone, Default)]
pub struct Evaluator {
    functions: HashMap<NamedNode, UserFunction>,
    base_iri: Option<Iri<String>>,
}

impl Evaluator {
    /// Creates an evaluator for the standard functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a custom function, which signals an error by returning `None`.
    #[must_use]
    pub fn with_function(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.functions.insert(name, Arc::new(function));
        self
    }

    /// Sets the IRI against which `IRI()` resolves relative references.
    #[must_use]
    pub fn with_base_iri(self, base_iri: Option<Iri<String>>) -> Self {
        Self { base_iri, ..self }
    }

    /// Returns the names of the functions that were added.
    pub fn functions(&self) -> impl Iterator<Item = &NamedNode> {
        self.functions.keys()
    }

    /// Returns whether every evaluator computes this extension function with so many arguments. With the
    /// feature `geosparql` that holds for GeoSPARQL's simple-feature relations and its distance.
    pub fn has_extension(name: &NamedNode, arguments: usize) -> bool {
        built_in_extension(name, arguments).is_some()
    }

    /// Makes an expression ready for rows with these columns. Any other variable is unbound.
    ///
    /// # Errors
    ///
    /// Fails if it has EXISTS or calls an unknown function.
    pub fn compile(
        &self,
        expression: &Expression,
        columns: &[Variable],
    ) -> Result<CompiledExpression, EvaluationError> {
        Ok(CompiledExpression::new(self.node(expression, columns)?, self.base_iri.clone()))
    }

    fn node(&self, expression: &Expression, columns: &[Variable]) -> Result<Node, EvaluationError> {
        use Expression::*;
        let column = |variable| columns.iter().position(|column| column == variable);
        let operator = match expression {
            NamedNode(iri) => return Ok(Node::Constant(Value::Iri(iri.as_str().to_owned().into()))),
            Literal(literal) => return Ok(Node::Constant(Value::from(literal.as_ref()).to_static())),
            Variable(variable) => return Ok(Node::Column(column(variable))),
            Bound(variable) => return Ok(Node::Bound(column(variable))),
            FunctionCall(Function::Now, _) => return Ok(Node::Constant(now())),
            Exists(_) => return Err(EvaluationError::Exists),
            Or(..) => Operator::Or,
            And(..) => Operator::And,
            Not(_) => Operator::Not,
            If(..) => Operator::If,
            Coalesce(_) => Operator::Coalesce,
            Equal(..) | In(..) => Operator::In,
            SameTerm(..) => Operator::SameTerm,
            Greater(..) => Operator::Compare(">", Ordering::is_gt),
            GreaterOrEqual(..) => Operator::Compare(">=", Ordering::is_ge),
            Less(..) => Operator::Compare("<", Ordering::is_lt),
            LessOrEqual(..) => Operator::Compare("<=", Ordering::is_le),
            Add(..) => Operator::Arithmetic(Arithmetic::Add),
            Subtract(..) => Operator::Arithmetic(Arithmetic::Subtract),
            Multiply(..) => Operator::Arithmetic(Arithmetic::Multiply),
            Divide(..) => Operator::Arithmetic(Arithmetic::Divide),
            UnaryPlus(_) => Operator::UnaryPlus,
            UnaryMinus(_) => Operator::UnaryMinus,
            FunctionCall(function, _) => self.function(function, expression)?,
        };
        let nodes = operands(expression).into_iter().map(|operand| with_stack(|| self.node(operand, columns)));
        Ok(Node::Apply(operator, nodes.collect::<Result<_, _>>()?))
    }

    fn function(&self, function: &Function, call: &Expression) -> Result<Operator, EvaluationError> {
        Ok(match function {
            Function::Regex | Function::Replace => {
                let is_constant = constant_pattern(call).is_some();
                let source =
                    if is_constant { PatternSource::Constant(OnceLock::new()) } else { PatternSource::Computed };
                Operator::Match(function.clone(), source)
            }
            Function::Custom(name) => match self.functions.get(name) {
                Some(own) => Operator::User(name.clone(), Arc::clone(own)),
                None if is_cast_target(name.as_str()) => Operator::Function(function.clone()),
                None => match built_in_extension(name, operands(call).len()) {
                    Some(own) => Operator::User(name.clone(), own),
                    None => return Err(EvaluationError::UnknownFunction(name.clone())),
                },
            },
            _ => Operator::Function(function.clone()),
        })
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Evaluator").field("functions", &self.functions.keys()).finish_non_exhaustive()
    }
}

#[cfg(feature = "geosparql")]
fn built_in_extension(name: &NamedNode, arguments: usize) -> Option<UserFunction> {
    let function = super::geosparql::GeoFunction::named(name, arguments)?;
    Some(Arc::new(move |arguments| function.call(arguments)))
}

#[cfg(not(feature = "geosparql"))]
fn built_in_extension(_: &NamedNode, _: usize) -> Option<UserFunction> {
    None
}

fn now() -> Value<'static> {
    Value::literal(oxsdatatypes::DateTime::now().to_string().into(), xsd::DATE_TIME.as_str().into())
}

/// Checks that each constant pattern of REGEX and REPLACE can be read. Those inside a SERVICE are left
/// to its server.
///
/// # Errors
///
/// Fails with the first that cannot.
pub fn check_regular_expressions(pattern: &GraphPattern) -> Result<(), EvaluationError> {
    let mut open = vec![pattern];
    while let Some(pattern) = open.pop() {
        if !matches!(pattern, GraphPattern::Service { .. }) {
            open.extend(children(pattern));
        }
        for part in expressions(pattern).into_iter().flat_map(subexpressions) {
            if let Expression::Exists(tested) = part {
                open.push(tested);
            } else if let Some((text, flags)) = constant_pattern(part) {
                Regex::check(text, flags)?;
            }
        }
    }
    Ok(())
}

/// The pattern and the flags of a call of REGEX or REPLACE, if the query states both.
fn constant_pattern(call: &Expression) -> Option<(&str, &str)> {
    fn string(argument: &Expression) -> Option<&str> {
        if let Expression::Literal(literal) = argument { Some(literal.value()) } else { None }
    }
    let (pattern, flags) = match call {
        Expression::FunctionCall(Function::Regex, arguments) => (arguments.get(1)?, arguments.get(2)),
        Expression::FunctionCall(Function::Replace, arguments) => (arguments.get(1)?, arguments.get(3)),
        _ => return None,
    };
    Some((string(pattern)?, flags.map_or(Some(""), string)?))
}
