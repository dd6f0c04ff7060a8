//! Reading all of a public member's rows, since it may not see the keys.

use std::sync::Arc;

use fedcore::{Member, Notice, SourceErrorKind};
use futures::{StreamExt, TryStreamExt};

use super::scan::MemberScan;
use crate::error::{CONFIDENTIAL_ADVICE, Error, Result};
use crate::rows::TableStream;

/// A public service is not made to send more rows than this, only so that it does not learn which are wanted.
pub(crate) const MOST_UNKEYED_ROWS: usize = 1_000_000;

impl MemberScan {
    /// Puts all rows into the cache, where any key then finds its own.
    pub(super) async fn fetch_in_place_of_keys(self: &Arc<Self>) -> Result<()> {
        let member = &self.connection.member;
        if self.leaf.target().is_some_and(|(_, target)| !target.required.is_empty()) {
            return Err(Error::confidential(member, "it answers only for given values"));
        }
        if self.cache.whole().is_some() {
            return Ok(());
        }
        self.warn_of_large_read();
        // A fetch that may be given up can be under way. The one after it is ours.
        let explained = |error| explained(error, member);
        while !self.fetch_for_all(|rows| within_limit(rows, member)).await.map_err(explained)? {
            self.cache.lock().fetch.task.take_if(|given_up| matches!(given_up.peek(), Some(Ok(false))));
        }
        Ok(())
    }

    /// Says why the query is slow, also if it then times out.
    fn warn_of_large_read(&self) {
        if self.leaf.scanned_rows() > super::scan::SMALL_ANSWER {
            let member = self.connection.member.label();
            let cause = format!("member {member} may not be sent the values of a confidential member");
            self.context
                .notify(Notice::Warning(format!("{cause}, so it sends all its matches; {CONFIDENTIAL_ADVICE}")));
        }
    }
}

fn within_limit(rows: TableStream, member: &Member) -> TableStream {
    let (member, mut count) = (member.clone(), 0);
    let check = move |table: Result<crate::rows::Table>| {
        count += table.as_ref().map_or(0, |table| table.len());
        match table {
            Ok(_) if count > MOST_UNKEYED_ROWS => Err(too_many_rows(&member)),
            other => other,
        }
    };
    rows.into_stream().map(check).boxed()
}

/// Adds the cause to an error about a limit: the member sends all its rows, since it may not see the keys.
fn explained(error: Error, member: &Member) -> Error {
    match error {
        Error::Member(error) if is_about_size(error.cause.kind()) => {
            Error::confidential(member, format!("it cannot send all its matches: {}", error.cause))
        }
        Error::Memory { .. } => Error::confidential(member, error),
        other => other,
    }
}

pub(crate) fn too_many_rows(member: &Member) -> Error {
    Error::confidential(member, format!("it has more than {MOST_UNKEYED_ROWS} matches"))
}

fn is_about_size(kind: SourceErrorKind) -> bool {
    use SourceErrorKind::{Incomplete, QuotaExceeded, Status, TooLarge};
    kind.is_overload() || matches!(kind, Incomplete | QuotaExceeded | TooLarge | Status(500))
}
