//! Suggested fragments as tables of a federation file.

use crate::Findings;
use crate::model::printable::printable;
use crate::report::suggest::suggest_fragments;

impl Findings {
    /// Returns at most `limit` fragments that would answer most requests, as the TOML tables with
    /// which a federation file declares a replica. Each fragment has all triples of one predicate.
    pub fn to_fragment_tables(&self, limit: usize) -> String {
        let suggestions = suggest_fragments(&self.templates, limit);
        let mut lines = Vec::new();
        if suggestions.is_empty() {
            lines.push("# No request can be answered from the triples of a few predicates.\n".to_owned());
        }
        if suggestions.iter().any(|suggestion| !suggestion.origin.contains("://")) {
            lines.push("# The log does not name its server, so complete each origin to a URL.\n".to_owned());
        }
        for suggestion in suggestions {
            lines.push(format!(
                "# Up to the next comment, the fragments answer {:.1}% of the requests.",
                100.0 * suggestion.share
            ));
            for predicate in suggestion.predicates {
                let origin = toml_string(suggestion.origin);
                let pattern = toml_string(&format!("?s {predicate} ?o"));
                lines.push(format!("[[member.fragment]]\norigin = {origin}\npattern = {pattern}\n"));
            }
        }
        lines.join("\n")
    }
}

/// Quotes text for TOML, which has the same `\u` escapes as SPARQL.
fn toml_string(text: &str) -> String {
    format!("\"{}\"", printable(&text.replace('\\', "\\\\").replace('"', "\\\"")))
}
