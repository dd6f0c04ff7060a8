//! Estimates: a guess may be wrong, a certainty may not.

use oxrdf::Variable;

use super::Rule;
use super::answers::{Row, compare, rows_of};
use super::data::pattern;
use super::patterns::{SHAPES, subquery};
use super::trial::Trial;
use super::violation::{Breach, require};
use crate::algebra::quad_variables;
use crate::{Context, Count, Estimate, Probe};

pub(super) async fn check(trial: &mut Trial<'_>) {
    let (source, solutions) = (trial.source, SHAPES.map(|shape| trial.solutions(&subquery(shape))));
    let probes = SHAPES.map(pattern).map(|pattern| {
        let variables = quad_variables([&pattern]);
        Probe { cap: 500, rows: 20, distinct: variables.clone(), reach: variables, pattern }
    });
    let check = async {
        let estimates = source.estimate(&probes, &Context::default()).await?;
        let count = estimates.len();
        require(count == probes.len(), Rule::Estimates, || {
            format!("gave {count} estimates for {} probes", probes.len())
        })?;
        probes.iter().zip(estimates).zip(&solutions).try_for_each(|((probe, estimate), solutions)| {
            let judged = judge(&estimate, &probe.reach, solutions);
            judged.map_err(|Breach(_, detail)| Breach(Rule::Estimates, format!("for {}, {detail}", probe.pattern)))
        })
    };
    trial.case("estimates", check).await;
}

fn judge(estimate: &Estimate, variables: &[Variable], solutions: &[Row]) -> Result<(), Breach> {
    let total = solutions.len() as u64;
    let is_true = match estimate.count {
        Count::Exact(count) => count == total,
        Count::AtLeast(count) => count <= total,
        Count::About(_) | Count::Unknown => true,
    };
    require(is_true, Rule::Estimates, || format!("counted {:?} where there are {total}", estimate.count))?;
    if let Some(rows) = &estimate.rows {
        compare(&rows_of(rows, variables.len())?.collect::<Vec<_>>(), solutions, None)?;
    }
    for (column, variable) in variables.iter().enumerate() {
        let Some(reach) = estimate.spread(variable).and_then(|spread| spread.reach.as_ref()) else { continue };
        if let Some(term) =
            solutions.iter().filter_map(|row| row[column].as_ref()).find(|term| !reach.admits(term.as_ref()))
        {
            return Err(Breach(Rule::Estimates, format!("left {term} out of the reach of {variable}")));
        }
    }
    Ok(())
}
