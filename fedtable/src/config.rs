//! The tables of a federation file.

use std::sync::Arc;

use fedcore::Source;
use fedsource::config::{ConfigError, ConfigLocation, TableConfig, TableFormat, TablesConfig};

use crate::{Column, TableError, TableMapping};

/// Opens a member that is a table or a database. A file is read now, which blocks; no server is contacted.
///
/// # Errors
///
/// Fails if a mapping has a fault, the file cannot be read, or the feature for its format is off.
pub fn open(config: &TablesConfig) -> Result<Arc<dyn Source>, ConfigError> {
    let mapping = |table: &TableConfig| mapping(table).map_err(|error| ConfigError::new(table.location.clone(), error));
    let mappings = config.tables.iter().map(mapping).collect::<Result<Vec<_>, _>>()?;
    source(config, &mappings).map_err(|error| ConfigError::new(ConfigLocation::default(), error))
}

#[allow(unused_variables, reason = "no format may be on")]
fn source(config: &TablesConfig, mappings: &[TableMapping]) -> Result<Arc<dyn Source>, TableError> {
    let lacks = |feature| TableError::new(format_args!("this program lacks the feature {feature}"));
    #[allow(unreachable_patterns, reason = "all formats may be on")]
    match &config.format {
        #[cfg(feature = "csv")]
        TableFormat::Csv { path, separator, header_row, has_decimal_commas } => {
            let csv = separator.iter().copied().fold(crate::Csv::default(), crate::Csv::with_separator);
            let csv = header_row.iter().copied().fold(csv, crate::Csv::with_header_row);
            let csv = if *has_decimal_commas { csv.with_decimal_commas() } else { csv };
            Ok(Arc::new(csv.open(path, mappings)?))
        }
        #[cfg(feature = "parquet")]
        TableFormat::Parquet(path) => Ok(Arc::new(crate::ParquetFile::open(path, mappings)?)),
        #[cfg(feature = "sqlite")]
        TableFormat::Sqlite(path) => Ok(Arc::new(crate::SqlDatabase::sqlite(path, mappings)?)),
        #[cfg(feature = "postgres")]
        TableFormat::Postgres { url, password } => {
            Ok(Arc::new(crate::SqlDatabase::postgres(url, password.as_deref(), mappings)?))
        }
        TableFormat::Csv { path, .. } => Err(lacks("csv").in_file(path)),
        TableFormat::Parquet(path) => Err(lacks("parquet").in_file(path)),
        TableFormat::Sqlite(path) => Err(lacks("sqlite").in_file(path)),
        TableFormat::Postgres { .. } => Err(lacks("postgres")),
    }
}

fn mapping(table: &TableConfig) -> Result<TableMapping, TableError> {
    let mut mapping = table.name.iter().fold(TableMapping::new(&table.subject)?, TableMapping::for_table);
    mapping = table.classes.iter().cloned().fold(mapping, TableMapping::with_class);
    for own in &table.columns {
        let column =
            own.datatype.iter().cloned().fold(Column::new(&own.name, own.predicate.clone()), Column::with_datatype);
        let column = own.language.iter().try_fold(column, |column, tag| column.with_language(tag))?;
        mapping = mapping.with_column(own.iri.iter().try_fold(column, |column, template| column.with_iri(template))?);
    }
    Ok(mapping)
}
