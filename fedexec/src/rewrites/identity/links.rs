//! Asking members for the links of some IRIs.

use std::collections::HashSet;
use std::sync::Arc;

use fedcore::{Batch, Bindings, Context, Estimate, Federation, Member, MemberId, Notice, Selection, Subquery};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use hashbrown::HashMap;
use oxrdf::{NamedNode, Term, Variable};
use spargebra::term::{GraphNamePattern, QuadPattern};

use super::settings::SameAs;
use crate::error::{Error, Result};

/// One member's statement that two IRIs name the same thing.
pub(super) struct Link {
    pub(super) ends: [NamedNode; 2],
    pub(super) member: MemberId,
}

/// The patterns that match all links, each as a basic graph pattern of its own.
pub(crate) fn link_patterns(settings: &SameAs) -> Vec<Vec<QuadPattern>> {
    let pattern = |(number, predicate): (usize, &NamedNode)| {
        // Patterns that share a variable would be probed as if they were joined.
        let [subject, object] = ["s", "o"].map(|end| Variable::new_unchecked(format!("link_{end}{number}")).into());
        vec![QuadPattern {
            subject,
            predicate: predicate.clone().into(),
            object,
            graph_name: GraphNamePattern::DefaultGraph,
        }]
    };
    settings.predicates.iter().enumerate().map(pattern).collect()
}

/// The members that have links.
pub(crate) struct LinkSources {
    /// For each IRI, its links among those that came with the probes.
    probed: HashMap<NamedNode, Vec<(NamedNode, MemberId)>>,
    asked: Vec<Arc<LinkSource>>,
}

/// A member with more links than its probe has brought.
struct LinkSource {
    id: MemberId,
    member: Member,
    patterns: Vec<(Subquery, Estimate)>,
    is_dispensable: bool,
}

impl LinkSources {
    /// `selection` covers the [`link_patterns`], for the trusted members only.
    pub(crate) fn new(
        settings: &SameAs,
        federation: &Federation,
        selection: &Selection,
        dispensable: &HashSet<MemberId>,
    ) -> Self {
        let mut sources = Self { probed: HashMap::new(), asked: Vec::new() };
        let all_patterns = link_patterns(settings);
        for (id, member) in federation.iter() {
            let mut patterns = Vec::new();
            for pattern in &all_patterns {
                let Some(estimate) = selection.estimate(&pattern[0], id) else { continue };
                let Some(rows) = &estimate.rows else {
                    patterns.push((Subquery::from_quads(pattern), estimate.clone()));
                    continue;
                };
                for Link { ends: [a, b], .. } in links_in(rows, id) {
                    sources.probed.entry(a.clone()).or_default().push((b.clone(), id));
                    sources.probed.entry(b).or_default().push((a, id));
                }
            }
            if !patterns.is_empty() {
                let is_dispensable = dispensable.contains(&id);
                sources.asked.push(Arc::new(LinkSource { id, member: member.clone(), patterns, is_dispensable }));
            }
        }
        sources
    }

    pub(super) fn is_empty(&self) -> bool {
        self.probed.is_empty() && self.asked.is_empty()
    }

    /// The links of an IRI that are known without a request.
    pub(super) fn probed(&self, name: &NamedNode) -> &[(NamedNode, MemberId)] {
        self.probed.get(name).map_or(&[], Vec::as_slice)
    }

    /// The other links from and to these IRIs, in one round. A member may send more than was asked for.
    pub(super) fn look_up(&self, names: &[NamedNode], context: &Context) -> BoxStream<'static, Result<Vec<Link>>> {
        stream::select_all(self.asked.iter().map(|source| source.look_up(names, context))).boxed()
    }
}

impl LinkSource {
    fn look_up(self: &Arc<Self>, names: &[NamedNode], context: &Context) -> BoxStream<'static, Result<Vec<Link>>> {
        let capabilities = self.member.capabilities();
        let blocks = names.chunks(capabilities.block_size.max(1));
        let calls: Vec<_> = blocks.map(|block| self.subqueries(block)).filter(|call| !call.is_empty()).collect();
        let (source, call_context) = (Arc::clone(self), context.clone());
        let answers = stream::iter(calls).map(move |call| source.member.evaluate(call, &call_context));
        let mut batches = answers.flatten_unordered(capabilities.parallelism.max(1));
        let (source, context) = (Arc::clone(self), context.clone());
        Box::pin(async_stream::try_stream! {
            loop {
                match batches.try_next().await {
                    Ok(Some((_, batch))) => yield links_in(&batch, source.id),
                    Ok(None) => break,
                    Err(error) if source.is_dispensable => {
                        context.notify(Notice::MemberFailed(error));
                        break;
                    }
                    Err(error) => Err(Error::Member(error))?,
                }
            }
        })
    }

    /// One subquery for each predicate and direction, with the IRIs that the member may have there.
    fn subqueries(&self, names: &[NamedNode]) -> Vec<Subquery> {
        let mut subqueries = Vec::new();
        for (subquery, estimate) in &self.patterns {
            for end in &subquery.variables {
                let iri_prefixes = estimate.stats(end).and_then(|stats| stats.iri_prefixes.as_ref());
                let possible = names
                    .iter()
                    .filter(|name| iri_prefixes.is_none_or(|iri_prefixes| iri_prefixes.admits(name.as_ref().into())));
                let keys: Vec<Vec<Term>> = possible.map(|name| vec![name.clone().into()]).collect();
                if !keys.is_empty() {
                    subqueries.push(subquery.clone().with_bindings(Bindings::new(vec![end.clone()], keys)));
                }
            }
        }
        subqueries
    }
}

/// A row with a literal or a blank node is no link.
fn links_in(rows: &Batch, member: MemberId) -> Vec<Link> {
    let link = |row: &[Option<Term>]| match row {
        [Some(Term::NamedNode(a)), Some(Term::NamedNode(b))] => Some(Link { ends: [a.clone(), b.clone()], member }),
        _ => None,
    };
    rows.rows().filter_map(link).collect()
}
