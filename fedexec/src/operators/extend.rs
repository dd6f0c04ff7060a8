//! BIND.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Formula, Plan};
use futures::TryStreamExt;
use oxrdf::Variable;
use spargebra::algebra::Expression;

use super::filter::rows_for;
use crate::rows::{Table, TableStream, TermLease};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// BIND. A row that binds the variable already stays only if the values agree. The order of the rows is kept.
#[derive(Debug, Clone)]
pub struct Extend {
    inner: Arc<Plan>,
    variable: Variable,
    value: Formula,
}

impl Extend {
    /// The rows of a plan, with a formula's value for one more variable.
    pub fn new(inner: Arc<Plan>, variable: Variable, value: Formula) -> Self {
        Self { inner, variable, value }
    }

    /// If the variable is a copy of another, keys for it are keys for that other one.
    fn keys_for_source(&self, keys: &Table) -> Option<Arc<Table>> {
        let Expression::Variable(source) = &self.value.expression else { return None };
        let renamed = |variable: &Variable| if *variable == self.variable { source.clone() } else { variable.clone() };
        let names: Vec<Variable> = keys.variables().iter().map(renamed).collect();
        keys.column(source).is_none().then(|| Arc::new(keys.clone().renamed(names)))
    }
}

impl PhysicalOperator for Extend {
    fn evaluate(&self, execution: &Execution, mut input: Input) -> TableStream {
        if self.inner.variables().contains(&self.variable) {
            input = input.without_limit();
        }
        if let Some(keys) = input.keys().and_then(|keys| self.keys_for_source(keys)) {
            input = input.with_keys(Some(keys));
        }
        let can_lease = input.is_streamed() && !self.inner.variables().contains(&self.variable);
        let mut rows = rows_for(&self.value, execution, &self.inner, input);
        let execution = execution.clone();
        let Self { variable, value, .. } = self.clone();
        Box::pin(try_stream! {
            while let Some(table) = rows.try_next().await? {
                if can_lease {
                    let lease = TermLease::default();
                    let values = execution.leased_values(&value, &table, &lease).await?;
                    yield table.with_values(&variable, &values).with_lease(lease);
                } else {
                    yield table.with_values(&variable, &execution.values(&value, &table).await?);
                }
            }
        })
    }
}
