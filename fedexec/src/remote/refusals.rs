//! Evaluating here what a member refuses, from the conjunctions that it does take.

use std::sync::Arc;

use async_stream::try_stream;
use async_trait::async_trait;
use fedcore::algebra::as_conjunction;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Estimate, Language, Member, MemberError, Probe, Source, SourceError,
    SourceErrorKind, Subquery, TaggedBatchStream,
};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

/// Makes a source that takes any subquery from one that takes less.
pub(crate) type LocalEvaluator = Arc<dyn Fn(Arc<dyn Source>) -> Arc<dyn Source> + Send + Sync>;

pub(super) enum Reply<T> {
    /// Rows of the subquery with this number.
    Rows(usize, T),
    /// The rows so far will come again. It never follows a row of a call with one subquery.
    StartOver,
}

/// The member's answers. A subquery that it refuses is taken apart, and the others are still sent whole.
pub(super) fn evaluate(
    member: &Member,
    subqueries: Vec<Subquery>,
    local_evaluator: Option<&LocalEvaluator>,
    context: &Context,
) -> BoxStream<'static, Result<Reply<Batch>, MemberError>> {
    let has_parts = |subquery: &Subquery| !subquery.as_written && as_conjunction(&subquery.pattern).is_none();
    let can_take_apart = subqueries.iter().any(has_parts);
    let second_try =
        local_evaluator.filter(|_| can_take_apart).map(|evaluator| (Arc::clone(evaluator), subqueries.clone()));
    let mut batches = member.evaluate(subqueries, context);
    let Some((evaluator, subqueries)) = second_try else {
        return batches.map_ok(|(index, batch)| Reply::Rows(index, batch)).boxed();
    };
    let (member, context) = (member.clone(), context.clone());
    Box::pin(try_stream! {
        let mut has_rows = false;
        let refusal = loop {
            match batches.try_next().await {
                Ok(Some((index, batch))) => {
                    has_rows = true;
                    yield Reply::Rows(index, batch);
                }
                Ok(None) => return,
                Err(error) if error.cause.kind() == SourceErrorKind::Unsupported && (subqueries.len() > 1 || !has_rows) => {
                    break error.cause;
                }
                Err(error) => Err(error)?,
            }
        };
        drop(batches);
        yield Reply::StartOver;
        let is_one_answer = subqueries.len() == 1 || subqueries.iter().any(|subquery| subquery.needs_blank_identity);
        let mut batches = if is_one_answer {
            in_parts(&member, subqueries, &evaluator, refusal, &context)
        } else {
            one_by_one(&member, subqueries, &evaluator, &context)
        };
        while let Some((index, batch)) = batches.try_next().await? {
            yield Reply::Rows(index, batch);
        }
    })
}

type Batches = BoxStream<'static, Result<(usize, Batch), MemberError>>;

fn one_by_one(member: &Member, subqueries: Vec<Subquery>, evaluator: &LocalEvaluator, context: &Context) -> Batches {
    let each = subqueries.into_iter().enumerate().map(|(index, subquery)| {
        let rows = move |reply| {
            std::future::ready(Ok(if let Reply::Rows(_, batch) = reply { Some((index, batch)) } else { None }))
        };
        evaluate(member, vec![subquery], Some(evaluator), context).try_filter_map(rows)
    });
    stream::select_all(each).boxed()
}

fn in_parts(
    member: &Member,
    subqueries: Vec<Subquery>,
    evaluator: &LocalEvaluator,
    refusal: SourceError,
    context: &Context,
) -> Batches {
    let source = evaluator(Arc::new(ConjunctionsOnly(Arc::clone(member.source()))));
    let batches = Member::new(member.name(), source).evaluate(subqueries, context);
    let member = member.clone();
    let explain = move |error: MemberError| match error.cause.kind() {
        SourceErrorKind::Other => member
            .error(SourceError::new(refusal.kind(), format!("{refusal}; nor can it be done here: {}", error.cause))),
        _ => member.error(error.cause),
    };
    batches.map_err(explain).boxed()
}

/// A source that claims to take no more than joins of triple patterns.
struct ConjunctionsOnly(Arc<dyn Source>);

#[async_trait]
impl Source for ConjunctionsOnly {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = self.0.capabilities();
        if capabilities.language.contains(Language::Bgp) {
            capabilities.language = Language::Bgp;
        }
        capabilities
    }

    fn description(&self) -> fedcore::Description {
        self.0.description()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.0.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.0.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.0.evaluate_together(subqueries, context)
    }
}
