//! The operators that ask members and services.
//!
//! An access has one [`Tap`] for each member that it asks; all taps on a member share its [`Link`].

mod blanks;
mod fetch;
mod keyed;
mod link;
mod refusals;
mod service;
mod tap;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{Context, MemberId};
use fedplan::{Operator, Plan, PlanId};
use futures::{StreamExt, TryStreamExt, stream};
use link::Link;
use oxrdf::NamedNode;
pub(crate) use service::service;
use tap::{Question, Tap};

use crate::execution::{Executor, Profile};
use crate::operators::Input;
use crate::run::{Rows, Run, Store, lock};
use crate::table::RowSet;

/// The taps of one run.
pub(crate) struct Links {
    accesses: HashMap<PlanId, Vec<Arc<Tap>>>,
    services: Mutex<HashMap<(PlanId, NamedNode), Arc<Tap>>>,
}

impl Links {
    pub(crate) fn new(
        executor: &Executor,
        root: &Arc<Plan>,
        context: &Context,
        store: &Arc<Store>,
        dispensable: &HashSet<MemberId>,
        profile: Option<&Profile>,
    ) -> Self {
        let (mut links, mut accesses) = (HashMap::<MemberId, Arc<Link>>::new(), HashMap::new());
        for plan in root.nodes() {
            let Operator::Access(access) = plan.operator() else { continue };
            let context = profile.map_or_else(|| context.clone(), |profile| profile.counting(plan.id(), context));
            let taps = access.targets().iter().enumerate().map(|(at, target)| {
                let link = links.entry(target.member).or_insert_with(|| {
                    let member = executor.federation[target.member].clone();
                    Link::new(target.member.0, member, store, dispensable.contains(&target.member))
                });
                Tap::new(link, Question::Access(Arc::clone(access), at), context.clone())
            });
            accesses.entry(plan.id()).or_insert_with(|| taps.collect());
        }
        Self { accesses, services: Mutex::default() }
    }

    /// Drops the unfinished requests that taps and links keep for whoever needs them next.
    pub(crate) fn close(&self) {
        let services: Vec<Arc<Tap>> = lock(&self.services).values().cloned().collect();
        self.accesses.values().flatten().chain(&services).for_each(|tap| tap.close());
    }
}

/// The solutions of an access: those of all its members, each counted once.
pub(crate) fn access(run: &Arc<Run>, plan: &Plan, needs_deduplication: bool, input: &Input) -> Rows {
    let taps = run.links.accesses.get(&plan.id()).map_or(&[][..], Vec::as_slice);
    let mut rows = stream::select_all(taps.iter().map(|tap| tap.rows(input)));
    if !needs_deduplication {
        return rows.boxed();
    }
    let mut memory = run.store.budget.reserve();
    Box::pin(try_stream! {
        let mut seen = None;
        while let Some(table) = rows.try_next().await? {
            let new = seen.get_or_insert_with(|| RowSet::new(Arc::clone(table.variables()))).insert_all(&table);
            memory.add_rows(new.len(), new.width())?;
            yield new;
        }
    })
}
