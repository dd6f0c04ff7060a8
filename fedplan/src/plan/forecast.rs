//! The likely size and time of a plan.

use std::sync::Arc;

use fedcore::WalkedEdges;
use fedcore::algebra::with_stack;
use fedcore::rdf12::term_variables;
use oxrdf::Variable;
use spargebra::term::{NamedNodePattern, TermPattern};

use super::access::FILTER_SELECTIVITY;
use super::node::{Access, Operator, Plan};
use crate::cost::Forecast;

/// What is assumed of a SERVICE, which is not probed.
const SERVICE: Forecast = Forecast { rows: 100_000.0, wait: 0.05, work: 0.5, round_trip: 0.05, scanned: 0.0 };
/// The steps that a path is assumed to take, and the nodes that it finds from one start.
const PATH_DEPTH: f64 = 3.0;
const PATH_FAN_OUT: f64 = 20.0;
/// The share of the work on rows that is left if a member counts them and does not send them.
const COUNTING_SHARE: f64 = 0.25;

impl Plan {
    /// The forecast for so many `keys` that bind `bound`. With nothing bound, that of all solutions.
    pub fn forecast(&self, bound: &[Variable], keys: f64) -> Forecast {
        let bound: Vec<Variable> = bound.iter().filter(|v| self.keyable().contains(v)).cloned().collect();
        with_stack(|| self.forecast_keyed(&bound, if bound.is_empty() { 1.0 } else { keys }))
    }

    fn forecast_keyed(&self, bound: &[Variable], keys: f64) -> Forecast {
        let free = |rows: f64| Forecast::default().with_rows(rows);
        match self.operator().meaning() {
            Operator::Access(access) => access.forecast(bound, keys),
            Operator::Values { rows, .. } => free(rows.len() as f64),
            Operator::Parameters { .. } | Operator::Bgp(_) => free(1.0),
            Operator::Service { name: NamedNodePattern::Variable(name), .. } if !bound.contains(name) => {
                Forecast { wait: f64::INFINITY, ..SERVICE }
            }
            Operator::Service { .. } if bound.is_empty() => SERVICE,
            Operator::Service { .. } => Forecast { rows: keys, work: 0.0, ..SERVICE },
            Operator::Union(branches) => {
                branches.iter().map(|branch| branch.forecast(bound, keys)).fold(free(0.0), Forecast::beside)
            }
            Operator::Join { .. }
            | Operator::BindJoin { .. }
            | Operator::HashJoin { .. }
            | Operator::DistributedJoin { .. } => self.forecast_join(bound, keys),
            Operator::LeftJoin { left, right, .. }
            | Operator::Minus { left, right, .. }
            | Operator::SilentServiceJoin { left, service: right, .. } => {
                let first = left.forecast(bound, keys);
                let then = right.forecast(left.variables(), first.rows);
                Forecast { wait: first.wait + then.wait, ..first.beside(then) }.with_rows(first.rows)
            }
            Operator::Lateral { left, right, .. } => {
                let (first, then) = (left.forecast(bound, keys), right.forecast(&[], 1.0));
                Forecast { wait: first.wait + then.wait, ..first }.with_rows(first.rows * then.rows.max(1.0))
            }
            Operator::MatchTerm { inner, term, pattern }
                if term_variables(pattern).iter().all(|own| bound.contains(own)) =>
            {
                inner.forecast(&[bound, std::slice::from_ref(term)].concat(), keys)
            }
            Operator::Closure { start, end, step, from, .. } => {
                let is_free = |end: &TermPattern| matches!(end, TermPattern::Variable(v) if !bound.contains(v));
                if is_free(start) && is_free(end) {
                    let edges = step.forecast(&[], 1.0);
                    return edges.with_rows(edges.rows * PATH_DEPTH);
                }
                let level = step.forecast(std::slice::from_ref(from), keys);
                Forecast { wait: level.wait * PATH_DEPTH, ..level }.with_rows(keys * PATH_FAN_OUT)
            }
            Operator::ZeroLength { trusted, .. } if trusted.iter().any(|v| bound.contains(v)) => free(keys),
            Operator::ZeroLength { start, nodes, .. } if !bound.is_empty() => {
                nodes.forecast(std::slice::from_ref(start), keys)
            }
            Operator::Slice { inner, length: Some(length), .. } => {
                let all = inner.forecast(&[], 1.0);
                let scanned = if inner.reads_all_first() { all.scanned } else { all.scanned.min(*length as f64) };
                Forecast { scanned, ..all.with_rows(all.rows.min(*length as f64)) }
            }
            Operator::PartialGroup { inner, partial, .. } => {
                let rows = inner.forecast(bound, keys);
                let groups = (rows.rows / partial.rows_per_group).max(1.0);
                Forecast { work: rows.work * COUNTING_SHARE, ..rows.with_rows(groups) }
            }
            Operator::Group { inner, keys: group_keys, .. } if group_keys.is_empty() => {
                inner.forecast(&[], 1.0).with_rows(1.0)
            }
            other => other.inputs().first().map_or(free(1.0), |inner| inner.forecast(bound, keys)),
        }
    }

    /// Whether it reads all of some input before it gives a row, so that a LIMIT above saves nothing.
    pub(crate) fn reads_all_first(&self) -> bool {
        match self.operator().meaning() {
            Operator::Order { .. } | Operator::IncrementalSort { .. } | Operator::Group { .. } => true,
            Operator::Project { inner, .. } | Operator::Distinct(inner) | Operator::Extend { inner, .. } => {
                with_stack(|| inner.reads_all_first())
            }
            Operator::Join { operands, .. } => operands.len() == 1 && with_stack(|| operands[0].reads_all_first()),
            _ => false,
        }
    }

    /// Starts with the smallest operand, and takes each other to need one round and keep the size.
    fn forecast_join(&self, bound: &[Variable], keys: f64) -> Forecast {
        let operands: Vec<Forecast> = self.operator().inputs().iter().map(|o| o.forecast(bound, keys)).collect();
        let usable = operands.iter().filter(|forecast| forecast.wait.is_finite());
        let by_size = |a: &&Forecast, b: &&Forecast| {
            a.scanned.is_infinite().cmp(&b.scanned.is_infinite()).then(a.rows.total_cmp(&b.rows))
        };
        let Some(mut first) = usable.min_by(by_size).or(operands.first()).copied() else {
            return Forecast::default().with_rows(1.0);
        };
        first.wait += operands.iter().map(|forecast| forecast.round_trip).sum::<f64>() - first.round_trip;
        first.round_trip = operands.iter().map(|forecast| forecast.round_trip).fold(0.0, f64::max);
        if matches!(self.operator().meaning(), Operator::Join { filters, .. } if !filters.is_empty()) {
            first.rows *= FILTER_SELECTIVITY;
        }
        first
    }
}

impl Access {
    fn forecast(&self, bound: &[Variable], keys: f64) -> Forecast {
        let each = self.targets.iter().map(|target| {
            let leaves_keys = |edges: &Arc<WalkedEdges>| {
                matches!(edges.near_end(&self.quads[0]), TermPattern::Variable(near) if bound.contains(near))
            };
            let is_walked = self.walked_edges(target).iter().any(leaves_keys) && self.is_probed();
            if self.known_rows(target).is_some() || is_walked {
                return Forecast::default().with_rows(target.rows.min(keys * self.rows_per_key(target, bound)));
            }
            let whole = target.fetching(target.rows);
            if !target.required.iter().all(|variable| bound.contains(variable)) {
                return Forecast { wait: f64::INFINITY, ..whole };
            }
            if bound.is_empty() {
                return Forecast {
                    scanned: if target.capabilities.local { 0.0 } else { self.scanned_rows(target) },
                    ..whole
                };
            }
            let rows = (keys * self.share(bound) * self.rows_per_key(target, bound)).min(target.rows.max(keys));
            target.binding(keys, rows).sooner(whole.with_rows(rows))
        });
        let all = each.fold(Forecast::default(), Forecast::beside);
        all.with_rows(all.rows * self.residual_selectivity())
    }

    /// The share of the keys that one target matches: a subject mostly has one home.
    fn share(&self, bound: &[Variable]) -> f64 {
        let has_bound_subject =
            self.quads.iter().any(|quad| matches!(&quad.subject, TermPattern::Variable(v) if bound.contains(v)));
        if has_bound_subject { 1.0 / self.targets.len() as f64 } else { 1.0 }
    }
}
