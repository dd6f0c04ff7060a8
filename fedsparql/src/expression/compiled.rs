//! An expression that is ready for rows.

use std::fmt;

use oxiri::Iri;
use oxrdf::Term;

use super::allowance::Allowance;
use super::failure::{EvaluationError, Failure, NoValue};
use super::node::{Node, RowEvaluation};

/// An expression that [`Evaluator::compile`](super::Evaluator::compile) has made ready for rows with certain columns.
pub struct CompiledExpression {
    root: Node,
    base_iri: Option<Iri<String>>,
    outcome: Outcome,
}

/// How an expression has fared in the rows so far.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    /// It has met no row, or none that binds what it needs.
    Untried,
    /// It has had no value in any row. This is the first cause, other than an unbound variable.
    OnlyErrors(NoValue),
    /// It has had a value.
    SomeValue,
}

impl CompiledExpression {
    pub(super) fn new(root: Node, base_iri: Option<Iri<String>>) -> Self {
        Self { root, base_iri, outcome: Outcome::Untried }
    }

    /// Returns its value in a row, or `None` where it is an error in SPARQL's sense.
    ///
    /// # Errors
    ///
    /// Fails if it exceeds the allowance or another limit.
    pub fn value(&mut self, row: &[Option<&Term>], allowance: Allowance) -> Result<Option<Term>, EvaluationError> {
        let value =
            RowEvaluation { row, base_iri: self.base_iri.as_ref(), allowance }.value(&self.root).map(Term::from);
        self.record(value)
    }

    /// Returns whether it holds in a row. An error in SPARQL's sense counts as false, as in a FILTER.
    ///
    /// # Errors
    ///
    /// As [`value`](Self::value).
    pub fn holds(&mut self, row: &[Option<&Term>], allowance: Allowance) -> Result<bool, EvaluationError> {
        let truth = RowEvaluation { row, base_iri: self.base_iri.as_ref(), allowance }.truth(&self.root);
        Ok(self.record(truth)?.unwrap_or(false))
    }

    /// Returns how it has fared.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    fn record<T>(&mut self, result: Result<T, Failure>) -> Result<Option<T>, EvaluationError> {
        match result {
            Ok(value) => {
                self.outcome = Outcome::SomeValue;
                Ok(Some(value))
            }
            Err(Failure::NoValue(cause)) => {
                if self.outcome == Outcome::Untried && !cause.is_unbound() {
                    self.outcome = Outcome::OnlyErrors(cause);
                }
                Ok(None)
            }
            Err(Failure::Fatal(error)) => Err(error),
        }
    }
}

impl fmt::Debug for CompiledExpression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompiledExpression").field("outcome", &self.outcome).finish_non_exhaustive()
    }
}
