//! The statement of one branch.

use std::collections::BTreeSet;

use fedcore::{Bindings, Subquery};
use oxrdf::{Term, Variable};

use super::conditions::narrowing;
use super::database::{ColumnType, Database, SqlColumn, Statement, quoted};
use super::shape::Shape;
use super::unfold::{Branch, MappedTable, MappedTerm, is_key};
use crate::rule::TermMap;

/// A branch's statement, and how its rows are read.
pub(super) struct BranchQuery {
    pub(super) statement: Statement,
    /// The alias and the column of each selected value. With `is_counted`, the number of rows follows them.
    pub(super) selected: Vec<(usize, usize)>,
    pub(super) is_counted: bool,
    /// The terms that are made from those values, to be shown or checked.
    pub(super) terms: Vec<MappedTerm>,
    /// Whether two of its rows may give the same solution.
    pub(super) may_repeat: bool,
}

pub(super) struct StatementWriter<'a> {
    branch: &'a Branch,
    tables: &'a [MappedTable],
    database: &'a dyn Database,
    statement: Statement,
    conditions: Vec<String>,
    /// The indexes of the terms on which a condition is not exact.
    to_check: BTreeSet<usize>,
}

impl<'a> StatementWriter<'a> {
    pub(super) fn new(branch: &'a Branch, tables: &'a [MappedTable], database: &'a dyn Database) -> Self {
        Self {
            branch,
            tables,
            database,
            statement: Statement::default(),
            conditions: Vec::new(),
            to_check: BTreeSet::new(),
        }
    }

    /// `None` if the branch can have no row. `meets_others` says that another branch may have the same solutions.
    pub(super) fn write(mut self, shape: &Shape, subquery: &Subquery, meets_others: bool) -> Option<BranchQuery> {
        let terms = &self.branch.terms;
        for (index, term) in terms.iter().enumerate() {
            match terms[..index]
                .iter()
                .position(|earlier| earlier.pattern == term.pattern)
                .filter(|_| term.variable().is_some())
            {
                Some(first) => self.join(first, index),
                None => self.restrict(index, subquery.bindings.as_ref())?,
            }
        }
        self.filter(shape);
        let columns_of =
            |term: &MappedTerm| term.map.columns().iter().map(|column| (term.alias, *column)).collect::<Vec<_>>();
        let all_columns: BTreeSet<(usize, usize)> = terms.iter().flat_map(columns_of).collect();
        self.conditions
            .extend(all_columns.iter().map(|at| self.database.has_cell(&self.column(*at))).collect::<Vec<_>>());

        let has_key = |alias: usize| {
            let table = &self.tables[self.branch.aliases[alias]].schema;
            terms.iter().any(|term| term.alias == alias && is_key(&term.map, table, self.database))
        };
        let has_unique_rows = (0..self.branch.aliases.len()).all(has_key);
        let has_faithful_values = terms.iter().all(|term| term.map.is_injective())
            && all_columns.iter().all(|at| self.database.is_faithful(self.column(*at).kind));
        let may_repeat = meets_others || !(has_unique_rows || has_faithful_values);

        let read = shape.read_variables(subquery);
        let is_read = |(index, term): &(usize, &MappedTerm)| {
            let is_first = !terms[..*index].iter().any(|earlier| earlier.pattern == term.pattern);
            self.to_check.contains(index)
                || (is_first && term.variable().is_some_and(|own| may_repeat || read.contains(own)))
        };
        let read_terms: Vec<MappedTerm> =
            terms.iter().enumerate().filter(is_read).map(|(_, term)| term.clone()).collect();
        let selected = Vec::from_iter(read_terms.iter().flat_map(columns_of).collect::<BTreeSet<_>>());
        let is_counted = shape.grouping.is_some() && !may_repeat;
        let is_exact = self.to_check.is_empty() && shape.filters.is_empty() && shape.grouping.is_none() && !may_repeat;
        let distinct = (!has_unique_rows).then_some(&all_columns);
        self.statement.sql = self.select(&selected, distinct, is_counted);
        if let Some(limit) = subquery.limit.filter(|limit| is_exact && i64::try_from(*limit).is_ok()) {
            self.statement.sql += &format!(" LIMIT {limit}");
        }
        self.statement.types =
            selected.iter().map(|at| self.column(*at).kind).chain(is_counted.then_some(ColumnType::Integer)).collect();
        Some(BranchQuery { statement: self.statement, selected, is_counted, terms: read_terms, may_repeat })
    }

    /// `distinct` has the columns in which rows must differ to count apart.
    fn select(
        &self,
        selected: &[(usize, usize)],
        distinct: Option<&BTreeSet<(usize, usize)>>,
        is_counted: bool,
    ) -> String {
        let aliases = self.branch.aliases.iter().enumerate();
        let tables: Vec<String> =
            aliases.map(|(alias, table)| format!("{} t{alias}", self.tables[*table].schema.sql_name)).collect();
        let conditions = if self.conditions.is_empty() { "1 = 1".to_owned() } else { self.conditions.join(" AND ") };
        let mut rows = format!("{} WHERE {conditions}", tables.join(", "));
        let value = |at: &(usize, usize)| self.database.select(&self.column(*at));
        let name = |(alias, column): &(usize, usize)| format!("c{alias}_{column}");
        let list = |values: Vec<String>| if values.is_empty() { "NULL".to_owned() } else { values.join(", ") };
        let mut values: Vec<String> = selected.iter().map(value).collect();
        if let Some(distinct) = distinct {
            let inner = list(distinct.iter().map(|at| format!("{} AS {}", value(at), name(at))).collect());
            rows = format!("(SELECT DISTINCT {inner} FROM {rows}) AS once");
            values = selected.iter().map(name).collect();
        }
        match (is_counted, values.join(", ")) {
            (false, _) => format!("SELECT {} FROM {rows}", list(values)),
            (true, groups) if groups.is_empty() => format!("SELECT CAST(COUNT(*) AS TEXT) FROM {rows}"),
            (true, groups) => format!("SELECT {groups}, CAST(COUNT(*) AS TEXT) FROM {rows} GROUP BY {groups}"),
        }
    }

    fn column(&self, (alias, column): (usize, usize)) -> SqlColumn {
        let table = &self.tables[self.branch.aliases[alias]].schema;
        SqlColumn { sql: format!("t{alias}.{}", quoted(&table.names[column])), kind: table.types[column] }
    }

    /// Turns a constant, or the keys for a variable, back into cells. `None` if there is none that the term can be.
    fn restrict(&mut self, index: usize, keys: Option<&Bindings>) -> Option<()> {
        let term = &self.branch.terms[index];
        let constant = Term::try_from(term.pattern.clone()).ok();
        let key_column =
            keys.and_then(|keys| Some((keys, keys.variables.iter().position(|own| Some(own) == term.variable())?)));
        let values: Vec<&Term> = match (&constant, key_column) {
            (Some(constant), _) => vec![constant],
            (None, Some((keys, column))) => keys.rows.iter().map(|row| &row[column]).collect(),
            (None, None) => return Some(()),
        };
        if !term.map.columns().is_empty() {
            self.to_check.insert(index);
        }
        let Some(texts) = values.into_iter().map(|value| term.map.texts_of(value)).collect::<Option<Vec<_>>>() else {
            return Some(());
        };
        let texts = Some(texts.concat()).filter(|texts| !texts.is_empty())?;
        for (position, column) in term.map.columns().iter().enumerate() {
            let own: BTreeSet<String> = texts.iter().map(|cells| cells[position].clone()).collect();
            let condition = self.database.has_text(
                &self.column((term.alias, *column)),
                own.into_iter().collect(),
                &mut self.statement,
            );
            self.conditions.push(condition);
        }
        Some(())
    }

    /// Two terms of one variable. If their templates differ, they are only compared here.
    fn join(&mut self, first: usize, second: usize) {
        let [left, right] = [first, second].map(|index| &self.branch.terms[index]);
        let (is_comparable, mut is_exact) = match (&left.map, &right.map) {
            (TermMap::Iri(own, _), TermMap::Iri(other, _)) => (own.texts == other.texts && own.is_injective(), true),
            (TermMap::Literal(own, _), TermMap::Literal(other, _)) => (true, own == other),
            _ => (false, false),
        };
        for (own, other) in left.map.columns().iter().zip(right.map.columns()).filter(|_| is_comparable) {
            let condition =
                self.database.have_same_text(&self.column((left.alias, *own)), &self.column((right.alias, *other)));
            is_exact &= condition.as_ref().is_some_and(|condition| condition.is_exact);
            self.conditions.extend(condition.map(|condition| condition.sql));
        }
        if !(is_comparable && is_exact) {
            self.to_check.extend([first, second]);
        }
    }

    fn filter(&mut self, shape: &Shape) {
        let mut statement = std::mem::take(&mut self.statement);
        let literals_of = |variable: &Variable| {
            self.branch.terms.iter().find_map(|term| match &term.map {
                TermMap::Literal(kind, [column]) if term.variable() == Some(variable) => {
                    Some((self.column((term.alias, *column)), kind.clone()))
                }
                _ => None,
            })
        };
        let conditions: Vec<_> = shape
            .filters
            .iter()
            .filter_map(|filter| narrowing(filter, &literals_of, self.database, &mut statement))
            .collect();
        self.conditions.extend(conditions);
        self.statement = statement;
    }
}
