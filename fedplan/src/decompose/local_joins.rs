//! The default decomposer: groups the patterns whose joins provably stay inside one member.

use std::collections::{BTreeSet, HashMap};

use fedcore::{IriPrefixes, MemberId};
use oxrdf::Variable;

use super::decomposition::{Bgp, Decomposition, LARGEST_GROUP, Part};
use super::stages::Decomposer;

/// The pseudo-prefix that stands for all literals. No IRI starts with it.
const LITERALS: &str = "\"";

/// For each of its variables, a part is compared with so many of the parts before it. A pair that is left
/// out only misses a saving, and the work stays linear in the patterns of a large star.
const MOST_PARTNERS: usize = 2 * LARGEST_GROUP;

/// Merges exclusive groups, and patterns whose shared variable has other IRI prefixes at each
/// member. It also drops a member from a pattern if its prefixes meet no partner's. No answer is lost.
#[derive(Debug, Clone, Copy, Default)]
pub struct LocalJoins;

impl Decomposer for LocalJoins {
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        let is_whole = atomic == Decomposition::atomic(bgp);
        let mut parts = atomic.parts;
        while improve(bgp, &mut parts) {}
        let mut decomposition = Decomposition::new(parts);
        decomposition.is_proven = is_whole;
        decomposition
    }
}

/// Makes one pass over the pairs of parts that share a variable, and returns whether a further pass could change more.
fn improve(bgp: &Bgp<'_>, parts: &mut Vec<Part>) -> bool {
    let mut variables: Vec<Vec<Variable>> = parts.iter().map(|part| bgp.variables(&part.patterns)).collect();
    let mut users = HashMap::<Variable, BTreeSet<usize>>::new();
    for (index, own) in variables.iter().enumerate() {
        own.iter().for_each(|variable| _ = users.entry(variable.clone()).or_default().insert(index));
    }
    let mut has_changed = false;
    for later in (0..parts.len()).rev() {
        if bgp.is_interrupted() {
            return false;
        }
        let nearest_users = |variable| users[variable].range(..later).rev().take(MOST_PARTNERS).copied();
        let partners: BTreeSet<usize> = variables[later].iter().flat_map(nearest_users).collect();
        for earlier in partners {
            let shared: Vec<Variable> =
                variables[earlier].iter().filter(|v| variables[later].contains(v)).cloned().collect();
            let mut is_local = false;
            for variable in &shared {
                let found =
                    overlap(&prefix_sets(bgp, &parts[earlier], variable), &prefix_sets(bgp, &parts[later], variable));
                is_local |= found.is_local;
                for (at, members) in [(earlier, found.left), (later, found.right)] {
                    has_changed |= members.len() < parts[at].members.len();
                    parts[at].members = members;
                }
            }
            if is_local && is_worth_joining(bgp, &parts[earlier], &parts[later]) {
                let merged = parts.remove(later);
                for variable in variables.remove(later) {
                    users.entry(variable).or_default().insert(earlier);
                }
                parts[earlier].patterns.extend(merged.patterns);
                parts[earlier].patterns.sort_unstable();
                parts[earlier].members.retain(|member| merged.members.contains(member));
                variables[earlier] = bgp.variables(&parts[earlier].patterns);
                has_changed = true;
                break;
            }
        }
    }
    has_changed
}

fn is_worth_joining(bgp: &Bgp<'_>, a: &Part, b: &Part) -> bool {
    let is_known = |part: &Part| {
        let has_rows = |pattern, member| {
            bgp.estimate(pattern, member).is_some_and(|own| own.rows.is_some() || !own.edges.is_empty())
        };
        part.patterns.iter().all(|&pattern| part.members.iter().all(|&member| has_rows(pattern, member)))
    };
    a.patterns.len() + b.patterns.len() <= LARGEST_GROUP
        && a.members.intersection(&b.members).all(|&member| bgp.can_join(member))
        && bgp.joins_exactly(&[&a.patterns[..], &b.patterns].concat(), a.members.intersection(&b.members).copied())
        && !(is_known(a) && is_known(b))
}

/// The IRI prefixes of a variable at each member of a part. A join only drops values, so the
/// prefixes of any one of its patterns cover them all.
fn prefix_sets<'a>(bgp: &Bgp<'a>, part: &Part, variable: &Variable) -> Vec<(MemberId, Option<&'a IriPrefixes>)> {
    let at = |member| {
        let known =
            part.patterns.iter().filter_map(|&p| bgp.estimate(p, member)?.stats(variable)?.iri_prefixes.as_ref());
        known.max_by_key(|iri_prefixes| iri_prefixes.prefixes().iter().map(String::len).min().unwrap_or(usize::MAX))
    };
    part.members.iter().map(|&member| (member, at(member))).collect()
}

/// Where the two sides of a join can have equal values.
pub(crate) struct Overlap {
    /// Only inside one member.
    pub(crate) is_local: bool,
    /// For each side, the members that may share a value with some member of the other side.
    left: BTreeSet<MemberId>,
    right: BTreeSet<MemberId>,
}

pub(crate) fn overlap(
    left: &[(MemberId, Option<&IriPrefixes>)],
    right: &[(MemberId, Option<&IriPrefixes>)],
) -> Overlap {
    let mut entries: Vec<(&str, usize, MemberId)> = Vec::new();
    for (side, prefix_sets) in [left, right].into_iter().enumerate() {
        for &(member, iri_prefixes) in prefix_sets {
            match iri_prefixes {
                Some(iri_prefixes) => {
                    let prefixes = iri_prefixes.prefixes().iter().map(String::as_str);
                    entries.extend(
                        prefixes.chain(iri_prefixes.has_literals().then_some(LITERALS)).map(|p| (p, side, member)),
                    );
                }
                None => entries.push(("", side, member)),
            }
        }
    }
    entries.sort_unstable();

    // Two patterns at one member may always share a blank node, which has no prefix.
    let on_left: BTreeSet<MemberId> = left.iter().map(|(member, _)| *member).collect();
    let on_both: BTreeSet<MemberId> = right.iter().map(|(member, _)| *member).filter(|m| on_left.contains(m)).collect();
    let (mut met, mut is_local) = ([on_both.clone(), on_both], true);
    // In sorted order, the prefixes of an entry are a stack; each is reported once, for linear time.
    let mut stacks: [Vec<(&str, MemberId, bool)>; 2] = [Vec::new(), Vec::new()];
    for (prefix, side, member) in entries {
        for stack in &mut stacks {
            while stack.pop_if(|(shorter, ..)| !prefix.starts_with(*shorter)).is_some() {}
        }
        let others = &mut stacks[1 - side];
        is_local = is_local && others.iter().all(|(_, other, _)| *other == member);
        if !others.is_empty() {
            met[side].insert(member);
        }
        for (_, other, is_reported) in others.iter_mut().rev().take_while(|(.., is_reported)| !is_reported) {
            met[1 - side].insert(*other);
            *is_reported = true;
        }
        stacks[side].push((prefix, member, false));
    }
    let [left, right] = met;
    Overlap { is_local, left, right }
}
