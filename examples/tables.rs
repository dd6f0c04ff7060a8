//! Your own tables as members: a CSV file, an SQLite database, a Parquet file and an Arrow batch, each with the
//! same kind of mapping. `SqlDatabase::postgres` takes the place of `SqlDatabase::sqlite` for PostgreSQL.

#![allow(clippy::print_stdout)]

use std::sync::Arc;

use fedexec::fedtable::arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use fedexec::fedtable::{Column, Csv, ParquetFile, SqlDatabase, TableMapping, from_arrow};
use fedexec::oxrdf::NamedNode;
use fedexec::oxrdf::vocab::xsd;
use fedexec::{Engine, TryStreamExt};

const QUERY: &str = "PREFIX : <http://example.org/>
    SELECT * { ?gene :length ?length ; :level ?level ; :score ?score ; :encodes/:name ?protein }";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let iri = |name: &str| NamedNode::new(format!("http://example.org/{name}"));
    let gene = TableMapping::new("http://example.org/gene/{symbol}")?;
    let folder = tempfile::tempdir()?;

    let genes = gene
        .clone()
        .with_column(Column::new("length", iri("length")?).with_datatype(xsd::INTEGER))
        .with_column(Column::new("protein", iri("encodes")?).with_iri("http://example.org/protein/{protein}")?);
    let genes = Csv::default().read("symbol,length,protein\nINS,1431,P01308\n".as_bytes(), &[genes])?;

    let database = folder.path().join("proteins.db");
    let create =
        "CREATE TABLE protein (id TEXT PRIMARY KEY, name TEXT); INSERT INTO protein VALUES ('P01308', 'Insulin')";
    rusqlite::Connection::open(&database)?.execute_batch(create)?;
    let proteins = TableMapping::new("http://example.org/protein/{id}")?.for_table("protein");
    let proteins = SqlDatabase::sqlite(database, &[proteins.with_column(Column::new("name", iri("name")?))])?;

    let symbols: ArrayRef = Arc::new(StringArray::from(vec!["INS"]));
    let batch = RecordBatch::try_from_iter([("symbol", symbols), ("value", Arc::new(Float64Array::from(vec![0.5])))])?;
    let file = folder.path().join("levels.parquet");
    let mut writer = parquet::arrow::ArrowWriter::try_new(std::fs::File::create(&file)?, batch.schema(), None)?;
    writer.write(&batch)?;
    writer.close()?;
    let levels = ParquetFile::open(file, &[gene.clone().with_column(Column::new("value", iri("level")?))])?;
    let scores = from_arrow("scores", &[batch], &[gene.with_column(Column::new("value", iri("score")?))])?;

    let engine = Engine::builder()
        .member("genes", genes)
        .member("proteins", proteins)
        .member("levels", levels)
        .member("scores", scores)
        .build()?;
    let rows: Vec<_> = engine.select(QUERY).await?.try_collect().await?;
    anyhow::ensure!(rows.len() == 1);
    rows[0].iter().for_each(|(variable, term)| println!("{variable} = {term}"));
    Ok(())
}
