//! The decomposer of Aimonier-Davat, Nédelec, Dang, Molli and Skaf-Molli, "FedUP: Querying Large-Scale Federations
//! of SPARQL Endpoints".

use fedcore::{IriPrefixes, MemberId};
use oxrdf::Variable;

use super::decomposition::{Bgp, Decomposition, Part};
use super::heling::InterfaceAware;
use super::local_joins::LocalJoins;
use super::stages::Decomposer;

/// Each join costs requests of its own, so with more of them a join of unions is the cheaper plan.
const MOST_JOINS: usize = 256;
/// The search is given up after so many steps, since it is exponential in the patterns.
const MOST_STEPS: usize = 100_000;

/// Makes a union of joins: one for each way to give every pattern a member such that the IRI prefixes of the shared
/// variables meet. No answer is lost. With more than 256 such combinations it decomposes as [`LocalJoins`] does.
#[derive(Debug, Clone, Copy, Default)]
pub struct UnionOfJoins;

impl Decomposer for UnionOfJoins {
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        let Some(combinations) = combinations(bgp, &atomic.parts) else { return LocalJoins.decompose(bgp, atomic) };
        let join = |members: &Vec<MemberId>| {
            let parts =
                atomic.parts.iter().zip(members).map(|(part, member)| Part::new(part.patterns.clone(), [*member]));
            InterfaceAware.decompose(bgp, Decomposition::new(parts)).parts
        };
        let mut union = if combinations.is_empty() {
            Decomposition::new([Part::new(0..bgp.patterns.len(), [])])
        } else {
            Decomposition::union(combinations.iter().map(join))
        };
        union.is_proven = atomic == Decomposition::atomic(bgp);
        union
    }
}

/// One member for each part, in every way that may have a solution. `None` if there are too many.
fn combinations(bgp: &Bgp<'_>, parts: &[Part]) -> Option<Vec<Vec<MemberId>>> {
    let variables: Vec<Vec<Variable>> = parts.iter().map(|part| bgp.variables(&part.patterns)).collect();
    let prefixes = |part: usize, member, variable| -> Option<&IriPrefixes> {
        bgp.estimate(*parts[part].patterns.first()?, member)?.stats(variable)?.iri_prefixes.as_ref()
    };
    // Two patterns at one member may always share a blank node, which has no prefix.
    let may_meet = |(a, at_a): (usize, MemberId), (b, at_b): (usize, MemberId)| {
        let mut shared = variables[a].iter().filter(|variable| variables[b].contains(variable));
        at_a == at_b
            || shared.all(|variable| {
                prefixes(a, at_a, variable).zip(prefixes(b, at_b, variable)).is_none_or(|(a, b)| a.overlaps(b))
            })
    };
    let (mut open, mut found, mut steps) = (vec![Vec::new()], Vec::new(), 0);
    while let Some(chosen) = open.pop() {
        steps += 1 + chosen.len();
        if found.len() > MOST_JOINS || steps > MOST_STEPS || bgp.is_interrupted() {
            return None;
        }
        let Some(part) = parts.get(chosen.len()) else {
            found.push(chosen);
            continue;
        };
        let fits = |member: &&MemberId| {
            chosen.iter().copied().enumerate().all(|earlier| may_meet(earlier, (chosen.len(), **member)))
        };
        open.extend(part.members.iter().rev().filter(fits).map(|member| [&chosen[..], &[*member]].concat()));
    }
    Some(found)
}
