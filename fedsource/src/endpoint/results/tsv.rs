//! SPARQL results as tab-separated values.

use fedcore::SourceError;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term};

use super::error::{excerpt, malformed};
use super::format::FormatParser;
use super::row_buffer::{LiteralTags, OpenTriple, RowBuffer};

#[derive(Default)]
pub(super) struct TsvParser {
    /// The buffer's column for each column of the answer. It is empty until the header has been read.
    columns: Vec<Option<usize>>,
}

impl FormatParser for TsvParser {
    fn read(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError> {
        let whole = memchr::memrchr(b'\n', input).map_or(0, |last| last + 1);
        for line in std::str::from_utf8(&input[..whole]).map_err(malformed)?.lines() {
            if self.columns.is_empty() {
                let column = |name: &str| Some(buffer.column(name.strip_prefix('?')?));
                self.columns = line.split('\t').map(column).collect::<Option<_>>().ok_or_else(|| bad_line(line))?;
            } else {
                self.row(line, buffer)?;
            }
        }
        if is_last && whole < input.len() {
            return Err(malformed(format!("the TSV breaks off at {}", excerpt(&input[whole..]))));
        }
        Ok(whole)
    }
}

impl TsvParser {
    fn row(&self, line: &str, buffer: &mut RowBuffer) -> Result<(), SourceError> {
        let mut cells = line.split('\t');
        for column in &self.columns {
            let cell = cells.next().ok_or_else(|| bad_line(line))?;
            if !cell.is_empty() {
                buffer.set(*column, term(cell, 0, buffer)?)?;
            }
        }
        if cells.next().is_some() {
            return Err(bad_line(line));
        }
        buffer.end_row();
        Ok(())
    }
}

fn bad_line(line: &str) -> SourceError {
    malformed(format!("the TSV is interrupted by {}", excerpt(line.as_bytes())))
}

/// Reads a term that is inside `depth` triple terms.
fn term(cell: &str, depth: usize, buffer: &RowBuffer) -> Result<Term, SourceError> {
    // Servers with RDF-star, which came before RDF 1.2, write no parentheses.
    let between = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let Some(mut rest) = between("<<(", ")>>").or_else(|| between("<<", ">>")) else {
        return atom(cell, buffer).ok_or_else(|| bad_line(cell))?;
    };
    let mut triple = OpenTriple::at_depth(depth)?;
    for position in 0..3 {
        rest = rest.trim();
        let end = if position == 2 {
            Some(rest.len())
        } else if rest.starts_with('<') {
            rest.find('>').map(|at| at + 1)
        } else {
            rest.find(' ')
        };
        let (part, after) = rest.split_at(end.ok_or_else(|| bad_line(cell))?);
        triple.position = Some(position);
        triple.set(term(part, depth + 1, buffer)?)?;
        rest = after;
    }
    triple.finish()
}

/// `None` if the text is no term.
fn atom(cell: &str, buffer: &RowBuffer) -> Option<Result<Term, SourceError>> {
    match cell.as_bytes().first()? {
        b'<' => Some(Ok(NamedNode::new_unchecked(iri(cell)?).into())),
        b'_' => Some(Ok(buffer.blank_node(cell.strip_prefix("_:")?))),
        quote @ (b'"' | b'\'') => {
            let (value, suffix) = cell[1..].rsplit_once(char::from(*quote))?;
            let (language, datatype) = match suffix.strip_prefix('@') {
                Some(tag) => (Some(tag.to_owned()), None),
                None if suffix.is_empty() => (None, None),
                None => (None, Some(iri(suffix.strip_prefix("^^")?)?)),
            };
            Some(LiteralTags { language, direction: None, datatype }.literal(unescape(value)?))
        }
        _ => {
            let digits = cell.strip_prefix(['+', '-']).unwrap_or(cell);
            let datatype = match cell {
                "true" | "false" => xsd::BOOLEAN,
                _ if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) => xsd::INTEGER,
                _ if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') => return None,
                _ if cell.parse::<f64>().is_err() => return None,
                _ if cell.contains(['e', 'E']) => xsd::DOUBLE,
                _ => xsd::DECIMAL,
            };
            Some(Ok(Literal::new_typed_literal(cell, datatype).into()))
        }
    }
}

fn iri(cell: &str) -> Option<String> {
    let text = cell.strip_prefix('<').filter(|rest| !rest.starts_with('<'))?.strip_suffix('>')?;
    // An invalid IRI may hold a bare backslash.
    Some(unescape(text).unwrap_or_else(|| text.to_owned()))
}

fn unescape(mut text: &str) -> Option<String> {
    if memchr::memchr(b'\\', text.as_bytes()).is_none() {
        return Some(text.to_owned());
    }
    let mut plain = String::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        let code = |digits: usize| char::from_u32(u32::from_str_radix(after.get(1..=digits)?, 16).ok()?);
        let (character, length) = match after.bytes().next()? {
            b't' => ('\t', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            b'b' => ('\u{8}', 1),
            b'f' => ('\u{c}', 1),
            byte @ (b'"' | b'\'' | b'\\') => (char::from(byte), 1),
            b'u' => (code(4)?, 5),
            b'U' => (code(8)?, 9),
            _ => return None,
        };
        plain.push_str(before);
        plain.push(character);
        text = &after[length..];
    }
    plain.push_str(text);
    Some(plain)
}
