//! Detects the encoding of a file.

use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Position, escape_controls};

/// An error for bytes that are not valid text in any encoding that can be detected from the file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{position}: {message}")]
#[non_exhaustive]
pub struct TextError {
    /// Where the first such byte is.
    pub position: Position,
    /// The cause and the remedy.
    pub message: String,
}

impl TextError {
    pub(super) fn malformed(encoding: &'static Encoding, byte: Option<u8>, position: Position) -> Self {
        let message = match byte {
            Some(byte) if encoding == UTF_8 => format!(
                "byte 0x{byte:02X} is not UTF-8; the file may be in a legacy encoding such as Windows-1252, \
                 which cannot be told from its content: save it as UTF-8"
            ),
            _ => format!("the text is not valid {}; it may be cut short or damaged", encoding.name()),
        };
        Self { position, message }
    }
}

/// Detects the encoding of a file from its first bytes. All supported formats start with an ASCII
/// character, so a zero byte next to the first character indicates UTF-16.
pub(super) fn detect(start: &[u8]) -> Result<&'static Encoding, TextError> {
    let refuse = |what: &str| TextError { position: Position::START, message: format!("{what}; save it as UTF-8") };
    match start {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [1..=0xFF, 0, 0, 0, ..] | [0, 0, 0, 1..=0xFF, ..] => {
            Err(refuse("the file is in UTF-32"))
        }
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => Ok(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => Ok(UTF_16BE),
        _ => {
            let Some((_, label)) = xml_declaration(start) else { return Ok(UTF_8) };
            let declared = Encoding::for_label_no_replacement(label).ok_or_else(|| {
                let label = String::from_utf8_lossy(label);
                refuse(&format!("the file declares the unknown encoding {}", escape_controls(&label)))
            })?;
            // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
            Ok(declared.output_encoding())
        }
    }
}

/// Overwrites the encoding in an XML declaration with spaces, since the decoded text no longer has
/// that encoding.
pub(super) fn erase_declared_encoding(text: &mut String) {
    if let Some((attribute, _)) = xml_declaration(text.as_bytes()) {
        text.replace_range(attribute.clone(), &" ".repeat(attribute.len()));
    }
}

/// Returns the place of the `encoding` attribute in an XML declaration, and its value.
fn xml_declaration(start: &[u8]) -> Option<(Range<usize>, &[u8])> {
    let declaration = start.starts_with(b"<?xml").then(|| start.split(|byte| *byte == b'>').next())??;
    let name = declaration.windows(8).position(|word| word == b"encoding")?;
    let mut parts = declaration[name..].splitn(3, |byte| matches!(byte, b'"' | b'\''));
    let before = parts.next()?;
    let label = parts.next()?;
    let _ = parts.next()?;
    Some((name..name + before.len() + label.len() + 2, label))
}
