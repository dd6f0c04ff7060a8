//! A conjunction that has at least the right rows on an engine with quirks.

use fedcore::Subquery;
use fedcore::algebra::{conjunction, distinct, extend, filter, join, project, subexpressions};
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{QuadPattern, TermPattern};

use super::columns::Columns;
use super::digits::Digits;
use super::filters::sent_filter;
use super::keys::{ValuesBlock, WrittenKeys, common_datatype, is_term, union};
use super::literals::{LiteralLookup, lookup};
use super::reader::{AnswerLayout, RowChecker};
use super::repeats::separate_repeats;
use super::shape::{CheckableSubquery, Counts};
use super::sharing::LiteralVariables;
use super::steps::RowStep;
use super::twins::{as_plain_string, counts_as_stored};
use crate::endpoint::dialect::Quirk;
use crate::endpoint::dialect::filters::Fidelity;
use crate::endpoint::engine::ServerEngine;
use crate::endpoint::job::KeyForm;
use crate::endpoint::profile::Profile;

/// The pattern for some of the subquery's keys, and the reader of its rows.
pub(super) fn select(
    shape: &CheckableSubquery<'_>,
    subquery: &Subquery,
    keys: &[Vec<Term>],
    form: KeyForm,
    profile: &Profile,
    columns: &mut Columns,
) -> (GraphPattern, RowChecker, Digits) {
    let engine = &profile.engine;
    let body = CheckedBody::new(shape, form, profile);
    let mut pattern = if shape.bound.is_empty() { body.pattern(&[]) } else { body.with_keys(keys, form) };
    for step in &shape.remote_steps {
        pattern = match *step {
            RowStep::Extend(variable, value) => extend(pattern, variable.clone(), value.clone()),
            RowStep::Filter(condition) => filter(pattern, condition.clone()),
            RowStep::Project(_) | RowStep::Distinct => pattern,
        };
    }

    let mut steps = shape.local_steps.clone();
    if !steps.iter().any(|step| matches!(step, RowStep::Distinct)) {
        steps.insert(0, RowStep::Distinct);
    }
    let mut selected = shape.selected();
    selected.extend(body.checked_constants.iter().map(|(variable, _)| variable.clone()));
    let is_assigned = |variable: &Variable| shape.remote_steps.iter().any(|step| step.assigns(variable));
    let mut layout = AnswerLayout { constants: body.checked_constants.clone(), ..AnswerLayout::default() };
    for variable in &selected {
        let column = if is_assigned(variable) { columns.add(variable) } else { columns.add_certain(variable) };
        layout.selected.push((variable.clone(), column));
    }
    if let Some(counts) = &shape.counts {
        let pattern = counted(pattern, shape, counts, subquery, profile);
        return (pattern, RowChecker::new(&steps, subquery, keys, layout), Digits::default());
    }
    let digits = Digits::ask(&mut pattern, &mut selected, profile, columns);
    if profile.syntax.subqueries {
        if columns.unused_marker.is_some() || selected.is_empty() {
            let marker = Variable::new_unchecked("the marker");
            columns.add_certain(&marker);
            pattern = extend(pattern, marker.clone(), Literal::from(1).into());
            selected.push(marker);
        }
        // Repeats are dropped here in any case. The server's DISTINCT only saves their bytes.
        let drops_columns = shape.variables.iter().any(|variable| !selected.contains(variable));
        let is_read_whole = subquery.limit.is_none() && subquery.demand.is_none();
        pattern = match !engine.has(Quirk::SortsForDistinct) || (drops_columns && is_read_whole) {
            true => distinct(pattern, selected),
            false => project(pattern, selected),
        };
    }
    (pattern, RowChecker::new(&steps, subquery, keys, layout), digits)
}

/// The triple patterns and filters, with each literal in a form that finds it.
struct CheckedBody<'a> {
    shape: &'a CheckableSubquery<'a>,
    engine: &'a ServerEngine,
    /// One for each of the shape's quads.
    parts: Vec<GraphPattern>,
    conditions: Vec<Expression>,
    /// Variables that stand for constants, and whose values the reader must look at.
    checked_constants: Vec<(Variable, Literal)>,
}

impl<'a> CheckedBody<'a> {
    fn new(shape: &'a CheckableSubquery<'a>, form: KeyForm, profile: &'a Profile) -> Self {
        let engine = &profile.engine;
        let mut body = Self { shape, engine, parts: Vec::new(), conditions: Vec::new(), checked_constants: Vec::new() };
        for mut quad in shape.quads.iter().cloned() {
            if engine.has(Quirk::IgnoresRepeatedVariables) {
                body.conditions.extend(separate_repeats(&mut quad, body.parts.len()));
            }
            let part = match &quad.object {
                TermPattern::Literal(literal) => body.find_literal(&quad, literal, form),
                _ => triple(quad),
            };
            body.parts.push(part);
        }
        let rows = conjunction(&shape.quads);
        let sent = shape.conditions().filter_map(|condition| sent_filter(condition, &rows, Fidelity::Superset, engine));
        let can_parse =
            |condition: &Expression| subexpressions(condition).all(|part| profile.syntax.has_function(part));
        body.conditions.extend(sent.map(|sent| sent.condition).filter(can_parse));
        body.conditions.extend(shape.counts.iter().flat_map(|counts| &counts.kind_tests).copied().cloned());
        body
    }

    fn find_literal(&mut self, quad: &QuadPattern, literal: &Literal, form: KeyForm) -> GraphPattern {
        let variable = Variable::new_unchecked(format!("constant {}", self.parts.len()));
        let with_variable = triple(with_object(quad, variable.clone()));
        // A count cannot be checked, so it must not take in the other literals with this text.
        let is_by_text = form == KeyForm::Text && self.shape.counts.is_none();
        let way = if is_by_text { LiteralLookup::ByText } else { lookup(literal, self.engine) };
        if matches!(way, LiteralLookup::ByValue | LiteralLookup::ByText) {
            self.checked_constants.push((variable.clone(), literal.clone()));
        }
        let spellings = match &way {
            LiteralLookup::Exact => return triple(quad.clone()),
            LiteralLookup::ByText => {
                self.conditions.push(is_term(&variable, &literal.clone().into(), KeyForm::Text, self.engine));
                return with_variable;
            }
            LiteralLookup::Spellings(spellings) => spellings.as_slice(),
            LiteralLookup::ByValue => std::slice::from_ref(literal),
        };
        if let Some(condition) = self.engine.dialect().literal_filter(&variable, spellings) {
            self.conditions.push(condition);
            return with_variable;
        }
        let found = union(spellings.iter().map(|spelling| triple(with_object(quad, spelling.clone()))));
        // The second triple pattern shows the term as it is stored.
        if way == LiteralLookup::ByValue { join(found, with_variable) } else { found }
    }

    /// `lookups` come first. Each is a triple pattern that finds rows by the value of a key.
    fn pattern(&self, lookups: &[GraphPattern]) -> GraphPattern {
        self.after(GraphPattern::default(), lookups)
    }

    fn after(&self, start: GraphPattern, lookups: &[GraphPattern]) -> GraphPattern {
        let joined = lookups.iter().chain(&self.parts).cloned().fold(start, join);
        self.conditions.iter().cloned().fold(joined, filter)
    }

    fn with_keys(&self, keys: &[Vec<Term>], form: KeyForm) -> GraphPattern {
        let mut listed = self.shape.bound.to_vec();
        let mut lookups = Vec::new();
        for (column, variable) in listed.iter_mut().enumerate() {
            let is_by_value = |key: &Vec<Term>| matches!(&key[column], Term::Literal(l) if lookup(l, self.engine) == LiteralLookup::ByValue);
            let holder = self.shape.quads.iter().find(|quad| quad.object == variable.clone().into());
            if let Some(quad) = holder.filter(|_| self.engine.has(Quirk::EchoesKeys) && keys.iter().any(is_by_value)) {
                // The key gets a variable of its own, so that the original one shows the stored term.
                *variable = Variable::new_unchecked(format!("key {column}"));
                let mut lookup = with_object(quad, variable.clone());
                if lookup.subject == quad.object {
                    lookup.subject = lookup.object.clone();
                }
                lookups.push(triple(lookup));
            }
        }
        let written = WrittenKeys::new(self.shape.bound, keys, form, self.engine);
        let blocks = written.blocks.into_iter().map(|block| self.with_block(listed.clone(), block, &lookups));
        union(blocks.chain(written.others.map(|condition| filter(self.pattern(&[]), condition))))
    }

    /// A column whose keys would not find their rows by a join is compared with the stored terms instead.
    fn with_block(&self, mut variables: Vec<Variable>, block: ValuesBlock, lookups: &[GraphPattern]) -> GraphPattern {
        let mut conditions = Vec::new();
        for (column, stored) in self.shape.bound.iter().enumerate() {
            let key = Variable::new_unchecked(format!("near {column}"));
            let condition = common_datatype(&block, column)
                .and_then(|datatype| self.engine.dialect().key_condition(stored, key.clone().into(), datatype));
            if let Some(condition) = condition.filter(|_| variables[column] == *stored) {
                variables[column] = key;
                conditions.push(condition);
            }
        }
        conditions.into_iter().fold(self.after(GraphPattern::Values { variables, bindings: block }, lookups), filter)
    }
}

/// Counts the distinct rows of the pattern, so that a repeated triple counts once.
fn counted(
    mut pattern: GraphPattern,
    shape: &CheckableSubquery<'_>,
    counts: &Counts<'_>,
    subquery: &Subquery,
    profile: &Profile,
) -> GraphPattern {
    let may_have_twins = profile.engine.has(Quirk::TypedStringsDiffer) && !counts_as_stored(subquery, profile);
    let literal_variables = LiteralVariables::of(&subquery.pattern);
    let mut kept = Vec::new();
    for variable in &shape.variables {
        if may_have_twins && literal_variables.contains(variable) {
            let plain = Variable::new_unchecked(format!("plain {}", variable.as_str()));
            pattern = extend(pattern, plain.clone(), as_plain_string(variable));
            kept.push(plain);
        } else {
            kept.push(variable.clone());
        }
    }
    for &(key, value) in &counts.computed {
        pattern = extend(pattern, key.clone(), value.clone());
        kept.push(key.clone());
    }
    // One literal in several spellings is found by several branches.
    let has_constant = shape.quads.iter().any(|quad| matches!(quad.object, TermPattern::Literal(_)));
    if has_constant || !profile.engine.has(Quirk::SortsForDistinct) {
        pattern = distinct(pattern, kept);
    }
    GraphPattern::Group { inner: Box::new(pattern), variables: counts.keys.to_vec(), aggregates: counts.of_rows() }
}

fn triple(quad: QuadPattern) -> GraphPattern {
    conjunction(&[quad])
}

fn with_object(quad: &QuadPattern, object: impl Into<TermPattern>) -> QuadPattern {
    QuadPattern { object: object.into(), ..quad.clone() }
}
