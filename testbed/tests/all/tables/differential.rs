//! Random queries over each kind of table give what `spareval` gives over the same data as triples.

use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use fedcore::Source;
use fedexec::Engine;
use fedexec::testkit::{Queries, World, merged};
use fedsource::oxigraph::store::Store;
use fedsource::{MemorySource, OxigraphStore};
use fedtable::arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use fedtable::{Column, Csv, ParquetFile, SqlDatabase, TableMapping};
use oxrdf::vocab::xsd;
use oxrdf::{GraphName, Literal, Quad, Term};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;
use testbed::differential::{check, seeds};

use super::{iri, postgres};
use crate::differential::members;

const COLUMNS: [&str; 4] = ["id", "link", "amount", "word"];

#[derive(Clone)]
struct Row {
    id: Option<i64>,
    link: Option<String>,
    amount: Option<i64>,
    word: Option<String>,
}

/// The first has a key. The second repeats subjects and whole rows.
type Tables = [Vec<Row>; 2];

fn tables(rng: &mut Rng) -> Tables {
    let mut row = |id: Option<i64>| Row {
        id: id.or_else(|| Some(rng.i64(0..7)).filter(|id| *id < 6)),
        link: rng.choice(["0", "1", "2", "3", "4", "01", "a b", ""]).map(str::to_owned).filter(|_| rng.u8(..8) > 0),
        amount: Some(rng.i64(0..5)).filter(|amount| *amount < 4),
        word: rng.choice(["a", "A", "it's", ""]).map(str::to_owned).filter(|_| rng.u8(..8) > 0),
    };
    let (things, mut facts): (_, Vec<Row>) =
        ((0..6).map(|id| row(Some(id))).collect(), (0..12).map(|_| row(None)).collect());
    facts.extend_from_within(..3);
    [things, facts]
}

/// For each table, the predicates of its link, its amount and its word. The two tables share some.
const PREDICATES: [[&str; 3]; 2] = [["p0", "p1", "p2"], ["p3", "p2", "p1"]];

fn mapping(table: usize) -> TableMapping {
    let [link, amount, word] = PREDICATES[table].map(iri);
    let mapping = TableMapping::new("http://example.org/n{id}").unwrap().for_table(format!("t{table}"));
    let link = Column::new("link", link).with_iri("http://example.org/n{link}").unwrap();
    mapping
        .with_column(link)
        .with_column(Column::new("amount", amount).with_datatype(xsd::INTEGER))
        .with_column(Column::new("word", word))
}

fn triples(tables: &Tables) -> Vec<Quad> {
    let mut quads = Vec::new();
    for (row, predicates) in
        tables.iter().zip(PREDICATES).flat_map(|(rows, own)| rows.iter().map(move |row| (row, own)))
    {
        let text = |cell: &Option<String>| cell.clone().filter(|text| !text.is_empty());
        let objects: [Option<Term>; 3] = [
            text(&row.link).map(|link| iri(&format!("n{}", link.replace(' ', "%20"))).into()),
            row.amount.map(|amount| Literal::from(amount).into()),
            text(&row.word).map(|word| Literal::from(word).into()),
        ];
        let triple = |(predicate, object): (&str, Option<Term>)| {
            Some(Quad::new(iri(&format!("n{}", row.id?)), iri(predicate), object?, GraphName::DefaultGraph))
        };
        quads.extend(predicates.into_iter().zip(objects).filter_map(triple));
    }
    quads
}

fn cells(row: &Row) -> [Option<String>; 4] {
    [row.id.map(|id| id.to_string()), row.link.clone(), row.amount.map(|amount| amount.to_string()), row.word.clone()]
}

fn batch(rows: &[Row]) -> RecordBatch {
    let numbers = |of: fn(&Row) -> Option<i64>| Arc::new(rows.iter().map(of).collect::<Int64Array>()) as ArrayRef;
    let texts = |of: fn(&Row) -> Option<String>| Arc::new(rows.iter().map(of).collect::<StringArray>()) as ArrayRef;
    let columns = [
        numbers(|row| row.id),
        texts(|row| row.link.clone()),
        numbers(|row| row.amount),
        texts(|row| row.word.clone()),
    ];
    RecordBatch::try_from_iter(COLUMNS.into_iter().zip(columns)).unwrap()
}

fn statements(tables: &Tables, [number, text]: [&str; 2]) -> String {
    let table = |(index, rows): (usize, &Vec<Row>)| {
        let value = |(column, cell): (usize, Option<String>)| match cell {
            Some(text) if column % 2 == 1 => format!("'{}'", text.replace('\'', "''")),
            number => number.unwrap_or_else(|| "NULL".to_owned()),
        };
        let rows: Vec<String> = rows
            .iter()
            .map(|row| format!("({})", cells(row).into_iter().enumerate().map(value).collect::<Vec<_>>().join(", ")))
            .collect();
        let key = if index == 0 { "PRIMARY KEY" } else { "" };
        let create = format!("CREATE TABLE t{index} (id {number} {key}, link {text}, amount {number}, word {text})");
        format!("DROP TABLE IF EXISTS t{index}; {create}; INSERT INTO t{index} VALUES {};", rows.join(", "))
    };
    tables.iter().enumerate().map(table).collect()
}

async fn compare(mut sources: impl AsyncFnMut(&Tables, u64, &Path) -> Vec<Arc<dyn Source>>) {
    let mut answered = 0;
    for seed in seeds(25) {
        let (mut rng, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let tables = tables(&mut rng);
        let mut world = World::random(&mut rng, 1);
        world.members[0].truncate(if seed % 2 == 0 { 0 } else { 15 });
        let mut sources = sources(&tables, seed, folder.path()).await;
        sources.push(Arc::new(MemorySource::new(world.members[0].clone())));
        world.members.push(triples(&tables));
        let engine = Engine::builder().members(members(sources)).build().unwrap();
        let (data, mut queries) = (merged(&world.members), Queries::new(seed));
        for _ in 0..10 {
            match check(&engine, &data, &queries.next_query()).await {
                Ok(rows) => answered += usize::from(!rows.is_empty()),
                Err(failure) => panic!("seed {seed}: {failure}"),
            }
        }
    }
    assert!(answered > 60, "only {answered} queries have rows");
}

fn each(tables: &Tables, source: impl Fn(&[Row], &[TableMapping], usize) -> Arc<dyn Source>) -> Vec<Arc<dyn Source>> {
    tables.iter().enumerate().map(|(index, rows)| source(rows, &[mapping(index)], index)).collect()
}

#[tokio::test]
async fn csv() {
    compare(async |tables, _, _| {
        each(tables, |rows, mappings, _| {
            let lines = rows.iter().map(|row| cells(row).map(Option::unwrap_or_default).join(";"));
            let text = std::iter::once(COLUMNS.join(";")).chain(lines).collect::<Vec<_>>().join("\r\n");
            Arc::new(Csv::default().read(text.as_bytes(), mappings).unwrap())
        })
    })
    .await;
}

#[tokio::test]
async fn arrow() {
    compare(async |tables, _, _| {
        each(tables, |rows, mappings, _| Arc::new(fedtable::from_arrow("t", &[batch(rows)], mappings).unwrap()))
    })
    .await;
}

#[tokio::test]
async fn parquet() {
    compare(async |tables, _, folder| {
        each(tables, |rows, mappings, index| {
            let (path, batch) = (folder.join(format!("{index}.parquet")), batch(rows));
            let small_groups = WriterProperties::builder().set_max_row_group_row_count(Some(3)).build();
            let mut writer =
                ArrowWriter::try_new(std::fs::File::create(&path).unwrap(), batch.schema(), Some(small_groups))
                    .unwrap();
            writer.write(&batch).unwrap();
            writer.close().unwrap();
            Arc::new(ParquetFile::open(path, mappings).unwrap())
        })
    })
    .await;
}

#[tokio::test]
async fn sqlite() {
    compare(async |tables, seed, folder| {
        let types =
            [["INTEGER", "TEXT COLLATE NOCASE"], ["", ""], ["INT", "VARCHAR(9) COLLATE RTRIM"]][seed as usize % 3];
        rusqlite::Connection::open(folder.join("a.db")).unwrap().execute_batch(&statements(tables, types)).unwrap();
        vec![Arc::new(SqlDatabase::sqlite(folder.join("a.db"), &[mapping(0), mapping(1)]).unwrap()) as _]
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn postgresql() {
    let server = postgres::Server::start();
    server.execute("CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)").await;
    compare(async |tables, seed, _| {
        let types = [["int4", "text COLLATE loose"], ["int8", "varchar(9)"], ["int2", "char(5)"]][seed as usize % 3];
        server.execute(&statements(tables, types)).await;
        vec![Arc::new(SqlDatabase::postgres(&server.url(), None, &[mapping(0), mapping(1)]).unwrap()) as _]
    })
    .await;
}

#[tokio::test]
async fn an_oxigraph_store() {
    for seed in seeds(40) {
        let world = World::random(&mut Rng::with_seed(seed), 1 + seed as usize % 2);
        let store = |quads: &Vec<Quad>| {
            let store = Store::new().unwrap();
            store.extend(quads.iter().cloned()).unwrap();
            Arc::new(OxigraphStore::new(store)) as _
        };
        let engine = Engine::builder().members(members(world.members.iter().map(store))).build().unwrap();
        let (data, mut queries) = (merged(&world.members), Queries::new(seed));
        for _ in 0..8 {
            if let Err(failure) = check(&engine, &data, &queries.next_query()).await {
                panic!("seed {seed}: {failure}");
            }
        }
    }
}
