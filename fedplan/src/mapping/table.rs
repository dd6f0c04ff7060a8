//! Rules from oLinDa's correspondence tables.

use csv::{ReaderBuilder, Trim};
use fedcore::sparql::QueryParser;
use fedcore::text::Position;

use super::{MappingError, Rule, cell};

const COLUMNS: [&str; 4] = ["v1", "e1", "v2", "e2"];

struct Correspondence {
    line: usize,
    cells: Vec<String>,
}

impl Correspondence {
    fn terms(&self) -> usize {
        self.cells.iter().filter(|cell| cell::is_term(cell)).count()
    }

    /// Where the four columns are, if this row names them.
    fn columns(&self) -> Option<[usize; 4]> {
        let [v1, e1, v2, e2] = COLUMNS.map(|name| self.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name)));
        Some([v1?, e1?, v2?, e2?])
    }

    fn is_remark(&self) -> bool {
        let first = self.cells.iter().find(|cell| !cell.is_empty());
        first.is_none_or(|first| first.starts_with('#') && self.terms() < 2)
    }
}

impl Rule {
    /// Reads a table of correspondences `v1, e1, v2, e2`, separated by commas, semicolons or tabs.
    ///
    /// `v1` is the term that queries use and `v2` the member's. If `e1` and `e2` are both `⊤`, they
    /// are classes. Otherwise `v1` is a property, `v2` a property or a path `[p.q]`, and the subject
    /// must be of the member's class `e2`. Names use the parser's prefixes.
    ///
    /// # Errors
    ///
    /// If the text has no correspondence, or a row after the first one is none.
    pub fn from_table(text: &str, origin: &str, parser: &QueryParser) -> Result<Vec<Self>, MappingError> {
        let readings = [b'|', b';', b',', b'\t'].map(|delimiter| rows(text, delimiter));
        let rows = readings.into_iter().max_by_key(|rows| rows.iter().filter(|row| row.terms() >= 2).count());
        let (mut columns, mut rules) = (None, Vec::new());
        for row in rows.unwrap_or_default() {
            if let Some(named) = row.columns() {
                columns = Some(named);
                continue;
            }
            let is_title = columns.is_none() && row.terms() == 0;
            if is_title || row.is_remark() {
                continue;
            }
            let first = row.cells.iter().position(|cell| cell::is_term(cell)).unwrap_or_default();
            let columns = *columns.get_or_insert([0, 1, 2, 3].map(|column| first + column));
            let refuse = |reason| MappingError::new(origin, Some(Position { line: row.line, column: 1 }), reason);
            let [Some(v1), Some(e1), Some(v2), Some(e2)] = columns.map(|column| row.cells.get(column)) else {
                return Err(refuse("a correspondence needs the four cells v1, e1, v2 and e2".to_owned()));
            };
            for query in queries(v1, e1, v2, e2).map_err(refuse)? {
                rules.push(Self::generated(&query, format!("{origin}:{}", row.line), parser).map_err(refuse)?);
            }
        }
        if rules.is_empty() {
            return Err(MappingError::new(origin, None, "there is no correspondence (v1, e1, v2, e2) here"));
        }
        Ok(rules)
    }
}

fn rows(text: &str, delimiter: u8) -> Vec<Correspondence> {
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes());
    let (mut line, mut counted) = (1, 0);
    // Text in memory, in rows of any length, leaves the reader no way to fail.
    let rows = reader.records().map_while(Result::ok).map(|record| {
        // A record's position lies before the empty lines that precede it.
        let before = record.position().map_or(counted, |position| position.byte() as usize);
        let start = before + text.as_bytes()[before..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
        counted = start;
        Correspondence { line, cells: record.iter().map(tidy).collect() }
    });
    rows.collect()
}

/// Without the quotes that a space before them keeps the reader from seeing, and the invisible
/// characters that come with pasted text.
fn tidy(cell: &str) -> String {
    cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{FEFF}\u{200B}\u{200E}\u{200F}".contains(c)).to_owned()
}

fn queries(v1: &str, e1: &str, v2: &str, e2: &str) -> Result<Vec<String>, String> {
    let class_of = |context: &str| (!context.is_empty() && !cell::is_top(context)).then(|| cell::term(context));
    let (ours, steps) = (cell::term(v1)?, cell::steps(v2)?);
    let (domain, context) = (class_of(e1).transpose()?, class_of(e2).transpose()?);
    let may_be_class = domain.is_none() && context.is_none() && steps.len() == 1 && !steps[0].starts_with('^');
    let (theirs, mut queries) = (steps.join("/"), Vec::new());
    if may_be_class {
        queries.push(format!("CONSTRUCT {{ ?s a {ours} }} WHERE {{ ?s a {theirs} }}"));
    }
    // With empty cells the row may be about classes or about properties, so both rules are made.
    // The wrong one matches nothing.
    if !(may_be_class && cell::is_top(e1) && cell::is_top(e2)) {
        let context = context.map(|class| format!("?s a {class}")).unwrap_or_default();
        queries.push(format!("CONSTRUCT {{ ?s {ours} ?o }} WHERE {{ ?s {theirs} ?o . {context} }}"));
    }
    Ok(queries)
}
