//! Triple terms in patterns.

use std::sync::Arc;

use fedcore::rdf12::{nested_pattern, pattern_parts, term_variables, triple_parts, triple_term};
use fedplan::Plan;
use futures::{StreamExt, stream};
use oxrdf::{Term, TermRef, Variable};
use spargebra::term::TermPattern;

use crate::error::Result;
use crate::rows::{Table, TableStream, TermDictionary, TermId, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// Matches the terms of one column with a pattern such as `<<( ?s :p ?o )>>`.
///
/// Keys for all variables of the pattern become keys for that column. So a join can start at the asserted triples
/// or at their annotations, whichever are fewer.
#[derive(Debug, Clone)]
pub struct MatchTerm {
    inner: Arc<Plan>,
    term: Variable,
    pattern: TermPattern,
}

impl MatchTerm {
    /// The rows of a plan in which `term` matches the pattern, with the pattern's variables as further columns.
    pub fn new(inner: Arc<Plan>, term: Variable, pattern: TermPattern) -> Self {
        Self { inner, term, pattern }
    }

    /// The keys with a column for the term, if they determine it.
    fn keys_with_term(&self, keys: Table, terms: &mut TermDictionary) -> Result<Option<Table>> {
        if term_variables(&self.pattern).iter().any(|variable| keys.column(variable).is_none()) {
            return Ok(None);
        }
        let mut ids = Vec::with_capacity(keys.len());
        for key in keys.rows() {
            let value = |variable: &Variable| terms.get(key[keys.column(variable)?]).cloned();
            ids.push(terms.intern(instantiate(&self.pattern, &value))?);
        }
        Ok(Some(keys.with_column(&self.term, ids.iter().copied()).filter(|row| ids[row] != UNBOUND)))
    }

    fn matching(&self, rows: Table, terms: &mut TermDictionary) -> Result<Table> {
        let variables = term_variables(&self.pattern);
        let mut is_match = Vec::with_capacity(rows.len());
        let mut columns: Vec<Vec<TermId>> = vec![Vec::new(); variables.len()];
        for id in rows.values(&self.term) {
            let mut values = Vec::new();
            let matches = terms.get(id).is_some_and(|term| unify(&self.pattern, term.as_ref(), &mut values));
            is_match.push(matches);
            for (column, value) in columns.iter_mut().zip(values).filter(|_| matches) {
                column.push(terms.intern(Some(value))?);
            }
        }
        // A variable may occur twice, or be a column already. So the values get columns of their own first.
        let names: Vec<Variable> =
            (0..variables.len()).map(|at| Variable::new_unchecked(format!("part {at}"))).collect();
        let mut rows = rows.filter(|row| is_match[row]);
        for (name, column) in names.iter().zip(columns) {
            rows = rows.with_column(name, column);
        }
        for (name, variable) in names.iter().zip(&variables) {
            rows = rows.with_values(variable, &rows.values(name).collect::<Vec<_>>());
        }
        Ok(rows)
    }
}

impl PhysicalOperator for MatchTerm {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let keys = input.keys().map_or_else(Table::unit, |keys| Table::clone(keys));
        let keys = self.keys_with_term(keys, &mut execution.store().terms());
        let input = match keys {
            Ok(Some(keys)) if keys.is_empty() => return stream::empty().boxed(),
            Ok(Some(keys)) => input.with_keys(Some(Arc::new(keys))).repeated(),
            Ok(None) => input,
            Err(error) => return stream::iter([Err(error)]).boxed(),
        };
        let (this, store) = (self.clone(), Arc::clone(execution.store()));
        let rows = execution.evaluate(&self.inner, input.without_limit());
        rows.map(move |rows| this.matching(rows?, &mut store.terms())).boxed()
    }
}

/// The term that a pattern stands for with these values. `None` if RDF does not allow it.
fn instantiate(pattern: &TermPattern, value: &impl Fn(&Variable) -> Option<Term>) -> Option<Term> {
    match (pattern, nested_pattern(pattern)) {
        (TermPattern::Variable(variable), _) => value(variable),
        (_, Some(triple)) => {
            let [subject, predicate, object] = pattern_parts(triple).map(|part| instantiate(&part, value));
            triple_term([subject?, predicate?, object?])
        }
        (constant, None) => constant.clone().try_into().ok(),
    }
}

/// Whether a term has the shape and the constants of a pattern. Adds a value for each occurrence of a variable.
fn unify(pattern: &TermPattern, term: TermRef<'_>, values: &mut Vec<Term>) -> bool {
    match (pattern, nested_pattern(pattern).zip(triple_parts(term))) {
        (TermPattern::Variable(_), _) => {
            values.push(term.into_owned());
            true
        }
        (_, Some((triple, parts))) => {
            pattern_parts(triple).iter().zip(parts).all(|(own, part)| unify(own, part, values))
        }
        (TermPattern::NamedNode(iri), _) => term == iri.as_ref().into(),
        (TermPattern::Literal(literal), _) => term == literal.as_ref().into(),
        _ => false,
    }
}
