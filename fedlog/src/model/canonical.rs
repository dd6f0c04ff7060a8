//! Converts patterns with numbered variables to BGPs in a canonical form, which does not depend on
//! the numbers.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::term::{TermPattern, TriplePattern};

use crate::model::subquery::fingerprint;
use crate::model::union_find::UnionFind;
use crate::{DeducedBgp, Join};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum NumberedTerm {
    Constant(Term),
    Variable(usize),
}

/// Splits patterns into connected BGPs, and returns each with the indexes of its patterns.
pub(crate) fn connected_bgps(patterns: &[[NumberedTerm; 3]], joins: &[Join]) -> Vec<(DeducedBgp, Vec<usize>)> {
    tied_bgps(patterns, joins, &[])
}

/// Does the same, but keeps the pairs of patterns in `ties` together, although they share no variable.
pub(crate) fn tied_bgps(
    patterns: &[[NumberedTerm; 3]],
    joins: &[Join],
    ties: &[(usize, usize)],
) -> Vec<(DeducedBgp, Vec<usize>)> {
    let mut parts = UnionFind::default();
    ties.iter().for_each(|(a, b)| _ = parts.unite(*a, *b));
    let mut holders = HashMap::new();
    for (index, pattern) in patterns.iter().enumerate() {
        for variable in variables(pattern) {
            parts.unite(*holders.entry(variable).or_insert(index), index);
        }
    }
    let mut groups: BTreeMap<usize, (Vec<usize>, Vec<Join>)> = BTreeMap::new();
    for index in 0..patterns.len() {
        groups.entry(parts.find(index)).or_default().0.push(index);
    }
    for join in joins {
        groups.entry(parts.find(join.from.0)).or_default().1.push(*join);
    }
    groups.into_values().map(|(members, joins)| (bgp(patterns, &members, joins), members)).collect()
}

fn bgp(all: &[[NumberedTerm; 3]], members: &[usize], mut joins: Vec<Join>) -> DeducedBgp {
    let (order, numbers) = arrange(members.iter().map(|member| &all[*member]).collect());
    for side in joins.iter_mut().flat_map(|join| [&mut join.from, &mut join.to]) {
        side.0 = order.get_index_of(&all[side.0]).unwrap_or_default();
    }
    joins.retain(|join| join.from.0 != join.to.0);
    joins.sort_by(|a, b| (a.to, a.from).cmp(&(b.to, b.from)).then(b.confidence.total_cmp(&a.confidence)));
    joins.dedup_by_key(|join| (join.from, join.to));
    let term = |item: &NumberedTerm| match item {
        NumberedTerm::Constant(term) => TermPattern::from(writable(term)),
        NumberedTerm::Variable(variable) => name(numbers.get_index_of(variable).unwrap_or_default()).into(),
    };
    let patterns = order.iter().map(|pattern| {
        let [subject, predicate, object] = pattern.each_ref().map(term);
        let predicate = match predicate {
            TermPattern::Variable(variable) => variable.into(),
            TermPattern::NamedNode(node) => node.into(),
            // A filter can equate a predicate with a literal; such a pattern matches nothing.
            other => writable_iri(&other.to_string()).into(),
        };
        TriplePattern { subject, predicate, object }
    });
    DeducedBgp { patterns: patterns.collect(), joins, count: 1, providers: BTreeSet::new(), clients: BTreeSet::new() }
}

/// Puts patterns in reading order: the most selective one first, then following the shared
/// variables. It also returns the variables in order of appearance.
fn arrange(patterns: IndexSet<&[NumberedTerm; 3]>) -> (IndexSet<&[NumberedTerm; 3]>, IndexSet<usize>) {
    let colours = colours(&patterns);
    let mut holders: HashMap<usize, Vec<usize>> = HashMap::new();
    for (index, pattern) in patterns.iter().enumerate() {
        variables(pattern).for_each(|variable| holders.entry(variable).or_default().push(index));
    }
    let rank = |index: &usize| (variables(patterns[*index]).count(), colours[*index]);
    let mut order = IndexSet::new();
    let mut numbers = IndexSet::new();
    let mut starts = Vec::from_iter(0..patterns.len());
    starts.sort_by_cached_key(rank);
    let mut followed = 0;
    for start in starts {
        let mut next = vec![start];
        loop {
            for pattern in next.into_iter().map(|index| patterns[index]) {
                order.insert(pattern);
                numbers.extend(variables(pattern));
            }
            let Some(variable) = numbers.get_index(followed) else { break };
            followed += 1;
            next = holders.remove(variable).unwrap_or_default();
            next.sort_by_cached_key(|index| {
                let known: Vec<_> =
                    variables(patterns[*index]).map(|variable| numbers.get_index_of(&variable)).collect();
                (rank(index), known)
            });
        }
    }
    (order, numbers)
}

/// Computes a hash of each pattern and its neighbourhood, by colour refinement.
fn colours(patterns: &IndexSet<&[NumberedTerm; 3]>) -> Vec<u64> {
    const ROUNDS: usize = 8;
    let mut of_variables: HashMap<usize, u64> = HashMap::new();
    let mut colours = Vec::new();
    for _ in 0..patterns.len().min(ROUNDS) {
        let colour = |item: &NumberedTerm| match item {
            NumberedTerm::Constant(term) => fingerprint(term),
            NumberedTerm::Variable(variable) => of_variables.get(variable).copied().unwrap_or_default(),
        };
        colours = patterns.iter().map(|pattern| fingerprint(&pattern.each_ref().map(colour))).collect();
        let mut next: IndexMap<usize, u64> = IndexMap::new();
        for (pattern, colour) in patterns.iter().zip(&colours) {
            for (position, item) in pattern.iter().enumerate() {
                if let NumberedTerm::Variable(variable) = item {
                    let sum = next.entry(*variable).or_default();
                    *sum = sum.wrapping_add(fingerprint(&(colour, position)));
                }
            }
        }
        of_variables = next.into_iter().collect();
    }
    colours
}

fn variables(pattern: &[NumberedTerm; 3]) -> impl Iterator<Item = usize> {
    pattern.iter().filter_map(|item| if let NumberedTerm::Variable(variable) = item { Some(*variable) } else { None })
}

fn name(number: usize) -> Variable {
    Variable::new_unchecked(match ('a'..='z').nth(number) {
        Some(letter) => letter.to_string(),
        None => format!("v{number}"),
    })
}

/// Percent-encodes the characters that would end or break an IRI in SPARQL, since clients do send
/// such IRIs.
fn writable(term: &Term) -> Term {
    match term {
        Term::NamedNode(node) => writable_iri(node.as_str()).into(),
        Term::Literal(literal) if literal.language().is_none() => {
            Literal::new_typed_literal(literal.value(), writable_iri(literal.datatype().as_str())).into()
        }
        other => other.clone(),
    }
}

pub(crate) fn writable_iri(text: &str) -> NamedNode {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || " <>\"{}|^`\\".contains(character) {
            for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                let _ = write!(escaped, "%{byte:02X}");
            }
        } else {
            escaped.push(character);
        }
    }
    NamedNode::new_unchecked(escaped)
}
