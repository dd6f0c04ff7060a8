//! The provenance of one row, and its text.

use std::fmt;

use oxrdf::Term;

const SEPARATOR: &str = ", ";

/// The names of the members whose triples a row rests on, in the federation's order.
///
/// A SERVICE that is no member comes last, under its IRI. As text, and in the column of
/// [`EngineBuilder::provenance`](crate::EngineBuilder::provenance), the names are separated by a
/// comma and a space, and a backslash stands before each comma or backslash inside a name.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Provenance {
    pub(super) members: Vec<String>,
}

impl Provenance {
    /// Returns the names. There are none for a row that the query makes by itself, as VALUES does.
    pub fn members(&self) -> &[String] {
        &self.members
    }

    /// Reads a value of the provenance column. Returns `None` if the term is no literal.
    pub fn from_term(term: &Term) -> Option<Self> {
        let Term::Literal(literal) = term else { return None };
        let (mut members, mut name) = (Vec::new(), String::new());
        let mut characters = literal.value().chars().peekable();
        while let Some(character) = characters.next() {
            match character {
                '\\' => name.extend(characters.next()),
                ',' => {
                    members.push(std::mem::take(&mut name));
                    characters.next_if_eq(&' ');
                }
                other => name.push(other),
            }
        }
        members.extend((!literal.value().is_empty()).then_some(name));
        Some(Self { members })
    }
}

impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escaped: Vec<String> =
            self.members.iter().map(|name| name.replace('\\', "\\\\").replace(',', "\\,")).collect();
        f.write_str(&escaped.join(SEPARATOR))
    }
}
