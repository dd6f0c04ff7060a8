//! An exploration as one page without scripts.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use fedcore::text::escape_markup as text;

use super::model::{Exploration, MemberProfile};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>A map of the federation</title><style>
body { font: 15px/1.4 system-ui, sans-serif; color: #1c2330; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2rem 0 0; overflow-wrap: anywhere } svg { display: block; width: 100%; max-width: 52rem; margin: auto }
svg text { text-anchor: middle; font-size: 13px; fill: #1c2330; paint-order: stroke; stroke: white; stroke-width: 4px }
circle { fill: #d7e5fa; stroke: #2c62b5; stroke-width: 2 } .sampled { stroke-dasharray: 5 4 } path { fill: none; stroke: #7b8799 }
.scroll { overflow-x: auto } table { border-collapse: collapse; width: 100%; min-width: 40rem; margin: 1rem 0; table-layout: fixed }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem; border-bottom: 1px solid #dfe3ea; overflow-wrap: anywhere }
td { font: 12.5px/1.4 ui-monospace, monospace; white-space: pre-line } .counted :is(td, th):nth-child(2) { text-align: right; width: 5.5rem }
</style></head><body><h1>A map of the federation</h1>
"#;

const WIDTH: f64 = 800.0;
const HEIGHT: f64 = 520.0;
const LONGEST_LABEL: usize = 30;

impl Exploration {
    /// Returns it as one HTML page, with a drawing of the members and their links.
    pub fn to_html(&self) -> String {
        let links = self
            .links
            .iter()
            .map(|link| vec![link.from.clone(), link.predicate.clone(), link.to.clone(), link.example.clone()]);
        let links = table("", &["From", "Predicate", "To", "Example"], links);
        let members: String = self.members.iter().enumerate().map(|(index, member)| section(index, member)).collect();
        let note = "These are the links that samples have shown. There may be others.";
        format!("{HEAD}{}<h2>Links</h2><p>{note}</p>{links}{members}</body></html>\n", self.drawing())
    }

    /// The members stand on an ellipse, and a larger circle holds more triples.
    fn drawing(&self) -> String {
        let centre = |index: usize| {
            let angle = TAU * index as f64 / self.members.len() as f64;
            (WIDTH / 2.0 - (WIDTH / 2.0 - 120.0) * angle.cos(), HEIGHT / 2.0 - (HEIGHT / 2.0 - 70.0) * angle.sin())
        };
        let radius = |index: usize| 8.0 + 4.0 * (self.members[index].triples.max(1) as f64).log10();
        let index_of = |name: &str| self.members.iter().position(|member| member.name == name).unwrap_or_default();
        let mut pairs = BTreeMap::<(usize, usize), Vec<&str>>::new();
        self.links.iter().for_each(|link| {
            pairs.entry((index_of(&link.from), index_of(&link.to))).or_default().push(&link.predicate)
        });
        let arrows = pairs.into_iter().map(|((from, to), predicates)| {
            let ((x1, y1), (x2, y2)) = (centre(from), centre(to));
            // The bend keeps the two directions between a pair apart.
            let (x, y) = ((x1 + x2) / 2.0 + (y2 - y1) * 0.12, (y1 + y2) / 2.0 - (x2 - x1) * 0.12);
            let share = (radius(to) + 4.0) / (x2 - x).hypot(y2 - y).max(1.0);
            let (x2, y2, width) = (x2 + (x - x2) * share, y2 + (y - y2) * share, 1.0 + (predicates.len() as f64).ln());
            let title = text(&predicates.join("\n"));
            format!(r#"<path d="M{x1:.0} {y1:.0} Q{x:.0} {y:.0} {x2:.0} {y2:.0}" stroke-width="{width:.1}" marker-end="url(#tip)"><title>{title}</title></path>"#)
        });
        let circles = self.members.iter().enumerate().map(|(index, member)| {
            let ((x, y), radius) = (centre(index), radius(index));
            let cut = member.name.chars().count().saturating_sub(LONGEST_LABEL);
            let label = text(&format!("{}{}", if cut > 0 { "…" } else { "" }, member.name.chars().skip(cut).collect::<String>()));
            let (class, below) = (if member.sampled { "sampled" } else { "" }, y + radius + 17.0);
            format!(r##"<a href="#member{index}"><circle class="{class}" cx="{x:.0}" cy="{y:.0}" r="{radius:.0}"/><text x="{x:.0}" y="{below:.0}">{label}</text></a>"##)
        });
        let tip = r##"<marker id="tip" markerUnits="userSpaceOnUse" markerWidth="12" markerHeight="12" refX="10" refY="6" orient="auto"><polygon points="0 0 12 6 0 12" fill="#7b8799"/></marker>"##;
        let shapes: String = arrows.chain(circles).collect();
        format!(
            r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="The members and their links">{tip}{shapes}</svg>"#
        )
    }
}

fn section(index: usize, member: &MemberProfile) -> String {
    let classes = member
        .classes
        .iter()
        .map(|own| vec![own.iri.clone(), own.instances.to_string(), own.example.clone().unwrap_or_default()]);
    let predicates = member.predicates.iter().map(|own| {
        let examples: Vec<String> = own.examples.iter().map(|[_, object]| object.clone()).collect();
        vec![
            own.iri.clone(),
            own.triples.to_string(),
            own.subject_prefixes.join("\n"),
            own.object_prefixes.join("\n"),
            examples.join("\n"),
        ]
    });
    let location = member
        .location
        .as_ref()
        .filter(|own| **own != member.name)
        .map(|own| format!(" at {}", text(own)))
        .unwrap_or_default();
    format!(
        "<h2 id=\"member{index}\">{}</h2><p>{}{location}</p>{}{}\n",
        text(&member.name),
        member.size(),
        table("counted", &["Class", "Instances", "Example"], classes),
        table(
            "counted",
            &["Predicate", "Triples", "Subjects start with", "Objects start with", "Examples"],
            predicates
        )
    )
}

fn table(class: &str, head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let body: String = rows
        .map(|row| {
            format!("<tr>{}</tr>\n", row.iter().map(|cell| format!("<td>{}</td>", text(cell))).collect::<String>())
        })
        .collect();
    if body.is_empty() {
        return body;
    }
    let head: String = head.iter().map(|name| format!("<th>{name}</th>")).collect();
    format!(r#"<div class="scroll"><table class="{class}"><tr>{head}</tr>{body}</table></div>"#)
}
