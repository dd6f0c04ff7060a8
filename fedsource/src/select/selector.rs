//! The trait that every source selector implements, and its input.

use std::collections::{BTreeMap, HashMap, HashSet};

use fedcore::{Context, Federation, MemberError, MemberId, Notice, Selection, Statistics, Walk, async_trait};
use spargebra::term::QuadPattern;

/// A source selector finds the members that may match each pattern of a query.
///
/// ```
/// use fedcore::{Estimate, MemberError, Selection, async_trait};
/// use fedsource::{SelectionRequest, SourceSelector};
///
/// /// Sends every pattern to every member.
/// struct AllMembers;
///
/// #[async_trait]
/// impl SourceSelector for AllMembers {
///     async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError> {
///         let mut selection = Selection::default();
///         for &member in &request.members {
///             if let Some(error) = request.failed.get(&member) {
///                 request.tolerate(member, error.clone())?;
///                 continue;
///             }
///             for pattern in request.patterns() {
///                 selection.insert(pattern, member, Estimate::default());
///             }
///         }
///         Ok(selection)
///     }
/// }
/// ```
#[async_trait]
pub trait SourceSelector: Send + Sync + 'static {
    /// Returns, for each pattern, a set of members that together hold all its matches.
    ///
    /// # Errors
    ///
    /// Fails if a member fails and the request does not [tolerate](SelectionRequest::tolerate) that.
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError>;

    /// Forgets what it has cached about the members' data.
    fn clear_cache(&self) {}
}

/// A request tells a [`SourceSelector`] which patterns and members to decide on.
#[derive(Clone)]
#[non_exhaustive]
pub struct SelectionRequest<'a> {
    /// This is the federation that the query runs on.
    pub federation: &'a Federation,
    /// These are the query's basic graph patterns.
    pub bgps: &'a [Vec<QuadPattern>],
    /// Any request to a member is made in this context, which belongs to the query's run.
    pub context: &'a Context,
    /// The selector decides on these members only. A selector that wraps another may narrow the list.
    pub members: Vec<MemberId>,
    /// These members have failed in this run and must not be asked again.
    pub failed: BTreeMap<MemberId, MemberError>,
    /// The run may go on without these members if they fail.
    pub dispensable: HashSet<MemberId>,
    /// The query is likely to take these walks from these patterns. A selector that sends probes passes
    /// them on in [`Probe::walks`](fedcore::Probe::walks).
    pub walks: HashMap<QuadPattern, Vec<Walk>>,
    /// The planner wants to know this much.
    pub statistics: Statistics,
}

impl<'a> SelectionRequest<'a> {
    /// Creates a request about all members, none of which may fail.
    pub fn new(federation: &'a Federation, bgps: &'a [Vec<QuadPattern>], context: &'a Context) -> Self {
        let members = federation.iter().map(|(id, _)| id).collect();
        Self {
            federation,
            bgps,
            context,
            members,
            failed: BTreeMap::new(),
            dispensable: HashSet::new(),
            walks: HashMap::new(),
            statistics: Statistics::default(),
        }
    }

    /// Returns each distinct pattern, in order of appearance.
    pub fn patterns(&self) -> Vec<&'a QuadPattern> {
        let mut seen = HashSet::new();
        self.bgps.iter().flatten().filter(|pattern| seen.insert(*pattern)).collect()
    }

    /// Accepts the failure of a member, and notes in the report that its data is missing.
    ///
    /// # Errors
    ///
    /// Returns `error` if the member is not dispensable.
    pub fn tolerate(&self, member: MemberId, error: MemberError) -> Result<(), MemberError> {
        if !self.dispensable.contains(&member) {
            return Err(error);
        }
        self.context.notify(Notice::MemberFailed(error));
        Ok(())
    }
}
