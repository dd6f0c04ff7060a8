//! An Oxigraph store in this process as a source.

use std::collections::HashSet;

use fedcore::algebra::{in_scope_variables, subpatterns};
use fedcore::value::canonical_form;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Description, Estimate, Language, Probe, RowFilter, Source,
    SourceError, SourceErrorKind, Subquery, async_trait,
};
use futures::{StreamExt, TryStreamExt};
use oxigraph::sparql::{CancellationToken, QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxrdf::Term;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::GroundTerm;

use crate::on_own_thread;

const BATCH_ROWS: usize = 1024;

/// Counting here costs no round trip, so it may go further than a probe asks.
const MOST_COUNTED: usize = 20_000;

/// An Oxigraph [`Store`] in this process. It is sent whole subqueries, and sees later changes to the store.
///
/// Expressions are evaluated here and not by the store, whose functions differ from the standard's in places.
#[derive(Clone)]
pub struct OxigraphStore(Store);

impl OxigraphStore {
    /// Wraps a store. Its clones share their data.
    pub fn new(store: Store) -> Self {
        Self(store)
    }
}

/// The conditions at the top of a pattern, and the rest, if the store gives the standard's answer for that.
fn split(mut pattern: &GraphPattern) -> Option<(Vec<Expression>, &GraphPattern)> {
    let mut conditions = Vec::new();
    while let GraphPattern::Filter { expr, inner } = pattern {
        conditions.push(expr.clone());
        pattern = inner;
    }
    let has_exists =
        conditions.iter().flat_map(fedcore::algebra::subexpressions).any(|part| matches!(part, Expression::Exists(_)));
    (!has_exists && subpatterns(pattern).all(is_trusted)).then_some((conditions, pattern))
}

fn is_trusted(operator: &GraphPattern) -> bool {
    use GraphPattern::*;
    match operator {
        Bgp { .. } | Join { .. } | Union { .. } | Minus { .. } | Project { .. } | Distinct { .. } | Slice { .. } => {
            true
        }
        LeftJoin { expression, .. } => expression.is_none(),
        Graph { inner, .. } => matches!(&**inner, Bgp { patterns } if !patterns.is_empty()),
        // The store rewrites literals, and finds no path of length zero from a term that it lacks.
        Extend { expression, .. } => matches!(expression, Expression::Variable(_) | Expression::NamedNode(_)),
        Values { bindings, .. } => bindings.iter().flatten().all(|term| matches!(term, Some(GroundTerm::NamedNode(_)))),
        Path { path: PropertyPathExpression::OneOrMore(step), .. } => {
            matches!(**step, PropertyPathExpression::NamedNode(_))
        }
        Group { aggregates, .. } => {
            aggregates.iter().all(|(_, own)| matches!(own, AggregateExpression::CountSolutions { distinct: false }))
        }
        _ => false,
    }
}

struct CancelOnDrop(CancellationToken);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

fn run(
    store: &Store,
    mut subquery: Subquery,
    token: CancellationToken,
    context: &Context,
    emit: &mut dyn FnMut(Batch) -> bool,
) -> Result<(), SourceError> {
    let refusal = || SourceError::new(SourceErrorKind::Unsupported, "the store is not sent this subquery");
    let failure = |error| SourceError::new(SourceErrorKind::Other, error);
    let (conditions, pattern) = split(&subquery.pattern).ok_or_else(refusal)?;
    subquery.pattern = pattern.clone();
    if let Some(keys) = &mut subquery.bindings {
        // The store takes two spellings of a value for one key, and would give its rows for each.
        let as_stored = |term: &Term| {
            let mut term = term.clone();
            fedcore::rdf12::change_atoms(&mut term, &mut |atom| {
                if let Term::Literal(own) = atom
                    && let Some(canonical) = canonical_form(own)
                {
                    *own = canonical
                }
            });
            term
        };
        let mut seen = HashSet::new();
        keys.rows.retain(|key| seen.insert(key.iter().map(as_stored).collect::<Vec<_>>()));
    }
    let variables = in_scope_variables(&subquery.pattern);
    let mut filter = RowFilter::new(&conditions, &variables, context)?;
    let pattern = GraphPattern::Project { inner: Box::new(subquery.bound_pattern()), variables: variables.clone() };
    let query = SparqlEvaluator::new().with_cancellation_token(token).for_query(Query::Select {
        dataset: None,
        pattern,
        base_iri: None,
    });
    let QueryResults::Solutions(solutions) = query.on_store(store).execute().map_err(failure)? else {
        return Err(refusal());
    };
    let mut batch = Batch::new(subquery.variables.len());
    for solution in solutions {
        let solution = solution.map_err(failure)?;
        if filter.holds(solution.values())? {
            batch.push(subquery.variables.iter().map(|variable| solution.get(variable).cloned()));
        }
        if batch.len() == BATCH_ROWS && !emit(std::mem::replace(&mut batch, Batch::new(subquery.variables.len()))) {
            return Ok(());
        }
    }
    emit(batch);
    Ok(())
}

#[async_trait]
impl Source for OxigraphStore {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::Sparql).with_local(true)
    }

    fn description(&self) -> Description {
        Description::default().with_acceptance(|subquery| split(&subquery.pattern).is_some())
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let count = async |probe: &Probe| {
            let inner = Box::new(fedcore::algebra::conjunction(std::slice::from_ref(&probe.pattern)));
            let first_rows =
                Subquery::new(GraphPattern::Slice { inner, start: 0, length: Some(MOST_COUNTED) }, Vec::new());
            let rows =
                self.evaluate(first_rows, context).try_fold(0, async |rows, batch| Ok(rows + batch.len())).await?;
            Ok(Estimate::new(if rows < MOST_COUNTED { Count::Exact(rows as u64) } else { Count::AtLeast(rows as u64) }))
        };
        futures::future::try_join_all(probes.iter().map(count)).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (store, context, token) = (self.0.clone(), context.clone(), CancellationToken::new());
        let guard = CancelOnDrop(token.clone());
        on_own_thread(move |emit| run(&store, subquery, token, &context, emit)).inspect(move |_| _ = &guard).boxed()
    }
}

impl std::fmt::Debug for OxigraphStore {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OxigraphStore").finish_non_exhaustive()
    }
}
