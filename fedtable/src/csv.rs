//! CSV and TSV files, as spreadsheets save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};
use csv_nose::Sniffer;
use fedcore::text::{Unpacked, decode};
use fedsource::MemorySource;
use oxrdf::vocab::xsd;

use crate::cell::Cell;
use crate::mapping::LiteralKind;
use crate::memory::{FileRules, file_url};
use crate::rule::{TermMap, checked_name};
use crate::{TableError, TableMapping};

const MAX_EXPANSION: u64 = 500;

/// The separators that spreadsheets write.
const SEPARATORS: [u8; 4] = *b",;\t|";

/// The header is looked for among so many rows.
const MOST_TITLE_ROWS: usize = 50;

/// Reads a CSV or TSV file into memory. It blocks while it reads.
///
/// The separator is detected. Empty rows, spaces around a cell and a title above the header are skipped.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Csv {
    separator: Option<u8>,
    header_row: Option<usize>,
    has_decimal_commas: bool,
}

impl Csv {
    /// Sets the separator.
    pub fn with_separator(self, separator: u8) -> Self {
        Self { separator: Some(separator), ..self }
    }

    /// Sets the row with the columns' names, counted from 1 as a spreadsheet shows it.
    pub fn with_header_row(self, row: usize) -> Self {
        Self { header_row: Some(row), ..self }
    }

    /// Reads `1,5` as 1.5 in the columns that are mapped to numbers.
    pub fn with_decimal_commas(self) -> Self {
        Self { has_decimal_commas: true, ..self }
    }

    /// Reads a file, which may be packed. Without mappings, each row has a subject and each column a predicate.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, lacks a column, or has a cell that does not fit its datatype.
    pub fn open(&self, path: impl AsRef<Path>, mappings: &[TableMapping]) -> Result<MemorySource, TableError> {
        let path = path.as_ref();
        let read =
            File::open(path).map_err(TableError::new).and_then(|file| self.load(file, mappings, &file_url(path)));
        Ok(read.map_err(|error| error.in_file(path))?.with_location(path.display().to_string()))
    }

    /// Reads the bytes of a file.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn read(&self, bytes: impl Read, mappings: &[TableMapping]) -> Result<MemorySource, TableError> {
        self.load(bytes, mappings, "urn:table")
    }

    fn load(&self, bytes: impl Read, mappings: &[TableMapping], url: &str) -> Result<MemorySource, TableError> {
        let mut all = Vec::new();
        Unpacked::new(bytes, MAX_EXPANSION)
            .and_then(|mut bytes| bytes.read_to_end(&mut all))
            .map_err(TableError::new)?;
        let text = decode(&all).map_err(TableError::new)?;
        let (separator, header_row, rules) = self.layout(&text, mappings, url)?;
        let width = rules.names.len() - 1;
        let mut datatypes = vec![None; rules.names.len()];
        for map in rules.rules.iter().flat_map(|rule| &rule.0) {
            if let TermMap::Literal(LiteralKind::Typed(datatype), [column]) = map {
                datatypes[*column] = checked_name(datatype.as_str());
            }
        }
        let rows =
            records(&text, separator).skip_while(|record| record.as_ref().is_ok_and(|(row, _)| *row <= header_row));
        let rows = rows.enumerate().map(|(index, record)| {
            let (row, record) = record?;
            if let Some(extra) = record.iter().enumerate().find(|(at, text)| {
                !text.is_empty() && (*at >= width || rules.names[*at].is_empty() && mappings.is_empty())
            }) {
                let advice = "quote a cell that holds the separator, or set separator or header-row";
                return Err(TableError::new(format_args!(
                    "row {row}: the cell {:?} is under no column's name; {advice}",
                    extra.1
                )));
            }
            let cell = |(column, text): (usize, &str)| {
                self.cell(text, datatypes[column])
                    .map_err(|error| error.at(format_args!("row {row}: column {}", rules.names[column])))
            };
            Ok((index + 1, row, record.iter().take(width).enumerate().map(cell).collect::<Result<_, _>>()?))
        });
        rules.load(rows)
    }

    /// The separator, the row of the header, and the rules over its columns.
    fn layout(&self, text: &str, mappings: &[TableMapping], url: &str) -> Result<(u8, usize, FileRules), TableError> {
        let sniffed = Sniffer::new().sniff_bytes(text.as_bytes()).ok().map(|found| found.dialect.delimiter);
        let likeliest = self.separator.or(sniffed.filter(|own| SEPARATORS.contains(own))).unwrap_or(b',');
        // A mapping's names show which row is the header, and so confirm the separator.
        let others = SEPARATORS.into_iter().filter(|_| self.separator.is_none() && !mappings.is_empty());
        let mut failure = None;
        for separator in std::iter::once(likeliest).chain(others) {
            let mut first_rows: Vec<_> = records(text, separator).take(MOST_TITLE_ROWS).map_while(Result::ok).collect();
            let filled = |record: &StringRecord| record.iter().filter(|cell| !cell.is_empty()).count();
            let widest = first_rows.iter().map(|(_, record)| filled(record)).max().unwrap_or(0);
            match self.header_row {
                Some(wanted) => first_rows.retain(|(row, _)| *row == wanted),
                None => first_rows.retain(|(_, record)| filled(record) > 1 || widest == 1),
            }
            for (row, names) in first_rows.into_iter().take(if mappings.is_empty() { 1 } else { MOST_TITLE_ROWS }) {
                match FileRules::new(names.iter().map(str::to_owned).collect(), mappings, url) {
                    Ok(rules) => return Ok((separator, row, rules)),
                    Err(error) => _ = failure.get_or_insert(error),
                }
            }
        }
        let cause = failure.unwrap_or_else(|| TableError::new("there is no row with the columns' names"));
        Err(TableError::new(format_args!("{cause}; if the file is laid out otherwise, set separator or header-row")))
    }

    /// A cell in the form that its XSD datatype has, where a spreadsheet writes another that means only one thing.
    fn cell(&self, text: &str, datatype: Option<&str>) -> Result<Option<Cell>, TableError> {
        let text = match datatype {
            Some("boolean") => text.to_ascii_lowercase(),
            Some("dateTime" | "dateTimeStamp") => text.replacen(' ', "T", 1),
            Some("decimal") => without_negative_exponent(self.with_point(text)?),
            Some("double" | "float") => self.with_point(text)?,
            Some(_) => self.whole_part(text).unwrap_or(text).to_owned(),
            None => text.to_owned(),
        };
        Ok(Cell::new(text, xsd::STRING))
    }

    /// A number with a point as its decimal mark.
    fn with_point(&self, text: &str) -> Result<String, TableError> {
        match (self.has_decimal_commas, text.contains(','), text.contains('.')) {
            (true, _, false) => Ok(text.replace(',', ".")),
            (true, _, true) => {
                Err(TableError::new(format_args!("{text:?} has a point, and decimal is set to a comma")))
            }
            (false, true, _) => {
                let advice = r#"if that is its decimal mark, set decimal = ",", and else save it without"#;
                Err(TableError::new(format_args!("the number {text:?} has a comma; {advice}")))
            }
            (false, false, _) => Ok(text.to_owned()),
        }
    }

    /// A data frame saves the integers of a column with gaps as `81189.0`. With three zeros they could be thousands.
    fn whole_part<'a>(&self, text: &'a str) -> Option<&'a str> {
        let (whole, fraction) = text.split_once(if self.has_decimal_commas { ',' } else { '.' })?;
        (matches!(fraction, "0" | "00") && whole.parse::<i64>().is_ok()).then_some(whole)
    }
}

/// Small numbers are saved as `5e-05`. A positive exponent stays an error, since it mostly stands for lost digits.
fn without_negative_exponent(text: String) -> String {
    let has_one = text.contains("e-") || text.contains("E-");
    text.parse::<f64>().ok().filter(|number| has_one && number.is_normal()).map_or(text, |number| number.to_string())
}

/// The records that are not empty, each with its row as a spreadsheet shows it.
fn records(text: &str, separator: u8) -> impl Iterator<Item = Result<(usize, StringRecord), TableError>> {
    let reader = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes());
    let mut row = 0;
    let mut records = reader.into_records();
    let numbered = std::iter::from_fn(move || {
        let record = records.next()?.map_err(TableError::new);
        Some(record.and_then(|record| {
            let start = record.position().map_or(0, |at| at.byte() as usize);
            let raw = &text[start..records.reader().position().byte() as usize];
            // The parser skips empty lines, and may leave the second byte of a line's end for the next record.
            let skipped = &raw[..raw.len() - raw.trim_start_matches(['\r', '\n']).len()];
            let is_rest_of_line = skipped.starts_with('\n') && text[..start].ends_with('\r');
            row += 1 + skipped.matches('\n').count() - usize::from(is_rest_of_line);
            // It also takes all that follows a quote which never closes for one cell.
            if raw.matches('"').count() % 2 == 1 && record.iter().any(|cell| cell.contains(['\n', '\r'])) {
                return Err(TableError::new(format_args!("row {row}: a quote is never closed")));
            }
            Ok((row, record))
        }))
    });
    numbered.filter(|record| !record.as_ref().is_ok_and(|(_, record)| record.iter().all(str::is_empty)))
}
