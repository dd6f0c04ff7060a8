//! Calling a function that only a member has.

use std::sync::{Arc, OnceLock};

use async_stream::try_stream;
use fedcore::{Language, MemberId, SourceErrorKind, Subquery};
use fedplan::Plan;
use futures::TryStreamExt;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::GroundTerm;

use crate::error::{Error, Result};
use crate::rows::{RowSet, Table, TableStream, TermId, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, in_chunks};

/// The calls in one request.
const BLOCK_SIZE: usize = 500;

/// BIND of an extension function, which a member computes for the distinct arguments of each chunk of rows.
///
/// If no member is known to have the function, each endpoint is tried until one gives a value. Some
/// engines take an unknown function for an error in each row, so no value at all fails the query.
#[derive(Debug, Clone)]
pub struct RemoteFunction {
    inner: Arc<Plan>,
    function: NamedNode,
    arguments: Vec<Variable>,
    result: Variable,
    /// The member that has given a value.
    provider: Arc<OnceLock<MemberId>>,
}

impl RemoteFunction {
    /// The rows of a plan, with the function's value for some of their columns as one more.
    pub fn new(inner: Arc<Plan>, function: NamedNode, arguments: Vec<Variable>, result: Variable) -> Self {
        Self { inner, function, arguments, result, provider: Arc::default() }
    }

    /// The value for each row of arguments.
    async fn values(&self, calls: &Table, execution: &Execution) -> Result<Vec<TermId>> {
        let mut values = vec![UNBOUND; calls.len()];
        let sendable: Vec<Vec<Option<GroundTerm>>> = {
            let terms = execution.store().terms();
            let ground = |&id: &TermId| GroundTerm::try_from(terms.get(id)?.clone()).ok().map(Some);
            let numbered = |(row, number): (&[TermId], u32)| {
                [Some(Some(Literal::from(i64::from(number)).into()))]
                    .into_iter()
                    .chain(row.iter().map(ground))
                    .collect()
            };
            // A call with an unbound argument or a blank node has no value.
            calls.rows().zip(0..).filter_map(numbered).collect()
        };
        if sendable.is_empty() {
            return Ok(values);
        }
        let mut members = execution.federation().iter();
        let holder = members.find(|(_, member)| member.description().extension(self.function.as_ref()).is_some());
        if let Some(member) = self.provider.get().copied().or(holder.map(|(id, _)| id)) {
            let is_answered = self.ask(member, &sendable, &mut values, execution).await?;
            return if is_answered { Ok(values) } else { Err(self.missing()) };
        }
        let endpoints =
            execution.federation().iter().filter(|(_, member)| member.capabilities().language == Language::Sparql);
        for member in endpoints.map(|(id, _)| id).collect::<Vec<_>>() {
            match self.ask(member, &sendable, &mut values, execution).await {
                Ok(true) if values.iter().any(|&value| value != UNBOUND) => {
                    self.provider.get_or_init(|| member);
                    return Ok(values);
                }
                Err(Error::Member(error)) if matches!(error.cause.kind(), SourceErrorKind::Status(400 | 500)) => {}
                other => _ = other?,
            }
        }
        Err(self.missing())
    }

    /// Returns whether the member has taken the calls. Each starts with its index among the values.
    async fn ask(
        &self,
        member: MemberId,
        calls: &[Vec<Option<GroundTerm>>],
        values: &mut [TermId],
        execution: &Execution,
    ) -> Result<bool> {
        let asked = &execution.federation()[member];
        if execution.holds_confidential_values() && asked.is_public() {
            return Err(Error::confidential(asked, format!("it would have to compute {}", self.function)));
        }
        let [number, value] = ["call", "value"].map(Variable::new_unchecked);
        let arguments: Vec<_> =
            (0..self.arguments.len()).map(|at| Variable::new_unchecked(format!("argument{at}"))).collect();
        for block in calls.chunks(BLOCK_SIZE) {
            let variables = [std::slice::from_ref(&number), &arguments].concat();
            let call = arguments.iter().cloned().map(Expression::from).collect();
            let pattern = GraphPattern::Extend {
                inner: Box::new(GraphPattern::Values { variables, bindings: block.to_vec() }),
                variable: value.clone(),
                expression: Expression::FunctionCall(Function::Custom(self.function.clone()), call),
            };
            let subquery = Subquery::new(pattern, vec![number.clone(), value.clone()]).as_written();
            let Some(answer) = execution.ask(member, subquery).await? else { return Ok(false) };
            let terms = execution.store().terms();
            for row in answer.table.rows() {
                if let Some(Term::Literal(index)) = terms.get(row[0])
                    && let Some(cell) = index.value().parse().ok().and_then(|index: usize| values.get_mut(index))
                {
                    *cell = row[1];
                }
            }
        }
        Ok(true)
    }

    fn missing(&self) -> Error {
        Error::Unusable(format!("no member gives a value for the function {}, and none is registered", self.function))
    }
}

impl PhysicalOperator for RemoteFunction {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let mut chunks = in_chunks(execution.evaluate(&self.inner, input.clone()), input.demand());
        let (this, execution) = (self.clone(), execution.clone());
        Box::pin(try_stream! {
            while let Some(chunk) = chunks.try_next().await? {
                let mut calls = RowSet::new(this.arguments.as_slice());
                let arguments = chunk.project(this.arguments.as_slice());
                let call_of_row: Vec<usize> = arguments.rows().map(|row| calls.insert(row).0).collect();
                let values = this.values(calls.table(), &execution).await?;
                yield chunk.with_column(&this.result, call_of_row.into_iter().map(|call| values[call]));
            }
        })
    }
}
