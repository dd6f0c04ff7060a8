//! An engine whose members change while queries run.

use std::sync::{Arc, Mutex};

use fedcore::Member;

use super::choice::{find, members_of};
use super::query::Engine;
use crate::error::{Error, Result};
use crate::rows::lock;

/// Holds the engine that is in force. Clones share it.
///
/// A query keeps the members that it began with. The members that stay keep their connections and all that is
/// known about them.
///
/// ```
/// use fedexec::fedcore::Member;
/// use fedexec::fedsource::MemorySource;
/// use fedexec::{Engine, LiveEngine};
///
/// let live = LiveEngine::new(Engine::builder().build()?);
/// live.add(Member::new("notes", MemorySource::default()))?;
/// assert_eq!(live.current().federation().len(), 1);
/// # Ok::<_, fedexec::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct LiveEngine(Arc<Mutex<Engine>>);

impl LiveEngine {
    /// Starts with this engine.
    pub fn new(engine: Engine) -> Self {
        Self(Arc::new(Mutex::new(engine)))
    }

    /// Returns the engine for the next query.
    pub fn current(&self) -> Engine {
        lock(&self.0).clone()
    }

    /// Puts another engine in force, with its members and its settings.
    pub fn set(&self, engine: Engine) {
        *lock(&self.0) = engine;
    }

    /// Adds a member.
    ///
    /// # Errors
    ///
    /// If another member has its name.
    pub fn add(&self, member: Member) -> Result<(), Error> {
        self.change(|engine, members| {
            members.push(engine.0.prepared(member));
            Ok(())
        })
    }

    /// Puts a member in the place of the one with its name.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub fn replace(&self, member: Member) -> Result<(), Error> {
        self.change(|engine, members| {
            let id = find(engine.federation(), member.name())?;
            members[id.0] = engine.0.prepared(member);
            Ok(())
        })
    }

    /// Removes the member with this name.
    ///
    /// # Errors
    ///
    /// If there is none, or the [`SameAs`](crate::SameAs) settings name it.
    pub fn remove(&self, name: &str) -> Result<(), Error> {
        self.change(|engine, members| find(engine.federation(), name).map(|id| drop(members.remove(id.0))))
    }

    fn change(&self, edit: impl FnOnce(&Engine, &mut Vec<Member>) -> Result<()>) -> Result<()> {
        let mut engine = lock(&self.0);
        let mut members = members_of(engine.federation());
        edit(&engine, &mut members)?;
        *engine = Engine(Arc::new(engine.0.with_members(members)?));
        Ok(())
    }
}
