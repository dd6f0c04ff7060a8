//! Cells of SPARQL 1.1 Query Results CSV.

use oxrdf::Term;

use super::format::SolutionFormat;
use crate::text::escape_controls;

pub(super) fn row(cells: &[Option<Term>], format: SolutionFormat) -> String {
    let mut line = String::new();
    for (index, term) in cells.iter().enumerate() {
        line.push_str(if index == 0 { "" } else { "," });
        term.iter().for_each(|term| cell(term, format == SolutionFormat::Csv, &mut line));
    }
    line + "\r\n"
}

/// Writes one cell. With `escapes_formulas`, text that a spreadsheet would run as a formula gets a
/// leading `'`.
fn cell(term: &Term, escapes_formulas: bool, out: &mut String) {
    let (prefix, text) = match term {
        Term::NamedNode(node) => ("", node.as_str()),
        Term::BlankNode(node) => ("_:", node.as_str()),
        Term::Literal(literal) => ("", literal.value()),
        #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
        triple => ("", &*escape_controls(&triple.to_string()).into_owned()),
    };
    let guard = if escapes_formulas && is_formula(text) { "'" } else { "" };
    // Where the decimal mark is a comma, spreadsheets also split cells at semicolons and tabs.
    if text.contains(['"', ',', '\n', '\r']) || (escapes_formulas && text.contains([';', '\t'])) {
        out.extend(["\"", guard, prefix, &text.replace('"', "\"\""), "\""]);
    } else {
        out.extend([guard, prefix, text]);
    }
}

fn is_formula(text: &str) -> bool {
    let is_number = || text.ends_with(|c: char| c.is_ascii_digit() || c == '.') && text.parse::<f64>().is_ok();
    let has_sign = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    text.starts_with(['\t', '\r', '\n']) || (has_sign && !is_number())
}
