//! What one run of a query remembers of the servers it has asked.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use fedcore::{SourceError, SourceErrorKind};

use super::page::Page;
use super::selector::Selector;
use crate::client::lock;

/// Past this many triples in all, a first page is fetched again when it is needed.
const KEPT_TRIPLES: usize = 100_000;

/// Kept in [`fedcore::Context::scratch`]. Servers go by their serial numbers.
#[derive(Default)]
pub(super) struct Visits(Mutex<State>);

#[derive(Default)]
struct State {
    first_pages: HashMap<u64, HashMap<Selector, Arc<Page>>>,
    triples: usize,
    pages_with_blank_nodes: HashMap<u64, u64>,
}

impl Visits {
    pub(super) fn first_page(&self, server: u64, selector: &Selector) -> Option<Arc<Page>> {
        lock(&self.0).first_pages.get(&server)?.get(selector).cloned()
    }

    pub(super) fn keep(&self, server: u64, selector: &Selector, page: &Arc<Page>) {
        let mut state = lock(&self.0);
        if state.triples + page.data.len() <= KEPT_TRIPLES {
            let is_new =
                state.first_pages.entry(server).or_default().insert(selector.clone(), Arc::clone(page)).is_none();
            state.triples += if is_new { page.data.len() } else { 0 };
        }
    }

    /// Lets one page of each server bring unnamed blank nodes into the run. Those of a second could
    /// be neither told from them nor equated with them.
    pub(super) fn admit_blank_nodes(&self, server: u64, page: &Page) -> Result<(), SourceError> {
        if *lock(&self.0).pages_with_blank_nodes.entry(server).or_insert(page.serial) == page.serial {
            return Ok(());
        }
        Err(incomparable_blank_nodes())
    }
}

pub(super) fn incomparable_blank_nodes() -> SourceError {
    let message = "the query needs blank nodes from more than one page, and the server does not skolemize them \
                   (if its labels are the same on every page, set stable blank labels for this member)";
    SourceError::new(SourceErrorKind::Incomplete, message)
}
