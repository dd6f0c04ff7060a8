//! Federations: named sources that are queried as if they were one graph.

use std::fmt;
use std::ops::Index;
use std::sync::Arc;

use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use spargebra::algebra::GraphPattern;
use spargebra::term::TriplePattern;

use crate::credentials::Credentials;
use crate::description::Description;
use crate::estimate::Count;
use crate::{
    Batch, Capabilities, Context, Estimate, MemberError, Probe, Source, SourceError, SourceErrorKind, Subquery,
};

/// The index of a member in its [`Federation`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberId(pub usize);

/// A copy of all triples of an origin that match a pattern, after Montoya et al.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Fragment {
    /// The URL of the source that it was copied from.
    pub origin: String,
    /// The triples that were copied.
    pub pattern: TriplePattern,
}

impl Fragment {
    /// Describes a copy of the triples of `origin` that match `pattern`.
    pub fn new(origin: impl Into<String>, pattern: TriplePattern) -> Self {
        Self { origin: origin.into(), pattern }
    }
}

/// A source with a name. Calls through it are counted in the report, and their errors name it.
#[derive(Clone)]
pub struct Member {
    name: Arc<str>,
    source: Arc<dyn Source>,
    fragments: Vec<Fragment>,
    /// `None` leaves it to the source's description.
    is_confidential: Option<bool>,
    is_disjoint: bool,
    is_for_caller: bool,
}

impl Member {
    /// Creates a member from a name and a source.
    pub fn new(name: impl Into<String>, source: impl Source) -> Self {
        let name = name.into().into();
        Self {
            name,
            source: Arc::new(source),
            fragments: Vec::new(),
            is_confidential: None,
            is_disjoint: false,
            is_for_caller: false,
        }
    }

    /// Returns the same member with another source, such as a wrapper of its own.
    #[must_use]
    pub fn with_source(&self, source: impl Source) -> Self {
        Self { source: Arc::new(source), ..self.clone() }
    }

    /// Returns the member as it answers a caller with these credentials. It shares no data with this one.
    ///
    /// # Errors
    ///
    /// Fails if its source [takes none](Source::for_caller).
    pub fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Result<Self, MemberError> {
        let refusal = || self.error(SourceError::new(SourceErrorKind::Invalid, "it takes no credentials of a caller"));
        let source = self.source.for_caller(credentials).ok_or_else(refusal)?;
        Ok(Self { source, is_for_caller: true, ..self.clone() })
    }

    /// Returns whether it has [a caller's credentials](Self::for_caller). What others have seen under its name,
    /// such as a summary, then says nothing about it.
    pub fn is_for_caller(&self) -> bool {
        self.is_for_caller
    }

    /// States whether its values may go only to other confidential members. By default that holds for a
    /// member with credentials.
    #[must_use]
    pub fn with_confidential(self, is_confidential: bool) -> Self {
        Self { is_confidential: Some(is_confidential), ..self }
    }

    /// States that no other member has any of its triples, so that its rows are never compared with theirs.
    /// If that is false, a triple that both hold counts twice.
    #[must_use]
    pub fn with_disjoint(self, is_disjoint: bool) -> Self {
        Self { is_disjoint, ..self }
    }

    /// Returns whether it is [confidential](Self::with_confidential).
    pub fn is_confidential(&self) -> bool {
        self.is_confidential.unwrap_or_else(|| self.description().is_confidential)
    }

    /// Returns whether it must not be sent the values of a confidential member. A source in this process may be.
    pub fn is_public(&self) -> bool {
        !self.is_confidential() && !self.capabilities().local
    }

    /// Returns whether it is declared [disjoint](Self::with_disjoint).
    pub fn is_disjoint(&self) -> bool {
        self.is_disjoint
    }

    /// Declares that the member is a replica that holds exactly these fragments.
    #[must_use]
    pub fn with_fragments(mut self, fragments: impl IntoIterator<Item = Fragment>) -> Self {
        self.fragments.extend(fragments);
        self
    }

    /// Returns its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns its name and location, as messages give them.
    pub fn label(&self) -> String {
        crate::error::label(&self.name, self.description().location.as_deref())
    }

    /// Returns its source.
    pub fn source(&self) -> &Arc<dyn Source> {
        &self.source
    }

    /// Returns what its source says about itself.
    pub fn description(&self) -> Description {
        self.source.description()
    }

    /// Returns what its source can do.
    pub fn capabilities(&self) -> Capabilities {
        self.source.capabilities()
    }

    /// Returns the fragments that the member replicates. The list is empty if it holds data of its
    /// own.
    pub fn fragments(&self) -> &[Fragment] {
        &self.fragments
    }

    /// Returns an error that names this member.
    pub fn error(&self, cause: SourceError) -> MemberError {
        MemberError { member: self.name.to_string(), location: self.description().location, cause }
    }

    /// Calls [`Source::estimate`] for the patterns that its description does not rule out.
    ///
    /// # Errors
    ///
    /// Fails if the source fails, or gives another number of estimates than was asked for.
    pub async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, MemberError> {
        let description = self.description();
        let is_possible = |probe: &&Probe| description.may_match(&probe.pattern);
        if probes.iter().all(|probe| is_possible(&probe)) {
            return self.estimate_all(probes, context).await;
        }
        let possible: Vec<Probe> = probes.iter().filter(is_possible).cloned().collect();
        let mut estimates = self.estimate_all(&possible, context).await?.into_iter();
        let next =
            |probe| is_possible(&probe).then(|| estimates.next()).flatten().unwrap_or(Estimate::new(Count::Exact(0)));
        Ok(probes.iter().map(next).collect())
    }

    async fn estimate_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, MemberError> {
        let call = self.call(context);
        let estimates = self.source.estimate(probes, &call.context).await.map_err(|cause| {
            let quads: Vec<_> = probes.iter().map(|probe| probe.pattern.clone()).collect();
            self.error(naming_patterns(cause, &[crate::algebra::conjunction(&quads)]))
        })?;
        if estimates.len() != probes.len() {
            let message = format!("gave {} estimates for {} patterns", estimates.len(), probes.len());
            return Err(self.error(SourceError::new(SourceErrorKind::Malformed, message)));
        }
        let batches = || estimates.iter().filter_map(|estimate| estimate.rows.as_ref());
        batches().try_for_each(refuse_rdf_12).map_err(|cause| self.error(cause))?;
        let neighbours = estimates.iter().flat_map(|estimate| &estimate.edges).flat_map(|edges| &edges.neighbours);
        call.count(batches().map(Batch::len).chain(neighbours.map(|(_, reached)| reached.len())).sum());
        Ok(estimates)
    }

    /// Calls [`Source::evaluate_together`], or [`Source::evaluate`] for a single subquery.
    pub fn evaluate(
        &self,
        mut subqueries: Vec<Subquery>,
        context: &Context,
    ) -> BoxStream<'static, Result<(usize, Batch), MemberError>> {
        let call = self.call(context);
        let widths: Vec<usize> = subqueries.iter().map(|subquery| subquery.variables.len()).collect();
        let patterns: Vec<GraphPattern> = subqueries.iter().map(|subquery| subquery.pattern.clone()).collect();
        let answer = match subqueries.pop_if(|_| widths.len() == 1) {
            Some(only) => self.source.evaluate(only, &call.context).map(|batch| Ok((0, batch?))).boxed(),
            None => self.source.evaluate_together(subqueries, &call.context),
        };
        let answer = answer.map(move |next| next.map_err(|cause| naming_patterns(cause, &patterns)));
        let running = (self.clone(), answer, call, widths);
        stream::try_unfold(running, |(member, mut answer, call, widths)| async move {
            let Some(next) = answer.next().await else { return Ok(None) };
            let (index, batch) = next.map_err(|cause| member.error(cause))?;
            if widths.get(index) != Some(&batch.width()) {
                let message = "gave rows with other columns than were asked for";
                return Err(member.error(SourceError::new(SourceErrorKind::Malformed, message)));
            }
            refuse_rdf_12(&batch).map_err(|cause| member.error(cause))?;
            call.count(batch.len());
            Ok(Some(((index, batch), (member, answer, call, widths))))
        })
        .boxed()
    }

    fn call(&self, outer: &Context) -> PendingMemberCall {
        let context = outer.for_member(&self.name, || self.description().location);
        context.update(|stats| stats.pending += 1);
        PendingMemberCall { context, source: Arc::clone(&self.source), is_nested: outer.is_nested() }
    }
}

fn refuse_rdf_12(rows: &Batch) -> Result<(), SourceError> {
    let found = fedsparql::rdf12::refusal(rows.terms().map(Into::into));
    found.map_or(Ok(()), |message| Err(SourceError::new(SourceErrorKind::Malformed, message)))
}

/// A user whose quota is used up needs to know which part of the query did that.
fn naming_patterns(cause: SourceError, patterns: &[GraphPattern]) -> SourceError {
    const MOST_NAMED: usize = 3;
    if cause.kind() != SourceErrorKind::QuotaExceeded {
        return cause;
    }
    let named: Vec<String> = patterns.iter().take(MOST_NAMED).map(crate::sparql::write_pattern).collect();
    SourceError::new(cause.kind(), format!("{cause}; it was being asked for {}", named.join(" and ")))
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Member").field(&self.label()).finish()
    }
}

/// A call to a member, which is counted in [`MemberStats::pending`](crate::MemberStats::pending)
/// until this value is dropped.
struct PendingMemberCall {
    context: Context,
    source: Arc<dyn Source>,
    is_nested: bool,
}

impl PendingMemberCall {
    fn count(&self, rows: usize) {
        if !self.is_nested {
            self.context.update(|stats| stats.rows += rows as u64);
        }
    }
}

impl Drop for PendingMemberCall {
    fn drop(&mut self) {
        let engine = self.source.description().server.and_then(|server| server.software);
        self.context.update(|stats| {
            stats.pending -= 1;
            if !self.is_nested {
                stats.engine = engine;
            }
        });
    }
}

/// A list of members with distinct names. Cloning it is cheap.
#[derive(Debug, Clone, Default)]
pub struct Federation {
    members: Arc<[Member]>,
}

/// The reason why a list of members cannot form a federation.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FederationError {
    /// Two members have this name. Names must be distinct because reports and summaries identify
    /// members by them.
    #[error("two members are named {0}")]
    DuplicateName(String),
    /// No member has this name.
    #[error("no member is named {0}")]
    UnknownName(String),
}

impl Federation {
    /// Creates a federation of these members.
    ///
    /// # Errors
    ///
    /// Fails if two have the same name.
    pub fn new(members: impl IntoIterator<Item = Member>) -> Result<Self, FederationError> {
        let members: Arc<[Member]> = members.into_iter().collect();
        let mut names = std::collections::HashSet::new();
        match members.iter().find(|member| !names.insert(member.name())) {
            Some(duplicate) => Err(FederationError::DuplicateName(duplicate.name().to_owned())),
            None => Ok(Self { members: Arc::clone(&members) }),
        }
    }

    /// Returns the same members with a wrapper around each source.
    #[must_use]
    pub fn wrapped<S: Source>(&self, mut wrap: impl FnMut(Arc<dyn Source>) -> S) -> Self {
        let wrapped = |member: &Member| member.with_source(wrap(Arc::clone(&member.source)));
        Self { members: self.members.iter().map(wrapped).collect() }
    }

    /// Returns the members, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (MemberId, &Member)> {
        self.members.iter().enumerate().map(|(index, member)| (MemberId(index), member))
    }

    /// Returns the member with this name.
    pub fn find(&self, name: &str) -> Option<MemberId> {
        self.members.iter().position(|member| member.name() == name).map(MemberId)
    }

    /// Returns the number of members.
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Returns whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }
}

impl Index<MemberId> for Federation {
    type Output = Member;

    fn index(&self, id: MemberId) -> &Member {
        &self.members[id.0]
    }
}
