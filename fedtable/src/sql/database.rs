//! What differs between databases.

use fedcore::{SourceError, async_trait};
use futures::stream::BoxStream;

use crate::cell::Cell;

/// A table or a view.
#[derive(Debug, Clone)]
pub(super) struct TableSchema {
    pub(super) name: String,
    /// Its name as a statement has it.
    pub(super) sql_name: String,
    pub(super) names: Vec<String>,
    pub(super) types: Vec<ColumnType>,
    /// Sets of columns in which no two rows agree, the primary key first.
    pub(super) keys: Vec<Vec<usize>>,
    /// About how many rows it has, if the database knows that without counting.
    pub(super) rows: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnType {
    Text,
    Integer,
    Decimal,
    Double,
    Boolean,
    Date,
    Time,
    DateTime,
    /// A date-time in UTC.
    Instant,
    Uuid,
    Bytes,
    /// In SQLite any value, and in PostgreSQL one that is read as its text.
    Other,
}

/// A column of one of the tables of a statement.
pub(super) struct SqlColumn {
    pub(super) sql: String,
    pub(super) kind: ColumnType,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Parameter {
    Text(String),
    Texts(Vec<String>),
    Integer(i64),
    Real(f64),
    Bytes(Vec<u8>),
}

/// A SELECT, whose values are all parameters.
#[derive(Debug, Default)]
pub(super) struct Statement {
    pub(super) sql: String,
    pub(super) parameters: Vec<Parameter>,
    pub(super) types: Vec<ColumnType>,
}

impl Statement {
    /// Adds a parameter, and returns its number.
    pub(super) fn add(&mut self, parameter: Parameter) -> usize {
        self.parameters.push(parameter);
        self.parameters.len()
    }
}

/// A condition that holds for at least the right rows.
pub(super) struct Condition {
    pub(super) sql: String,
    /// Whether it holds for no others.
    pub(super) is_exact: bool,
}

pub(super) type SqlRows = BoxStream<'static, Result<Vec<Vec<Option<Cell>>>, SourceError>>;

/// A read-only connection, with its dialect of SQL.
#[async_trait]
pub(super) trait Database: Send + Sync {
    /// The table or view with this name, or else all tables.
    async fn schema(&self, name: Option<&str>) -> Result<Vec<TableSchema>, SourceError>;

    fn run(&self, statement: Statement) -> SqlRows;

    /// The column's values, such that DISTINCT and GROUP BY keep apart all that give different cells.
    fn select(&self, column: &SqlColumn) -> String;

    /// Whether values of this type that are kept apart also give different texts.
    fn is_faithful(&self, kind: ColumnType) -> bool;

    /// The exact condition that the column gives a cell.
    fn has_cell(&self, column: &SqlColumn) -> String;

    /// That the column's cell has one of these texts.
    fn has_text(&self, column: &SqlColumn, texts: Vec<String>, statement: &mut Statement) -> String;

    /// That two columns' cells have the same text.
    fn have_same_text(&self, left: &SqlColumn, right: &SqlColumn) -> Option<Condition>;

    /// That a column of numbers is `>=` or `<=` a bound.
    fn compares(&self, column: &SqlColumn, operator: &str, bound: f64, statement: &mut Statement) -> String;

    /// That a column of dates or date-times is `>=` or `<=` a day, if its values have an order.
    fn compares_days(
        &self,
        column: &SqlColumn,
        operator: &str,
        day: String,
        statement: &mut Statement,
    ) -> Option<String>;

    /// That a column of texts contains a piece.
    fn contains(&self, column: &SqlColumn, piece: &str, statement: &mut Statement) -> String;
}

/// A name in quotes, so that it is never read as SQL.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
