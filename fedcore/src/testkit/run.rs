//! One run of the kit.

use std::fmt::Display;
use std::pin::pin;
use std::sync::mpsc;
use std::time::Duration;

use futures::channel::oneshot;
use futures::future::{Either, select};
use oxrdf::Quad;

use super::answers::{CheckedRow, collect_rows, compare, is_wanted};
use super::violation::RuleFailure;
use super::{SourceRule, Violation};
use crate::sparql::write_pattern;
use crate::{Lookup, Source, Subquery};

pub(super) struct KitRun<'a> {
    pub(super) source: &'a dyn Source,
    pub(super) violations: Vec<Violation>,
    quads: Vec<Quad>,
    patience: Duration,
}

impl<'a> KitRun<'a> {
    pub(super) fn new(source: &'a dyn Source, quads: Vec<Quad>, patience: Duration) -> Self {
        Self { source, violations: Vec::new(), quads, patience }
    }

    /// Returns the right answer to a subquery of one pattern.
    pub(super) fn solutions(&self, subquery: &Subquery) -> Vec<CheckedRow> {
        let patterns = subquery.quads().unwrap_or_default();
        let lookups = patterns.iter().map(|pattern| Lookup::new(pattern, &subquery.variables));
        let rows = lookups.flat_map(|lookup| self.quads.iter().filter_map(move |quad| lookup.solution(quad.as_ref())));
        rows.filter(|row| is_wanted(row, subquery)).collect()
    }

    /// Checks the answer to a subquery of one pattern.
    pub(super) async fn pattern(&mut self, subquery: Subquery) {
        let source = self.source;
        let expected = self.solutions(&subquery);
        self.case(describe(&subquery), async {
            compare(&collect_rows(source, &subquery).await?, &expected, subquery.limit)
        })
        .await;
    }

    /// Runs one case with a timeout, and records its violation if it has one.
    pub(super) async fn case(&mut self, name: impl Display, check: impl Future<Output = Result<(), RuleFailure>>) {
        if self.violations.iter().any(|violation| violation.rule == SourceRule::Progress) {
            return;
        }
        let outcome = match select(pin!(check), pin!(sleep(self.patience))).await {
            Either::Left((outcome, _)) => outcome,
            Either::Right(_) => Err(RuleFailure(SourceRule::Progress, format!("did not end in {:?}", self.patience))),
        };
        self.violations.extend(outcome.err().map(|RuleFailure(rule, detail)| Violation {
            rule,
            case: name.to_string(),
            detail,
        }));
    }
}

pub(super) fn describe(subquery: &Subquery) -> String {
    let columns: Vec<String> = subquery.variables.iter().map(ToString::to_string).collect();
    let bindings = subquery.bindings.as_ref().map(|bindings| format!(" with {} bindings", bindings.rows.len()));
    let limit = subquery.limit.map(|limit| format!(" with limit {limit}"));
    format!("({}) of {}{}", columns.join(" "), write_pattern(&subquery.pattern), bindings.or(limit).unwrap_or_default())
}

/// Waits for `duration` without an async runtime. The timer's thread ends when the future is
/// dropped.
async fn sleep(duration: Duration) {
    let (_alive, dropped) = mpsc::channel::<()>();
    let (notify, elapsed) = oneshot::channel();
    std::thread::spawn(move || notify.send(dropped.recv_timeout(duration)));
    _ = elapsed.await;
}
