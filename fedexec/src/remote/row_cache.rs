//! What one member has said in one query.
//!
//! Probes, walks, blocks of keys and whole reads all put their rows here, and a scan looks here before it asks.
//! Rows whose blank nodes must be compared [stay out](super::blank_nodes).

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};

use fedcore::algebra::rename_variables;
use fedcore::{MemoryBudget, Reservation, Subquery};
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

use crate::error::Result;
use crate::rows::{BufferedTable, JoinIndex, RowSet, Table, lock};
use crate::runtime::SharedTask;

/// One member's rows, by pattern and key.
#[derive(Default)]
pub(super) struct RowCache {
    shared: Mutex<HashMap<Shape, Arc<Mutex<PatternRows>>>>,
}

/// A pattern with numbers for its variables, and the number of its columns.
type Shape = (GraphPattern, usize);

impl RowCache {
    /// The entry that all subqueries have which differ from this one only in the names of their variables.
    pub(super) fn shared_entry(&self, subquery: Subquery, budget: &MemoryBudget) -> CachedPattern {
        let mut entry = CachedPattern::new(subquery.variables.as_slice().into(), budget);
        let Subquery { mut pattern, variables: mut names, .. } = subquery;
        rename_variables(&mut pattern, &mut |variable| {
            if !names.contains(variable) {
                names.push(variable.clone());
            }
            *variable = numbered(&names, variable);
        });
        entry.rows = Arc::clone(lock(&self.shared).entry((pattern, entry.variables.len())).or_insert(entry.rows));
        entry
    }
}

/// One subquery's part of the cache. Inside, the columns have numbers for names.
pub(super) struct CachedPattern {
    variables: Arc<[Variable]>,
    rows: Arc<Mutex<PatternRows>>,
    budget: MemoryBudget,
}

#[derive(Default)]
pub(super) struct PatternRows {
    whole: Option<BufferedTable>,
    by_keys: Vec<KeyedRows>,
    pub(super) fetch: FetchState,
    pub(super) keys_sent: usize,
    pub(super) rows_found: usize,
}

/// All rows for some values of one set of columns.
struct KeyedRows {
    columns: Arc<[Variable]>,
    /// `None` if these are all rows of the pattern.
    keys: Option<RowSet>,
    rows: JoinIndex,
    memory: Reservation,
}

/// A *fetch* reads all of a member's rows in place of sending it keys.
#[derive(Default)]
pub(super) struct FetchState {
    /// It gives whether the rows are now in the cache, and not given up.
    pub(super) task: Option<SharedTask<bool>>,
    /// The seconds that a fetch is now expected to take, if one was given up.
    pub(super) revised_seconds: Option<f64>,
    /// The seconds that keys have cost beyond the round trips that a fetch would also have taken.
    pub(super) spent_on_keys: f64,
}

impl CachedPattern {
    /// An entry that no other subquery has.
    pub(super) fn new(variables: Arc<[Variable]>, budget: &MemoryBudget) -> Self {
        Self { variables, rows: Arc::default(), budget: budget.clone() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, PatternRows> {
        lock(&self.rows)
    }

    /// Whether two scans have this entry, beside the cache itself.
    pub(super) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.rows) > 2
    }

    /// All rows of the pattern, if they are known.
    pub(super) fn whole(&self) -> Option<Table> {
        Some(self.lock().whole.as_ref()?.table.clone().renamed(Arc::clone(&self.variables)))
    }

    /// The rows of the keys that are known, and the other keys.
    pub(super) fn look_up(&self, keys: &Table) -> Result<(Table, Table)> {
        let mut open = self.with_numbers(keys.clone());
        let mut found = self.with_numbers(Table::new(Arc::clone(&self.variables)));
        let mut pattern = self.lock();
        pattern.index_whole(open.variables(), &self.budget)?;
        let asked = Arc::clone(open.variables());
        for entry in pattern.by_keys.iter_mut().filter(|entry| entry.columns.iter().all(|own| asked.contains(own))) {
            let values = open.project(Arc::clone(&entry.columns));
            let is_known = |row| entry.keys.as_ref().is_none_or(|known| known.contains(values.row(row)));
            let known = open.filter(is_known);
            open = open.filter(|row| !is_known(row));
            let own_keys = known.distinct(&entry.columns);
            let rows = entry.rows.prepare(&own_keys).semi_join(&own_keys);
            found.append(&if entry.columns.len() == asked.len() { rows } else { RowSet::of(&known).semi_join(&rows) });
        }
        Ok((found.renamed(Arc::clone(&self.variables)), open.renamed(Arc::clone(keys.variables()))))
    }

    /// Keeps the whole answer for some keys, so that they are not sent again.
    pub(super) fn insert(&self, keys: Table, rows: Table) -> Result<()> {
        let (keys, rows) = (self.with_numbers(keys), self.with_numbers(rows));
        let mut pattern = self.lock();
        pattern.keys_sent += keys.len();
        pattern.rows_found += rows.len();
        if !pattern.by_keys.iter().any(|entry| entry.columns == *keys.variables()) {
            let known = Some(RowSet::new(Arc::clone(keys.variables())));
            pattern.by_keys.push(KeyedRows::new(keys.variables(), known, rows.emptied(), &self.budget)?);
        }
        let entry = pattern.by_keys.iter_mut().find(|entry| entry.columns == *keys.variables());
        let Some(KeyedRows { keys: Some(known), rows: index, memory, .. }) = entry else { return Ok(()) };
        // Another block may have answered some of these keys meanwhile.
        let new = RowSet::of(&known.insert_all(&keys)).semi_join(&rows);
        index.append(&new);
        Ok(memory.add_rows(keys.len() + new.len(), new.width())?)
    }

    pub(super) fn insert_whole(&self, mut whole: BufferedTable) {
        whole.table = self.with_numbers(std::mem::take(&mut whole.table));
        let mut pattern = self.lock();
        pattern.by_keys.clear();
        pattern.whole = Some(whole);
    }

    fn with_numbers(&self, table: Table) -> Table {
        let names: Vec<Variable> = table.variables().iter().map(|own| numbered(&self.variables, own)).collect();
        table.renamed(names)
    }
}

impl PatternRows {
    fn index_whole(&mut self, columns: &Arc<[Variable]>, budget: &MemoryBudget) -> Result<()> {
        let Some(whole) = &self.whole else { return Ok(()) };
        if !self.by_keys.iter().any(|entry| entry.keys.is_none() && entry.columns == *columns) {
            self.by_keys.retain(|entry| entry.keys.is_none());
            self.by_keys.insert(0, KeyedRows::new(columns, None, whole.table.clone(), budget)?);
        }
        Ok(())
    }
}

impl KeyedRows {
    fn new(columns: &Arc<[Variable]>, keys: Option<RowSet>, rows: Table, budget: &MemoryBudget) -> Result<Self> {
        let mut memory = budget.reserve();
        memory.add_rows(rows.len(), rows.width())?;
        Ok(Self { columns: Arc::clone(columns), keys, rows: JoinIndex::new(rows, columns), memory })
    }
}

fn numbered(names: &[Variable], variable: &Variable) -> Variable {
    Variable::new_unchecked(names.iter().take_while(|name| *name != variable).count().to_string())
}
