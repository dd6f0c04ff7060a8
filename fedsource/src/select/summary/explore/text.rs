//! An exploration as tables for a terminal.

use std::fmt;

use fedcore::text::escape_controls;

use super::model::Exploration;

/// The rows of each table that are printed. The other forms have all.
const MOST_ROWS: usize = 40;

impl fmt::Display for Exploration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for member in &self.members {
            writeln!(f, "{}: {}", escape_controls(&member.name), member.size())?;
            let classes = member.classes.iter().map(|class| {
                [class.iri.clone(), class.instances.to_string(), class.example.clone().unwrap_or_default()]
            });
            table(f, ["class", "instances", "example"], classes.collect())?;
            let predicates = member.predicates.iter().map(|own| {
                let example = own.examples.first().map(|[_, object]| object.clone()).unwrap_or_default();
                [own.iri.clone(), own.triples.to_string(), few(&own.subject_prefixes), example]
            });
            table(f, ["predicate", "triples", "subjects", "example"], predicates.collect())?;
            writeln!(f)?;
        }
        writeln!(
            f,
            "{}",
            if self.links.is_empty() { "The samples show no link between members." } else { "Links between members" }
        )?;
        table(
            f,
            ["from", "predicate", "to"],
            self.links.iter().map(|link| [&link.from, &link.predicate, &link.to].map(String::clone)).collect(),
        )
    }
}

fn few(prefixes: &[String]) -> String {
    match prefixes {
        [] => String::new(),
        [only] => format!("{only}…"),
        [first, others @ ..] => format!("{first}… and {} more", others.len()),
    }
}

fn table<const N: usize>(f: &mut fmt::Formatter<'_>, head: [&str; N], rows: Vec<[String; N]>) -> fmt::Result {
    if rows.is_empty() {
        return Ok(());
    }
    let shown = rows.iter().take(MOST_ROWS).map(|row| row.each_ref().map(|cell| escape_controls(cell).into_owned()));
    let lines: Vec<[String; N]> = std::iter::once(head.map(str::to_owned)).chain(shown).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0));
    for line in &lines {
        let cells: Vec<String> = line
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width - cell.chars().count())))
            .collect();
        writeln!(f, "  {}", cells.join("  ").trim_end())?;
    }
    if rows.len() > MOST_ROWS { writeln!(f, "  and {} more", rows.len() - MOST_ROWS) } else { Ok(()) }
}
