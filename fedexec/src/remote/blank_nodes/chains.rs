//! One request for whole components, widened until no blank node in its answer leads further.
//!
//! Each branch of the request is a *chain*: it starts with the rows of some anchors, and joins one
//! leaf after another through a blank node. Its answer has the rows of its last leaf.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedcore::algebra::{as_conjunction, certain_variables, filter, join, rename_variables};
use fedcore::{Bindings, Member, Subquery};
use hashbrown::{HashMap, HashSet};
use oxrdf::Variable;
use oxrdf::vocab::rdf;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{GraphNamePattern, NamedNodePattern, TermPattern};

use super::components::{Anchors, LeafAnswer, signature};
use super::patterns::{attach, binding, is_blank, may_be_blank, without_filters};
use crate::remote::subquery::AccessSubquery;
use crate::rows::{RowSet, Table, TermDictionary, TermId};

/// Servers are slow to compile a request with more branches, or with longer ones.
const MOST_CHAINS: usize = 256;
const LONGEST_CHAIN: usize = 12;
/// A blank node in `n` rows of a chain has `n * n` in a longer one. So many rows are accepted for that.
const MOST_REPEATED_ROWS: usize = 100_000;

/// What follows an answer.
pub(in crate::remote) enum Progress {
    /// It has whole components, with these rows for each leaf.
    Done(BTreeMap<usize, LeafAnswer>),
    /// The request has grown, and must be sent again.
    Widened,
}

#[derive(Clone)]
struct Chain {
    /// The index of its anchors.
    anchors: usize,
    /// The chain that it continues, and the column of that chain's blank node.
    parent: Option<(usize, usize)>,
    /// `None` if its last step is a path, which only leads to blank nodes.
    leaf: Option<usize>,
    length: usize,
    pattern: GraphPattern,
    filters: Vec<Expression>,
    /// The last leaf's requested variables, as this chain names them.
    columns: Vec<Variable>,
    /// The number of those that the plan compares.
    compared: usize,
}

/// A request for the components of some anchors. Each method gives `None` if it cannot be written.
pub(in crate::remote) struct ChainRequest {
    member: Member,
    leaves: BTreeMap<usize, AccessSubquery>,
    anchors: Vec<Anchors>,
    chains: Vec<Chain>,
    /// The chains and columns from whose blank nodes every leaf is joined.
    followed: HashSet<(usize, usize)>,
}

impl ChainRequest {
    pub(in crate::remote) fn new(
        member: Member,
        leaves: BTreeMap<usize, AccessSubquery>,
        anchors: Vec<Anchors>,
        terms: &TermDictionary,
    ) -> Option<Self> {
        let mut request = Self { member, leaves, anchors, chains: Vec::new(), followed: HashSet::new() };
        for index in 0..request.anchors.len() {
            let Anchors { leaf, blank_column, left_out, .. } = &request.anchors[index];
            let subquery = request.leaves.get(leaf)?;
            let columns: Vec<Variable> = subquery.requested().iter().map(|variable| renamed(variable, 0)).collect();
            let mut pattern = subquery.all_rows(request.anchors[index].keys.variables());
            rename_variables(&mut pattern, &mut |variable| *variable = renamed(variable, 0));
            let mut filters = vec![is_blank(&columns[*blank_column])];
            let pattern = without_filters(pattern, &mut filters);
            let compared = left_out.width();
            let rows = left_out.clone();
            let chain = request.push(Chain {
                anchors: index,
                parent: None,
                leaf: Some(*leaf),
                length: 0,
                pattern,
                filters,
                columns,
                compared,
            })?;
            request.follow_new_nodes(chain, &rows, &mut HashSet::new(), terms)?;
        }
        Some(request)
    }

    /// One subquery for each chain.
    pub(in crate::remote) fn subqueries(&self, terms: &TermDictionary) -> Vec<Subquery> {
        let with_anchors = |chain: &Chain| {
            let keys = &self.anchors[chain.anchors].keys;
            let rows = keys.rows().map(|row| row.iter().filter_map(|&id| terms.get(id).cloned()).collect());
            let mut subquery = self.subquery(chain);
            subquery.bindings = (keys.width() > 0).then(|| Bindings::new(self.key_columns(chain), rows.collect()));
            subquery
        };
        self.chains.iter().map(with_anchors).collect()
    }

    /// Takes the answer to each subquery.
    pub(in crate::remote) fn read(&mut self, answers: &[&Table], terms: &TermDictionary) -> Option<Progress> {
        let own_rows = |(chain, answer): (&Chain, &&Table)| {
            // A source may ignore keys, and other rows' components would not be whole.
            let keys = self.anchors[chain.anchors].keys.clone().renamed(self.key_columns(chain));
            RowSet::of(&keys).semi_join(answer).project(chain.columns.as_slice())
        };
        let answers: Vec<Table> = self.chains.iter().zip(answers).map(own_rows).collect();
        let mut followed_nodes = HashSet::new();
        for &(chain, column) in &self.followed {
            followed_nodes.extend(answers[chain].rows().map(|row| row[column]));
        }
        for (chain, rows) in answers.iter().enumerate() {
            self.follow_new_nodes(chain, rows, &mut followed_nodes, terms)?;
        }
        if self.chains.len() > answers.len() {
            return Some(Progress::Widened);
        }
        let leaves = self.rows_by_leaf(&answers)?;
        self.has_all_left_out(&leaves, terms).then_some(Progress::Done(leaves))
    }

    /// Continues a chain from each column that has a blank node which no other chain continues from.
    fn follow_new_nodes(
        &mut self,
        chain: usize,
        rows: &Table,
        followed_nodes: &mut HashSet<TermId>,
        terms: &TermDictionary,
    ) -> Option<()> {
        for column in 0..self.chains[chain].compared {
            let mut nodes = occurrences(rows, column);
            nodes.retain(|&node, _| terms.has_blank_node(node));
            if nodes.keys().all(|node| followed_nodes.contains(node)) {
                continue;
            }
            if nodes.values().map(|rows| rows * (rows - 1)).sum::<usize>() > MOST_REPEATED_ROWS {
                return None;
            }
            followed_nodes.extend(nodes.keys());
            self.follow(chain, column)?;
            if let Some(path) = self.path_from(chain, column).and_then(|path| self.push(path)) {
                self.follow(path, 0)?;
            }
        }
        Some(())
    }

    /// Adds a chain for each column of each leaf in which the blank nodes of this column may occur.
    fn follow(&mut self, parent: usize, column: usize) -> Option<()> {
        self.followed.insert((parent, column));
        for (leaf, subquery) in self.leaves.clone() {
            for entry in subquery.compared() {
                let all_rows = subquery.all_rows(std::slice::from_ref(entry));
                if !may_be_blank(&all_rows, entry) {
                    continue;
                }
                let (mut chain, link) = self.continued(parent, column);
                let name = |variable: &Variable| {
                    if variable == entry { link.clone() } else { renamed(variable, chain.length) }
                };
                let mut next = binding(&all_rows, entry)?;
                rename_variables(&mut next, &mut |variable| *variable = name(variable));
                chain.columns = subquery.requested().iter().map(name).collect();
                chain.pattern = without_filters(attach(chain.pattern, next, &link), &mut chain.filters);
                self.push(Chain { leaf: Some(leaf), compared: subquery.compared().len(), ..chain })?;
            }
        }
        Some(())
    }

    /// A chain that has taken one triple pattern twice is likely in a list, which a path crosses at once.
    fn path_from(&self, parent: usize, column: usize) -> Option<Chain> {
        let Chain { leaf, parent: grandparent, .. } = self.chains[parent];
        let subquery = self
            .leaves
            .get(&leaf?)
            .filter(|_| grandparent.is_some_and(|(chain, _)| self.chains[chain].leaf == leaf))?;
        let pattern = without_filters(subquery.all_rows(&[]), &mut Vec::new());
        let [quad] = <[_; 1]>::try_from(as_conjunction(&pattern)?).ok()?;
        let step = PropertyPathExpression::NamedNode(match quad.predicate {
            NamedNodePattern::NamedNode(predicate) => predicate,
            NamedNodePattern::Variable(_) => rdf::REST.into_owned(),
        });
        let (mut chain, link) = self.continued(parent, column);
        let end = renamed(&Variable::new_unchecked("end"), chain.length);
        let is_forwards = quad.object == TermPattern::Variable(subquery.compared()[column].clone());
        let (subject, object) = if is_forwards { (link, end.clone()) } else { (end.clone(), link) };
        let path = PropertyPathExpression::OneOrMore(Box::new(step));
        chain.pattern =
            join(chain.pattern, GraphPattern::Path { subject: subject.into(), path, object: object.into() });
        chain.filters.push(is_blank(&end));
        (quad.graph_name == GraphNamePattern::DefaultGraph).then_some(Chain {
            leaf: None,
            columns: vec![end],
            compared: 1,
            ..chain
        })
    }

    /// A copy of a chain, kept to its rows with a blank node in one column, and that column's variable.
    fn continued(&self, parent: usize, column: usize) -> (Chain, Variable) {
        let mut chain = self.chains[parent].clone();
        let link = chain.columns[column].clone();
        if !chain.filters.contains(&is_blank(&link)) {
            chain.filters.push(is_blank(&link));
        }
        // A row that leaves the variable unbound would join with anything, so it must go before the join.
        if !certain_variables(&chain.pattern).contains(&link) {
            chain.pattern = std::mem::take(&mut chain.filters).into_iter().fold(chain.pattern, filter);
        }
        (Chain { parent: Some((parent, column)), length: chain.length + 1, ..chain }, link)
    }

    fn push(&mut self, chain: Chain) -> Option<usize> {
        let subquery = self.subquery(&chain);
        let is_accepted = subquery.as_written
            || as_conjunction(&chain.pattern).is_some()
            || self.member.description().accepts(&subquery);
        if !is_accepted || chain.length > LONGEST_CHAIN || self.chains.len() >= MOST_CHAINS {
            return None;
        }
        self.chains.push(chain);
        Some(self.chains.len() - 1)
    }

    fn subquery(&self, chain: &Chain) -> Subquery {
        let mut variables = chain.columns.clone();
        variables.extend(self.key_columns(chain).into_iter().filter(|key| !chain.columns.contains(key)));
        let pattern = chain.filters.iter().cloned().fold(chain.pattern.clone(), filter);
        let mut subquery = Subquery::new(pattern, variables).with_blank_identity();
        subquery.as_written = self.leaves.values().any(|leaf| leaf.target().is_none());
        subquery
    }

    fn key_columns(&self, chain: &Chain) -> Vec<Variable> {
        self.anchors[chain.anchors].keys.variables().iter().map(|variable| renamed(variable, 0)).collect()
    }

    /// Each row as often as its leaf has it. A chain gives it once more for each way to its blank node.
    fn rows_by_leaf(&self, answers: &[Table]) -> Option<BTreeMap<usize, LeafAnswer>> {
        let mut leaves = BTreeMap::new();
        let mut seen = HashSet::<(usize, &[TermId])>::new();
        for (chain, rows) in self.chains.iter().zip(answers) {
            let Some(leaf) = chain.leaf else { continue };
            let empty = Table::new(self.leaves[&leaf].requested());
            let answer = leaves.entry(leaf).or_insert_with(|| LeafAnswer { rows: empty.clone(), anchored: empty });
            let ways = chain.parent.map(|(parent, column)| {
                let link = rows.column(&self.chains[parent].columns[column]);
                (link, occurrences(&answers[parent], column))
            });
            let mut counts = indexmap::IndexMap::<&[TermId], usize>::new();
            rows.rows().for_each(|row| *counts.entry(row).or_default() += 1);
            for (row, count) in counts.into_iter().filter(|(row, _)| seen.insert((leaf, *row))) {
                let ways = match &ways {
                    Some((link, ways)) => *ways.get(&row[(*link)?]).filter(|ways| count % **ways == 0)?,
                    None => 1,
                };
                (0..count / ways).for_each(|_| answer.rows.push(row.iter().copied()));
            }
            if chain.parent.is_none() {
                answer.anchored.append(&rows.clone().renamed(Arc::clone(answer.anchored.variables())));
            }
        }
        Some(leaves)
    }

    /// It is false if the server does not find a term that it has sent itself.
    fn has_all_left_out(&self, leaves: &BTreeMap<usize, LeafAnswer>, terms: &TermDictionary) -> bool {
        self.anchors.iter().all(|Anchors { leaf, left_out, .. }| {
            let anchored = leaves.get(leaf).into_iter().flat_map(|answer| answer.anchored.rows());
            let found: HashSet<Vec<TermId>> = anchored.map(|row| signature(&row[..left_out.width()], terms)).collect();
            left_out.rows().all(|row| found.contains(&signature(row, terms)))
        })
    }
}

/// The variable as the leaf at this index of a chain has it.
fn renamed(variable: &Variable, index: usize) -> Variable {
    Variable::new_unchecked(format!("b{index}_{}", variable.as_str()))
}

/// For each value of a column, the number of its rows.
fn occurrences(rows: &Table, column: usize) -> HashMap<TermId, usize> {
    let mut counts = HashMap::new();
    rows.rows().for_each(|row| *counts.entry(row[column]).or_default() += 1);
    counts
}
