//! The functions and operators of SPARQL.
//!
//! An [`Evaluator`] compiles an expression once, and the result is then evaluated for one row after
//! another. Functions see a term as it is written, not only its value.
//!
//! ```
//! use fedsparql::expression::{Allowance, Evaluator};
//! use oxrdf::{Literal, Term, Variable, vocab::xsd};
//! use spargebra::algebra::{Expression, Function};
//!
//! let code = Variable::new("code")?;
//! let text = Expression::FunctionCall(Function::Str, vec![code.clone().into()]);
//! let mut compiled = Evaluator::new().compile(&text, &[code])?;
//! let cell = Term::from(Literal::new_typed_literal("07", xsd::INT));
//! assert_eq!(compiled.value(&[Some(&cell)], Allowance::UNLIMITED)?, Some(Literal::from("07").into()));
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

mod allowance;
mod arithmetic;
mod compiled;
mod dates;
mod evaluator;
mod failure;
mod functions;
#[cfg(feature = "geosparql")]
mod geosparql;
mod node;
mod patterns;
#[cfg(feature = "sparql-12")]
mod sparql12;
mod strings;
#[cfg(test)]
mod tests;

pub use allowance::Allowance;
pub use compiled::{CompiledExpression, Outcome};
pub use evaluator::{Evaluator, check_regular_expressions};
pub use failure::{EvaluationError, NoValue};
