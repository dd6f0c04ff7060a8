//! PostgreSQL. Values travel as texts in both directions, and are cast there.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use fedcore::value::Typed;
use fedcore::{SourceError, SourceErrorKind, async_trait};
use futures::{StreamExt, TryStreamExt};
use oxrdf::vocab::xsd;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::types::ToSql;
use tokio_postgres::{CancelToken, Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::database::{ColumnType, Condition, Database, Parameter, SqlColumn, SqlRows, Statement, TableSchema, quoted};
use crate::TableError;
use crate::cell::Cell;

const BATCH_ROWS: usize = 1024;
const MOST_IDLE_CONNECTIONS: usize = 4;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// These fix the texts of values, whatever the server's settings are.
const SESSION: &str = "SET default_transaction_read_only = on; SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; \
    SET extra_float_digits = 3; SET bytea_output = 'hex'";

/// A table's size, columns, types and keys. A table with children has their rows too, and its keys do not cover those.
const SCHEMA: &str = "\
    SELECT c.relname::text, c.oid::regclass::text, c.reltuples::int8, \
        array(SELECT a.attname::text FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum), \
        array(SELECT (SELECT b.typname::text FROM pg_type b WHERE b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)) \
            FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum), \
        array(SELECT a.attnum::text FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum), \
        array(SELECT i.indkey::text FROM pg_index i WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL \
            AND (c.relkind = 'p' OR NOT c.relhassubclass) ORDER BY i.indisprimary DESC) \
    FROM pg_class c WHERE c.oid = to_regclass($1) OR ($1 IS NULL AND c.relkind IN ('r', 'p') AND NOT c.relispartition \
        AND c.relnamespace = to_regnamespace(current_schema())) ORDER BY 1";

#[derive(Clone)]
pub(super) struct Postgres {
    config: Config,
    idle: Arc<Mutex<Vec<Client>>>,
}

impl Postgres {
    /// The errors do not quote the URL, which may hold a password.
    pub(super) fn new(url: &str, password: Option<&str>) -> Result<Self, TableError> {
        let mut config: Config = url.parse().map_err(|_| TableError::new("the URL of the database is not valid"))?;
        if config.get_password().is_some() {
            return Err(TableError::new(
                "the URL of a database may not hold its password; name a variable with password-env",
            ));
        }
        if let Some(password) = password {
            config.password(password);
        }
        // A server on this machine often has a certificate that nobody has signed, and needs none.
        let is_here =
            |host: &Host| !matches!(host, Host::Tcp(name) if !["localhost", "127.0.0.1", "::1"].contains(&&**name));
        if config.get_ssl_mode() == SslMode::Prefer && config.get_hosts().iter().all(is_here) {
            config.ssl_mode(SslMode::Disable);
        }
        config.application_name("fedq").connect_timeout(CONNECT_TIMEOUT);
        Ok(Self { config, idle: Arc::default() })
    }

    pub(super) fn location(&self) -> String {
        let host = if let Some(Host::Tcp(name)) = self.config.get_hosts().first() { name } else { "localhost" };
        let port = self.config.get_ports().first().unwrap_or(&5432);
        format!("postgres://{host}:{port}/{}", self.config.get_dbname().unwrap_or_default())
    }

    async fn connect(&self) -> Result<Client, SourceError> {
        let idle = std::iter::from_fn(|| self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop())
            .find(|client| !client.is_closed());
        if let Some(client) = idle {
            return Ok(client);
        }
        let late = |_| SourceError::new(SourceErrorKind::Timeout, format!("cannot connect in {CONNECT_TIMEOUT:?}"));
        let connecting = tokio::time::timeout(CONNECT_TIMEOUT, self.config.connect(tls()?));
        let (client, connection) = connecting.await.map_err(late)?.map_err(failure)?;
        tokio::spawn(connection);
        client.batch_execute(SESSION).await.map_err(failure)?;
        Ok(client)
    }

    fn give_back(&self, client: Client) {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let has_room = idle.len() < MOST_IDLE_CONNECTIONS;
        idle.extend(has_room.then_some(client));
    }
}

fn tls() -> Result<MakeRustlsConnect, SourceError> {
    let mut config = fedsource::tls_config()?;
    config.alpn_protocols.clear();
    Ok(MakeRustlsConnect::new(config))
}

fn failure(error: tokio_postgres::Error) -> SourceError {
    match (error.as_db_error(), std::error::Error::source(&error)) {
        (Some(refusal), _) => SourceError::new(SourceErrorKind::Other, refusal.message()),
        (None, Some(cause)) => SourceError::new(SourceErrorKind::Unreachable, format!("{error}: {cause}")),
        (None, None) => SourceError::new(SourceErrorKind::Unreachable, error),
    }
}

/// Stops the server's work if a statement is dropped before its end.
struct CancelOnDrop(Option<CancelToken>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let (Some(token), Ok(runtime), Ok(tls)) = (self.0.take(), tokio::runtime::Handle::try_current(), tls()) {
            runtime.spawn(async move { token.cancel_query(tls).await });
        }
    }
}

#[async_trait]
impl Database for Postgres {
    async fn schema(&self, name: Option<&str>) -> Result<Vec<TableSchema>, SourceError> {
        let client = self.connect().await?;
        let name = name.map(|name| name.splitn(2, '.').map(quoted).collect::<Vec<_>>().join("."));
        let rows = client.query(SCHEMA, &[&name]).await.map_err(failure)?;
        self.give_back(client);
        let table = |row: &tokio_postgres::Row| {
            let [names, types, numbers, keys] = [3, 4, 5, 6].map(|column| row.try_get::<_, Vec<String>>(column));
            let numbers = numbers?;
            let key =
                |text: &String| text.split(' ').map(|number| numbers.iter().position(|own| own == number)).collect();
            Ok(TableSchema {
                name: row.try_get(0)?,
                sql_name: row.try_get(1)?,
                rows: u64::try_from(row.try_get::<_, i64>(2)?).ok().filter(|rows| *rows > 0),
                names: names?,
                types: types?.iter().map(|name| column_type(name)).collect(),
                keys: keys?.iter().filter_map(key).collect(),
            })
        };
        rows.iter().map(table).collect::<Result<_, _>>().map_err(failure)
    }

    fn run(&self, statement: Statement) -> SqlRows {
        let database = self.clone();
        Box::pin(async_stream::try_stream! {
            let client = database.connect().await?;
            let mut running = CancelOnDrop(Some(client.cancel_token()));
            let rows = client.query_typed_raw(&statement.sql, statement.parameters.iter().map(typed).collect::<Vec<_>>()).await.map_err(failure)?;
            let mut chunks = rows.map_err(failure).ready_chunks(BATCH_ROWS).boxed();
            while let Some(rows) = chunks.next().await {
                let cells = |row: tokio_postgres::Row| {
                    let cell = |(column, kind): (usize, &ColumnType)| Ok(row.try_get::<_, Option<&str>>(column)?.and_then(|text| cell(text, *kind)));
                    statement.types.iter().enumerate().map(cell).collect::<Result<_, _>>().map_err(failure)
                };
                yield rows.into_iter().map(|row| cells(row?)).collect::<Result<_, _>>()?;
            }
            running.0 = None;
            database.give_back(client);
        })
    }

    fn select(&self, column: &SqlColumn) -> String {
        format!(r#"{}::text COLLATE "C""#, column.sql)
    }

    fn is_faithful(&self, kind: ColumnType) -> bool {
        kind != ColumnType::Decimal
    }

    fn has_cell(&self, column: &SqlColumn) -> String {
        match column.kind {
            ColumnType::Text | ColumnType::Other => format!("{} <> ''", self.select(column)),
            ColumnType::Bytes => format!("length({}) > 0", column.sql),
            _ => format!("{} IS NOT NULL", column.sql),
        }
    }

    fn has_text(&self, column: &SqlColumn, mut texts: Vec<String>, statement: &mut Statement) -> String {
        // A text that the cast refuses would fail the whole statement.
        texts.retain(|text| !text.contains('\0'));
        let is_day = |text: &str| {
            text.get(..10).and_then(|day| day.parse::<jiff::civil::Date>().ok()).is_some_and(|day| day.year() > 0)
        };
        let is_a = |text: &str, datatype: oxrdf::NamedNodeRef<'_>| Typed::parse(text, datatype.as_str()).is_some();
        let is_uuid = |text: &str| {
            text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
                && text.bytes().all(|byte| byte == b'-' || byte.is_ascii_hexdigit())
        };
        let (cast, fits): (&str, &dyn Fn(&str) -> bool) = match column.kind {
            ColumnType::Text | ColumnType::Other => ("text", &|_| true),
            ColumnType::Integer => ("int8", &|text| text.parse::<i64>().is_ok()),
            ColumnType::Decimal => ("numeric", &|text| text.len() < 1000 && is_a(text, xsd::DECIMAL)),
            ColumnType::Boolean => ("bool", &|text| text.parse::<bool>().is_ok()),
            ColumnType::Uuid => ("uuid", &is_uuid),
            ColumnType::Date => ("date", &|text| text.len() == 10 && is_day(text)),
            ColumnType::DateTime => {
                ("timestamp", &|text| text.len() < 40 && is_day(text) && is_a(text, xsd::DATE_TIME))
            }
            ColumnType::Instant => {
                ("timestamptz", &|text| text.len() < 40 && is_day(text) && is_a(text, xsd::DATE_TIME))
            }
            ColumnType::Double | ColumnType::Time | ColumnType::Bytes => return "TRUE".to_owned(),
        };
        let may_be_odd = |text: &String| {
            ["NaN", "infinity", "-infinity", "Infinity", "-Infinity"].contains(&&**text) || text.ends_with("BC")
        };
        if texts.iter().any(may_be_odd) && cast != "text" {
            return "TRUE".to_owned();
        }
        texts.retain(|text| fits(text));
        let column =
            if column.kind == ColumnType::Other { format!("{}::text", column.sql) } else { column.sql.clone() };
        format!("{column} = ANY(${}::{cast}[])", statement.add(Parameter::Texts(texts)))
    }

    fn have_same_text(&self, left: &SqlColumn, right: &SqlColumn) -> Option<Condition> {
        use ColumnType::*;
        let as_texts = format!("{} = {}", self.select(left), self.select(right));
        let is_own_text = |kind| matches!(kind, Text | Integer | Uuid | Date | Boolean | Other);
        match (left.kind, right.kind) {
            // The first comparison uses an index. Two collations of their own would make it fail, so one is dropped.
            (Text, Text) => Some(Condition {
                sql: format!(r#"{} = {} COLLATE "default" AND {as_texts}"#, left.sql, right.sql),
                is_exact: true,
            }),
            (Other, Other) | (Double, Double) => Some(Condition { sql: as_texts, is_exact: left.kind == Other }),
            (own, other) if own == other => {
                Some(Condition { sql: format!("{} = {}", left.sql, right.sql), is_exact: true })
            }
            (own, other) => {
                (is_own_text(own) && is_own_text(other)).then_some(Condition { sql: as_texts, is_exact: false })
            }
        }
    }

    fn compares(&self, column: &SqlColumn, operator: &str, bound: f64, statement: &mut Statement) -> String {
        let (bound, cast) = match column.kind {
            ColumnType::Integer => (if operator == ">=" { bound.floor() } else { bound.ceil() }, "int8"),
            ColumnType::Decimal => (bound, "numeric"),
            _ => (bound, "float8"),
        };
        format!("{} {operator} ${}::{cast}", column.sql, statement.add(Parameter::Text(bound.to_string())))
    }

    fn compares_days(
        &self,
        column: &SqlColumn,
        operator: &str,
        day: String,
        statement: &mut Statement,
    ) -> Option<String> {
        Some(format!("{} {operator} ${}::date", column.sql, statement.add(Parameter::Text(day))))
    }

    fn contains(&self, column: &SqlColumn, piece: &str, statement: &mut Statement) -> String {
        format!("strpos({}, ${}) > 0", self.select(column), statement.add(Parameter::Text(piece.to_owned())))
    }
}

fn typed(parameter: &Parameter) -> (&(dyn ToSql + Sync), tokio_postgres::types::Type) {
    use tokio_postgres::types::Type;
    match parameter {
        Parameter::Text(text) => (text, Type::TEXT),
        Parameter::Texts(texts) => (texts, Type::TEXT_ARRAY),
        Parameter::Integer(number) => (number, Type::INT8),
        Parameter::Real(number) => (number, Type::FLOAT8),
        Parameter::Bytes(bytes) => (bytes, Type::BYTEA),
    }
}

fn column_type(name: &str) -> ColumnType {
    match name {
        "text" | "varchar" => ColumnType::Text,
        "int2" | "int4" | "int8" => ColumnType::Integer,
        "numeric" => ColumnType::Decimal,
        "float4" | "float8" => ColumnType::Double,
        "bool" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time,
        "timestamp" => ColumnType::DateTime,
        "timestamptz" => ColumnType::Instant,
        "uuid" => ColumnType::Uuid,
        "bytea" => ColumnType::Bytes,
        _ => ColumnType::Other,
    }
}

fn cell(text: &str, kind: ColumnType) -> Option<Cell> {
    match kind {
        ColumnType::Text | ColumnType::Uuid | ColumnType::Other => Cell::new(text, xsd::STRING),
        ColumnType::Integer => Cell::new(text, xsd::INTEGER),
        ColumnType::Decimal => Cell::decimal(text),
        ColumnType::Double => Cell::double(text.parse::<f64>().ok()?),
        ColumnType::Boolean => Cell::new(text, xsd::BOOLEAN),
        ColumnType::Date => Cell::new(text, xsd::DATE),
        ColumnType::Time => Cell::new(text, xsd::TIME),
        ColumnType::DateTime | ColumnType::Instant => {
            Cell::new(text.replacen(' ', "T", 1).replace("+00", "Z"), xsd::DATE_TIME)
        }
        ColumnType::Bytes => Cell::new(text.trim_start_matches("\\x").to_ascii_uppercase(), xsd::HEX_BINARY),
    }
}
