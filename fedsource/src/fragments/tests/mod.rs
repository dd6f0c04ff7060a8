mod bindings;
mod damage;
mod data;
mod discovery;
mod paging;
mod server;

use fedcore::{Batch, Bindings, Context, Estimate, Probe, Source, SourceError, Subquery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term, Variable};
use server::Fragments;
use spargebra::algebra::GraphPattern;
use spargebra::term::QuadPattern;
use spargebra::{Query, SparqlParser};

use crate::http::mock::{Mock, impatient};
use crate::{BrTpf, Tpf};

const ALL: &str = "?s :p ?o";

fn tpf(mock: &Mock) -> Tpf {
    Tpf::new(mock.url.as_str()).unwrap().with_options(impatient())
}

fn brtpf(mock: &Mock) -> BrTpf {
    BrTpf::new(mock.url.as_str()).unwrap().with_options(impatient())
}

fn pattern(text: &str) -> QuadPattern {
    let query = SparqlParser::new().parse_query(&format!("PREFIX : <urn:> SELECT * {{ {text} }}")).unwrap();
    let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } = query else { panic!("{text}") };
    fedcore::algebra::as_conjunction(&inner).unwrap().remove(0)
}

fn subquery(text: &str) -> Subquery {
    Subquery::from_quads(&[pattern(text)])
}

fn bound(text: &str, variable: &str, terms: impl IntoIterator<Item = Term>) -> Subquery {
    let rows = terms.into_iter().map(|term| vec![term]).collect();
    subquery(text).with_bindings(Bindings::new(vec![Variable::new_unchecked(variable)], rows))
}

fn iri(name: impl std::fmt::Display) -> Term {
    NamedNode::new_unchecked(format!("urn:{name}")).into()
}

/// [`ALL`] for these subjects of [`Fragments::numbers`].
fn for_subjects(numbers: impl IntoIterator<Item = usize>) -> Subquery {
    bound(ALL, "s", numbers.into_iter().map(|number| iri(format!("s{number}"))))
}

/// What that gives, as [`rows`] writes it.
fn numbered(numbers: impl IntoIterator<Item = usize>) -> Vec<String> {
    let mut rows: Vec<_> = numbers.into_iter().map(|number| format!("s{number} {number}")).collect();
    rows.sort();
    rows
}

async fn batches(source: &impl Source, subquery: Subquery, context: &Context) -> Result<Vec<Batch>, SourceError> {
    source.evaluate(subquery, context).try_collect().await
}

/// The sorted rows, with IRIs short of `urn:`, literals as their text, and blank nodes as `_`.
fn written(batches: &[Batch]) -> Vec<String> {
    let cell = |cell: &Option<Term>| match cell.as_ref().unwrap() {
        Term::NamedNode(iri) => iri.as_str().trim_start_matches("urn:").to_owned(),
        Term::Literal(literal) => literal.value().to_owned(),
        _ => "_".to_owned(),
    };
    let row = |row: &[Option<Term>]| row.iter().map(cell).collect::<Vec<_>>().join(" ");
    let mut rows: Vec<_> = batches.iter().flat_map(Batch::rows).map(row).collect();
    rows.sort();
    rows
}

async fn rows(source: &impl Source, subquery: Subquery) -> Result<Vec<String>, SourceError> {
    Ok(written(&batches(source, subquery, &Context::default()).await?))
}

async fn estimate(source: &impl Source, text: &str, context: &Context) -> Estimate {
    source.estimate(&[Probe::new(pattern(text))], context).await.unwrap().remove(0)
}
