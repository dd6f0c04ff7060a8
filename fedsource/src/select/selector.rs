//! The trait that every source selector implements, and its input.

use std::collections::{BTreeMap, HashSet};

use fedcore::{Context, Federation, MemberError, MemberId, Notice, Selection, async_trait};
use spargebra::term::QuadPattern;

/// Finds the members that may match each pattern of a query.
#[async_trait]
pub trait SourceSelector: Send + Sync + 'static {
    /// For each pattern, members that together hold all its matches.
    ///
    /// # Errors
    ///
    /// If a member fails and the request does not [tolerate](SelectionRequest::tolerate) that.
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError>;

    /// Forgets what it has cached about the members' data.
    fn clear_cache(&self) {}
}

/// What a [`SourceSelector`] is asked.
#[derive(Clone)]
#[non_exhaustive]
pub struct SelectionRequest<'a> {
    /// The federation.
    pub federation: &'a Federation,
    /// The query's conjunctions.
    pub bgps: &'a [Vec<QuadPattern>],
    /// The run that requests are made for.
    pub context: &'a Context,
    /// The members to decide on; a selector that wraps another narrows this.
    pub members: Vec<MemberId>,
    /// Members that have failed in this run and are not asked again.
    pub failed: BTreeMap<MemberId, MemberError>,
    /// The members that the run may go on without.
    pub dispensable: HashSet<MemberId>,
}

impl<'a> SelectionRequest<'a> {
    /// A request about all members, in which none may fail.
    pub fn new(federation: &'a Federation, bgps: &'a [Vec<QuadPattern>], context: &'a Context) -> Self {
        let members = federation.iter().map(|(id, _)| id).collect();
        Self { federation, bgps, context, members, failed: BTreeMap::new(), dispensable: HashSet::new() }
    }

    /// Each pattern once, in order of appearance.
    pub fn patterns(&self) -> Vec<&'a QuadPattern> {
        let mut seen = HashSet::new();
        self.bgps.iter().flatten().filter(|pattern| seen.insert(*pattern)).collect()
    }

    /// Goes on without a member's data, and puts that in the report.
    ///
    /// # Errors
    ///
    /// The same error, if the member is not dispensable.
    pub fn tolerate(&self, member: MemberId, error: MemberError) -> Result<(), MemberError> {
        if !self.dispensable.contains(&member) {
            return Err(error);
        }
        self.context.notify(Notice::MemberFailed(error));
        Ok(())
    }
}
