//! Evaluates an expression over rows with `spareval`.

use std::collections::HashSet;
use std::convert::Infallible;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use oxiri::Iri;
use oxrdf::{Dataset, Literal, NamedNode, Term, Variable};
use spareval::{QueryEvaluationError, QueryEvaluator, QueryResults, QuerySolutionIter, ServiceHandler};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};

use super::lexical_forms::{self, LexicalFormRewriter};
use crate::algebra::with_deep_stack;

/// A row with one cell for each variable. `None` means that the variable is unbound.
pub type Row = Vec<Option<Term>>;

/// Evaluates expressions without EXISTS. Functions see a term as it is written, not only its value.
#[derive(Clone)]
pub struct Evaluator {
    inner: QueryEvaluator,
    functions: HashSet<NamedNode>,
    base_iri: Option<Iri<String>>,
}

/// An expression that cannot be evaluated for any row, such as a call of an unknown function.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct EvaluationError(String);

impl Default for Evaluator {
    fn default() -> Self {
        let inner = lexical_forms::with_helpers(QueryEvaluator::new().without_optimizations());
        Self { inner, functions: HashSet::new(), base_iri: None }
    }
}

impl Evaluator {
    /// Creates an evaluator for the standard functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a custom function, which signals an error by returning `None`.
    #[must_use]
    pub fn with_function(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.functions.insert(name.clone());
        self.inner = self.inner.with_custom_function(name, move |arguments| {
            let arguments: Vec<Term> = arguments.iter().cloned().map(lexical_forms::unwrap).collect();
            function(&arguments).map(lexical_forms::wrap)
        });
        self
    }

    /// Sets the IRI against which `IRI()` resolves relative references.
    #[must_use]
    pub fn with_base_iri(self, base_iri: Option<Iri<String>>) -> Self {
        Self { base_iri, ..self }
    }

    /// Returns the names of the functions that were added.
    pub fn functions(&self) -> impl Iterator<Item = &NamedNode> {
        self.functions.iter()
    }

    /// Returns the expression's value in each row, or `None` where it is an error.
    ///
    /// # Errors
    ///
    /// Fails if it calls an unknown function.
    pub fn values(
        &self,
        expression: &Expression,
        variables: &[Variable],
        mut rows: Vec<Row>,
    ) -> Result<Vec<Option<Term>>, EvaluationError> {
        with_deep_stack(|| {
            let mut rewriter = LexicalFormRewriter::new(&self.functions);
            let expression = rewriter.term(expression.clone());
            let mut columns = variables.to_vec();
            for (column, variable) in variables.iter().enumerate() {
                let Some(wrapped) = rewriter.wrapped_variable(variable) else { continue };
                columns.push(wrapped);
                for row in &mut rows {
                    let term = row.get(column).cloned().flatten();
                    row.push(term.map(lexical_forms::wrap));
                }
            }
            let input = InputRows { variables: columns.into(), rows: Mutex::new(rows) };
            self.bind(expression, input).map_err(|error| EvaluationError(error.to_string()))
        })
    }

    /// Returns whether the condition holds in each row. An error counts as false, as in a FILTER.
    ///
    /// # Errors
    ///
    /// Fails if it calls an unknown function.
    pub fn holds(
        &self,
        condition: &Expression,
        variables: &[Variable],
        rows: Vec<Row>,
    ) -> Result<Vec<bool>, EvaluationError> {
        let [yes, no] = [true, false].map(|value| Box::new(Literal::from(value).into()));
        let values = self.values(&Expression::If(Box::new(condition.clone()), yes, no), variables, rows)?;
        let yes = Some(Term::from(Literal::from(true)));
        Ok(values.into_iter().map(|value| value == yes).collect())
    }

    /// Evaluates the expression for all rows.
    ///
    /// `spareval`'s own method for expressions compiles them again for each row and takes no base
    /// IRI. So this builds a query with a BIND over a SERVICE, and supplies the rows as the answer
    /// of that SERVICE.
    fn bind(&self, expression: Expression, input: InputRows) -> Result<Vec<Option<Term>>, QueryEvaluationError> {
        let service = NamedNode::new_unchecked("urn:rows");
        // This is not a legal variable name, so it cannot collide with one of the query.
        let value = Variable::new_unchecked("-");
        let columns = GraphPattern::Values { variables: input.variables.to_vec(), bindings: Vec::new() };
        let rows = GraphPattern::Service { name: service.clone().into(), inner: Box::new(columns), silent: false };
        let bound = GraphPattern::Extend { inner: Box::new(rows), variable: value.clone(), expression };
        let pattern = GraphPattern::Project { inner: Box::new(bound), variables: vec![value] };
        let query = Query::Select { dataset: None, pattern, base_iri: self.base_iri.clone() };
        let evaluator = self.inner.clone().with_service_handler(service, input);
        let no_data = Dataset::new();
        let QueryResults::Solutions(solutions) = evaluator.prepare(&query).execute(&no_data)? else {
            return Ok(Vec::new());
        };
        solutions.map(|solution| Ok(solution?.get(0).cloned().map(lexical_forms::unwrap))).collect()
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Evaluator").field("functions", &self.functions).finish_non_exhaustive()
    }
}

/// A SERVICE handler that answers with the rows for which an expression is evaluated.
struct InputRows {
    variables: Arc<[Variable]>,
    rows: Mutex<Vec<Row>>,
}

impl ServiceHandler for InputRows {
    type Error = Infallible;

    fn handle(&self, _: &GraphPattern, _: Option<&Iri<String>>) -> Result<QuerySolutionIter<'static>, Infallible> {
        let rows = std::mem::take(&mut *self.rows.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(QuerySolutionIter::from_tuples(Arc::clone(&self.variables), rows.into_iter().map(Ok)))
    }
}
