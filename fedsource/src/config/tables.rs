//! Members that are tables or databases, and their `[[member.table]]` mappings. The crate `fedtable` opens them.

use std::path::{Path, PathBuf};

use fedcore::sparql::QueryParser;
use oxrdf::NamedNode;

use super::error::ConfigLocation;
use super::same_as::iri;
use super::value::{ConfigResult, ConfigTable, ConfigValue};
use crate::files::format::extension;

pub(super) const KEYS: [&str; 4] = ["table", "separator", "header-row", "decimal"];

/// Where a member's tables are, and how they are mapped. Nothing is opened yet.
#[derive(Clone)]
#[non_exhaustive]
pub struct TablesConfig {
    /// What holds them.
    pub format: TableFormat,
    /// The mappings. Without any, each column gets a predicate.
    pub tables: Vec<TableConfig>,
}

/// What holds a member's tables.
#[derive(Clone)]
#[expect(missing_docs, reason = "the fields are the settings of the same names")]
pub enum TableFormat {
    /// A CSV or TSV file.
    Csv { path: PathBuf, separator: Option<u8>, header_row: Option<usize>, has_decimal_commas: bool },
    /// A Parquet file.
    Parquet(PathBuf),
    /// An SQLite file.
    Sqlite(PathBuf),
    /// A PostgreSQL database.
    Postgres { url: String, password: Option<String> },
}

/// One `[[member.table]]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TableConfig {
    /// Where it was written.
    pub location: ConfigLocation,
    /// The table or view of a database.
    pub name: Option<String>,
    /// The template of its subjects.
    pub subject: String,
    /// The classes of its subjects.
    pub classes: Vec<NamedNode>,
    /// Its mapped columns.
    pub columns: Vec<ColumnConfig>,
}

/// One entry of `[member.table.columns]`. At most one of the last three fields is set.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ColumnConfig {
    /// The column.
    pub name: String,
    /// Its predicate.
    pub predicate: NamedNode,
    /// The datatype of its literals.
    pub datatype: Option<NamedNode>,
    /// The language of its texts.
    pub language: Option<String>,
    /// The template of its IRIs.
    pub iri: Option<String>,
}

/// The kinds of file that hold tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TableKind {
    Csv,
    Parquet,
    Sql,
}

impl TableKind {
    pub(super) fn of(address: &str) -> Option<Self> {
        match &*extension(address.as_ref()) {
            _ if is_postgres(address) => Some(Self::Sql),
            _ if address.starts_with("http://") || address.starts_with("https://") => None,
            "csv" | "tsv" | "tab" => Some(Self::Csv),
            "parquet" => Some(Self::Parquet),
            "db" | "sqlite" | "sqlite3" => Some(Self::Sql),
            _ => None,
        }
    }
}

fn is_postgres(address: &str) -> bool {
    address.starts_with("postgres://") || address.starts_with("postgresql://")
}

impl TablesConfig {
    /// `path` gives the file that the address names, if it names one.
    pub(super) fn new(kind: TableKind, address: &str, path: impl FnOnce() -> Option<PathBuf>) -> Option<Self> {
        let format = match kind {
            TableKind::Sql if is_postgres(address) => {
                TableFormat::Postgres { url: address.to_owned(), password: std::env::var("PGPASSWORD").ok() }
            }
            TableKind::Sql => TableFormat::Sqlite(path()?),
            TableKind::Parquet => TableFormat::Parquet(path()?),
            TableKind::Csv => {
                TableFormat::Csv { path: path()?, separator: None, header_row: None, has_decimal_commas: false }
            }
        };
        Some(Self { format, tables: Vec::new() })
    }

    pub(super) fn file(&self) -> Option<&Path> {
        match &self.format {
            TableFormat::Csv { path, .. } | TableFormat::Parquet(path) | TableFormat::Sqlite(path) => Some(path),
            TableFormat::Postgres { .. } => None,
        }
    }

    /// The path, or the URL without a user and parameters.
    pub(super) fn location(&self) -> String {
        let TableFormat::Postgres { url, .. } = &self.format else {
            return self.file().unwrap_or(Path::new("")).display().to_string();
        };
        let url = url::Url::parse(url).ok();
        let rest = url.as_ref().map_or("", |url| &url[url::Position::BeforeHost..url::Position::AfterPath]);
        format!("postgres://{rest}")
    }

    pub(super) fn set(mut self, value: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<Self> {
        match (value.key, &mut self.format) {
            ("table", format) => {
                let is_sql = matches!(format, TableFormat::Sqlite(_) | TableFormat::Postgres { .. });
                self.tables = value
                    .items()
                    .into_iter()
                    .map(|table| read_table(table, is_sql, parser))
                    .collect::<ConfigResult<_>>()?;
            }
            ("separator", TableFormat::Csv { separator, .. }) => match value.text()?.as_bytes() {
                [byte] => *separator = Some(*byte),
                _ => return Err(value.must_be(r#"one character, such as ";" or "\t""#)),
            },
            ("header-row", TableFormat::Csv { header_row, .. }) => *header_row = Some(value.positive_integer()?),
            ("decimal", TableFormat::Csv { has_decimal_commas, .. }) => {
                *has_decimal_commas = value.choice(&[(",", true), (".", false)])?
            }
            ("password-env", TableFormat::Postgres { password, .. }) => *password = Some(value.secret()?),
            _ => return Err(value.misplaced()),
        }
        Ok(self)
    }
}

fn read_table(value: ConfigValue<'_>, is_sql: bool, parser: &QueryParser) -> ConfigResult<TableConfig> {
    let table = value.table(&["name", "subject", "class", "columns"])?;
    let name = text(&table, "name")?;
    if is_sql && name.is_none() {
        return Err(value.error("this table needs the name of a table or a view"));
    }
    let mut columns = Vec::new();
    for entry in table.get("columns").map_or(Ok(Vec::new()), ConfigValue::entries)? {
        columns.extend(
            entry.items().into_iter().map(|column| read_column(column, parser)).collect::<ConfigResult<Vec<_>>>()?,
        );
    }
    Ok(TableConfig {
        location: value.location(),
        name,
        subject: TableConfig::expand_template(
            text(&table, "subject")?.ok_or_else(|| value.error("this table has no subject"))?,
            parser,
        ),
        classes: table.list("class").into_iter().map(|class| iri(class, parser)).collect::<ConfigResult<_>>()?,
        columns,
    })
}

fn read_column(value: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<ColumnConfig> {
    let name = value.key.to_owned();
    if value.text().is_ok() {
        return Ok(ColumnConfig { name, predicate: iri(value, parser)?, datatype: None, language: None, iri: None });
    }
    let table = value.table(&["predicate", "datatype", "language", "iri"])?;
    if let Some(second) = ["datatype", "language", "iri"].into_iter().filter_map(|key| table.get(key)).nth(1) {
        return Err(second.key_error("give only one of datatype, language and iri"));
    }
    Ok(ColumnConfig {
        predicate: iri(
            table.get("predicate").ok_or_else(|| value.error(format_args!("the column {name} has no predicate")))?,
            parser,
        )?,
        name,
        datatype: table.get("datatype").map(|datatype| iri(datatype, parser)).transpose()?,
        language: text(&table, "language")?,
        iri: text(&table, "iri")?.map(|template| TableConfig::expand_template(template, parser)),
    })
}

fn text(table: &ConfigTable<'_>, key: &str) -> ConfigResult<Option<String>> {
    table.get(key).map(|value| value.trimmed_text().map(str::to_owned)).transpose()
}

impl TableConfig {
    /// Returns a template that starts with a prefix, as `wd:{id}` does, with that prefix written out.
    pub fn expand_template(template: String, parser: &QueryParser) -> String {
        let expanded = template
            .split_once(':')
            .filter(|(prefix, rest)| *prefix != "urn" && !rest.starts_with("//"))
            .and_then(|(prefix, rest)| {
                Some(format!("{}{rest}", super::SameAsConfig::predicate(&format!("{prefix}:"), parser)?.as_str()))
            });
        expanded.unwrap_or(template)
    }
}
