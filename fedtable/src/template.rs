//! R2RML's templates, which make an IRI from cells, and their inverse.

use percent_encoding::percent_decode_str;

use crate::TableError;

/// An IRI that can be cut into cells in more ways than this is not turned back.
const MOST_SPLITS: usize = 64;

/// A text such as `http://example.org/gene/{id}`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Template {
    /// The texts before, between and after the columns.
    pub(crate) texts: Vec<String>,
    pub(crate) columns: Vec<String>,
}

impl Template {
    pub(crate) fn parse(text: &str) -> Result<Self, TableError> {
        let invalid = |cause: &str| TableError::new(format_args!("the template {text:?} {cause}"));
        let mut template = Self { texts: Vec::new(), columns: Vec::new() };
        let (mut piece, mut is_open, mut characters) = (String::new(), false, text.chars());
        while let Some(character) = characters.next() {
            match character {
                '\\' => piece.extend(characters.next()),
                '{' if !is_open => template.texts.push(std::mem::take(&mut piece)),
                '}' if is_open && !piece.is_empty() => template.columns.push(std::mem::take(&mut piece)),
                '{' | '}' => return Err(invalid("has a brace that is not around a column's name")),
                _ => piece.push(character),
            }
            is_open = template.texts.len() > template.columns.len();
        }
        if is_open {
            return Err(invalid("lacks a closing brace"));
        }
        template.texts.push(piece);
        if !template.is_verbatim() && oxrdf::NamedNode::new(template.texts.join("1")).is_err() {
            return Err(invalid("gives no absolute IRI"));
        }
        Ok(template)
    }

    /// Whether it is one column alone, whose cells are whole IRIs.
    pub(crate) fn is_verbatim(&self) -> bool {
        self.texts == ["", ""]
    }

    /// Whether different cells always give different IRIs. They do if no cell can hold what stands between two.
    pub(crate) fn is_injective(&self) -> bool {
        let between = self.texts.iter().skip(1).take(self.columns.len().saturating_sub(1));
        between.into_iter().all(|text| text.chars().any(|own| !is_unreserved(own) && own != '%'))
    }

    /// Whether some IRI may come from both.
    pub(crate) fn may_meet(&self, other: &Self) -> bool {
        let ([start, other_start], [end, other_end]) =
            ([self, other].map(|own| &own.texts[0]), [self, other].map(Self::end));
        // Cells hold no reserved character, so those in the texts must be the same.
        let reserved = |own: &Self| own.texts.concat().replace(|own: char| is_unreserved(own) || own == '%', "");
        let is_alike = (start.starts_with(other_start) || other_start.starts_with(start))
            && (end.ends_with(other_end) || other_end.ends_with(end));
        self.is_verbatim() || other.is_verbatim() || (is_alike && reserved(self) == reserved(other))
    }

    fn end(&self) -> &str {
        self.texts.last().map_or("", String::as_str)
    }

    pub(crate) fn fill(&self, cells: &[&str]) -> String {
        let mut iri = self.texts[0].clone();
        for (cell, text) in cells.iter().zip(&self.texts[1..]) {
            if self.is_verbatim() {
                iri.push_str(cell.trim());
            } else {
                iri.push_str(&escape(cell));
            }
            iri.push_str(text);
        }
        iri
    }

    /// All lists of cells that give this IRI. `None` if they are too many to list.
    pub(crate) fn cells_of(&self, iri: &str) -> Option<Vec<Vec<String>>> {
        if self.is_verbatim() {
            return Some(vec![vec![iri.to_owned()]]);
        }
        let mut splits: Vec<(Vec<String>, &str)> =
            iri.strip_prefix(&self.texts[0]).map(|rest| (Vec::new(), rest)).into_iter().collect();
        for (index, text) in self.texts[1..].iter().enumerate() {
            let is_last = index + 1 == self.columns.len();
            let mut longer = Vec::new();
            for (cells, rest) in splits {
                let longest = rest.find(|own| !is_unreserved(own) && own != '%').unwrap_or(rest.len());
                for end in (1..=longest).filter(|end| !is_last || end + text.len() == rest.len()) {
                    let Some((escaped, after)) = rest.split_at_checked(end) else { continue };
                    let Some(after) = after.strip_prefix(text) else { continue };
                    let cell = percent_decode_str(escaped).decode_utf8_lossy();
                    longer.extend(
                        (escape(&cell) == escaped).then(|| ([&cells[..], &[cell.into_owned()]].concat(), after)),
                    );
                    if longer.len() > MOST_SPLITS {
                        return None;
                    }
                }
            }
            splits = longer;
        }
        Some(splits.into_iter().filter(|(_, rest)| rest.is_empty()).map(|(cells, _)| cells).collect())
    }
}

/// R2RML's IRI-safe form of a text.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unreserved(character) {
            escaped.push(character);
        } else {
            escaped.extend(character.encode_utf8(&mut [0; 4]).bytes().map(percent_encoding::percent_encode_byte));
        }
    }
    escaped
}

/// The production `iunreserved` of RFC 3987.
fn is_unreserved(character: char) -> bool {
    match u32::from(character) {
        ..0x80 => character.is_ascii_alphanumeric() || "-._~".contains(character),
        0xA0..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFEF => true,
        code @ (0x1_0000..=0xD_FFFF | 0xE_1000..=0xE_FFFF) => code & 0xFFFF < 0xFFFE,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_iri_turns_back_into_all_cells_that_give_it() {
        let template = Template::parse("urn:x:{a}-{b}/{c}").unwrap();
        let iri = template.fill(&["p-q", "r é", "50%/"]);
        assert_eq!(iri, "urn:x:p-q-r%20é/50%25%2F");
        assert_eq!(template.cells_of(&iri).unwrap(), [["p", "q-r é", "50%/"], ["p-q", "r é", "50%/"]]);
        assert!(!template.is_injective());
        for other in ["urn:x:p-q/%2f", "urn:x:p-q/%41", "urn:x:p-/r", "urn:y:p-q/r"] {
            assert_eq!(template.cells_of(other), Some(Vec::new()), "{other}");
        }
    }

    #[test]
    fn a_faulty_template_is_refused() {
        for text in ["urn:{a", "urn:a}", "urn:{}", "gene/{id}", "http://e.org/a b/{id}"] {
            assert!(Template::parse(text).unwrap_err().to_string().contains(text), "{text}");
        }
    }
}
