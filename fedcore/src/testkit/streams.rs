//! Checks that streams that are left unread or dropped do not block other calls.

use futures::{TryStreamExt, future};

use super::answers::{collect_rows, compare};
use super::patterns::subquery;
use super::run::KitRun;
use crate::Context;

pub(super) async fn check(run: &mut KitRun<'_>) {
    let source = run.source;
    let large = subquery("?s rank ?o");
    let small = subquery("?s knows ?o");
    let expected = run.solutions(&small);
    let context = Context::default();
    let count = source.capabilities().parallelism.min(32) + 1;
    let check = async {
        let mut unread: Vec<_> = (0..count).map(|_| source.evaluate(large.clone(), &context)).collect();
        future::try_join_all(unread.iter_mut().map(TryStreamExt::try_next)).await?;
        compare(&collect_rows(source, &small).await?, &expected, None)?;
        drop(unread);
        compare(&collect_rows(source, &small).await?, &expected, None)
    };
    run.case(
        format!("a call while {count} streams are left after their first batch, and after they are dropped"),
        check,
    )
    .await;
}
