//! Sets of members as terms, and the operator that computes a column of them.
//!
//! A mark is a string of words: the number of a member, or the IRI of a SERVICE. So strings that
//! are joined by a space make a union, which lets `GROUP_CONCAT` unite the marks of a group.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedcore::MemberId;
use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, future};
use hashbrown::HashMap;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::Expression;

use crate::error::Result;
use crate::operators::extension;
use crate::rewrites::identity::Classes;
use crate::rows::{Table, TableStream, TermId, TermStore, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// The words of a mark.
pub(super) type MemberSet = BTreeSet<String>;

pub(super) fn word_for(member: MemberId) -> String {
    member.0.to_string()
}

/// The words of a mark, or the one word that is the IRI of a SERVICE.
pub(super) fn words_in(term: Option<&Term>) -> impl Iterator<Item = &str> {
    let text = match term {
        Some(Term::Literal(literal)) => literal.value(),
        Some(Term::NamedNode(service)) => service.as_str(),
        _ => "",
    };
    text.split_ascii_whitespace()
}

/// Unites marks. Few different ones occur, so each union is computed once.
pub(super) struct MarkUnions {
    store: Arc<TermStore>,
    known: HashMap<[TermId; 2], TermId>,
}

impl MarkUnions {
    pub(super) fn new(execution: &Execution) -> Self {
        Self { store: Arc::clone(execution.store()), known: HashMap::new() }
    }

    pub(super) fn mark(&self, words: &MemberSet) -> Result<TermId> {
        let text = words.iter().map(String::as_str).collect::<Vec<_>>().join(" ");
        self.store.terms().intern(Some(Literal::from(text).into()))
    }

    /// An unbound mark is the empty set.
    pub(super) fn unite(&mut self, a: TermId, b: TermId) -> Result<TermId> {
        if a == b || b == UNBOUND {
            return Ok(a);
        }
        if let Some(&union) = self.known.get(&[a, b]) {
            return Ok(union);
        }
        let words: MemberSet = {
            let terms = self.store.terms();
            words_in(terms.get(a)).chain(words_in(terms.get(b))).map(str::to_owned).collect()
        };
        let union = self.mark(&words)?;
        self.known.insert([a, b], union);
        Ok(union)
    }
}

/// A node with the rows of `inner` and one more column. It only gives an added operator its columns and forecast.
pub(super) fn widened(inner: Arc<Plan>, column: &Variable) -> Arc<Plan> {
    Plan::extend(inner, column.clone(), Expression::from(Literal::from("")))
}

/// Adds a mark to each row of a plan, and keeps their order.
#[derive(Clone)]
pub(super) struct Mark {
    pub(super) inner: Arc<Plan>,
    /// The words that every row gets.
    pub(super) constant: MemberSet,
    /// The columns whose marks are united with those.
    pub(super) marks: Vec<Variable>,
    /// If it is given, a row also rests on the links between the names of its IRIs.
    pub(super) classes: Option<Arc<Classes>>,
    pub(super) result: Variable,
}

impl Mark {
    pub(super) fn into_plan(self) -> Arc<Plan> {
        let shape = widened(Arc::clone(&self.inner), &self.result);
        extension("Provenance", &shape, move |_| self.clone())
    }

    fn marked(&self, table: &Table, unions: &mut MarkUnions) -> Result<Table> {
        let mut marks = vec![unions.mark(&self.constant)?; table.len()];
        for column in &self.marks {
            for (mark, more) in marks.iter_mut().zip(table.values(column)) {
                *mark = unions.unite(*mark, more)?;
            }
        }
        if let Some(classes) = &self.classes {
            for (mark, row) in marks.iter_mut().zip(table.rows()) {
                for &cell in row {
                    let class = match unions.store.terms().get(cell) {
                        Some(Term::NamedNode(name)) => classes.of(name),
                        _ => None,
                    };
                    let Some(class) = class else { continue };
                    let links = unions.mark(&class.linked_by.iter().copied().map(word_for).collect())?;
                    *mark = unions.unite(*mark, links)?;
                }
            }
        }
        Ok(table.with_column(&self.result, marks))
    }
}

impl PhysicalOperator for Mark {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (operator, mut unions) = (self.clone(), MarkUnions::new(execution));
        let rows = execution.evaluate(&self.inner, input);
        rows.and_then(move |table| future::ready(operator.marked(&table, &mut unions))).boxed()
    }
}
