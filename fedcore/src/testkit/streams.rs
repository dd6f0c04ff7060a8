//! Streams that are left unread, or dropped.

use futures::{TryStreamExt, future};

use super::answers::{ask, compare};
use super::patterns::subquery;
use super::trial::Trial;
use crate::Context;

pub(super) async fn check(trial: &mut Trial<'_>) {
    let (source, large, small) = (trial.source, subquery("?s rank ?o"), subquery("?s knows ?o"));
    let (expected, context) = (trial.solutions(&small), Context::default());
    let count = source.capabilities().parallelism.min(32) + 1;
    let check = async {
        let mut unread: Vec<_> = (0..count).map(|_| source.evaluate(large.clone(), &context)).collect();
        future::try_join_all(unread.iter_mut().map(TryStreamExt::try_next)).await?;
        compare(&ask(source, &small).await?, &expected, None)?;
        drop(unread);
        compare(&ask(source, &small).await?, &expected, None)
    };
    trial
        .case(
            format!("a call while {count} streams are left after their first batch, and after they are dropped"),
            check,
        )
        .await;
}
