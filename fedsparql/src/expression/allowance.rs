//! The memory and the time that one row's evaluation may take.

use std::time::Instant;

use super::failure::EvaluationError;

/// Limits on the evaluation of one row.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    bytes: usize,
    deadline: Option<Instant>,
}

impl Allowance {
    /// No limit.
    pub const UNLIMITED: Self = Self { bytes: usize::MAX, deadline: None };

    /// Allows so many bytes for all the texts that are computed on the way, and time until the deadline.
    pub fn new(bytes: usize, deadline: Option<Instant>) -> Self {
        Self { bytes, deadline }
    }

    /// Takes bytes that are about to be allocated.
    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), EvaluationError> {
        self.bytes = self.bytes.checked_sub(bytes).ok_or(EvaluationError::OutOfMemory)?;
        Ok(())
    }

    pub(super) fn check_time(&self) -> Result<(), EvaluationError> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late { Err(EvaluationError::OutOfTime) } else { Ok(()) }
    }
}
