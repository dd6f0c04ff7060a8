//! All digits of the numbers that an engine rounds when it writes them.
//!
//! A rounded number would not find its own row as a key, and would join with the wrong ones. So once a
//! server has sent one, each column that may hold numbers gets a second. That has the text of the
//! number, and the difference between the number and that text, which make up its value together.

use fedcore::algebra::{balanced, call, equal, extend, or};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::columns::Columns;
use super::known_kinds::known_kind;
use crate::endpoint::engine::ServerEngine;
use crate::endpoint::outcome::RequestFailure;
use crate::endpoint::profile::Profile;

/// The columns of one job that have to do with digits.
#[derive(Default)]
pub(in crate::endpoint) struct Digits {
    /// Each column that may hold numbers, with the column of their digits if these are asked for.
    columns: Vec<(usize, Option<usize>)>,
}

impl Digits {
    /// Adds the columns for the `selected` variables to the pattern, and their own variables to that list.
    pub(super) fn ask(
        pattern: &mut GraphPattern,
        selected: &mut Vec<Variable>,
        profile: &Profile,
        columns: &mut Columns,
    ) -> Self {
        let unknown: Vec<Variable> =
            selected.iter().filter(|own| known_kind(pattern, own).is_none()).cloned().collect();
        let mut digits = Self::default();
        for number in unknown {
            let column = columns.add(&number);
            let variable = profile.has_rounded.then(|| Variable::new_unchecked(format!("digits {column}")));
            digits.columns.push((column, variable.as_ref().map(|variable| columns.add(variable))));
            if let Some(variable) = variable {
                add_column(pattern, &variable, digits_of(&number));
                selected.push(variable);
            }
        }
        digits
    }

    /// Puts the whole numbers into a row of the answer. It fails if their digits were not asked for.
    pub(in crate::endpoint) fn restore(
        &self,
        row: &mut [Option<Term>],
        engine: &ServerEngine,
    ) -> Result<(), RequestFailure> {
        for (column, digits) in &self.columns {
            let Some(Term::Literal(rounded)) = row[*column].as_ref().filter(|term| engine.may_round(term)) else {
                continue;
            };
            if let Some(Term::Literal(digits)) = &row[digits.ok_or(RequestFailure::Rounded)?]
                && let Some(whole) = whole_number(rounded, digits.value())
            {
                row[*column] = Some(engine.dialect().read_literal(&whole).unwrap_or(whole).into());
            }
        }
        Ok(())
    }
}

/// Virtuoso fails the whole query on a cast or a difference that it cannot compute, so they are guarded.
fn digits_of(number: &Variable) -> Expression {
    let text = call(Function::Str, number.clone());
    let double = |value: Expression| Box::new(call(Function::Custom(xsd::DOUBLE.into_owned()), value));
    let rest = call(Function::Str, Expression::Subtract(double(number.clone().into()), double(text.clone())));
    let both = Expression::FunctionCall(Function::Concat, vec![text, Literal::from(" ").into(), rest]);
    let has_datatype = [xsd::DOUBLE, xsd::FLOAT, xsd::DECIMAL]
        .map(|own| equal(call(Function::Datatype, number.clone()), own.into_owned()));
    let is_real = balanced(has_datatype.into(), or).unwrap_or_else(|| Literal::from(false).into());
    Expression::If(Box::new(is_real), Box::new(both), Box::new(Literal::from("").into()))
}

/// `None` if no digit was lost.
fn whole_number(rounded: &Literal, digits: &str) -> Option<Literal> {
    let (text, rest) = digits.split_once(' ')?;
    let whole = text.parse::<f64>().ok()? + rest.parse::<f64>().ok()?;
    let differs = whole.is_finite() && rounded.value().parse() != Ok(whole);
    differs.then(|| Literal::new_typed_literal(whole.to_string(), rounded.datatype()))
}

/// The value is computed below the solution modifiers, since a subquery need not keep its order.
fn add_column(pattern: &mut GraphPattern, variable: &Variable, value: Expression) {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    match pattern {
        Slice { inner, .. } | Distinct { inner } | Reduced { inner } | OrderBy { inner, .. } => {
            add_column(inner, variable, value);
        }
        Project { inner, variables } => {
            variables.push(variable.clone());
            add_column(inner, variable, value);
        }
        _ => *pattern = extend(std::mem::take(pattern), variable.clone(), value),
    }
}
