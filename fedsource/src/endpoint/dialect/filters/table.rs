//! One engine's table, and the translation of a filter by it.

use fedcore::algebra::{and, balanced, or, with_stack};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function};

use super::condition::{Condition, Test, Wanted};

/// A server tests each of its rows against each alternative, so more of them cost it more than they save.
const MOST_ALTERNATIVES: usize = 64;

/// How the rows that an engine keeps relate to the right ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fidelity {
    /// It may keep others too. The filter is decided again here, and no count or LIMIT rests on it.
    Superset,
    /// They are the same.
    Exact,
}

/// What shows that a table is true.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// A sweep over the real engine.
    Sweep,
    /// Nothing yet, so each server must pass a test of an entry before that is used.
    OnTheSpot,
}

/// One line of a [`FilterTable`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct FilterEntry {
    /// The conditions that it is for.
    pub test: Test,
    /// Their outcomes that it is for.
    pub wanted: &'static [Wanted],
    /// Gives what is sent in place of such a condition, or `None` if it cannot be used for this one.
    pub form: fn(&Condition) -> Option<Expression>,
    /// The rows that the engine then keeps.
    pub fidelity: Fidelity,
}

impl FilterEntry {
    /// Only `FILTER(test)`.
    pub const TRUE: &[Wanted] = &[Wanted::True];
    /// `FILTER(test)` and `FILTER(!test)`.
    pub const TRUE_OR_FALSE: &[Wanted] = &[Wanted::True, Wanted::False];
    /// Also those that keep the rows in which the test is an error.
    pub const ANY: &[Wanted] = &[Wanted::True, Wanted::False, Wanted::TrueOrError, Wanted::FalseOrError];

    /// An entry by which the engine keeps just the right rows.
    pub const fn exact(test: Test, wanted: &'static [Wanted], form: fn(&Condition) -> Option<Expression>) -> Self {
        Self { test, wanted, form, fidelity: Fidelity::Exact }
    }

    /// An entry by which it keeps at least the right rows.
    pub const fn superset(test: Test, wanted: &'static [Wanted], form: fn(&Condition) -> Option<Expression>) -> Self {
        Self { test, wanted, form, fidelity: Fidelity::Superset }
    }

    /// What is sent for a condition, if this entry is for it.
    pub fn apply(&self, condition: &Condition) -> Option<Expression> {
        (self.test == condition.test && self.wanted.contains(&condition.wanted)).then(|| (self.form)(condition))?
    }
}

/// All that an engine may be asked to compute from the values of terms.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct FilterTable {
    /// The conditions. The first entry that applies is used, so the cheapest form comes first.
    pub entries: &'static [FilterEntry],
    /// What shows that they are true.
    pub proof: Proof,
    /// The functions of one variable whose values it computes as we do, as in a BIND.
    pub functions: &'static [Function],
    /// Those whose values it computes as we do for literals, though not for other terms.
    pub literal_functions: &'static [Function],
    /// The datatypes whose literals it sorts as we do, if no others are among them. Numbers are `xsd:decimal` here.
    pub sorted_datatypes: &'static [NamedNodeRef<'static>],
}

/// A filter as it is sent.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SentFilter {
    /// The condition.
    pub condition: Expression,
    /// The rows that the engine keeps by it.
    pub fidelity: Fidelity,
}

impl FilterTable {
    /// A table of conditions alone.
    pub const fn new(entries: &'static [FilterEntry], proof: Proof) -> Self {
        Self { entries, proof, functions: &[], literal_functions: &[], sorted_datatypes: &[] }
    }

    /// Sets [`functions`](Self::functions).
    #[must_use]
    pub const fn with_functions(self, functions: &'static [Function]) -> Self {
        Self { functions, ..self }
    }

    /// Sets [`literal_functions`](Self::literal_functions).
    #[must_use]
    pub const fn with_literal_functions(self, literal_functions: &'static [Function]) -> Self {
        Self { literal_functions, ..self }
    }

    /// Sets [`sorted_datatypes`](Self::sorted_datatypes).
    #[must_use]
    pub const fn with_sorted_datatypes(self, sorted_datatypes: &'static [NamedNodeRef<'static>]) -> Self {
        Self { sorted_datatypes, ..self }
    }

    /// What is sent for a filter, with at least this fidelity. `None` if there is no such thing.
    pub fn translate(&self, filter: &Expression, least: Fidelity) -> Option<SentFilter> {
        self.translate_by(filter, least, &|_, _| true)
    }

    /// The same, with only the entries that `admits` allows. It gets the index of an entry, and what that would send.
    pub(crate) fn translate_by(
        &self,
        filter: &Expression,
        least: Fidelity,
        admits: &dyn Fn(usize, &Expression) -> bool,
    ) -> Option<SentFilter> {
        Translation { entries: self.entries, least, admits }.filter(filter, Wanted::True)
    }
}

struct Translation<'a> {
    entries: &'a [FilterEntry],
    least: Fidelity,
    admits: &'a dyn Fn(usize, &Expression) -> bool,
}

impl Translation<'_> {
    fn filter(&self, filter: &Expression, wanted: Wanted) -> Option<SentFilter> {
        let exact = |condition| Some(SentFilter { condition, fidelity: Fidelity::Exact });
        with_stack(|| match filter {
            Expression::Not(inner) => self.filter(inner, Wanted::new(!wanted.truth(), wanted.keeps_errors())),
            Expression::And(..) | Expression::Or(..) => self.chain(filter, wanted),
            Expression::Coalesce(choices) => {
                let [test, Expression::Literal(fallback)] = &choices[..] else { return None };
                self.filter(test, Wanted::new(wanted.truth(), boolean(fallback)? == wanted.truth()))
            }
            Expression::Literal(constant) => exact(Literal::from(boolean(constant)? == wanted.truth()).into()),
            // It is never an error. The caller translates the filters inside it.
            Expression::Exists(_) => exact(Wanted::new(wanted.truth(), false).of(filter.clone())),
            _ => self.condition(&Condition::of(filter, wanted)?),
        })
    }

    fn condition(&self, condition: &Condition) -> Option<SentFilter> {
        let entries = self.entries.iter().enumerate().filter(|(_, entry)| entry.fidelity >= self.least);
        let forms = entries.filter_map(|(index, entry)| Some((index, entry.apply(condition)?, entry.fidelity)));
        let (_, condition, fidelity) = forms.into_iter().find(|(index, form, _)| (self.admits)(*index, form))?;
        Some(SentFilter { condition, fidelity })
    }

    /// `!` moves inwards by De Morgan's laws, which hold for errors too.
    fn chain(&self, top: &Expression, wanted: Wanted) -> Option<SentFilter> {
        let (mut open, mut operands) = (vec![top], Vec::new());
        while let Some(part) = open.pop() {
            match (top, part) {
                (Expression::And(..), Expression::And(a, b)) | (Expression::Or(..), Expression::Or(a, b)) => {
                    open.extend([&**b, a]);
                }
                _ => operands.push(part),
            }
        }
        let needs_all = matches!(top, Expression::And(..)) == wanted.truth();
        let sent = operands.iter().filter_map(|operand| self.filter(operand, wanted));
        let sent: Vec<SentFilter> = sent.take(MOST_ALTERNATIVES).collect();
        let fidelity = match sent.len() == operands.len() {
            true => sent.iter().map(|part| part.fidelity).min()?,
            // Leaving out a conjunct keeps more rows, but leaving out an alternative would lose some.
            false if needs_all && self.least == Fidelity::Superset => Fidelity::Superset,
            false => return None,
        };
        let conditions = sent.into_iter().map(|part| part.condition).collect();
        Some(SentFilter { condition: balanced(conditions, if needs_all { and } else { or })?, fidelity })
    }
}

fn boolean(constant: &Literal) -> Option<bool> {
    constant.value().parse().ok().filter(|_| constant.datatype() == xsd::BOOLEAN)
}
