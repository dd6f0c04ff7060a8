//! SQLite, where a column's type is only a preference, and its collation may equate different texts.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use fedcore::value::Typed;
use fedcore::{SourceError, SourceErrorKind, async_trait};
use fedsource::on_own_thread;
use futures::{StreamExt, TryStreamExt};
use oxrdf::vocab::xsd;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OpenFlags};

use super::database::{ColumnType, Condition, Database, Parameter, SqlColumn, SqlRows, Statement, TableSchema, quoted};
use crate::TableError;
use crate::cell::Cell;

const BATCH_ROWS: usize = 1024;
const MOST_IDLE_CONNECTIONS: usize = 4;

/// A statement checks whether it is still wanted after so many steps of SQLite's machine.
const STEPS_BETWEEN_CHECKS: i32 = 10_000;

#[derive(Clone)]
pub(super) struct Sqlite {
    path: PathBuf,
    idle: Arc<Mutex<Vec<Connection>>>,
}

impl Sqlite {
    pub(super) fn open(path: &Path) -> Result<Self, TableError> {
        path.metadata().map_err(TableError::new)?;
        let database = Self { path: path.to_owned(), idle: Arc::default() };
        database
            .with_connection(|connection| connection.query_row("PRAGMA schema_version", [], |_| Ok(())))
            .map_err(TableError::new)?;
        Ok(database)
    }

    fn with_connection<T>(&self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T, SourceError> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let open = || {
            Connection::open_with_flags(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)
        };
        let connection = idle().pop();
        let outcome = connection.map_or_else(open, Ok).and_then(|mut connection| {
            let result = work(&mut connection)?;
            let mut idle = idle();
            let has_room = idle.len() < MOST_IDLE_CONNECTIONS;
            idle.extend(has_room.then_some(connection));
            Ok(result)
        });
        outcome.map_err(|error| SourceError::new(SourceErrorKind::Other, error))
    }
}

/// Stops a statement that works long between two rows.
struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[async_trait]
impl Database for Sqlite {
    async fn schema(&self, name: Option<&str>) -> Result<Vec<TableSchema>, SourceError> {
        let (database, name) = (self.clone(), name.map(str::to_owned));
        let read = move |connection: &mut Connection| {
            connection.progress_handler(0, None::<fn() -> bool>)?;
            let all = "SELECT name, wr = 0 AND type = 'table' FROM pragma_table_list WHERE schema = 'main' AND \
                (name = ?1 COLLATE NOCASE OR (?1 IS NULL AND type = 'table' AND name NOT LIKE 'sqlite_%')) ORDER BY name";
            let tables: Vec<(String, bool)> = connection
                .prepare(all)?
                .query_map([name], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect::<Result<_, _>>()?;
            tables.into_iter().map(|(name, has_rowid)| table(connection, name, has_rowid)).collect()
        };
        on_own_thread(move |emit| database.with_connection(read).map(|tables| _ = emit(tables))).try_concat().await
    }

    fn run(&self, statement: Statement) -> SqlRows {
        let (database, is_dropped) = (self.clone(), Arc::new(AtomicBool::new(false)));
        let guard = StopOnDrop(Arc::clone(&is_dropped));
        let rows = on_own_thread(move |emit| {
            database.with_connection(|connection| {
                connection.progress_handler(STEPS_BETWEEN_CHECKS, Some(move || is_dropped.load(Ordering::Relaxed)))?;
                let mut prepared = connection.prepare(&statement.sql)?;
                let mut rows =
                    prepared.query(rusqlite::params_from_iter(statement.parameters.into_iter().map(value)))?;
                let mut batch = Vec::new();
                while let Some(row) = rows.next()? {
                    let cells =
                        statement.types.iter().enumerate().map(|(column, kind)| cell(row.get_ref(column)?, *kind));
                    batch.push(cells.collect::<rusqlite::Result<_>>()?);
                    if batch.len() == BATCH_ROWS && !emit(std::mem::take(&mut batch)) {
                        return Ok(());
                    }
                }
                emit(batch);
                Ok(())
            })
        });
        rows.inspect(move |_| _ = &guard).boxed()
    }

    fn select(&self, column: &SqlColumn) -> String {
        match column.kind {
            // Here the integer 1 and the real 1.0 would be one value. Texts show them apart, with a letter for their class.
            ColumnType::Other => format!(
                "CASE typeof({0}) WHEN 'real' THEN 'r' || printf('%!.17g', {0}) WHEN 'text' THEN 't' || {0} ELSE {0} END COLLATE BINARY",
                column.sql
            ),
            _ => format!("{} COLLATE BINARY", column.sql),
        }
    }

    fn is_faithful(&self, kind: ColumnType) -> bool {
        matches!(
            kind,
            ColumnType::Text | ColumnType::Integer | ColumnType::Double | ColumnType::Decimal | ColumnType::Date
        )
    }

    fn has_cell(&self, column: &SqlColumn) -> String {
        format!("+{} COLLATE BINARY NOT IN ('', x'')", column.sql)
    }

    fn has_text(&self, column: &SqlColumn, texts: Vec<String>, statement: &mut Statement) -> String {
        let values = texts.iter().flat_map(|text| stored_values(text, column.kind));
        let numbers: Vec<String> = values.map(|value| format!("?{}", statement.add(value))).collect();
        format!("{} IN ({})", column.sql, numbers.join(", "))
    }

    fn have_same_text(&self, left: &SqlColumn, right: &SqlColumn) -> Option<Condition> {
        let (a, b) = (&left.sql, &right.sql);
        let is_plain = |kind| {
            matches!(
                kind,
                ColumnType::Text | ColumnType::Integer | ColumnType::Double | ColumnType::Date | ColumnType::Other
            )
        };
        if left.kind == right.kind && self.is_faithful(left.kind) {
            // The first comparison uses an index, whichever collation that has.
            return Some(Condition { sql: format!("{a} = {b} AND +{a} = +{b} COLLATE BINARY"), is_exact: true });
        }
        let sql = match (left.kind, right.kind) {
            (ColumnType::Other, _) | (_, ColumnType::Other) => {
                let is_in = |own, other| format!("{own} IN ({other}, CAST({other} AS TEXT), CAST({other} AS NUMERIC))");
                format!("{} AND {}", is_in(a, b), is_in(b, a))
            }
            _ => format!("{a} = {b}"),
        };
        (is_plain(left.kind) && is_plain(right.kind)).then_some(Condition { sql, is_exact: false })
    }

    fn compares(&self, column: &SqlColumn, operator: &str, bound: f64, statement: &mut Statement) -> String {
        format!("{} {operator} ?{}", column.sql, statement.add(Parameter::Real(bound)))
    }

    fn compares_days(&self, _: &SqlColumn, _: &str, _: String, _: &mut Statement) -> Option<String> {
        None
    }

    fn contains(&self, column: &SqlColumn, piece: &str, statement: &mut Statement) -> String {
        format!("instr({}, ?{}) > 0", column.sql, statement.add(Parameter::Text(piece.to_owned())))
    }
}

fn table(connection: &Connection, name: String, has_rowid: bool) -> rusqlite::Result<TableSchema> {
    let mut columns = connection.prepare("SELECT name, upper(type), pk FROM pragma_table_xinfo(?1) ORDER BY cid")?;
    let columns: Vec<(String, String, u32)> =
        columns.query_map([&name], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?.collect::<Result<_, _>>()?;
    let mut keys = vec![(0..columns.len()).filter(|column| columns[*column].2 > 0).collect::<Vec<_>>()];
    let mut indexes = connection.prepare(r#"SELECT name FROM pragma_index_list(?1) WHERE "unique" AND NOT partial"#)?;
    for index in indexes.query_map([&name], |row| row.get::<_, String>(0))? {
        let mut parts = connection.prepare("SELECT cid FROM pragma_index_info(?1)")?;
        let parts: Vec<i64> = parts.query_map([index?], |row| row.get(0))?.collect::<Result<_, _>>()?;
        // An expression has a negative number.
        keys.extend(parts.into_iter().map(|column| usize::try_from(column).ok()).collect::<Option<Vec<_>>>());
    }
    keys.retain(|key| !key.is_empty());
    let sql_name = quoted(&name);
    let span = format!(
        "SELECT coalesce((SELECT max(_rowid_) FROM {sql_name}) - (SELECT min(_rowid_) FROM {sql_name}) + 1, 0)"
    );
    let rows =
        has_rowid.then(|| connection.query_row(&span, [], |row| row.get::<_, i64>(0)).ok()?.try_into().ok()).flatten();
    // The type that a view declares for a column says nothing of its values, as after a UNION.
    let is_table = has_rowid || !keys.is_empty();
    let types = columns.iter().map(|(_, declared, _)| column_type(declared)).map(|kind| match kind {
        ColumnType::Text | ColumnType::Integer | ColumnType::Double | ColumnType::Decimal if !is_table => {
            ColumnType::Other
        }
        kind => kind,
    });
    Ok(TableSchema {
        name,
        sql_name,
        types: types.collect(),
        names: columns.into_iter().map(|(name, ..)| name).collect(),
        keys,
        rows,
    })
}

/// By SQLite's own rules of affinity, after which the numeric types are told apart.
fn column_type(declared: &str) -> ColumnType {
    let has = |words: &[&str]| words.iter().any(|word| declared.contains(word));
    match () {
        () if has(&["INT"]) => ColumnType::Integer,
        () if has(&["CHAR", "CLOB", "TEXT"]) => ColumnType::Text,
        () if has(&["BLOB", "ANY"]) || declared.is_empty() => ColumnType::Other,
        () if has(&["REAL", "FLOA", "DOUB"]) => ColumnType::Double,
        () if has(&["BOOL"]) => ColumnType::Boolean,
        () if has(&["DATETIME", "TIMESTAMP"]) => ColumnType::DateTime,
        () if has(&["DATE"]) => ColumnType::Date,
        () => ColumnType::Decimal,
    }
}

/// A value has the datatype that its column declares if it fits that, and else the one of its own class.
fn cell(value: ValueRef<'_>, kind: ColumnType) -> rusqlite::Result<Option<Cell>> {
    let fitting = |text: String, datatype: oxrdf::NamedNodeRef<'static>| {
        Typed::parse(&text, datatype.as_str()).and(Cell::new(text, datatype))
    };
    Ok(match (value, kind) {
        (ValueRef::Null, _) => None,
        (ValueRef::Integer(flag @ (0 | 1)), ColumnType::Boolean) => Cell::new(flag == 1, xsd::BOOLEAN),
        (ValueRef::Integer(number), ColumnType::Decimal) => Cell::decimal(&number.to_string()),
        (ValueRef::Integer(number), _) => Cell::new(number, xsd::INTEGER),
        (ValueRef::Real(number), ColumnType::Decimal) if number.is_finite() => Cell::decimal(&number.to_string()),
        (ValueRef::Real(number), _) => Cell::double(number),
        (ValueRef::Blob(bytes), _) => Cell::bytes(bytes),
        (ValueRef::Text(_), _) => match (value.as_str()?, kind) {
            (text, ColumnType::Other) => match text.strip_prefix('r').and_then(|number| number.parse::<f64>().ok()) {
                Some(number) => Cell::double(number),
                None => Cell::new(text.get(1..).unwrap_or_default(), xsd::STRING),
            },
            (text, ColumnType::Date) => fitting(text.to_owned(), xsd::DATE).or_else(|| Cell::new(text, xsd::STRING)),
            (text, ColumnType::DateTime) => {
                fitting(text.replacen(' ', "T", 1), xsd::DATE_TIME).or_else(|| Cell::new(text, xsd::STRING))
            }
            (text, _) => Cell::new(text, xsd::STRING),
        },
    })
}

/// All values whose [cell](cell) may have this text. SQLite converts a text for a column of numbers by itself, but
/// may round it otherwise than we do.
fn stored_values(text: &str, kind: ColumnType) -> Vec<Parameter> {
    let mut values = vec![Parameter::Text(text.to_owned())];
    match (kind, text.strip_suffix(".0").unwrap_or(text).parse::<i64>()) {
        (ColumnType::Text, _) | (ColumnType::Integer, Ok(_)) => {}
        (_, Ok(number)) => values.push(Parameter::Integer(number)),
        (_, Err(_)) => values.extend(text.parse().ok().map(Parameter::Real)),
    }
    match kind {
        ColumnType::Boolean => values.extend(text.parse::<bool>().ok().map(|flag| Parameter::Integer(flag.into()))),
        ColumnType::DateTime => values.push(Parameter::Text(text.replacen('T', " ", 1))),
        _ => {}
    }
    let bytes = (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok());
    values.extend(bytes.collect::<Option<_>>().map(Parameter::Bytes));
    values
}

fn value(parameter: Parameter) -> Value {
    match parameter {
        Parameter::Text(text) => text.into(),
        Parameter::Integer(number) => number.into(),
        Parameter::Real(number) => number.into(),
        Parameter::Bytes(bytes) => bytes.into(),
        Parameter::Texts(_) => Value::Null,
    }
}
