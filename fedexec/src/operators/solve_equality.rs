//! Turning an equality in a filter into keys.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Equality, Formula, Plan, Target};
use futures::TryStreamExt;
use hashbrown::HashMap;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term};
use spargebra::algebra::{Expression, Function};

use super::lookup::terms_where;
use crate::error::Result;
use crate::expression::{EqualityClass, equality_classes};
use crate::rows::{BATCH_ROWS, Table, TableStream, TermId, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint, in_chunks};

/// A member tests each of its rows against each listed value, so more are not worth a filter.
const MOST_LISTED: usize = 1000;

/// For each value of the known side, the terms that the variable may have.
type TermsByValue = HashMap<TermId, Vec<TermId>>;

/// Binds a variable to the terms that make an equality hold, so that they can go to a member as keys.
///
/// Where `=` is identity, as for IRIs and strings, the term follows from the other side. Otherwise,
/// as for numbers and dates, the members are asked with a filter which terms they have.
#[derive(Debug, Clone)]
pub struct SolveEquality {
    inner: Arc<Plan>,
    domain: Arc<Plan>,
    equality: Arc<Equality>,
}

impl SolveEquality {
    /// The rows of `inner`, each with the terms from `domain` that may solve the equality.
    pub fn new(inner: Arc<Plan>, domain: Arc<Plan>, equality: Arc<Equality>) -> Self {
        Self { inner, domain, equality }
    }

    async fn solve(&self, execution: &Execution, input: &Input, values: &[TermId]) -> Result<TermsByValue> {
        let mut solutions = TermsByValue::new();
        let mut open = Vec::new();
        {
            let mut terms = execution.store().terms();
            for &value in values {
                let (Some(term), false) = (terms.get(value), solutions.contains_key(&value)) else { continue };
                let only = self.only_solution(term);
                open.extend(only.is_none().then_some(value));
                solutions.insert(value, only.map(|term| terms.intern(Some(term))).into_iter().collect::<Result<_>>()?);
            }
        }
        if open.is_empty() {
            return Ok(solutions);
        }
        let candidates = self.candidates(execution, input, &open).await?;
        let computed = execution.values(&Formula::from(self.equality.unknown.clone()), &candidates).await?;
        let (of_values, of_candidates) = equality_classes(&open, &computed, &execution.store().terms());
        let mut by_class = HashMap::<EqualityClass, Vec<TermId>>::new();
        for (class, candidate) in of_candidates.into_iter().zip(candidates.rows()) {
            by_class.entry(class).or_default().push(candidate[0]);
        }
        for (value, class) in open.into_iter().zip(of_values) {
            let equal = class.with_neighbours().filter_map(|class| by_class.get(&class));
            solutions.insert(value, equal.flatten().copied().collect());
        }
        Ok(solutions)
    }

    /// The term that the variable must have, if that follows from the value alone.
    fn only_solution(&self, value: &Term) -> Option<Term> {
        match (&self.equality.unknown, value) {
            (Expression::Variable(_), _) if self.equality.is_same_term || Equality::is_identity_for(value) => {
                Some(value.clone())
            }
            (Expression::FunctionCall(Function::Str, arguments), Term::Literal(text))
                if matches!(arguments[..], [Expression::Variable(_)]) =>
            {
                let is_resource =
                    self.domain.as_access().is_some_and(|access| access.is_resource(&self.equality.variable));
                NamedNode::new(text.value())
                    .ok()
                    .filter(|_| is_resource && text.datatype() == xsd::STRING)
                    .map(Term::from)
            }
            _ => None,
        }
    }

    /// Distinct terms of the domain, among them all that give one of these values.
    async fn candidates(&self, execution: &Execution, input: &Input, values: &[TermId]) -> Result<Table> {
        let variable = &self.equality.variable;
        if let Some(access) = self.domain.as_access().filter(|access| access.targets.iter().all(Target::speaks_sparql))
            && self.domain.forecast(&[], 1.0).is_large_scan()
            && let Some(condition) = self.is_among(execution, values)
            && let Some(terms) = terms_where(execution, access, variable, &condition).await?
        {
            return Ok(terms);
        }
        let all = execution.collect(&self.domain, input.for_all_rows().with_keys(None).repeated()).await?;
        Ok(all.table.distinct(std::slice::from_ref(variable)))
    }

    fn is_among(&self, execution: &Execution, values: &[TermId]) -> Option<Expression> {
        let terms = execution.store().terms();
        let constant = |&value: &TermId| match terms.get(value)? {
            Term::NamedNode(iri) => Some(iri.clone().into()),
            // NaN is the same term as itself, but not equal to it.
            Term::Literal(literal) if literal.value() != "NaN" => Some(literal.clone().into()),
            _ => None,
        };
        let listed = values.iter().map(constant).collect::<Option<Vec<Expression>>>()?;
        (self.equality.is_sendable && listed.len() <= MOST_LISTED)
            .then(|| Expression::In(Box::new(self.equality.unknown.clone()), listed))
    }
}

impl PhysicalOperator for SolveEquality {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let this = self.clone();
        let execution = execution.clone();
        let mut chunks = in_chunks(execution.evaluate(&self.inner, input.without_limit()), input.demand());
        Box::pin(try_stream! {
            let known = Formula::from(this.equality.known.clone());
            while let Some(chunk) = chunks.try_next().await? {
                let values = execution.values(&known, &chunk).await?;
                let solutions = this.solve(&execution, &input, &values).await?;
                let solved = values.iter().enumerate().filter(|(_, value)| **value != UNBOUND);
                let mut rows = chunk.emptied().with_column(&this.equality.variable, []);
                for (row, value) in solved {
                    solutions[value].iter().for_each(|&term| rows.push(chunk.row(row).iter().copied().chain([term])));
                    if rows.len() >= BATCH_ROWS {
                        checkpoint().await;
                        let empty = rows.emptied();
                        yield std::mem::replace(&mut rows, empty);
                    }
                }
                yield rows;
            }
        })
    }
}
