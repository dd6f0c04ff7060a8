//! Puts the page together.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use fedcore::sparql::{QueryWriter, parse_query};
use indexmap::IndexMap;
use spargebra::term::{TermPattern, TriplePattern};

use super::drawing::drawing;
use super::markup::{abridge, counted, duration, escape, number, size};
use super::rankings;
use super::timeline::timeline;
use crate::report::prefixes::OutputPrefixes;
use crate::{DeducedBgp, Findings, Template};

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<title>Query log report</title>\n<style>\n",
    include_str!("style.css"),
    "</style></head><body>\n<h1>Query log report</h1>\n",
);
const MAX_QUERY_CHARACTERS: usize = 4000;
const MAX_CLIENTS: usize = 20;

impl Findings {
    /// Returns a self-contained HTML page with the `top` most frequent templates and BGPs, the
    /// traffic over time, rankings of predicates, joins, costs and software, and suggested
    /// fragments. It names clients only if the BGPs do.
    pub fn to_html(&self, top: usize) -> String {
        let joined = by_shape(&self.bgps, top);
        let of_templates = self.templates.iter().flat_map(|template| &template.patterns);
        let prefixes =
            OutputPrefixes::of_patterns(of_templates.chain(joined.iter().flat_map(|alike| &alike[0].patterns)));
        let (costs, mut shown) = rankings::costs(self, &prefixes);
        shown.extend(0..top.min(self.templates.len()));
        let templates = shown.into_iter().map(|index| template_card(index, &self.templates[index], &prefixes));
        let asked = [rankings::predicates(self, &prefixes), rankings::joins(self, &prefixes), rankings::software(self)];
        let sections = [
            ("Traffic", format!("<div class=\"card\">{}</div>", timeline(&self.traffic))),
            ("What is asked, and by what", format!("<div class=\"grid\">{}</div>", asked.concat())),
            ("What costs most", format!("<div class=\"grid\">{costs}</div>")),
            (
                "Templates",
                note("Requests that differ only in constants. ?_1, ?_2 and so on stand for those.")
                    + &templates.collect::<String>(),
            ),
            (
                "Deduced queries",
                note("The graph patterns with joins that clients asked, in one request or in many.")
                    + &joined.iter().map(|alike| bgp_card(alike, &prefixes)).collect::<String>(),
            ),
            (
                "Fragments to replicate",
                note("Put these tables after the member of a federation file that holds the copies.")
                    + &format!("<pre class=\"card\">{}</pre>", escape(&self.to_fragment_tables(top))),
            ),
        ];
        let (mut contents, mut body) = (Vec::new(), String::new());
        for (number, (title, text)) in sections.into_iter().enumerate() {
            contents.push(format!("<a href=\"#s{number}\">{title}</a>"));
            body += &format!("<h2 id=\"s{number}\">{title}</h2>\n{text}\n");
        }
        let logs: Vec<&str> = self.traffic.logs.iter().map(|log| &**log).collect();
        let logs = if logs.is_empty() { String::new() } else { note(&format!("Of {}", logs.join(", "))) };
        format!(
            "{HEAD}{logs}<nav class=\"note\">{}</nav>\n{}\n{body}</body></html>\n",
            contents.join(" · "),
            self.overview()
        )
    }

    fn overview(&self) -> String {
        let counts = &self.statistics;
        let figures = [
            (self.traffic.total.requests, "requests in all"),
            (self.traffic.total.errors, "errors"),
            (counts.sparql_requests, "SPARQL requests"),
            (counts.fragment_requests, "fragment requests"),
            (self.templates.len() as u64, "templates"),
            (counts.failed, "failed or redirected"),
            (counts.without_body, "POSTs without a body"),
            (counts.damaged, "damaged entries"),
        ];
        let figures =
            figures.map(|(count, label)| format!("<div class=\"card\"><b>{}</b>{label}</div>", number(count)));
        let caveat = match counts.without_answer {
            0 => String::new(),
            count => note(&format!(
                "The log lacks the answers to {}, so no join is traced from them.",
                counted(count, "request")
            )),
        };
        format!("<div class=\"figures\">{}</div>{caveat}", figures.concat())
    }
}

fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>", escape(text))
}

fn draw(patterns: &[TriplePattern], prefixes: &OutputPrefixes) -> String {
    drawing(&patterns.iter().map(|pattern| prefixes.shorten(pattern)).collect::<Vec<_>>())
}

fn template_card(index: usize, template: &Template, prefixes: &OutputPrefixes) -> String {
    let facts = [
        Some(template.form.to_string()),
        Some(counted(template.count, "request")),
        (template.uncounted > 0).then(|| format!("and up to {} more", number(template.uncounted))),
        (template.client_count > 0).then(|| counted(template.client_count, "client")),
        template.time.map(duration),
        template.bytes.map(size),
        (template.errors > 0).then(|| counted(template.errors, "error")),
    ];
    let used = prefixes.by_namespace.iter().filter(|(namespace, _)| template.query.contains(*namespace));
    let writer =
        used.fold(QueryWriter::new().pretty(), |writer, (namespace, name)| writer.with_prefix(name, namespace));
    let text = parse_query(&template.query).map_or_else(|_| template.query.clone(), |query| writer.query(&query));
    format!(
        "<div class=\"card\" id=\"t{0}\"><h3>T{0} <small>{1}</small></h3><div class=\"pair\"><pre>{2}</pre>{3}</div></div>\n",
        index + 1,
        facts.into_iter().flatten().collect::<Vec<_>>().join(" · "),
        escape(&abridge(&text, MAX_QUERY_CHARACTERS)),
        draw(&template.patterns, prefixes),
    )
}

/// The most asked shapes of the BGPs with joins. BGPs have one shape if they differ only in constant subjects and objects.
fn by_shape(bgps: &[DeducedBgp], top: usize) -> Vec<Vec<&DeducedBgp>> {
    let mut shapes: IndexMap<Vec<String>, Vec<&DeducedBgp>> = IndexMap::new();
    for bgp in bgps.iter().filter(|bgp| bgp.patterns.len() > 1) {
        shapes.entry(shape(bgp)).or_default().push(bgp);
    }
    let mut shapes: Vec<_> = shapes.into_values().collect();
    shapes.sort_by_cached_key(|alike| Reverse(alike.iter().map(|bgp| bgp.count).sum::<u64>()));
    shapes.truncate(top);
    shapes
}

/// A variable is known by the places that it fills, since its name depends on the constants.
fn shape(bgp: &DeducedBgp) -> Vec<String> {
    let mut places = BTreeMap::<String, BTreeSet<String>>::new();
    for (index, pattern) in bgp.patterns.iter().enumerate() {
        for (side, term) in [("s", &pattern.subject), ("o", &pattern.object)] {
            let name = if let TermPattern::Variable(variable) = term {
                variable.to_string()
            } else {
                format!("{index}{side}")
            };
            places.entry(name).or_default().insert(format!(
                "{} {side} {}",
                pattern.predicate,
                matches!(term, TermPattern::Variable(_))
            ));
        }
    }
    let mut shape: Vec<String> = places.into_values().map(|places| Vec::from_iter(places).join(" ")).collect();
    shape.sort();
    shape
}

/// Shows the first of some BGPs of one shape.
fn bgp_card(alike: &[&DeducedBgp], prefixes: &OutputPrefixes) -> String {
    let bgp = alike[0];
    let all: BTreeSet<&str> = alike.iter().flat_map(|own| &own.clients).map(String::as_str).collect();
    let named: Vec<&str> = all.iter().take(MAX_CLIENTS).copied().collect();
    let clients = match (named.is_empty(), all.len() - named.len()) {
        (true, _) => String::new(),
        (false, 0) => note(&format!("By {}", named.join(", "))),
        (false, more) => note(&format!("By {} and {more} more", named.join(", "))),
    };
    let times = counted(alike.iter().map(|own| own.count).sum(), "time");
    let variants = if alike.len() > 1 {
        format!(" <small>with {} sets of constants</small>", number(alike.len() as u64))
    } else {
        String::new()
    };
    let lines: String =
        bgp.patterns.iter().map(|pattern| format!("  {} .\n", prefixes.shorten(pattern).join(" "))).collect();
    let text = escape(&abridge(&format!("SELECT * WHERE {{\n{lines}}}"), MAX_QUERY_CHARACTERS));
    let drawing = draw(&bgp.patterns, prefixes);
    format!(
        "<div class=\"card\"><h3>Asked {times}{variants}</h3><div class=\"pair\"><pre>{text}</pre>{drawing}</div>{clients}</div>\n"
    )
}
