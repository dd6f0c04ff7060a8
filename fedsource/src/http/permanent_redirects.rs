//! Remembers permanent redirects, so that later requests go straight to the new URL.

use std::collections::HashMap;
use std::sync::Mutex;

use url::{Position, Url};

use crate::mutex::lock;

pub(super) const MAX_REDIRECTS: usize = 10;
const MAX_REMEMBERED: usize = 64;

/// Maps the old URL of a resource to its new one. Both are stored without their query strings.
#[derive(Default)]
pub(super) struct PermanentRedirects(Mutex<HashMap<String, Url>>);

impl PermanentRedirects {
    pub(super) fn apply(&self, mut url: Url) -> Url {
        let targets = lock(&self.0);
        for _ in 0..MAX_REDIRECTS {
            let Some(mut moved) = targets.get(&url[..Position::AfterPath]).cloned() else { break };
            moved.set_query(url.query());
            url = moved;
        }
        url
    }

    pub(super) fn remember(&self, from: &Url, to: &Url) {
        let mut targets = lock(&self.0);
        // A redirect back to an old URL cancels the earlier redirect away from it.
        targets.remove(&to[..Position::AfterPath]);
        if targets.len() < MAX_REMEMBERED && from[..Position::AfterPath] != to[..Position::AfterPath] {
            let mut to = to.clone();
            to.set_query(None);
            targets.insert(from[..Position::AfterPath].to_owned(), to);
        }
    }
}
