//! Findings as SPARQL with comments.

use std::collections::BTreeSet;
use std::fmt;

use super::prefixes::OutputPrefixes;
use crate::model::printable::printable;
use crate::{DeducedBgp, Findings, JoinKind};

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefixes = OutputPrefixes::of(&self.bgps);
        for (namespace, prefix) in &prefixes.by_namespace {
            writeln!(f, "PREFIX {prefix}: <{}>", printable(namespace))?;
        }
        for (index, bgp) in self.bgps.iter().enumerate() {
            if index > 0 || !prefixes.by_namespace.is_empty() {
                writeln!(f)?;
            }
            write_bgp(f, bgp, &prefixes)?;
        }
        Ok(())
    }
}

fn write_bgp(f: &mut fmt::Formatter<'_>, bgp: &DeducedBgp, prefixes: &OutputPrefixes) -> fmt::Result {
    match bgp.count {
        1 => writeln!(f, "# asked once")?,
        count => writeln!(f, "# asked {count} times")?,
    }
    write_list(f, "of", &bgp.providers)?;
    write_list(f, "by", &bgp.clients)?;
    writeln!(f, "SELECT * WHERE {{")?;
    let lines: Vec<String> = bgp.patterns.iter().map(|pattern| prefixes.shorten(pattern).join(" ") + " .").collect();
    let width = lines.iter().map(|line| line.chars().count()).max().unwrap_or_default().min(60);
    for (index, line) in lines.iter().enumerate() {
        let joins = bgp.joins.iter().filter(|join| join.from.0.max(join.to.0) == index);
        let notes: Vec<String> = joins
            .map(|join| match join.kind {
                JoinKind::ExclusiveGroup => join.kind.to_string(),
                kind => format!("{kind} {:.2}", join.confidence),
            })
            .collect();
        match notes.is_empty() {
            true => writeln!(f, "  {line}")?,
            false => writeln!(f, "  {line:width$}  # {}", notes.join(", "))?,
        }
    }
    writeln!(f, "}}")
}

fn write_list(f: &mut fmt::Formatter<'_>, label: &str, items: &BTreeSet<String>) -> fmt::Result {
    const SHOWN: usize = 5;
    for item in items.iter().take(SHOWN) {
        // A backslash could spell a line end, which would end the comment.
        writeln!(f, "#   {label} {}", printable(item).replace('\\', "%5C"))?;
    }
    match items.len().saturating_sub(SHOWN) {
        0 => Ok(()),
        more => writeln!(f, "#   and {more} more"),
    }
}
