//! Evaluation of SPARQL expressions, for many rows at a time.
//!
//! ```
//! use fedcore::expression::Evaluator;
//! use fedcore::oxrdf::{Literal, Term, Variable, vocab::xsd};
//! use fedcore::spargebra::algebra::{Expression, Function};
//!
//! let code = Variable::new("code")?;
//! let text = Expression::FunctionCall(Function::Str, vec![code.clone().into()]);
//! let row = vec![Some(Term::from(Literal::new_typed_literal("07", xsd::INT)))];
//! let values = Evaluator::new().values(&text, &[code], vec![row])?;
//! assert_eq!(values, [Some(Literal::from("07").into())]);
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

mod evaluator;
mod lexical_forms;
#[cfg(test)]
mod tests;

pub use evaluator::{EvaluationError, Evaluator, Row};
pub use lexical_forms::canonical_form;
