//! The answers to queries as people write them for Wikidata and DBpedia.

use fedcore::sparql::{QueryParser, Syntax};
use fedexec::Engine;

use super::{endpoints, query, repeated, rows, run};

const PREFIXES: &str =
    "PREFIX wd: <http://www.wikidata.org/entity/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX skos: <http://www.w3.org/2004/02/skos/core#> PREFIX schema: <http://schema.org/>";

/// The second member has another English label for the first cat.
fn cats() -> Engine {
    let labels = "wd:Q1 rdfs:label 'Tom'@en, 'Thomas'@de ; schema:description 'a cat'@en ; skos:altLabel 'Tommy'@en, 'Kater'@de .
        wd:Q2 rdfs:label 'Mieze'@de .";
    let owners =
        "wd:Q1 :owner :ann ; :age 3 ; rdfs:label 'Tom Cat'@en . wd:Q2 :owner :ann ; :likes wd:Q1 . wd:Q3 :owner :bob .
        :ann rdfs:label 'Ann'@en . :1.2.3 :done true .";
    endpoints(&[&format!("{PREFIXES} {labels}"), &format!("{PREFIXES} {owners}")]).build().unwrap()
}

/// `@` stands for the label service in English and German.
async fn labelled(text: &str) -> Vec<String> {
    let service = "SERVICE wikibase:label { bd:serviceParam wikibase:language '[AUTO_LANGUAGE],en,de' }";
    rows(&cats(), &text.replace('@', service)).await
}

async fn refusal(engine: &Engine, text: &str) -> String {
    run(engine, query(text)).await.unwrap_err().to_string()
}

#[tokio::test]
async fn each_row_gets_one_label_in_the_first_language_that_has_one() {
    let all = "SELECT ?cLabel ?cDescription ?cAltLabel { ?c :owner ?o @ } ORDER BY ?cLabel";
    assert_eq!(labelled(all).await, ["Mieze - -", "Q3 - -", "Tom a cat Tommy"]);
    assert_eq!(labelled("SELECT (LANG(?cLabel) AS ?l) { ?c :likes ?x @ }").await, ["de"]);
    assert_eq!(labelled("SELECT ?ageLabel { ?c :age ?age @ }").await, ["3"]);
}

#[tokio::test]
async fn an_unbound_variable_has_no_label_and_a_later_optional_has_one() {
    assert_eq!(
        labelled("SELECT ?xLabel { ?c :owner ?o @ OPTIONAL { ?c :likes ?x } } ORDER BY ?c").await,
        ["-", "Tom", "-"]
    );
}

#[tokio::test]
async fn labels_can_be_grouped_and_aggregated() {
    let expected = ["Ann 2", "http://example.org/bob 1"];
    for keys in ["?o ?oLabel", "?oLabel"] {
        let text = format!("SELECT ?oLabel (COUNT(*) AS ?n) {{ ?c :owner ?o @ }} GROUP BY {keys} ORDER BY DESC(?n)");
        assert_eq!(labelled(&text).await, expected);
    }
    assert_eq!(
        labelled("SELECT (MAX(?cLabel) AS ?last) { ?c :owner ?o @ } GROUP BY ?o ORDER BY ?o").await,
        ["Tom", "Q3"]
    );
    assert_eq!(
        labelled("SELECT ?oLabel { { SELECT DISTINCT ?o { ?c :owner ?o } } @ } ORDER BY ?o LIMIT 1").await,
        ["Ann"]
    );
}

#[tokio::test]
async fn the_manual_form_binds_what_it_spells_out() {
    let service = "SERVICE wikibase:label { bd:serviceParam wikibase:language 'de' . ?c rdfs:label ?name ; skos:altLabel ?alias }";
    let text = format!("SELECT ?name ?alias {{ ?c :owner ?o {service} FILTER(STRLEN(?name) > 2) }} ORDER BY ?name");
    assert_eq!(labelled(&text).await, ["Mieze -", "Thomas Kater"]);
    assert!(refusal(&cats(), "SELECT * { SERVICE wikibase:label { } }").await.contains("wikibase:language"));
}

#[tokio::test]
async fn named_subqueries_are_run_and_hints_ignored() {
    let text = "SELECT ?o WITH { SELECT ?c { ?c :age ?a . hint:Prior hint:rangeSafe true } } AS %old
        WITH { SELECT ?o { INCLUDE %old . ?c :owner ?o } } AS %owners WHERE { hint:Query hint:optimizer 'None' . INCLUDE %owners }";
    assert_eq!(rows(&cats(), text).await, [":ann"]);
    assert!(
        refusal(&cats(), "SELECT * WITH { SELECT * { INCLUDE %a } } AS %a { INCLUDE %a }")
            .await
            .contains("%a includes itself")
    );
    assert!(refusal(&cats(), "SELECT * { INCLUDE %a }").await.contains("%a is not defined"));
    let doubling: String = (0..60)
        .map(|n| format!("WITH {{ SELECT * {{ INCLUDE %q{m} INCLUDE %q{m} }} }} AS %q{n} ", m = n + 1))
        .collect();
    let text = format!("SELECT * {doubling} WITH {{ SELECT * {{}} }} AS %q60 {{ INCLUDE %q0 }}");
    assert!(refusal(&cats(), &text).await.contains("exceeds the limit"));
}

#[tokio::test]
async fn virtuosos_liberties_are_read() {
    let engine = cats();
    let counts =
        "DEFINE sql:big-data-const 0 SELECT ?o, COUNT(?c), COUNT(*) * 2 AS ?twice WHERE { ?c :owner ?o } ORDER BY ?o";
    assert_eq!(rows(&engine, counts).await, [":ann 2 4", ":bob 1 2"]);
    assert_eq!(rows(&engine, "SELECT DISTINCT(?o) ?o { ?c :owner ?o } ORDER BY ?o").await, [":ann", ":bob"]);
    assert!(refusal(&engine, "DEFINE input:inference 'x' SELECT * {}").await.contains("input:inference"));
}

#[tokio::test]
async fn pasted_text_is_read_or_refused_at_its_place() {
    let engine = cats();
    assert_eq!(rows(&engine, "SELECT\u{a0}?s\u{a0}{ ?s :done TRUE VALUES ?s { :1.2.3 } }").await, [":1.2.3"]);
    let error = QueryParser::new().parse("SELECT ?a,\u{a0}?b {\n ?a ?b “x” }").unwrap_err().to_string();
    assert!(error.contains("line 2, column 8: unexpected U+201C LEFT DOUBLE QUOTATION MARK"), "{error}");
}

#[tokio::test]
async fn declared_prefixes_win_and_strict_syntax_has_no_others() {
    let with = |parser| endpoints(&[":a :p 1 . <urn:a> :p 2 ."]).parser(parser).build().unwrap();
    let engine = with(QueryParser::new().with_prefix("wd", "http://example.org/").unwrap());
    assert_eq!(rows(&engine, "SELECT ?n { wd:a :p ?n }").await, ["1"]);
    assert_eq!(rows(&engine, "PREFIX wd: <urn:> SELECT ?n { wd:a :p ?n }").await, ["2"]);
    let strict = with(QueryParser::new().with_syntax(Syntax::Strict));
    for engine in [&strict, &with(QueryParser::new().without_well_known_prefixes())] {
        assert!(refusal(engine, "SELECT * { wd:a ?p ?o }").await.contains("`wd:` is not declared"));
    }
    assert!(refusal(&strict, "SELECT ?a, ?b { ?a :p ?b }").await.contains("unexpected `,`"));
}

#[tokio::test]
async fn every_include_of_a_named_subquery_gets_the_same_rows() {
    let engine = endpoints(&[&repeated(300, ":s# :p # ."), &repeated(300, ":t# :p # .")]).build().unwrap();
    for body in ["SELECT ?s { ?s :p ?n } LIMIT 7", "SELECT ?s { ?s :p ?n } ORDER BY RAND() LIMIT 7"] {
        let count = async |group: &str| {
            rows(&engine, &format!("SELECT (COUNT(*) AS ?c) WITH {{ {body} }} AS %some {{ {group} }}")).await
        };
        assert_eq!(count("INCLUDE %some INCLUDE %some").await, ["7"]);
        assert_eq!(count("INCLUDE %some MINUS { ?s :p ?m INCLUDE %some }").await, ["0"]);
        assert_eq!(count("?s :p ?m FILTER EXISTS { INCLUDE %some }").await, ["7"]);
    }
}
