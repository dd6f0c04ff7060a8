//! What a query will do, or has done, as plain data and in three formats.

mod dot;
mod large_reads;
mod operators;
mod rule_trace;
mod text;

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use fedcore::text::escape_controls;
use fedcore::{Count, Federation, MemberId, Notice, Report, Selection};
use serde::Serialize;
use spargebra::term::{GraphNamePattern, QuadPattern};

use crate::{BgpPlan, Part, PhysicalPlan, PlanId, Rewrite};

/// Of the JSON form.
const VERSION: u32 = 1;

/// The sources of each pattern, the decompositions and the plan of one query.
///
/// `Display` gives text for a terminal; there are also [`to_json`](Self::to_json) and
/// [`to_dot`](Self::to_dot).
#[derive(Debug, Clone, Serialize)]
pub struct Explanation {
    version: u32,
    strategy: String,
    complete: bool,
    notices: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    members: Vec<MemberInfo>,
    sources: Vec<PatternInfo>,
    decompositions: Vec<DecompositionInfo>,
    /// Parents first. A flat list keeps deep plans off the stack, ours and the reader's.
    plan: Vec<OperatorInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actual: Option<MeasuredCost>,
    #[serde(skip)]
    bgps: Vec<BgpPlan>,
    #[serde(skip)]
    report: Report,
    #[serde(skip)]
    rewrites: Vec<Rewrite>,
    #[serde(skip)]
    federation: Federation,
}

#[derive(Debug, Clone, Serialize)]
struct MemberInfo {
    name: String,
    location: Option<String>,
    language: String,
    /// The engine that its server was taken for.
    #[serde(skip_serializing_if = "Option::is_none")]
    engine: Option<String>,
    notes: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
struct PatternInfo {
    pattern: String,
    members: Vec<MemberMatches>,
}

#[derive(Debug, Clone, Serialize)]
struct MemberMatches {
    name: String,
    count: Option<u64>,
    precision: &'static str,
}

#[derive(Debug, Clone, Serialize)]
struct DecompositionInfo {
    density: f64,
    cost: usize,
    complete: bool,
    pruned: Vec<String>,
    parts: Vec<PartInfo>,
}

#[derive(Debug, Clone, Serialize)]
struct PartInfo {
    /// In a union of joins, the number of its join, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    join: Option<usize>,
    patterns: Vec<String>,
    members: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    distributed: Vec<Vec<String>>,
}

#[derive(Debug, Clone, Serialize)]
struct OperatorInfo {
    /// A place in the list.
    parent: Option<usize>,
    #[serde(skip)]
    depth: usize,
    operator: &'static str,
    detail: String,
    members: Vec<String>,
    estimated_rows: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    actual: Option<MeasuredCost>,
    #[serde(skip)]
    id: PlanId,
}

#[derive(Debug, Clone, Copy, Serialize)]
struct MeasuredCost {
    rows: u64,
    requests: u64,
    seconds: f64,
}

impl Explanation {
    /// Explains a plan that the named strategy has made from this selection.
    pub fn new(plan: &PhysicalPlan, selection: &Selection, federation: &Federation, strategy: &str) -> Self {
        let members = federation.iter().map(|(_, member)| MemberInfo {
            name: member.name().to_owned(),
            location: member.description().location,
            language: member.capabilities().language.to_string(),
            engine: member.description().server.and_then(|server| server.software),
            notes: Vec::new(),
        });
        let mut seen = HashSet::new();
        let patterns = plan.bgps.iter().flat_map(|bgp| &bgp.patterns).filter(|pattern| seen.insert(*pattern));
        Self {
            version: VERSION,
            strategy: strategy.to_owned(),
            complete: plan.bgps.iter().all(BgpPlan::is_complete),
            notices: Vec::new(),
            warnings: large_reads::warnings(&plan.root, federation),
            members: members.collect(),
            sources: patterns.map(|pattern| PatternInfo::new(pattern, selection, federation)).collect(),
            decompositions: plan.bgps.iter().map(|bgp| DecompositionInfo::new(bgp, federation)).collect(),
            plan: operators::list(&plan.root, federation),
            actual: None,
            bgps: plan.bgps.clone(),
            report: Report::default(),
            rewrites: plan.rewrites.clone(),
            federation: federation.clone(),
        }
    }

    /// Adds a line about a member, unless it is there.
    pub fn add_note(&mut self, member: MemberId, note: impl Into<String>) {
        let note = note.into();
        if let Some(member) = self.members.get_mut(member.0).filter(|member| !member.notes.contains(&note)) {
            member.notes.push(note);
        }
    }

    /// Leaves out where the members are.
    #[must_use]
    pub fn without_locations(mut self) -> Self {
        self.members.iter_mut().for_each(|member| member.location = None);
        self
    }

    /// Adds the notices of planning.
    #[must_use]
    pub fn with_report(mut self, report: Report) -> Self {
        report.notices.iter().for_each(|notice| self.show_failure(notice));
        let notices = report.notices.iter().map(ToString::to_string).collect();
        Self { complete: self.complete && report.is_complete(), notices, report, ..self }
    }

    /// Puts a failure beside its member, since the patterns would otherwise seem to match nothing there.
    fn show_failure(&mut self, notice: &Notice) {
        let (Notice::MemberFailed(error) | Notice::ReplicaReplaced(error)) = notice else { return };
        if let Some(member) = self.members.iter().position(|member| member.name == error.member) {
            self.add_note(MemberId(member), format!("failed: {}", error.cause));
        }
        // A decomposition is proven only for the members that answered.
        if notice.is_incomplete() {
            self.decompositions.iter_mut().for_each(|decomposition| decomposition.complete = false);
        }
    }

    /// Adds the report of a run, and the rows, requests and time of each operator that ran.
    #[must_use]
    pub fn with_run(mut self, report: Report, measure: impl Fn(PlanId) -> Option<(u64, u64, Duration)>) -> Self {
        let actual =
            |(rows, requests, time): (u64, u64, Duration)| MeasuredCost { rows, requests, seconds: time.as_secs_f64() };
        self.plan.iter_mut().for_each(|operator| operator.actual = measure(operator.id).map(actual));
        self.actual = Some(actual((report.rows, report.requests(), report.elapsed)));
        self.with_report(report)
    }

    /// How each basic graph pattern was decomposed.
    pub fn decompositions(&self) -> &[BgpPlan] {
        &self.bgps
    }

    /// A sentence for each large pattern that the plan is likely to read whole.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The rules that changed the plan, in order.
    pub fn rewrites(&self) -> &[Rewrite] {
        &self.rewrites
    }

    /// The requests and notices of planning, and of the run if there was one.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// A JSON object.
    pub fn to_json(&self) -> String {
        // Only maps with other keys than strings fail to serialize.
        let json = serde_json::to_string_pretty(self).unwrap_or_default();
        // The remaining control characters can only be inside strings, where these escapes are valid JSON.
        json.lines().map(|line| format!("{}\n", escape_controls(line))).collect()
    }
}

impl PatternInfo {
    fn new(pattern: &QuadPattern, selection: &Selection, federation: &Federation) -> Self {
        let members = selection.candidates(pattern).iter().map(|candidate| MemberMatches {
            name: federation[candidate.member].name().to_owned(),
            count: candidate.estimate.count.value(),
            precision: match candidate.estimate.count {
                Count::Exact(_) => "exactly",
                Count::AtLeast(_) => "at least",
                Count::About(_) => "about",
                _ => "unknown",
            },
        });
        Self { pattern: written(pattern), members: members.collect() }
    }
}

impl DecompositionInfo {
    fn new(bgp: &BgpPlan, federation: &Federation) -> Self {
        let names = |members: &BTreeSet<MemberId>| {
            let known = federation.iter().filter(|(id, _)| members.contains(id));
            known.map(|(_, member)| member.name().to_owned()).collect()
        };
        let is_union = bgp.decomposition.joins().nth(1).is_some();
        let part = |part: &Part, number: usize| PartInfo {
            join: is_union.then_some(number),
            patterns: part.patterns.iter().map(|&pattern| written(&bgp.patterns[pattern])).collect(),
            members: names(&part.members),
            distributed: part.distributed.iter().map(names).collect(),
        };
        let parts = bgp
            .decomposition
            .joins()
            .zip(1..)
            .flat_map(|(parts, number)| parts.iter().map(move |own| part(own, number)))
            .collect();
        Self { density: bgp.density, cost: bgp.cost, complete: bgp.is_complete(), pruned: names(&bgp.pruned), parts }
    }
}

fn written(quad: &QuadPattern) -> String {
    let triple = format!("{} {} {}", quad.subject, quad.predicate, quad.object);
    match &quad.graph_name {
        GraphNamePattern::DefaultGraph => triple,
        graph => format!("GRAPH {graph} {{ {triple} }}"),
    }
}
