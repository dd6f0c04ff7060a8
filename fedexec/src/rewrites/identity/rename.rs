//! The operator between the members' names and the canonical ones.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Operator, Plan};
use futures::{StreamExt, TryStreamExt, stream};
use hashbrown::{HashMap, HashSet};
use oxrdf::{NamedNode, Term, Variable};

use super::classes::{Class, Classes};
use super::links::Secrecy;
use crate::error::Result;
use crate::operators::extension;
use crate::rows::{RowSet, Table, TableStream, TermId};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint, for_each_chunk, in_chunks};

const NAME: &str = "CanonicalNames";
/// A key of several columns has every combination of their names. Past this many, fewer columns are sent.
const MOST_COMBINATIONS: usize = 256;

/// Whether the rows of a plan must keep their order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowOrder {
    Any,
    Kept,
}

/// The rows of `inner`, with canonical names in these columns.
pub(super) fn renamed(inner: Arc<Plan>, columns: Vec<Variable>, order: RowOrder, classes: &Arc<Classes>) -> Arc<Plan> {
    // A union of one branch has the columns, keys and forecast of its input, and no rule takes the
    // values below it for those above it.
    let shape = Plan::new(Operator::Union(vec![inner]));
    let classes = Arc::clone(classes);
    extension(NAME, &shape, move |inputs| CanonicalNames {
        inner: Arc::clone(&inputs[0]),
        columns: columns.as_slice().into(),
        order,
        classes: Arc::clone(&classes),
    })
}

/// Whether the node replaces the names in its input's rows.
pub(crate) fn is_renaming(node: &Plan) -> bool {
    matches!(node.operator(), Operator::Extension(extension) if extension.name == NAME)
}

/// Asks its input for all names of each key, and replaces the IRIs of the rows by their canonical names.
#[derive(Clone)]
struct CanonicalNames {
    inner: Arc<Plan>,
    columns: Arc<[Variable]>,
    order: RowOrder,
    classes: Arc<Classes>,
}

impl PhysicalOperator for CanonicalNames {
    fn evaluate(&self, execution: &Execution, mut input: Input) -> TableStream {
        let (operator, execution) = (self.clone(), execution.clone());
        Box::pin(try_stream! {
            if let Some(keys) = input.keys() {
                let keys = operator.with_all_names(keys, &execution).await?;
                input = input.with_keys(Some(Arc::new(keys)));
            }
            let (demand, order) = (input.demand(), operator.order);
            let rows = execution.evaluate(&operator.inner, input);
            let rename = move |chunk| operator.clone().with_canonical_names(chunk, execution.clone());
            let mut rows = match order {
                RowOrder::Kept => in_chunks(rows, demand).and_then(rename).boxed(),
                RowOrder::Any => for_each_chunk(rows, demand, move |chunk| stream::once(rename(chunk)).boxed()),
            };
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
        })
    }
}

impl CanonicalNames {
    /// The classes of those IRIs in the renamed columns that have other names.
    async fn classes_in(&self, table: &Table, execution: &Execution) -> Result<Vec<(TermId, Arc<Class>)>> {
        let mut seen = HashSet::new();
        let ids = self.columns.iter().flat_map(|column| table.values(column)).filter(|id| seen.insert(*id));
        let names: Vec<(TermId, NamedNode)> = {
            let terms = execution.store().terms();
            let name =
                |id| if let Some(Term::NamedNode(name)) = terms.get(id) { Some((id, name.clone())) } else { None };
            ids.filter_map(name).collect()
        };
        let secrecy = if execution.holds_confidential_values() { Secrecy::Confidential } else { Secrecy::Public };
        self.classes
            .resolve(names.iter().map(|(_, name)| name.clone()).collect(), secrecy, execution.context())
            .await?;
        Ok(names.iter().filter_map(|(id, name)| Some((*id, self.classes.of(name)?))).collect())
    }

    async fn with_canonical_names(self, table: Table, execution: Execution) -> Result<Table> {
        let mut canonical = HashMap::new();
        for (id, class) in self.classes_in(&table, &execution).await? {
            canonical.insert(id, execution.store().terms().intern(Some(class.names[0].clone().into()))?);
        }
        if canonical.is_empty() {
            return Ok(table);
        }
        let is_renamed: Vec<bool> = table.variables().iter().map(|column| self.columns.contains(column)).collect();
        let cell = |(id, is_renamed): (&TermId, &bool)| *canonical.get(id).filter(|_| *is_renamed).unwrap_or(id);
        let cells = table.rows().flat_map(|row| row.iter().zip(&is_renamed).map(cell)).collect();
        Ok(Table::from_cells(Arc::clone(table.variables()), cells, table.len()))
    }

    async fn with_all_names(&self, keys: &Table, execution: &Execution) -> Result<Table> {
        let mut names = HashMap::<TermId, Vec<TermId>>::new();
        for (id, class) in self.classes_in(keys, execution).await? {
            let mut terms = execution.store().terms();
            names.insert(
                id,
                class.names.iter().map(|name| terms.intern(Some(name.clone().into()))).collect::<Result<_>>()?,
            );
        }
        let combinations =
            |row: &[TermId]| row.iter().map(|id| names.get(id).map_or(1, Vec::len)).fold(1, usize::saturating_mul);
        let mut keys = keys.clone();
        while keys.width() > 1 && keys.rows().any(|row| combinations(row) > MOST_COMBINATIONS) {
            keys = keys.distinct(&keys.variables()[..keys.width() - 1]);
        }
        let mut memory = execution.budget().reserve();
        for column in 0..keys.width() {
            if !self.columns.contains(&keys.variables()[column]) {
                continue;
            }
            let mut expanded = RowSet::new(Arc::clone(keys.variables()));
            for index in 0..keys.len() {
                let mut key = keys.row(index).to_vec();
                let own = [key[column]];
                for &name in names.get(&own[0]).map_or(own.as_slice(), Vec::as_slice) {
                    key[column] = name;
                    expanded.insert(&key);
                    memory.add_rows(1, key.len())?;
                }
                checkpoint().await;
            }
            keys = expanded.into_table();
        }
        Ok(keys)
    }
}
