//! The W3C extended log format, which CloudFront and IIS write.

use percent_encoding::percent_decode_str;

use super::field::LogField;
use super::record::LogRecord;
use crate::{Entry, LineError, LogFormat};

#[derive(Default)]
pub(super) struct W3cExtendedLog {
    /// The columns that the last `#Fields` line has named.
    columns: Vec<Option<LogField>>,
    is_cloudfront: bool,
    is_iis: bool,
}

impl LogFormat for W3cExtendedLog {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        if let Some((directive, value)) = line.strip_prefix('#').and_then(|rest| rest.split_once(':')) {
            self.read_directive(directive, value);
            return Ok(None);
        }
        let values: Vec<&str> = line.trim_end().split(if line.contains('\t') { '\t' } else { ' ' }).collect();
        if values.len() < self.columns.len() || self.columns.is_empty() {
            return Err(LineError::new("the line lacks fields that #Fields names"));
        }
        let mut record = LogRecord::default();
        for (column, value) in self.columns.iter().zip(values) {
            match *column {
                // CloudFront encodes these once more, but a query string only in some of its logs.
                Some(field) if self.is_cloudfront && (field != LogField::QueryString || is_encoded_twice(value)) => {
                    record.add(field, percent_decode_str(value).decode_utf8_lossy());
                }
                Some(field) => record.add(field, value),
                None => {}
            }
        }
        record.to_entry().map(Some)
    }
}

impl W3cExtendedLog {
    fn read_directive(&mut self, directive: &str, value: &str) {
        match directive {
            "Software" => self.is_iis = value.contains("Microsoft"),
            "Fields" => {
                let column = |name| match name {
                    "time-taken" if self.is_iis => Some(LogField::MILLISECONDS),
                    name => LogField::named(name),
                };
                self.columns = value.split_whitespace().map(column).collect();
                self.is_cloudfront = value.contains("x-edge-location");
            }
            _ => {}
        }
    }
}

fn is_encoded_twice(query_string: &str) -> bool {
    query_string.split('%').skip(1).all(|escape| escape.starts_with("25"))
        || ["%2520", "%253A", "%253a", "%257B", "%257b"].iter().any(|escape| query_string.contains(escape))
            && !["%3A", "%3a", "%2F", "%2f"].iter().any(|escape| query_string.contains(escape))
}
