//! From marks to the names that the user reads.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedcore::{Federation, MemberId};
use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, future};
use hashbrown::HashMap;
use oxrdf::{Literal, NamedNode, Term, Variable};

use super::marks::{widened, words_in};
use super::value::Provenance;
use crate::error::Result;
use crate::operators::extension;
use crate::rows::{Table, TableStream, TermId};
use crate::runtime::{Execution, Input, PhysicalOperator};
use crate::services::without_credentials;

/// Adds the [`Provenance`] for each row's mark as text, and keeps the order of the rows.
#[derive(Clone)]
pub(super) struct MemberNames {
    pub(super) inner: Arc<Plan>,
    pub(super) mark: Variable,
    pub(super) result: Variable,
}

impl MemberNames {
    pub(super) fn into_plan(self) -> Arc<Plan> {
        let shape = widened(Arc::clone(&self.inner), &self.result);
        extension("MemberNames", &shape, move |_| self.clone())
    }

    fn named(&self, table: &Table, known: &mut HashMap<TermId, TermId>, execution: &Execution) -> Result<Table> {
        let mut terms = execution.store().terms();
        let mut names = Vec::with_capacity(table.len());
        for mark in table.values(&self.mark) {
            if !known.contains_key(&mark) {
                let text = provenance(terms.get(mark), execution.federation()).to_string();
                known.insert(mark, terms.intern(Some(Literal::from(text).into()))?);
            }
            names.push(known[&mark]);
        }
        Ok(table.with_column(&self.result, names))
    }
}

impl PhysicalOperator for MemberNames {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (operator, execution, mut known) = (self.clone(), execution.clone(), HashMap::new());
        let rows = execution.evaluate(&self.inner, input);
        rows.and_then(move |table| future::ready(operator.named(&table, &mut known, &execution))).boxed()
    }
}

fn provenance(mark: Option<&Term>, federation: &Federation) -> Provenance {
    let (mut members, mut services) = (BTreeSet::new(), BTreeSet::new());
    for word in words_in(mark) {
        let at_location =
            || federation.iter().find(|(_, member)| member.description().location.as_deref() == Some(word));
        let numbered = word.parse().ok().filter(|number| *number < federation.len()).map(MemberId);
        match numbered.or_else(|| at_location().map(|(id, _)| id)) {
            Some(member) => members.insert(member),
            None => services.insert(without_credentials(&NamedNode::new_unchecked(word))),
        };
    }
    let names = members.into_iter().map(|member| federation[member].name().to_owned());
    Provenance { members: names.chain(services).collect() }
}
