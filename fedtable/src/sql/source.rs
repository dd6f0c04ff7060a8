//! The public face of a database.

use std::sync::Arc;

use fedcore::algebra::quad_variables;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Description, Estimate, Language, Lookup, Probe, Source,
    SourceError, SourceErrorKind, Subquery, async_trait,
};
use futures::TryStreamExt;
use tokio::sync::OnceCell;

use super::answer::Answer;
use super::database::{Database, TableSchema};
use super::shape::Shape;
use super::statement::StatementWriter;
use super::unfold::{MappedTable, unfold};
use crate::rule::Rule;
use crate::template::{Template, escape};
use crate::{TableError, TableMapping};

/// SQLite takes 32,766 parameters, and a key may need several.
const BLOCK_SIZE: usize = 1000;

/// A probe reads so many rows. Each unknown size beyond that is taken for large.
const SAMPLED_ROWS: usize = 100;
const UNKNOWN_SIZE: u64 = 1_000_000;

/// A database whose tables and views are asked in SQL, over a read-only connection. Clones share the connections.
///
/// A star, a join of tables, keys, comparisons, LIMIT and counts become one statement for each choice of columns.
/// Without mappings, each table with a primary key has a subject for each row and a predicate for each column.
#[derive(Clone)]
pub struct SqlDatabase(Arc<MappedDatabase>);

struct MappedDatabase {
    database: Box<dyn Database>,
    description: Description,
    is_local: bool,
    mappings: Vec<TableMapping>,
    /// They are read from the database when it is first asked.
    tables: OnceCell<Vec<MappedTable>>,
}

impl SqlDatabase {
    /// Opens an SQLite file.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be opened, or a mapping names no table.
    #[cfg(feature = "sqlite")]
    pub fn sqlite(path: impl AsRef<std::path::Path>, mappings: &[TableMapping]) -> Result<Self, TableError> {
        let path = path.as_ref();
        let database = super::sqlite::Sqlite::open(path).map_err(|error| error.in_file(path))?;
        Self::new(database, Description::at(path.display().to_string()), true, mappings)
    }

    /// Describes a PostgreSQL database by a `postgres://` URL without a password. No connection is made yet.
    ///
    /// # Errors
    ///
    /// Fails if the URL is not valid, or a mapping names no table.
    #[cfg(feature = "postgres")]
    pub fn postgres(url: &str, password: Option<&str>, mappings: &[TableMapping]) -> Result<Self, TableError> {
        let database = super::postgres::Postgres::new(url, password)?;
        let mut description = Description::at(database.location());
        description.is_confidential = password.is_some();
        Self::new(database, description, false, mappings)
    }

    fn new(
        database: impl Database + 'static,
        description: Description,
        is_local: bool,
        mappings: &[TableMapping],
    ) -> Result<Self, TableError> {
        if mappings.iter().any(|mapping| mapping.table.is_none()) {
            return Err(TableError::new("each mapping of a database needs the name of its table"));
        }
        let description = description.with_acceptance(|subquery| Shape::of(&subquery.pattern).is_some());
        let database = Box::new(database);
        Ok(Self(Arc::new(MappedDatabase {
            database,
            description,
            is_local,
            mappings: mappings.to_vec(),
            tables: OnceCell::new(),
        })))
    }

    async fn estimate_one(&self, probe: &Probe, context: &Context) -> Result<Estimate, SourceError> {
        let variables = quad_variables([&probe.pattern]);
        let lookup = Lookup::new(&probe.pattern, &variables);
        let tables = self.0.tables().await?.iter();
        let rules = tables.flat_map(|table| table.rules.iter().map(|rule| (rule, table.schema.rows)));
        let (rules, sizes): (Vec<&Rule>, Vec<_>) = rules.filter(|(rule, _)| rule.may_match(&lookup)).unzip();
        let size: u64 = sizes.iter().map(|rows| rows.unwrap_or(UNKNOWN_SIZE)).sum();
        let has_constant = lookup.subject().is_some()
            || (lookup.object().is_some() && rules.iter().any(|rule| !rule.0[2].columns().is_empty()));
        let estimate = if !has_constant && size > SAMPLED_ROWS as u64 {
            Estimate::new(Count::About(size))
        } else {
            let first_rows = Subquery::from_quads(std::slice::from_ref(&probe.pattern)).with_limit(SAMPLED_ROWS + 1);
            let rows = Batch::gather(self.evaluate(first_rows, context), variables.len(), SAMPLED_ROWS).await?;
            // The rows themselves are left to the statement that joins them.
            Estimate::new(
                rows.map_or(Count::About((size / 10).max(SAMPLED_ROWS as u64)), |rows| Count::Exact(rows.len() as u64)),
            )
        };
        Ok(Rule::variable_stats(&rules, probe).into_iter().fold(estimate, Estimate::with_stats))
    }
}

impl MappedDatabase {
    async fn tables(&self) -> Result<&[MappedTable], SourceError> {
        Ok(self.tables.get_or_try_init(|| self.read_tables()).await?)
    }

    async fn read_tables(&self) -> Result<Vec<MappedTable>, SourceError> {
        let invalid = |error: TableError| SourceError::new(SourceErrorKind::Invalid, error);
        let mut tables = Vec::new();
        for mapping in &self.mappings {
            let name = mapping.table.as_deref().unwrap_or_default();
            let Some(schema) = self.database.schema(Some(name)).await?.pop() else {
                let known: Vec<String> =
                    self.database.schema(None).await?.into_iter().take(40).map(|table| table.name).collect();
                return Err(invalid(TableError::new(format_args!(
                    "there is no table or view {name:?}; the tables are {known:?}"
                ))));
            };
            let rules =
                Rule::of(mapping, &schema.names).map_err(|error| invalid(error.at(format_args!("table {name}"))))?;
            tables.push(MappedTable { schema, rules });
        }
        if self.mappings.is_empty() {
            for schema in self.database.schema(None).await? {
                let rules =
                    direct_mapping(&schema).and_then(|mapping| Rule::of(&mapping, &schema.names)).map_err(invalid)?;
                tables.push(MappedTable { schema, rules });
            }
        }
        Ok(tables)
    }
}

/// Its subjects are like `urn:table:gene/1`.
fn direct_mapping(table: &TableSchema) -> Result<TableMapping, TableError> {
    let lacks_key =
        || TableError::new(format_args!("table {} has no key, so the database needs a mapping", table.name));
    let columns: Vec<String> =
        table.keys.first().ok_or_else(lacks_key)?.iter().map(|column| table.names[*column].clone()).collect();
    let mut texts = vec!["/".to_owned(); columns.len()];
    texts[0] = format!("urn:table:{}/", escape(&table.name));
    texts.push(String::new());
    let class = oxrdf::NamedNode::new_unchecked(format!("urn:table:{}", escape(&table.name)));
    Ok(TableMapping::direct(Template { texts, columns }, &table.names).with_class(class))
}

#[async_trait]
impl Source for SqlDatabase {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::Sparql)
            .with_block_size(BLOCK_SIZE)
            .with_parallelism(4)
            .with_stable_blank_nodes(true)
            .with_local(self.0.is_local)
    }

    fn description(&self) -> Description {
        self.0.description.clone()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let mut estimates = Vec::with_capacity(probes.len());
        for probe in probes {
            estimates.push(self.estimate_one(probe, context).await?);
        }
        Ok(estimates)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (mapped, context) = (Arc::clone(&self.0), context.clone());
        Box::pin(async_stream::try_stream! {
            let refusal = || SourceError::new(SourceErrorKind::Unsupported, "a database takes joins, filters and counts");
            let shape = Shape::of(&subquery.pattern).ok_or_else(refusal)?;
            let (tables, database) = (mapped.tables().await?, &*mapped.database);
            let branches = unfold(&shape.quads, tables, database)?;
            let queries: Vec<_> = branches.iter().enumerate().filter_map(|(index, branch)| {
                let meets_others = branches.iter().enumerate().any(|(at, other)| at != index && branch.may_meet(other));
                Some((StatementWriter::new(branch, tables, database).write(&shape, &subquery, meets_others)?, branch))
            }).collect();
            let mut answer = Answer::new(shape, &subquery, &context)?;
            for (mut query, branch) in queries {
                let statement = std::mem::take(&mut query.statement);
                tracing::debug!(sql = statement.sql, "statement");
                let mut rows = database.run(statement);
                while let Some(rows) = rows.try_next().await? {
                    yield answer.add(rows, &query, branch, tables)?;
                }
            }
            yield answer.finish();
        })
    }
}

impl std::fmt::Debug for SqlDatabase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("SqlDatabase").field(&self.0.description.location).finish()
    }
}
