//! Checks estimates. A guess may be wrong, but what a source states as certain must be true.

use oxrdf::Variable;

use super::SourceRule;
use super::answers::{CheckedRow, compare, rows_of};
use super::data::pattern;
use super::patterns::{SHAPES, subquery};
use super::run::KitRun;
use super::violation::{RuleFailure, require};
use crate::algebra::quad_variables;
use crate::{Context, Count, Estimate, Probe};

pub(super) async fn check(run: &mut KitRun<'_>) {
    let source = run.source;
    let solutions = SHAPES.map(|shape| run.solutions(&subquery(shape)));
    let probes = SHAPES.map(pattern).map(|pattern| {
        let variables = quad_variables([&pattern]);
        Probe { cap: 500, rows: 20, distinct: variables.clone(), iri_prefixes: variables, ..Probe::new(pattern) }
    });
    let check = async {
        let estimates = source.estimate(&probes, &Context::default()).await?;
        let count = estimates.len();
        require(count == probes.len(), SourceRule::Estimates, || {
            format!("gave {count} estimates for {} probes", probes.len())
        })?;
        probes.iter().zip(estimates).zip(&solutions).try_for_each(|((probe, estimate), solutions)| {
            let outcome = check_estimate(&estimate, &probe.iri_prefixes, solutions);
            outcome.map_err(|RuleFailure(_, detail)| {
                RuleFailure(SourceRule::Estimates, format!("for {}, {detail}", probe.pattern))
            })
        })
    };
    run.case("estimates", check).await;
}

fn check_estimate(estimate: &Estimate, variables: &[Variable], solutions: &[CheckedRow]) -> Result<(), RuleFailure> {
    let total = solutions.len() as u64;
    let is_true = match estimate.count {
        Count::Exact(count) => count == total,
        Count::AtLeast(count) => count <= total,
        Count::About(_) | Count::Unknown => true,
    };
    require(is_true, SourceRule::Estimates, || format!("counted {:?} where there are {total}", estimate.count))?;
    if let Some(rows) = &estimate.rows {
        compare(&rows_of(rows, variables.len())?.collect::<Vec<_>>(), solutions, None)?;
    }
    for (column, variable) in variables.iter().enumerate() {
        let Some(iri_prefixes) = estimate.stats(variable).and_then(|stats| stats.iri_prefixes.as_ref()) else {
            continue;
        };
        if let Some(term) =
            solutions.iter().filter_map(|row| row[column].as_ref()).find(|term| !iri_prefixes.admits(term.as_ref()))
        {
            return Err(RuleFailure(SourceRule::Estimates, format!("left {term} out of the reach of {variable}")));
        }
    }
    Ok(())
}
