//! Asking members for the links of some IRIs.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use fedcore::algebra::in_default_graph;
use fedcore::{Batch, Bindings, Context, Estimate, Federation, Member, MemberId, Notice, Selection, Subquery};
use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt, TryStreamExt};
use hashbrown::HashMap;
use oxrdf::{NamedNode, Term, Variable};
use spargebra::term::QuadPattern;

use super::settings::SameAs;
use crate::error::{Error, Result};
use crate::remote::{MOST_UNKEYED_ROWS, too_many_rows};
use crate::runtime::SharedTask;

type LinkStream = BoxStream<'static, Result<Vec<Link>>>;

/// One member's statement that two IRIs name the same thing.
#[derive(Clone)]
pub(super) struct Link {
    pub(super) ends: [NamedNode; 2],
    pub(super) member: MemberId,
}

/// The patterns that match all links, each as a basic graph pattern of its own.
pub(crate) fn link_patterns(settings: &SameAs) -> Vec<Vec<QuadPattern>> {
    let pattern = |(number, predicate): (usize, &NamedNode)| {
        // Patterns that share a variable would be probed as if they were joined.
        let [subject, object] = ["s", "o"].map(|end| Variable::new_unchecked(format!("link_{end}{number}")));
        vec![in_default_graph(subject, predicate.clone(), object)]
    };
    settings.predicates.iter().enumerate().map(pattern).collect()
}

/// The members that have links.
pub(crate) struct LinkSources {
    /// For each IRI, its links among those that came with the probes.
    probed: HashMap<NamedNode, Vec<(NamedNode, MemberId)>>,
    asked: Vec<Arc<LinkSource>>,
    /// Whether a confidential member is among them.
    pub(super) are_confidential: bool,
}

/// A member with more links than its probe has brought.
struct LinkSource {
    id: MemberId,
    member: Member,
    patterns: Vec<(Subquery, Estimate)>,
    is_dispensable: bool,
    /// All its links, if it may not see the names that are looked up.
    all: OnceLock<SharedTask<Arc<[Link]>>>,
}

/// Whether some names may rest on the values of a confidential member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secrecy {
    Public,
    Confidential,
}

impl LinkSources {
    /// `selection` covers the [`link_patterns`], for the trusted members only.
    pub(crate) fn new(
        settings: &SameAs,
        federation: &Federation,
        selection: &Selection,
        dispensable: &HashSet<MemberId>,
    ) -> Self {
        let mut sources = Self { probed: HashMap::new(), asked: Vec::new(), are_confidential: false };
        let all_patterns = link_patterns(settings);
        for (id, member) in federation.iter() {
            let mut patterns = Vec::new();
            for pattern in &all_patterns {
                let Some(estimate) = selection.estimate(&pattern[0], id) else { continue };
                sources.are_confidential |= member.is_confidential();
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
                let source = LinkSource { id, member: member.clone(), patterns, is_dispensable, all: OnceLock::new() };
                sources.asked.push(Arc::new(source));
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
    pub(super) fn look_up(&self, names: &[NamedNode], secrecy: Secrecy, context: &Context) -> LinkStream {
        let is_secret = secrecy == Secrecy::Confidential || self.are_confidential;
        let links = |source: &Arc<LinkSource>| match is_secret && source.member.is_public() {
            true => source.read_all(context),
            false => source.look_up(names, context),
        };
        stream::select_all(self.asked.iter().map(links)).boxed()
    }
}

impl LinkSource {
    fn look_up(self: &Arc<Self>, names: &[NamedNode], context: &Context) -> LinkStream {
        let blocks = names.chunks(self.member.capabilities().block_size.max(1));
        self.send(blocks.map(|block| self.subqueries(block)).filter(|call| !call.is_empty()).collect(), context)
    }

    fn read_all(self: &Arc<Self>, context: &Context) -> LinkStream {
        let read = || {
            let mut answers = self.send(vec![self.patterns.iter().map(|(own, _)| own.clone()).collect()], context);
            let member = self.member.clone();
            let all = async move {
                let mut all = Vec::new();
                while let Some(links) = answers.try_next().await? {
                    all.extend(links);
                    if all.len() > MOST_UNKEYED_ROWS {
                        return Err(too_many_rows(&member));
                    }
                }
                Ok(all.into())
            };
            all.boxed().shared()
        };
        stream::once(self.all.get_or_init(read).clone()).map_ok(|links| links.to_vec()).boxed()
    }

    fn send(&self, calls: Vec<Vec<Subquery>>, context: &Context) -> LinkStream {
        let (member, call_context) = (self.member.clone(), context.clone());
        let answers = stream::iter(calls).map(move |call| member.evaluate(call, &call_context));
        let mut batches = answers.flatten_unordered(self.member.capabilities().parallelism.max(1));
        let (id, is_dispensable, context) = (self.id, self.is_dispensable, context.clone());
        Box::pin(async_stream::try_stream! {
            loop {
                match batches.try_next().await {
                    Ok(Some((_, batch))) => yield links_in(&batch, id),
                    Ok(None) => break,
                    Err(error) if is_dispensable => {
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
