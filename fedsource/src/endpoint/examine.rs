//! Small requests that find out what a server can do.

use std::collections::BTreeSet;

use fedcore::rdf12::is_new_term;
use fedcore::{Batch, Context, SourceError, SourceErrorKind, Subquery};
use futures::future::try_join_all;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, QuadPattern};

use super::connection::{Connection, QueryMessage};
use super::engine::{Ability, Recognition, ServerEngine, Trust};
use super::filter_tests::FilterTest;
use super::query_text::abilities;
use super::results::{ResultsParser, RowBuffer};
use super::signature::{self, Signature};
use super::spot_tests::spot_test;
use super::syntax::SupportedSyntax;

/// No test has an answer of more rows.
const MOST_TEST_ROWS: usize = 1000;

/// Recognises the engine, and runs the tests that are open for what these patterns need.
pub(super) async fn test_abilities(
    connection: &Connection,
    patterns: &[&GraphPattern],
    context: &Context,
) -> Result<(), SourceError> {
    let profile = connection.profile();
    if open_tests(&profile.engine, patterns.iter().copied()).is_empty() && !profile.wants_signature() {
        return Ok(());
    }
    let (tested, context) = (connection.clone(), context.clone());
    let patterns: Vec<GraphPattern> = patterns.iter().copied().cloned().collect();
    connection.test_in_turn(async move { run_open_tests(&tested, &patterns, &context).await }).await?
}

/// Finds out whether keys of RDF 1.2 can be written as they are. The test itself is in SPARQL 1.2, so only a server
/// that is known to hold such data gets it. All others get these keys as conditions in SPARQL 1.1.
pub(super) async fn test_sparql_12(
    connection: &Connection,
    subqueries: &[Subquery],
    context: &Context,
) -> Result<(), SourceError> {
    const TEST: &str = r#"VALUES ?t { <<( <urn:x:a> <urn:x:b> "c"@en--rtl )>> } BIND(LANGDIR(OBJECT(?t)) AS ?v0)"#;
    const REIFIES: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies";
    let profile = connection.profile();
    let is_reifying =
        |quad: &QuadPattern| matches!(&quad.predicate, NamedNodePattern::NamedNode(iri) if iri.as_str() == REIFIES);
    let needs_test = |subquery: &Subquery| {
        let mut keys = subquery.bindings.iter().flat_map(|keys| keys.rows.iter().flatten());
        keys.any(is_new_term) && (profile.has_sent_rdf_12 || subquery.quads().iter().flatten().any(is_reifying))
    };
    if profile.engine.reads_sparql_12.is_none() && subqueries.iter().any(needs_test) {
        let has_passed = sorted_texts(connection, TEST, context).await?.is_some_and(|found| found == ["rtl"]);
        connection.learn(|profile| profile.engine.reads_sparql_12 = Some(has_passed));
    }
    Ok(())
}

fn open_tests<'a>(engine: &ServerEngine, patterns: impl IntoIterator<Item = &'a GraphPattern>) -> BTreeSet<Ability> {
    let needed = patterns.into_iter().flat_map(|pattern| abilities(pattern, engine));
    needed.filter(|ability| engine.trust(*ability) == Trust::AfterTest).collect()
}

async fn run_open_tests(
    connection: &Connection,
    patterns: &[GraphPattern],
    context: &Context,
) -> Result<(), SourceError> {
    if connection.profile().wants_signature() {
        recognize(connection, context).await?;
    }
    let engine = connection.profile().engine;
    let runs = open_tests(&engine, patterns).into_iter().map(async |ability| {
        let passed = passes(connection, ability, &engine, context).await?;
        connection.learn(|profile| profile.engine.record_test(ability, passed));
        Ok(())
    });
    try_join_all(runs).await.map(drop)
}

async fn recognize(connection: &Connection, context: &Context) -> Result<(), SourceError> {
    let text =
        fedcore::sparql::write_query(&Query::Select { dataset: None, pattern: signature::pattern(0), base_iri: None });
    let answer = small_answer(connection, &text, signature::WIDTH, context).await?;
    match answer.iter().flat_map(Batch::rows).find_map(|row| Signature::in_row(row, 0)) {
        Some(signature) => connection.signature_arrived(&signature),
        None => connection.signature_refused(),
    }
    Ok(())
}

pub(super) async fn passes(
    connection: &Connection,
    ability: Ability,
    engine: &ServerEngine,
    context: &Context,
) -> Result<bool, SourceError> {
    match ability {
        Ability::Feature(feature) => {
            let Some(test) = spot_test(feature) else { return Ok(false) };
            let group = test.group.split_whitespace().collect::<Vec<_>>().join(" ");
            Ok(sorted_texts(connection, &group, context).await?.is_some_and(|found| found == test.expected))
        }
        Ability::Filter(index) => {
            let Some(test) = engine.dialect().filters().entries.get(index).and_then(FilterTest::of) else {
                return Ok(false);
            };
            Ok(sorted_texts(connection, &test.group, context).await?.is_some_and(|found| test.is_passed_by(&found)))
        }
    }
}

/// The texts that a group binds `?v0` to.
async fn sorted_texts(
    connection: &Connection,
    group: &str,
    context: &Context,
) -> Result<Option<Vec<String>>, SourceError> {
    let text = format!("SELECT ?v0 WHERE {{ {group} }}");
    let Some(answer) = small_answer(connection, &text, 1, context).await? else { return Ok(None) };
    let texts = answer.rows().map(|row| row[0].as_ref().map_or("", fedcore::term_text));
    let mut found: Vec<String> = texts.map(str::to_owned).collect();
    found.sort_unstable();
    Ok(Some(found))
}

/// `None` if the server refuses the query, or gives an answer that cannot be the right one.
async fn small_answer(
    connection: &Connection,
    text: &str,
    width: usize,
    context: &Context,
) -> Result<Option<Batch>, SourceError> {
    let mut response = match connection.send(&QueryMessage { is_test: true, ..QueryMessage::new(text) }, context).await
    {
        Ok(response) => response,
        Err(failure) if is_refusal(&failure.error) => return Ok(None),
        Err(failure) => return Err(failure.error),
    };
    'attempts: loop {
        let mut parser = ResultsParser::new(RowBuffer::new(width, 0, connection.client.max_term_size()));
        let mut rows = Batch::new(width);
        loop {
            let chunk = match response.chunk().await {
                Ok(chunk) => chunk,
                Err(failure) => {
                    response = response.retry(failure).await?;
                    continue 'attempts;
                }
            };
            let Ok(more) = (if let Some(chunk) = &chunk { parser.push(chunk) } else { parser.finish() }) else {
                return Ok(None);
            };
            more.rows().for_each(|row| rows.push(row.to_vec()));
            if chunk.is_none() || rows.len() > MOST_TEST_ROWS {
                return Ok(Some(rows));
            }
        }
    }
}

/// What the server can parse, asked once with a tiny query for each part. `None` if it takes no query at all.
pub(super) async fn test_syntax(connection: &Connection, context: &Context) -> Option<SupportedSyntax> {
    let (tested, context) = (connection.clone(), context.clone());
    connection.test_in_turn(async move { run_syntax_tests(&tested, &context).await }).await.ok()?
}

async fn run_syntax_tests(connection: &Connection, context: &Context) -> Option<SupportedSyntax> {
    let profile = connection.profile();
    if profile.is_syntax_tested || profile.engine.recognition == Recognition::Announced {
        return Some(profile.syntax);
    }
    let status = async |text| connection.send(&QueryMessage::new(text), context).await.err().map(SourceError::from);
    let parses = async |text| status(text).await.map_or(Some(true), |error| is_refusal(&error).then_some(false));
    let [any, values, aggregates, subqueries] = SupportedSyntax::TESTS;
    parses(any).await.filter(|passed| *passed)?;
    let (values, aggregates, subqueries) = futures::join!(parses(values), parses(aggregates), parses(subqueries));
    let (values, aggregates, subqueries) = (values?, aggregates?, subqueries?);
    connection.learn(|profile| {
        profile.syntax.values &= values;
        profile.syntax.aggregates &= aggregates;
        profile.syntax.subqueries &= subqueries;
        profile.is_syntax_tested = true;
    });
    Some(connection.profile().syntax)
}

/// Whether the server may have taken another query.
pub(super) fn is_refusal(error: &SourceError) -> bool {
    matches!(error.kind(), SourceErrorKind::Status(400 | 422 | 500 | 501))
}
