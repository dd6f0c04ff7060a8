//! The labels of blank nodes.

use std::collections::HashSet;

use futures::TryStreamExt;
use oxrdf::Term;

use super::Rule;
use super::answers::{Row, ask, compare, is_blank, masked, rows_of};
use super::patterns::{subquery, variables};
use super::trial::Trial;
use super::violation::{Breach, require};
use crate::{Bindings, Context, Source, Subquery};

pub(super) async fn check(trial: &mut Trial<'_>) {
    let (source, is_stable) = (trial.source, trial.source.capabilities().stable_blank_nodes);
    let (owns, tags) = (subquery("?who owns ?thing"), subquery("?thing tag ?tag"));
    let expected = [trial.solutions(&owns), trial.solutions(&tags)].concat();

    for needs_identity in [false, true] {
        let both = [&owns, &tags].map(|one| Subquery { needs_blank_identity: needs_identity, ..one.clone() });
        let check = async {
            match together(source, both.into()).await {
                // A source that cannot keep labels apart says so.
                Err(Breach(Rule::Answers, _)) if needs_identity && !is_stable => Ok(()),
                rows => judge(rows?, &expected, needs_identity || is_stable),
            }
        };
        trial.case(format!("two subqueries together, needing blank identity: {needs_identity}"), check).await;
    }
    if is_stable {
        let check = async {
            let owned = ask(source, &owns).await?;
            judge([owned.clone(), ask(source, &tags).await?].concat(), &expected, true)?;
            let things = owned.iter().filter_map(|row| Some(vec![row[1].clone()?])).collect();
            let tagged = ask(source, &tags.clone().with_bindings(Bindings::new(variables(&["thing"]), things))).await?;
            judge([owned, tagged].concat(), &expected, true)
        };
        trial.case("stable blank nodes in a later call, and as its bindings", check).await;
    }
}

async fn together(source: &dyn Source, subqueries: Vec<Subquery>) -> Result<Vec<Row>, Breach> {
    let (mut batches, mut rows) = (source.evaluate_together(subqueries, &Context::default()), Vec::new());
    while let Some((index, batch)) = batches.try_next().await? {
        for row in rows_of(&batch, 2)? {
            // The blank node is the object of the first subquery and the subject of the second.
            let belongs = usize::from(row[0].as_ref().is_some_and(is_blank));
            require(index == belongs, Rule::Sound, || format!("gave {} for subquery {index}", masked(&row)))?;
            rows.push(row);
        }
    }
    Ok(rows)
}

fn judge(mut rows: Vec<Row>, expected: &[Row], needs_identity: bool) -> Result<(), Breach> {
    compare(&rows, expected, None)?;
    let mut expected = expected.to_vec();
    rows.sort_by_cached_key(masked);
    expected.sort_by_cached_key(masked);
    let cells = rows.iter().flatten().flatten().zip(expected.iter().flatten().flatten());
    let pairs: HashSet<(&Term, &Term)> = cells.filter(|(label, _)| is_blank(label)).collect();
    let (labels, nodes): (HashSet<&Term>, HashSet<&Term>) = pairs.iter().copied().unzip();
    require(labels.len() == pairs.len(), Rule::BlankNodes, || "gave one label to two blank nodes".into())?;
    require(!needs_identity || nodes.len() == pairs.len(), Rule::BlankNodes, || "gave one blank node two labels".into())
}
