//! Filters for a source that evaluates them itself.

use oxrdf::{Term, Variable};
use spargebra::algebra::Expression;

use crate::expression::{CompiledExpression, EvaluationError};
use crate::{Context, SourceError, SourceErrorKind};

/// Some conditions, evaluated as the engine does and within the run's limits.
pub struct RowFilter {
    conditions: Vec<(Expression, CompiledExpression)>,
    context: Context,
}

impl RowFilter {
    /// Prepares conditions for rows with these columns.
    ///
    /// # Errors
    ///
    /// Fails as [unsupported](SourceErrorKind::Unsupported) if one has EXISTS or an unknown function.
    pub fn new(conditions: &[Expression], columns: &[Variable], context: &Context) -> Result<Self, SourceError> {
        let compile = |own: &Expression| Ok((own.clone(), context.functions().compile(own, columns)?));
        Ok(Self {
            conditions: conditions.iter().map(compile).collect::<Result<_, SourceError>>()?,
            context: context.clone(),
        })
    }

    /// Returns whether a row passes them all.
    ///
    /// # Errors
    ///
    /// Fails if the run's time or memory runs out.
    pub fn holds(&mut self, row: &[Option<Term>]) -> Result<bool, SourceError> {
        let cells: Vec<Option<&Term>> =
            if self.conditions.is_empty() { Vec::new() } else { row.iter().map(Option::as_ref).collect() };
        for (_, condition) in &mut self.conditions {
            if !condition.holds(&cells, self.context.allowance())? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Drop for RowFilter {
    fn drop(&mut self) {
        self.conditions
            .iter()
            .for_each(|(condition, compiled)| self.context.record_outcome(condition, compiled.outcome()));
    }
}

impl From<EvaluationError> for SourceError {
    fn from(error: EvaluationError) -> Self {
        let kind = match error {
            // The caller may know the function, and then computes it itself.
            EvaluationError::UnknownFunction(_) | EvaluationError::Exists => SourceErrorKind::Unsupported,
            EvaluationError::OutOfMemory => SourceErrorKind::TooLarge,
            EvaluationError::OutOfTime => SourceErrorKind::Timeout,
            _ => SourceErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
