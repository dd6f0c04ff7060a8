//! Which triples the rows of a table give.

use oxrdf::{Literal, NamedNode};

use crate::TableError;
use crate::template::{Template, escape};

/// The namespace of the predicates of a table that has no mapping.
const COLUMNS: &str = "urn:column:";

/// A subject for each row, and the predicates of its columns. An empty cell or NULL gives no triple.
///
/// Templates follow R2RML: `{name}` stands for the cell of that column, with all that an IRI may not hold escaped.
/// A template that is one column alone takes its cells as whole IRIs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct TableMapping {
    pub(crate) table: Option<String>,
    pub(crate) subject: Template,
    pub(crate) classes: Vec<NamedNode>,
    pub(crate) columns: Vec<Column>,
}

impl TableMapping {
    /// The name by which a template reads the number of a row in a file.
    pub(crate) const ROW_NUMBER: &str = "#";

    /// Starts a mapping with the template of its subjects. In a file, `{#}` is the number of the row.
    ///
    /// # Errors
    ///
    /// Fails if the template is not valid.
    pub fn new(subject: &str) -> Result<Self, TableError> {
        Ok(Self { table: None, subject: Template::parse(subject)?, classes: Vec::new(), columns: Vec::new() })
    }

    /// Names the table or view of a database. In PostgreSQL, a schema and a dot may come first.
    pub fn for_table(self, name: impl Into<String>) -> Self {
        Self { table: Some(name.into()), ..self }
    }

    /// Gives each subject a class.
    pub fn with_class(mut self, class: NamedNode) -> Self {
        self.classes.push(class);
        self
    }

    /// Adds a column.
    pub fn with_column(mut self, column: Column) -> Self {
        self.columns.push(column);
        self
    }

    /// The mapping of a table that has none: each column has the predicate `urn:column:NAME`.
    pub(crate) fn direct(subject: Template, columns: &[String]) -> Self {
        let predicate = |name: &str| NamedNode::new_unchecked(format!("{COLUMNS}{}", escape(name)));
        let named = columns.iter().filter(|name| !name.is_empty() && *name != Self::ROW_NUMBER);
        Self {
            table: None,
            subject,
            classes: Vec::new(),
            columns: named.map(|name| Column::new(name, predicate(name))).collect(),
        }
    }

    /// The mappings of a file, or else the direct one, whose subjects are the file's URL with a row's number.
    pub(crate) fn or_direct(mappings: &[Self], url: &str, columns: &[String]) -> Vec<Self> {
        let subject =
            Template { texts: vec![format!("{url}#row="), String::new()], columns: vec![Self::ROW_NUMBER.to_owned()] };
        if mappings.is_empty() { vec![Self::direct(subject, columns)] } else { mappings.to_vec() }
    }
}

/// A column, its predicate, and the objects that its cells become. By default they are literals of the column's
/// natural datatype, which in a CSV file is `xsd:string`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Column {
    pub(crate) name: String,
    pub(crate) predicate: NamedNode,
    pub(crate) object: ObjectKind,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    Literal(LiteralKind),
    Iri(Template),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum LiteralKind {
    Natural,
    Typed(NamedNode),
    Tagged(String),
}

impl Column {
    /// Maps the column with this name to a predicate.
    pub fn new(name: impl Into<String>, predicate: NamedNode) -> Self {
        Self { name: name.into(), predicate, object: ObjectKind::Literal(LiteralKind::Natural) }
    }

    /// Makes its cells literals of this datatype. A cell that does not fit it is an error.
    pub fn with_datatype(self, datatype: impl Into<NamedNode>) -> Self {
        Self { object: ObjectKind::Literal(LiteralKind::Typed(datatype.into())), ..self }
    }

    /// Makes its cells texts in this language.
    ///
    /// # Errors
    ///
    /// Fails if the tag is not valid.
    pub fn with_language(self, tag: &str) -> Result<Self, TableError> {
        Literal::new_language_tagged_literal("", tag)
            .map_err(|_| TableError::new(format_args!("{tag:?} is no language tag")))?;
        Ok(Self { object: ObjectKind::Literal(LiteralKind::Tagged(tag.to_ascii_lowercase())), ..self })
    }

    /// Makes its objects IRIs from a template, which may read any columns.
    ///
    /// # Errors
    ///
    /// Fails if the template is not valid.
    pub fn with_iri(self, template: &str) -> Result<Self, TableError> {
        Ok(Self { object: ObjectKind::Iri(Template::parse(template)?), ..self })
    }
}
