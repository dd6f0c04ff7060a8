//! SPARQL's functions and operators, as `spareval` defines them.
//!
//! Its one call for expressions compiles them anew for each row, regular expressions included, and
//! knows no base IRI. So a whole table is handed to it as the answer of a SERVICE, under a BIND.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use fedcore::algebra::with_deep_stack;
use oxiri::Iri;
use oxrdf::{Dataset, NamedNode, Term, Variable};
use spareval::{QueryEvaluationError, QueryResults, QuerySolutionIter, ServiceHandler};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};

use crate::error::{Error, Result};
use crate::run::{Run, lock};
use crate::table::Table;
use crate::terms::Id;

/// The value of an expression without EXISTS for each row of its arguments.
pub(super) fn apply(run: &Run, expression: &Expression, arguments: &Table) -> Result<Vec<Id>> {
    let rows = {
        let terms = run.store.terms();
        arguments.rows().map(|row| row.iter().map(|&id| terms.get(id).cloned()).collect()).collect()
    };
    let feed = Feed { variables: Arc::clone(arguments.variables()), rows: Mutex::new(rows) };
    let values =
        with_deep_stack(|| evaluate(run, expression, feed)).map_err(|error| Error::Unusable(error.to_string()))?;
    let mut terms = run.store.terms();
    values.into_iter().map(|value| terms.intern(value)).collect()
}

fn evaluate(run: &Run, expression: &Expression, feed: Feed) -> Result<Vec<Option<Term>>, QueryEvaluationError> {
    // No query can spell this name.
    let (service, value) = (NamedNode::new_unchecked("urn:rows"), Variable::new_unchecked("-"));
    let columns = GraphPattern::Values { variables: feed.variables.to_vec(), bindings: Vec::new() };
    let rows = GraphPattern::Service { name: service.clone().into(), inner: Box::new(columns), silent: false };
    let inner = GraphPattern::Extend { inner: Box::new(rows), variable: value.clone(), expression: expression.clone() };
    let pattern = GraphPattern::Project { inner: Box::new(inner), variables: vec![value] };
    let query = Query::Select { dataset: None, pattern, base_iri: run.base_iri.clone() };
    let evaluator = run.executor.evaluator.clone().without_optimizations().with_service_handler(service, feed);
    let nothing = Dataset::new();
    let QueryResults::Solutions(solutions) = evaluator.prepare(&query).execute(&nothing)? else {
        return Ok(Vec::new());
    };
    solutions.map(|solution| Ok(solution?.get(0).cloned())).collect()
}

struct Feed {
    variables: Arc<[Variable]>,
    rows: Mutex<Vec<Vec<Option<Term>>>>,
}

impl ServiceHandler for Feed {
    type Error = Infallible;

    fn handle(&self, _: &GraphPattern, _: Option<&Iri<String>>) -> Result<QuerySolutionIter<'static>, Infallible> {
        let rows = std::mem::take(&mut *lock(&self.rows));
        Ok(QuerySolutionIter::from_tuples(Arc::clone(&self.variables), rows.into_iter().map(Ok)))
    }
}
