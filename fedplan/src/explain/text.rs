//! An explanation for a terminal.

use std::fmt;

use fedcore::text::escape_controls;

use super::{DecompositionInfo, Explanation, MeasuredCost, MemberMatches, OperatorInfo};

/// Deeper lines are indented no further, so that the text stays linear in the plan.
const DEEPEST: usize = 60;

/// A longer list of members is folded. The JSON has them all.
const MOST_LISTED: usize = 5;
/// Members whose names take more characters come after the pattern, which would otherwise be lost behind them.
const SHORT_LIST: usize = 40;
const MOST_JOINS: usize = 4;

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        line(f, 0, &format!("Strategy: {}", self.strategy))?;
        f.write_str("\nMembers\n")?;
        for member in &self.members {
            let location = member.location.as_ref().filter(|location| **location != member.name);
            let location = location.map(|location| format!(" at {location}")).unwrap_or_default();
            let engine = member.engine.as_ref().map(|engine| format!(" ({engine})")).unwrap_or_default();
            line(f, 1, &format!("{}: {}{engine}{location}", member.name, member.language))?;
            member.notes.iter().try_for_each(|note| line(f, 2, note))?;
        }
        f.write_str("\nSources\n")?;
        for source in &self.sources {
            line(f, 1, &source.pattern)?;
            line(f, 2, &listed(&source.members.iter().map(MemberMatches::to_string).collect::<Vec<_>>()))?;
        }
        for (decomposition, number) in self.decompositions.iter().zip(1..) {
            f.write_str("\n")?;
            line(f, 0, &format!("Decomposition {number}: {}", decomposition.score()))?;
            decomposition.write_parts(f)?;
        }
        write!(f, "\nPlan\n{}", self.to_plan_text())?;
        if !self.warnings.is_empty() {
            f.write_str("\nWarnings\n")?;
            self.warnings.iter().try_for_each(|warning| line(f, 1, warning))?;
        }
        self.actual.map_or(Ok(()), |actual| writeln!(f, "\nIn all, with the probes: {actual}"))
    }
}

impl Explanation {
    /// The plan alone, with a line for each operator.
    pub fn to_plan_text(&self) -> String {
        let line = |operator: &OperatorInfo| {
            indented(operator.depth + 1, &format!("{} [{}]", operator.label(), self.figures(operator)))
        };
        self.plan.iter().map(line).collect()
    }

    pub(super) fn figures(&self, operator: &OperatorInfo) -> String {
        let estimate = format!("estimated {}", counted(operator.estimated_rows, "row"));
        match (operator.actual, self.actual) {
            (Some(actual), _) => format!("{estimate}; {actual}"),
            (None, Some(_)) => format!("{estimate}; not run"),
            (None, None) => estimate,
        }
    }
}

impl DecompositionInfo {
    pub(super) fn score(&self) -> String {
        let verdict = match (self.complete, self.pruned.as_slice()) {
            (true, _) if self.density >= 1.0 => String::new(),
            (true, _) => ", proven complete".to_owned(),
            (false, []) => ", possibly incomplete".to_owned(),
            (false, pruned) => format!(", possibly incomplete without {}", listed(pruned)),
        };
        let union = self.joins().map(|joins| format!("a union of {joins} joins, ")).unwrap_or_default();
        format!("{union}density {:.2}, cost {}{verdict}", self.density, self.cost)
    }

    fn joins(&self) -> Option<usize> {
        self.parts.last()?.join
    }

    fn write_parts(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for parts in self.parts.chunk_by(|a, b| a.join == b.join).take(MOST_JOINS) {
            let depth = 1 + usize::from(parts[0].join.is_some());
            parts[0].join.iter().try_for_each(|number| line(f, 1, &format!("join {number}")))?;
            for part in parts {
                let across = if part.distributed.is_empty() { "" } else { ", and across members" };
                line(f, depth, &format!("at {}{across}", listed(&part.members)))?;
                for (at, pattern) in part.patterns.iter().enumerate() {
                    let alone = part.distributed.get(at).map(|members| format!(" (alone at {})", listed(members)));
                    line(f, depth + 1, &format!("{pattern}{}", alone.unwrap_or_default()))?;
                }
            }
        }
        let more = self.joins().filter(|joins| *joins > MOST_JOINS);
        more.map_or(Ok(()), |joins| line(f, 1, &format!("and {} more", joins - MOST_JOINS)))
    }
}

impl OperatorInfo {
    /// Its title and its detail.
    pub(super) fn label(&self) -> String {
        let members = listed(&self.members);
        match self.detail.as_str() {
            "" => self.title(),
            detail if members.len() > SHORT_LIST || self.members.len() > MOST_LISTED => {
                format!("{} {detail} at {members}", self.operator)
            }
            detail => format!("{} {detail}", self.title()),
        }
    }

    pub(super) fn title(&self) -> String {
        match self.members.as_slice() {
            [] => self.operator.to_owned(),
            members => format!("{} at {}", self.operator, listed(members)),
        }
    }
}

impl fmt::Display for MemberMatches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            Some(count) => write!(f, "{} ({} {count})", self.name, self.precision),
            None => write!(f, "{} (not counted)", self.name),
        }
    }
}

impl fmt::Display for MeasuredCost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}, {:.1} ms", counted(self.rows, "row"), counted(self.requests, "request"), self.seconds * 1e3)
    }
}

fn line(f: &mut fmt::Formatter<'_>, depth: usize, text: &str) -> fmt::Result {
    f.write_str(&indented(depth, text))
}

/// One line that is safe for a terminal.
pub(super) fn indented(depth: usize, text: &str) -> String {
    format!("{}{}\n", "  ".repeat(depth.min(DEEPEST)), escape_controls(text))
}

pub(super) fn listed(members: &[String]) -> String {
    match members.len() {
        0 => "no member".to_owned(),
        1..=MOST_LISTED => members.join(", "),
        all => format!("{} and {} more", members[..MOST_LISTED - 2].join(", "), all + 2 - MOST_LISTED),
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
