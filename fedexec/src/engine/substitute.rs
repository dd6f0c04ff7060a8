//! Variables that the caller has given values.

use std::collections::{BTreeSet, HashMap};
use std::mem::take;

use fedcore::algebra::{
    children_mut, expressions_mut, extend, in_scope_variables, mentioned_variables, operands_mut, query_pattern_mut,
    with_stack,
};
use fedcore::rdf12;
use oxrdf::{Literal, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use crate::error::{Error, Result};

/// Writes the values into the query. Where a pattern bound such a variable, a BIND now does, so
/// that projections and MINUS see it as before.
pub(super) fn substitute(query: &mut Query, values: &HashMap<Variable, GroundTerm>) -> Result<()> {
    if values.is_empty() {
        return Ok(());
    }
    refuse_rdf_12(values.values())?;
    let mut walk = Walk { values, replaced: BTreeSet::new() };
    if let Query::Construct { template, .. } = query {
        template.iter_mut().try_for_each(|triple| walk.triple(triple))?;
    }
    let pattern = query_pattern_mut(query);
    let used = &take(&mut walk.replaced) | &mentioned_variables(pattern);
    match values.keys().find(|variable| !used.contains(variable)) {
        Some(unused) => Err(Error::Unusable(format!("{unused} is given a value, but the query has no such variable"))),
        None => walk.pattern(pattern),
    }
}

pub(super) fn refuse_rdf_12<'a>(values: impl IntoIterator<Item = &'a GroundTerm>) -> Result<()> {
    let terms: Vec<oxrdf::Term> = values.into_iter().cloned().map(Into::into).collect();
    rdf12::refusal(terms.iter().map(Into::into)).map_or(Ok(()), |message| Err(Error::Unusable(message)))
}

struct Walk<'a> {
    values: &'a HashMap<Variable, GroundTerm>,
    /// The variables replaced in the current operator.
    replaced: BTreeSet<Variable>,
}

impl Walk<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        for child in children_mut(pattern) {
            with_stack(|| self.pattern(child))?;
        }
        let mut open = expressions_mut(pattern);
        while let Some(expression) = open.pop() {
            match expression {
                Expression::Variable(name) if self.values.contains_key(name) => *expression = self.value(name),
                Expression::Bound(name) if self.values.contains_key(name) => *expression = Literal::from(true).into(),
                Expression::Exists(inner) => with_stack(|| self.pattern(inner))?,
                _ => open.extend(operands_mut(expression)),
            }
        }
        match pattern {
            GraphPattern::Bgp { patterns } => patterns.iter_mut().try_for_each(|triple| self.triple(triple))?,
            GraphPattern::Path { subject, object, .. } => {
                [subject, object].into_iter().try_for_each(|end| self.term(end))?
            }
            GraphPattern::Graph { name, .. } | GraphPattern::Service { name, .. } => self.name(name)?,
            GraphPattern::Extend { variable, .. } => self.check_is_free(variable)?,
            GraphPattern::Values { variables, .. } => variables.iter().try_for_each(|v| self.check_is_free(v))?,
            GraphPattern::Project { inner, variables } | GraphPattern::Group { inner, variables, .. } => {
                self.replaced.extend(variables.iter().filter(|v| self.values.contains_key(v)).cloned());
                self.bind_replaced(inner);
            }
            _ => {}
        }
        self.bind_replaced(pattern);
        Ok(())
    }

    fn bind_replaced(&mut self, pattern: &mut GraphPattern) {
        for variable in take(&mut self.replaced) {
            if !in_scope_variables(pattern).contains(&variable) {
                let value = self.value(&variable);
                *pattern = extend(take(pattern), variable, value);
            }
        }
    }

    fn triple(&mut self, triple: &mut TriplePattern) -> Result<()> {
        self.term(&mut triple.subject)?;
        self.term(&mut triple.object)?;
        self.name(&mut triple.predicate)
    }

    fn term(&mut self, term: &mut TermPattern) -> Result<()> {
        if let Some(nested) = rdf12::nested_pattern_mut(term) {
            return self.triple(nested);
        }
        if let TermPattern::Variable(variable) = term
            && let Some(value) = self.values.get(variable)
        {
            self.replaced.insert(variable.clone());
            *term = oxrdf::Term::from(value.clone()).into();
        }
        Ok(())
    }

    fn name(&mut self, name: &mut NamedNodePattern) -> Result<()> {
        let NamedNodePattern::Variable(variable) = name else { return Ok(()) };
        match self.values.get(variable) {
            Some(GroundTerm::NamedNode(iri)) => {
                self.replaced.insert(variable.clone());
                *name = iri.clone().into();
                Ok(())
            }
            Some(_) => Err(Error::Unusable(format!("{variable} stands where only an IRI can, but is given a literal"))),
            None => Ok(()),
        }
    }

    fn check_is_free(&self, variable: &Variable) -> Result<()> {
        if self.values.contains_key(variable) {
            return Err(Error::Unusable(format!("{variable} is given a value, but the query assigns it too")));
        }
        Ok(())
    }

    fn value(&self, variable: &Variable) -> Expression {
        rdf12::constant(self.values[variable].clone())
    }
}
