mod answers;
mod engines;
mod faults;
mod lookahead;
mod mock;
mod probes;

use fedcore::algebra::in_scope_variables;
use fedcore::{Bindings, Context, Source, SourceError, Subquery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::SparqlEndpoint;

/// A subquery from SELECT text. `SELECT *` stands for its bare pattern.
fn subquery(text: &str) -> Subquery {
    let parser = fedcore::sparql::QueryParser::new().with_prefix("", "urn:x:").unwrap();
    let Ok(Query::Select { pattern, .. }) = parser.parse(text) else { panic!("{text}") };
    let variables = in_scope_variables(&pattern);
    match pattern {
        GraphPattern::Project { inner, .. } if text.starts_with("SELECT *") => Subquery::new(*inner, variables),
        _ => Subquery::new(pattern, variables),
    }
}

fn thing(number: usize) -> Term {
    NamedNode::new_unchecked(format!("urn:x:t{number}")).into()
}

/// The scores of the first things.
fn bound_scores(count: usize) -> Subquery {
    let rows = (0..count).map(|number| vec![thing(number)]).collect();
    subquery("SELECT * { ?s :score ?n }").with_bindings(Bindings::new(vec![Variable::new_unchecked("s")], rows))
}

fn row_text(row: &[Option<Term>]) -> String {
    row.iter().map(|cell| cell.as_ref().map_or("-".into(), Term::to_string)).collect::<Vec<_>>().join(" ")
}

/// The rows of each subquery, in the order in which they came.
async fn ask(endpoint: &SparqlEndpoint, subqueries: &[Subquery]) -> Result<Vec<Vec<String>>, SourceError> {
    let mut answers = vec![Vec::new(); subqueries.len()];
    let mut batches = endpoint.evaluate_together(subqueries.to_vec(), &Context::default());
    while let Some((index, batch)) = batches.try_next().await? {
        answers[index].extend(batch.rows().map(row_text));
    }
    Ok(answers)
}
