//! From a row of Virtuoso's to a row of the subquery, or to none.

use std::collections::HashSet;

use fedcore::Subquery;
use fedcore::algebra::expression_variables;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term, Variable};
use oxsdatatypes::{Boolean, Date, DateTime, Decimal, Double, Float, Integer};
use spareval::QueryEvaluator;
use spargebra::algebra::{Expression, GraphPattern};

use super::matches_by_value;
use super::shape::{Shape, Step};
use crate::endpoint::decode::{Setback, exact_fingerprint, pick};
use crate::endpoint::request::Columns;

type Row = Vec<Option<Term>>;

enum Operation {
    Filter(Formula),
    Extend(usize, Formula),
    Clear(Vec<usize>),
    Identify,
}

struct Formula {
    expression: sparopt::algebra::Expression,
    inputs: Vec<(Variable, usize)>,
}

/// Works on a row of slots: first the selected variables, then those that the steps name.
pub(in crate::endpoint) struct Reader {
    evaluator: QueryEvaluator,
    /// The answer's column for each selected variable.
    columns: Vec<usize>,
    slots: usize,
    /// Columns of the answer, each with the column that has its text.
    texts: Vec<(usize, usize)>,
    /// Slots, and the values that they may have together.
    allowed: Vec<(Vec<usize>, HashSet<Vec<Term>>)>,
    operations: Vec<Operation>,
    output: Vec<usize>,
    wants_texts: bool,
}

impl Reader {
    pub(super) fn new(
        shape: &Shape<'_>,
        subquery: &Subquery,
        rows: &[Vec<Term>],
        columns: &mut Columns,
        wants_texts: bool,
    ) -> Option<Self> {
        let mut slots = shape.selected();
        let selected: Vec<_> = slots.iter().map(|variable| columns.add(variable, true)).collect();
        let may_round =
            |(variable, _): &(&Variable, _)| wants_texts && shape.counts.is_none() && !shape.is_resource(variable);
        let with_text = |(_, column): (_, &usize)| {
            (*column, columns.add(&Variable::new_unchecked(format!("text {column}")), false))
        };
        let texts = slots.iter().zip(&selected).filter(may_round).map(with_text).collect();

        let by_value = shape.constants.iter().filter(|(_, literal)| matches_by_value(literal));
        let mut allowed: Vec<_> = by_value
            .map(|(variable, literal)| {
                (vec![slot(&mut slots, variable)], HashSet::from([vec![canonical(&literal.clone().into())]]))
            })
            .collect();
        // Two blocks would else both answer for the rows that match either by value.
        if rows.iter().flatten().any(|term| matches!(term, Term::Literal(literal) if matches_by_value(literal))) {
            let keys = rows.iter().map(|row| row.iter().map(canonical).collect()).collect();
            allowed.push((shape.bound.iter().map(|variable| slot(&mut slots, variable)).collect(), keys));
        }

        let mut operations = vec![Operation::Identify];
        for step in &shape.steps {
            operations.push(match step {
                Step::Filter(condition) => Operation::Filter(Formula::new(condition, &mut slots)?),
                Step::Extend(name, value) => {
                    Operation::Extend(slot(&mut slots, name), Formula::new(value, &mut slots)?)
                }
                Step::Project(kept) => {
                    Operation::Clear((0..slots.len()).filter(|at| !kept.contains(&slots[*at])).collect())
                }
                Step::Distinct => Operation::Identify,
            });
        }
        let output = subquery.variables.iter().map(|variable| slot(&mut slots, variable)).collect();
        let evaluator = QueryEvaluator::new();
        Some(Self { evaluator, columns: selected, slots: slots.len(), texts, allowed, operations, output, wants_texts })
    }

    pub(super) fn texts(&self) -> &[(usize, usize)] {
        &self.texts
    }

    /// The subquery's row, and a fingerprint that only its repetitions share.
    pub(in crate::endpoint) fn read(&self, answer: &mut [Option<Term>]) -> Result<Option<(Row, u64)>, Setback> {
        for column in &self.columns {
            let Some(Term::Literal(literal)) = &answer[*column] else { continue };
            let text = self.texts.iter().find(|(of, _)| of == column).and_then(|(_, text)| answer[*text].as_ref());
            let exact = match (literal.datatype(), text) {
                (xsd::DOUBLE | xsd::FLOAT, Some(Term::Literal(text))) => {
                    Literal::new_typed_literal(text.value(), literal.datatype())
                }
                (xsd::DOUBLE | xsd::FLOAT, _) if !self.wants_texts => return Err(Setback::Rounded),
                (xsd::BOOLEAN, _) => literal.clone(),
                _ => continue,
            };
            answer[*column] = Some(canonical(&exact.into()));
        }
        let mut row = pick(answer, &self.columns);
        row.resize(self.slots, None);
        for (slots, values) in &self.allowed {
            if !values.contains(&slots.iter().flat_map(|slot| &row[*slot]).map(canonical).collect::<Vec<_>>()) {
                return Ok(None);
            }
        }
        let mut fingerprint = 0;
        for operation in &self.operations {
            match operation {
                Operation::Filter(condition) => {
                    let inputs = condition.inputs(&row);
                    if self.evaluator.evaluate_effective_boolean_value_expression(&condition.expression, inputs)
                        != Some(true)
                    {
                        return Ok(None);
                    }
                }
                Operation::Extend(slot, value) => {
                    row[*slot] = self.evaluator.evaluate_expression(&value.expression, value.inputs(&row))
                }
                Operation::Clear(slots) => slots.iter().for_each(|slot| row[*slot] = None),
                Operation::Identify => fingerprint = exact_fingerprint(&row),
            }
        }
        Ok(Some((pick(&mut row, &self.output), fingerprint)))
    }
}

impl Formula {
    fn new(expression: &Expression, slots: &mut Vec<Variable>) -> Option<Self> {
        // Only whole patterns convert to the evaluator's algebra.
        let name = Variable::new_unchecked("value");
        let pattern = GraphPattern::Extend { inner: Box::default(), variable: name, expression: expression.clone() };
        let sparopt::algebra::GraphPattern::Extend { expression: converted, .. } = (&pattern).into() else {
            return None;
        };
        let inputs =
            expression_variables(expression).into_iter().map(|variable| (variable.clone(), slot(slots, &variable)));
        Some(Self { expression: converted, inputs: inputs.collect() })
    }

    fn inputs<'a>(&'a self, row: &'a [Option<Term>]) -> impl Iterator<Item = (&'a Variable, Term)> {
        self.inputs.iter().filter_map(|(variable, slot)| Some((variable, row[*slot].clone()?)))
    }
}

fn slot(slots: &mut Vec<Variable>, variable: &Variable) -> usize {
    slots.iter().position(|known| known == variable).unwrap_or_else(|| {
        slots.push(variable.clone());
        slots.len() - 1
    })
}

/// One spelling for each value, since Virtuoso forgets how a value was written.
fn canonical(term: &Term) -> Term {
    fn rewritten<T: std::str::FromStr + ToString>(text: &str) -> Option<String> {
        text.parse::<T>().ok().map(|value| value.to_string())
    }
    let Term::Literal(literal) = term else { return term.clone() };
    let text = match literal.datatype() {
        xsd::BOOLEAN => rewritten::<Boolean>(literal.value()),
        xsd::INTEGER | xsd::INT | xsd::LONG => rewritten::<Integer>(literal.value()),
        xsd::DECIMAL => rewritten::<Decimal>(literal.value()),
        xsd::DOUBLE => rewritten::<Double>(literal.value()),
        xsd::FLOAT => rewritten::<Float>(literal.value()),
        xsd::DATE => rewritten::<Date>(literal.value()),
        xsd::DATE_TIME => rewritten::<DateTime>(literal.value()),
        _ => None,
    };
    text.map_or_else(|| term.clone(), |text| Literal::new_typed_literal(text, literal.datatype()).into())
}
