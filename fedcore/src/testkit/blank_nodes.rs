//! Checks how a source labels blank nodes.

use std::collections::HashSet;

use futures::TryStreamExt;
use oxrdf::Term;

use super::SourceRule;
use super::answers::{CheckedRow, collect_rows, compare, is_blank, masked, rows_of};
use super::patterns::{subquery, variables};
use super::run::KitRun;
use super::violation::{RuleFailure, require};
use crate::{Bindings, Context, Source, Subquery};

pub(super) async fn check(run: &mut KitRun<'_>) {
    let source = run.source;
    let is_stable = run.source.capabilities().stable_blank_nodes;
    let owns = subquery("?who owns ?thing");
    let tags = subquery("?thing tag ?tag");
    let expected = [run.solutions(&owns), run.solutions(&tags)].concat();

    for needs_identity in [false, true] {
        let both = [&owns, &tags].map(|one| Subquery { needs_blank_identity: needs_identity, ..one.clone() });
        let check = async {
            match together(source, both.into()).await {
                // A source that cannot give each blank node a single label is allowed to fail.
                Err(RuleFailure(SourceRule::Answers, _)) if needs_identity && !is_stable => Ok(()),
                rows => check_labels(rows?, &expected, needs_identity || is_stable),
            }
        };
        run.case(format!("two subqueries together, needing blank identity: {needs_identity}"), check).await;
    }
    if is_stable {
        let needs_identity = true;
        let check = async {
            let owned = collect_rows(source, &owns).await?;
            check_labels([owned.clone(), collect_rows(source, &tags).await?].concat(), &expected, needs_identity)?;
            let things = owned.iter().filter_map(|row| Some(vec![row[1].clone()?])).collect();
            let tagged =
                collect_rows(source, &tags.clone().with_bindings(Bindings::new(variables(&["thing"]), things))).await?;
            check_labels([owned, tagged].concat(), &expected, needs_identity)
        };
        run.case("stable blank nodes in a later call, and as its bindings", check).await;
    }
}

async fn together(source: &dyn Source, subqueries: Vec<Subquery>) -> Result<Vec<CheckedRow>, RuleFailure> {
    let mut batches = source.evaluate_together(subqueries, &Context::default());
    let mut rows = Vec::new();
    while let Some((index, batch)) = batches.try_next().await? {
        for row in rows_of(&batch, 2)? {
            // The blank node is the object of the first subquery and the subject of the second.
            let belongs = usize::from(row[0].as_ref().is_some_and(is_blank));
            require(index == belongs, SourceRule::Sound, || format!("gave {} for subquery {index}", masked(&row)))?;
            rows.push(row);
        }
    }
    Ok(rows)
}

fn check_labels(mut rows: Vec<CheckedRow>, expected: &[CheckedRow], needs_identity: bool) -> Result<(), RuleFailure> {
    compare(&rows, expected, None)?;
    let mut expected = expected.to_vec();
    rows.sort_by_cached_key(masked);
    expected.sort_by_cached_key(masked);
    let cells = rows.iter().flatten().flatten().zip(expected.iter().flatten().flatten());
    let pairs: HashSet<(&Term, &Term)> = cells.filter(|(label, _)| is_blank(label)).collect();
    let (labels, nodes): (HashSet<&Term>, HashSet<&Term>) = pairs.iter().copied().unzip();
    require(labels.len() == pairs.len(), SourceRule::BlankNodes, || "gave one label to two blank nodes".into())?;
    require(!needs_identity || nodes.len() == pairs.len(), SourceRule::BlankNodes, || {
        "gave one blank node two labels".into()
    })
}
