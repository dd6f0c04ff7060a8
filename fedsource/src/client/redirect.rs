//! Where a redirect leads, and the moves that are for good.

use std::collections::HashMap;
use std::sync::Mutex;

use fedcore::SourceErrorKind;
use url::{Position, Url};

use super::address::{is_http, name, parameters, set_parameters};
use super::{HttpFailure, MemberClient, ResponseHead};
use crate::mutex::lock;

pub(super) const MAX_REDIRECTS: usize = 10;
const MAX_MOVES: usize = 64;

/// The new places of resources, all without their query strings.
#[derive(Default)]
pub(super) struct Moves(Mutex<HashMap<String, Url>>);

impl Moves {
    pub(super) fn apply(&self, mut url: Url) -> Url {
        let moves = lock(&self.0);
        for _ in 0..MAX_REDIRECTS {
            let Some(mut moved) = moves.get(&url[..Position::AfterPath]).cloned() else { break };
            moved.set_query(url.query());
            url = moved;
        }
        url
    }

    fn remember(&self, from: &Url, to: &Url) {
        let mut moves = lock(&self.0);
        // A move back undoes the earlier one.
        moves.remove(&to[..Position::AfterPath]);
        if moves.len() < MAX_MOVES && from[..Position::AfterPath] != to[..Position::AfterPath] {
            let mut to = to.clone();
            to.set_query(None);
            moves.insert(from[..Position::AfterPath].to_owned(), to);
        }
    }
}

/// The URL to ask next, if this answer is a redirect.
pub(super) fn follow(client: &MemberClient, head: &ResponseHead) -> Result<Option<Url>, HttpFailure> {
    let location = head.headers.get("location").filter(|_| matches!(head.status, 301..=303 | 307 | 308));
    let Some(location) = location else { return Ok(None) };
    let Some(target) = head.url.join(&String::from_utf8_lossy(location.as_bytes())).ok().filter(is_http) else {
        let message = format!("a redirect leads to {}, which is no HTTP URL", client.excerpt(location.as_bytes()));
        return Err(HttpFailure::lasting(SourceErrorKind::Malformed, message));
    };
    let target = keep_query(&head.url, client.without_credentials(target));
    if matches!(head.status, 301 | 308) && target.query_pairs().eq(head.url.query_pairs()) {
        client.member.moves.remember(&head.url, &target);
    }
    Ok(Some(target))
}

/// Adds the parameters that the redirect dropped.
pub(super) fn keep_query(from: &Url, mut to: Url) -> Url {
    let dropped = parameters(from).filter(|old| parameters(&to).all(|new| name(new) != name(old)));
    let all = parameters(&to).chain(dropped).map(str::to_owned).collect();
    set_parameters(&mut to, all);
    to
}
