//! Draws triple patterns as a graph in SVG.
//!
//! The graph is laid out as a tree from left to right, so that no lines cross. A term that closes a
//! cycle is drawn a second time, with a dashed border.

use std::collections::HashSet;

use super::markup::{abridge, escape};

const MAX_PATTERNS: usize = 16;
const MAX_LABEL: usize = 24;
const CHARACTER_WIDTH: usize = 7;
const ROW_HEIGHT: usize = 34;

struct TreeLayout<'a> {
    remaining: Vec<&'a [String; 3]>,
    drawn: HashSet<&'a str>,
    shapes: String,
    /// The row that is being filled.
    row: usize,
    width: usize,
}

/// Draws patterns whose terms are already written out.
pub(super) fn drawing(patterns: &[[String; 3]]) -> String {
    let remaining = patterns.iter().take(MAX_PATTERNS).collect();
    let mut layout = TreeLayout { remaining, drawn: HashSet::new(), shapes: String::new(), row: 0, width: 0 };
    while let Some([subject, ..]) = layout.remaining.first().copied() {
        layout.node(subject, 1);
        layout.row += 1;
    }
    let TreeLayout { shapes, row, width, .. } = layout;
    let height = row * ROW_HEIGHT;
    let more = match patterns.len().saturating_sub(MAX_PATTERNS) {
        0 => String::new(),
        more => format!("<p class=\"note\">and {more} more patterns</p>"),
    };
    format!(
        "<div class=\"drawing\"><svg width=\"{width}\" height=\"{height}\" role=\"img\" aria-label=\"Graph of the patterns\">{shapes}</svg>{more}</div>"
    )
}

fn label(text: &str) -> (String, usize) {
    let short = abridge(text, MAX_LABEL);
    (
        format!("<title>{}</title>{}", escape(&abridge(text, 500)), escape(&short)),
        short.chars().count() * CHARACTER_WIDTH,
    )
}

impl<'a> TreeLayout<'a> {
    fn middle(&self) -> usize {
        self.row * ROW_HEIGHT + ROW_HEIGHT / 2 + 2
    }

    /// Draws a term at `left` in the current row, and then all that hangs from it.
    fn node(&mut self, term: &'a str, left: usize) {
        let is_new = self.drawn.insert(term);
        let is_variable = term.starts_with('?') && !term.starts_with("?_") || term.starts_with("_:");
        let kind = if is_variable { "variable" } else { "constant" };
        let repeated = if is_new { "" } else { " repeated" };
        let (text, text_width) = label(term);
        let width = text_width + 18;
        let middle = self.middle();
        self.shapes += &format!(
            "<rect class=\"{kind}{repeated}\" x=\"{left}\" y=\"{}\" width=\"{width}\" height=\"22\" rx=\"11\"/><text x=\"{}\" y=\"{}\">{text}</text>",
            middle - 11,
            left + width / 2,
            middle + 4
        );
        self.width = self.width.max(left + width + 1);
        let edges: Vec<_> =
            self.remaining.extract_if(.., |[subject, _, object]| subject == term || object == term).collect();
        let length = edges.iter().map(|[_, predicate, _]| label(predicate).1).max().unwrap_or_default() + 44;
        for (index, pattern) in edges.into_iter().enumerate() {
            self.row += usize::from(index > 0);
            self.edge(pattern, term, (left + width, middle), length);
        }
    }

    fn edge(
        &mut self,
        [subject, predicate, object]: &'a [String; 3],
        from: &str,
        (x, y): (usize, usize),
        length: usize,
    ) {
        let middle = self.middle();
        let end = x + length;
        let (other, arrow) = match subject == from {
            true => (object, format!("M{end} {middle}l-8 -4v8z")),
            false => (subject, format!("M{} {middle}l8 -4v8z", x + 11)),
        };
        self.shapes += &format!(
            "<path class=\"edge\" d=\"M{x} {y}h8V{middle}H{end}\"/><path class=\"arrow\" d=\"{arrow}\"/><text x=\"{}\" y=\"{}\">{}</text>",
            x + length / 2 + 4,
            middle - 5,
            label(predicate).0
        );
        self.node(other, end);
    }
}
