//! What a database is asked, and how its types are read.

use std::sync::{Arc, Mutex};

use fedcore::Source;
use fedtable::{Column, SqlDatabase, TableMapping};
use tracing::field::Field;
use tracing_subscriber::layer::{Context, Layer};

use super::{iri, postgres, texts};

#[derive(Clone, Default)]
struct Statements(Arc<Mutex<Vec<String>>>);

impl<S: tracing::Subscriber> Layer<S> for Statements {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            self.0.lock().unwrap().extend((field.name() == "sql").then(|| format!("{value:?}")))
        });
    }
}

fn mapping(table: &str, columns: &[&str]) -> TableMapping {
    let mapping = TableMapping::new(&format!("http://example.org/{table}/{{id}}")).unwrap().for_table(table);
    columns.iter().fold(mapping, |mapping, name| mapping.with_column(Column::new(*name, iri(name))))
}

fn sqlite(statements: &str, mappings: &[TableMapping]) -> (SqlDatabase, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    rusqlite::Connection::open(folder.path().join("a.db")).unwrap().execute_batch(statements).unwrap();
    (SqlDatabase::sqlite(folder.path().join("a.db"), mappings).unwrap(), folder)
}

#[tokio::test]
async fn the_database_does_the_work_in_one_statement() {
    let numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)";
    let create = format!(
        "CREATE TABLE town (id INTEGER PRIMARY KEY, name TEXT, size INTEGER, land INTEGER); CREATE TABLE land (id INTEGER PRIMARY KEY, code TEXT);
         {numbers} INSERT INTO town SELECT i, 'T' || i, i, i % 200 + 1 FROM n; {numbers} INSERT INTO land SELECT i, 'L' || i FROM n;"
    );
    let link = Column::new("land", iri("in")).with_iri("http://example.org/land/{land}").unwrap();
    let (database, _folder) =
        sqlite(&create, &[mapping("town", &["name", "size"]).with_column(link), mapping("land", &["code"])]);
    let statements = Statements::default();
    let _guard = crate::spans::listen(statements.clone());
    for (query, rows, parts, tables) in [
        ("SELECT * { ?t :name ?n ; :size ?s FILTER(?s > 4998) }", 2, &[">= ?1"][..], 1),
        ("SELECT * { ?t :name ?n ; :in/:code ?c FILTER(CONTAINS(?c, 'L200')) }", 25, &["instr(", "t1."], 2),
        (
            "SELECT * { VALUES ?t { <http://example.org/town/7> <http://example.org/land/7> } ?t :name ?n }",
            1,
            &["IN (?1)"],
            1,
        ),
        ("SELECT * { ?t :name ?n } LIMIT 3", 3, &["LIMIT 3"], 1),
        ("SELECT ?l (COUNT(*) AS ?n) { ?t :in ?l ; :name ?x } GROUP BY ?l", 200, &["COUNT(*)", "GROUP BY"], 1),
    ] {
        assert_eq!(texts(database.clone(), query).await.unwrap().len(), rows, "{query}");
        let sent = std::mem::take(&mut *statements.0.lock().unwrap());
        let [only] = &sent[..] else { panic!("{query}: {sent:#?}") };
        assert!(
            parts.iter().all(|part| only.contains(part)) && only.matches(r#"" t"#).count() == tables,
            "{query}: {only}"
        );
    }
}

#[tokio::test]
async fn loose_types_change_no_answer() {
    let create = r#"CREATE TABLE "a ""b" (id, value, day DATE, flag BOOLEAN);
        INSERT INTO "a ""b" VALUES (1, 1, '2020-01-02', 1), ('1', 1.0, 'soon', 0), (2, '1', NULL, NULL), (2, x'01', '', NULL), (1, 1, NULL, 1);"#;
    let (database, _folder) = sqlite(create, &[mapping("t", &["value", "day", "flag"]).for_table("a \"b")]);
    let ask = async |query| texts(database.clone(), query).await.unwrap();
    assert_eq!(ask("SELECT * { ?s :value ?v }").await, ["<t/1> 1", "<t/1> 1.0E0", "<t/2> 01", "<t/2> 1"]);
    assert_eq!(ask("SELECT (COUNT(*) AS ?n) { ?s :value ?v }").await, ["4"]);
    assert_eq!(ask("SELECT * { ?s :value 1 ; :flag true ; :day '2020-01-02'^^xsd:date }").await, ["<t/1>"]);
    assert_eq!(ask("SELECT * { ?s :value '1' }").await, ["<t/2>"]);
    assert_eq!(ask("SELECT * { <http://example.org/t/01> ?p ?o }").await, [""; 0]);
}

#[tokio::test]
async fn a_cell_that_does_not_fit_is_reported() {
    let size = Column::new("size", iri("size")).with_datatype(oxrdf::vocab::xsd::INTEGER);
    let (database, _folder) = sqlite(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, size INT); INSERT INTO t VALUES (7, 'n/a')",
        &[mapping("t", &[]).with_column(size)],
    );
    let error = texts(database, "SELECT * { ?s :size ?n }").await.unwrap_err();
    assert!(
        error.contains(r#"table t, the row of <http://example.org/t/7>: column size: "n/a" is no xsd:integer"#),
        "{error}"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn postgresql_gives_natural_datatypes_and_cannot_be_made_to_write() {
    let server = postgres::Server::start();
    let create = "CREATE TABLE t (id uuid PRIMARY KEY, price numeric(6, 2), ratio float8, at timestamptz, flag bool, day date, raw bytea);
        INSERT INTO t VALUES ('00000000-0000-0000-0000-00000000000a', 1.50, 1000, '2020-01-02 03:04:05+01', true, '2020-01-02', '\\xab');
        CREATE SEQUENCE counter; CREATE VIEW writing AS SELECT nextval('counter') AS id, 1 AS flag";
    server.execute(create).await;
    let columns = ["price", "ratio", "at", "flag", "day", "raw"];
    let database = SqlDatabase::postgres(&server.url(), None, &[mapping("t", &columns).for_table("public.t")]).unwrap();
    let star = "?s :price 1.5 ; :ratio 1.0E3 ; :at '2020-01-02T02:04:05Z'^^xsd:dateTime ; :flag true ; :raw 'AB'^^xsd:hexBinary ; :day ?day";
    let query = format!("SELECT ?day {{ {star} FILTER(?day > '2020-01-01'^^xsd:date) }}");
    assert_eq!(texts(database.clone(), &query).await.unwrap(), ["2020-01-02"]);
    assert_eq!(texts(database, "SELECT * { <http://example.org/t/no-uuid> ?p ?o }").await.unwrap(), [""; 0]);

    let writing = SqlDatabase::postgres(&server.url(), None, &[mapping("writing", &["flag"])]).unwrap();
    assert!(texts(writing, "SELECT * { ?s :flag ?o }").await.unwrap_err().contains("read-only"));
    let error = SqlDatabase::postgres("postgres://ann:sesame@localhost/db", None, &[]).unwrap_err().to_string();
    assert!(error.contains("password-env") && !error.contains("sesame"), "{error}");
    assert!(
        SqlDatabase::postgres("postgres://ann@localhost/db", Some("sesame"), &[])
            .unwrap()
            .description()
            .is_confidential
    );
}

#[tokio::test]
async fn a_member_that_cannot_match_needs_no_input() {
    let weather = fedsource::MemorySource::new(crate::engine::quads(":bern :temperature 4 ."));
    let literals = fedcore::IriPrefixes::new([], true);
    let weather = fedsource::RequiredInputs::new(weather).for_all(fedcore::InputPosition::Subject);
    assert!(texts(weather.clone(), "SELECT * { ?s ?p :bern }").await.unwrap_err().contains("state its predicates"));
    let weather = weather.with_predicates([iri("temperature")]).with_terms(fedcore::InputPosition::Object, literals);
    for pattern in ["?s :name 'Bern'", "?s ?p :bern", "VALUES ?o { :bern } ?s ?p ?o"] {
        assert_eq!(texts(weather.clone(), &format!("SELECT * {{ {pattern} }}")).await, Ok(Vec::new()), "{pattern}");
    }
}
