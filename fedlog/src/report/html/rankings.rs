//! The tables that rank predicates, joins, costs and software.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use oxrdf::vocab::rdf;
use spargebra::term::NamedNodePattern;

use super::markup::{abridge, counted, duration, escape, number, size};
use crate::report::prefixes::OutputPrefixes;
use crate::{Findings, Template, TriplePosition};

const ROWS: usize = 10;

/// The rows with the largest values, each as its label in HTML and its value.
fn ranking(title: &str, rows: impl IntoIterator<Item = (String, u64)>, show: fn(u64) -> String) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let Some(largest) = rows.iter().map(|(_, value)| *value).max() else {
        return format!("<div class=\"card\"><h3>{title}</h3><p class=\"note\">The log shows none.</p></div>");
    };
    let row = |(label, value): (String, u64)| {
        let share = 100.0 * value as f64 / largest as f64;
        format!("<tr><td style=\"--share:{share:.0}%\">{label}</td><td>{}</td></tr>", show(value))
    };
    format!(
        "<div class=\"card\"><h3>{title}</h3><table>{}</table></div>",
        rows.into_iter().map(row).collect::<String>()
    )
}

fn largest<T>(rows: impl IntoIterator<Item = (T, u64)>) -> impl Iterator<Item = (T, u64)> {
    let mut rows: Vec<_> = rows.into_iter().filter(|(_, value)| *value > 0).collect();
    rows.sort_by_key(|(_, value)| Reverse(*value));
    rows.into_iter().take(ROWS)
}

fn name(predicate: &NamedNodePattern, prefixes: &OutputPrefixes) -> String {
    match predicate {
        NamedNodePattern::NamedNode(node) if *node == rdf::TYPE => "rdf:type".to_owned(),
        _ => escape(&abridge(&prefixes.term(&predicate.clone().into()), 100)),
    }
}

pub(super) fn predicates(findings: &Findings, prefixes: &OutputPrefixes) -> String {
    let mut counts = BTreeMap::new();
    for template in &findings.templates {
        let named = template.patterns.iter().filter_map(|pattern| match &pattern.predicate {
            NamedNodePattern::NamedNode(predicate) => Some(predicate),
            NamedNodePattern::Variable(_) => None,
        });
        for predicate in named.collect::<BTreeSet<_>>() {
            *counts.entry(predicate).or_default() += template.count;
        }
    }
    let rows = largest(counts).map(|(predicate, count)| (name(&predicate.clone().into(), prefixes), count));
    ranking("Predicates, by requests", rows, number)
}

pub(super) fn joins(findings: &Findings, prefixes: &OutputPrefixes) -> String {
    let mut counts = BTreeMap::new();
    for bgp in &findings.bgps {
        let side = |(pattern, position): (usize, TriplePosition)| {
            let predicate = match &bgp.patterns.get(pattern)?.predicate {
                NamedNodePattern::Variable(_) => "any predicate".to_owned(),
                named => name(named, prefixes),
            };
            let position = ["subject", "predicate", "object"][position as usize];
            Some(format!("{predicate} <small>{position}</small>"))
        };
        let pairs = bgp.joins.iter().filter_map(|join| side(join.from).zip(side(join.to)));
        for (a, b) in pairs.map(|(a, b)| if a <= b { (a, b) } else { (b, a) }).collect::<BTreeSet<_>>() {
            *counts.entry(format!("{a} = {b}")).or_default() += bgp.count;
        }
    }
    ranking("Joins, by deduced queries", largest(counts), number)
}

pub(super) fn software(findings: &Findings) -> String {
    let counts = findings.traffic.by_software.iter().map(|(name, counts)| {
        let probes = (counts.probes > 0).then(|| format!(" <small>with {}</small>", counted(counts.probes, "probe")));
        (escape(name) + &probes.unwrap_or_default(), counts.requests)
    });
    ranking("Engines and other software, by requests", largest(counts), number)
}

/// Returns the tables of costs, and the indexes of the templates that they link to.
pub(super) fn costs(findings: &Findings, prefixes: &OutputPrefixes) -> (String, BTreeSet<usize>) {
    let mut linked = BTreeSet::new();
    let mut table = |title, cost: fn(&Template) -> u64, show| {
        let row = |(index, cost): (usize, u64)| {
            linked.insert(index);
            let template = &findings.templates[index];
            let predicates = template.patterns.iter().take(2).map(|pattern| name(&pattern.predicate, prefixes));
            let predicates = predicates.collect::<Vec<_>>().join(", ");
            (format!("<a href=\"#t{0}\">T{0}</a> <small>{1}</small> {predicates}", index + 1, template.form), cost)
        };
        ranking(title, largest(findings.templates.iter().map(cost).enumerate()).map(row), show)
    };
    let microseconds =
        |template: &Template| template.time.unwrap_or_default().as_micros().try_into().unwrap_or(u64::MAX);
    let tables = [
        table("Time", microseconds, |time| duration(Duration::from_micros(time))),
        table("Bytes", |template| template.bytes.unwrap_or_default(), size),
        table("Errors", |template| template.errors, number),
    ];
    let of_templates: u64 = findings.templates.iter().map(|template| template.errors).sum();
    let others = match findings.traffic.total.errors.saturating_sub(of_templates) {
        0 => String::new(),
        errors => format!(
            "<p class=\"note\">{} had no template, such as malformed queries and POSTs without a logged body.</p>",
            counted(errors, "further error")
        ),
    };
    (tables.concat() + &others, linked)
}
