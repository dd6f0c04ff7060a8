//! The pruning and the decomposer of Heling and Acosta, "Federated SPARQL Query Processing over
//! Heterogeneous Linked Data Fragments".

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fedcore::MemberId;

use super::decomposition::{Bgp, Decomposition, Part};
use super::stages::{Decomposer, Pruner};

/// Gives each pattern to the relevant member that is relevant for the most patterns, unless the
/// pattern shares its subject with another.
#[derive(Debug, Clone, Copy, Default)]
pub struct PopularSources;

impl Pruner for PopularSources {
    fn prune(&self, bgp: &Bgp<'_>, mut atomic: Decomposition) -> Decomposition {
        let mut degrees = BTreeMap::<MemberId, usize>::new();
        for member in atomic.parts.iter().flat_map(|part| &part.members) {
            *degrees.entry(*member).or_default() += 1;
        }
        let shares_subject = |&pattern: &usize| {
            bgp.patterns.iter().filter(|other| other.subject == bgp.patterns[pattern].subject).count() > 1
        };
        for part in atomic.parts.iter_mut().filter(|part| !part.patterns.iter().any(shares_subject)) {
            let most_popular = part.members.iter().copied().min_by_key(|member| Reverse(degrees[member]));
            part.members = most_popular.into_iter().collect();
        }
        atomic
    }
}

/// Algorithm 1: merges parts that share a variable and their only member, if it can join them.
#[derive(Debug, Clone, Copy, Default)]
pub struct InterfaceAware;

impl Decomposer for InterfaceAware {
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        let mut parts: Vec<Part> = Vec::new();
        for mut part in atomic.parts {
            if part.members.len() == 1 && part.members.iter().all(|&member| bgp.can_join(member)) {
                let variables = bgp.variables(&part.patterns);
                let partners = parts.extract_if(.., |other| {
                    other.members == part.members
                        && bgp.variables(&other.patterns).iter().any(|v| variables.contains(v))
                });
                part.patterns.extend(partners.flat_map(|partner| partner.patterns));
                part.patterns.sort_unstable();
            }
            parts.push(part);
        }
        Decomposition::new(parts)
    }
}
