//! Counts the groups of patterns that a plan sends, for the planners that order by those counts.

use fedcore::algebra::conjunction;
use fedcore::{Batch, Context, Federation, Language, Member, Selection, Subquery};
use fedplan::BgpPlan;
use futures::future::join_all;
use futures::{StreamExt, TryStreamExt};
use indexmap::IndexSet;
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateExpression, GraphPattern};
use spargebra::term::QuadPattern;

/// Adds the counts to the selection, and returns whether there are any.
pub(super) async fn count_groups(
    bgps: &[BgpPlan],
    federation: &Federation,
    selection: &mut Selection,
    context: &Context,
) -> bool {
    let mut groups = IndexSet::new();
    for bgp in bgps {
        for part in bgp.decomposition.parts.iter().filter(|part| part.patterns.len() > 1) {
            let quads: Vec<QuadPattern> = part.patterns.iter().map(|&pattern| bgp.patterns[pattern].clone()).collect();
            groups.extend(part.members.iter().map(|&member| (quads.clone(), member)));
        }
    }
    let counts = join_all(groups.iter().map(|(quads, member)| count(quads, &federation[*member], context))).await;
    let has_counts = counts.iter().any(Option::is_some);
    for ((quads, member), count) in groups.into_iter().zip(counts) {
        count.into_iter().for_each(|count| selection.set_group_count(quads.clone(), member, count));
    }
    has_counts
}

/// A count only steers the plan, so a failure leaves it unknown. The query itself meets a lasting one again.
async fn count(quads: &[QuadPattern], member: &Member, context: &Context) -> Option<u64> {
    // No query's variable has a space in its name.
    let column = Variable::new_unchecked("group count");
    let aggregates = vec![(column.clone(), AggregateExpression::CountSolutions { distinct: false })];
    let group = GraphPattern::Group { inner: Box::new(conjunction(quads)), variables: Vec::new(), aggregates };
    let subquery = Subquery::new(group, vec![column]).as_written();
    if !member.capabilities().language.contains(Language::Sparql) {
        return None;
    }
    let batches = member.evaluate(vec![subquery], context).map_ok(|(_, batch)| batch).map_err(|error| error.cause);
    let answer = Batch::gather(batches.boxed(), 1, 1).await.ok()??;
    let Some(Term::Literal(count)) = &answer.rows().next()?[0] else { return None };
    count.value().parse().ok()
}
