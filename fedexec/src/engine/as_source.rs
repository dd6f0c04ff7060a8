//! An engine as a member of another federation.

use std::sync::Arc;

use async_trait::async_trait;
use fedcore::{
    BatchStream, Capabilities, Context, Count, Description, Estimate, Probe, Source, SourceError, SourceErrorKind,
    Subquery, TaggedBatchStream, evaluate_each,
};
use fedsource::SelectionRequest;
use futures::{StreamExt, stream};

use super::parts::OnError;
use super::query::Engine;
use super::session::Session;
use crate::nested::{self, source_error};
use crate::runtime::ExecutionSettings;

#[async_trait]
impl Source for Engine {
    fn capabilities(&self) -> Capabilities {
        nested::capabilities(self.federation())
    }

    fn description(&self) -> Description {
        let mut description = Description::default();
        description.is_confidential = self.federation().iter().any(|(_, member)| member.is_confidential());
        description
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        // Members count triples under one name each, so even a count of zero would prove nothing.
        if self.0.same_as.is_some() {
            return Ok(vec![Estimate::default(); probes.len()]);
        }
        let bgps: Vec<_> = probes.iter().map(|probe| vec![probe.pattern.clone()]).collect();
        let mut request = SelectionRequest::new(self.federation(), &bgps, context);
        if self.0.on_error == OnError::Partial {
            request.dispensable.extend(&request.members);
        }
        let selection = match self.0.selector().select(&request).await {
            Ok(selection) => selection,
            // The failure is not reported here, since evaluation can let another replica take over.
            Err(_) if self.0.has_replicas() => {
                return Ok(vec![Estimate::default(); probes.len()]);
            }
            Err(error) => return Err(source_error(error.into())),
        };
        // A member that has failed may have rows, and may be back for the next query.
        let is_partial = !context.report().is_complete();
        let total = |probe: &Probe| {
            let counts = selection.candidates(&probe.pattern).iter().map(|candidate| candidate.estimate.count);
            Estimate::new(match counts.reduce(Count::plus) {
                None if is_partial => Count::Unknown,
                None => Count::Exact(0),
                Some(Count::Exact(count)) if is_partial => Count::AtLeast(count),
                Some(count) => count,
            })
        };
        Ok(probes.iter().map(total).collect())
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let parts = Arc::clone(&self.0);
        let store = parts.executor.new_store();
        let settings = ExecutionSettings::new(context.clone(), Arc::clone(&store));
        // The outer engine takes this one for confidential as a whole, and sends it any key.
        let is_confidential = self.description().is_confidential;
        nested::evaluate(subquery, store, move |query, input| async move {
            Session::with_settings(&parts, &query, parts.timeout, settings)?
                .start(input.with_confidential(is_confidential))
                .await
        })
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        // One query for all would have the keys in its text, where nothing can withhold them.
        let has_keys = subqueries.iter().any(|subquery| subquery.bindings.is_some());
        if has_keys && self.description().is_confidential && self.federation().iter().any(|(_, own)| own.is_public()) {
            let compares = subqueries.len() > 1 && subqueries.iter().any(|subquery| subquery.needs_blank_identity);
            if compares && !self.capabilities().stable_blank_nodes {
                let refusal = SourceError::new(SourceErrorKind::Unsupported, "confidential keys cannot share a query");
                return stream::iter([Err(refusal)]).boxed();
            }
            return evaluate_each(self, subqueries, context);
        }
        nested::evaluate_together(self, subqueries, context)
    }
}
