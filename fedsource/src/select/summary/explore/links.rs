//! Finds the links between members, by looking up sampled objects as subjects.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use fedcore::algebra::any_triple;
use fedcore::{Bindings, Context, Language, Member, MemberError, Subquery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term};

use super::model::{Link, MemberProfile};

/// The objects of each predicate that are looked up. A fragments server takes a request for each.
const KEYS: usize = 12;
const KEYS_FOR_FRAGMENTS: usize = 2;

/// A member, and the first triples of each of its predicates.
pub(super) struct SampledMember<'a> {
    pub(super) member: &'a Member,
    pub(super) profile: MemberProfile,
    pub(super) triples: BTreeMap<NamedNode, Vec<[Term; 2]>>,
}

/// The links that lead to one member.
pub(super) async fn links(
    all: &[SampledMember<'_>],
    target: &SampledMember<'_>,
    context: &Context,
) -> Result<Vec<Link>, MemberError> {
    let capabilities = target.member.capabilities();
    let is_costly = !capabilities.local && capabilities.language != Language::Sparql;
    let prefixes = target.profile.predicates.iter().flat_map(|predicate| &predicate.subject_prefixes);
    let hosts: HashSet<&str> = prefixes.map(|prefix| host(prefix)).collect();
    let may_send = |source: &&SampledMember<'_>| {
        source.member.name() != target.member.name() && !(source.member.is_confidential() && target.member.is_public())
    };
    let mut candidates = Vec::new();
    for (source, (predicate, triples)) in
        all.iter().filter(may_send).flat_map(|source| source.triples.iter().map(move |own| (source, own)))
    {
        let iris =
            triples.iter().filter_map(|[_, object]| if let Term::NamedNode(iri) = object { Some(iri) } else { None });
        let iris: BTreeSet<&NamedNode> = iris.filter(|iri| !is_costly || hosts.contains(host(iri.as_str()))).collect();
        let step = iris.len().div_ceil(if is_costly { KEYS_FOR_FRAGMENTS } else { KEYS }).max(1);
        candidates.push((source, predicate, iris.into_iter().step_by(step).collect::<Vec<_>>()));
    }
    let subjects =
        subjects_among(candidates.iter().flat_map(|(.., iris)| iris).copied().collect(), target.member, context)
            .await?;
    let link = |(source, predicate, iris): (&SampledMember<'_>, &NamedNode, Vec<&NamedNode>)| {
        let example = iris.into_iter().find(|iri| subjects.contains(&Term::from((*iri).clone())))?.as_str().to_owned();
        Some(Link {
            from: source.profile.name.clone(),
            predicate: predicate.as_str().to_owned(),
            to: target.profile.name.clone(),
            example,
        })
    };
    Ok(candidates.into_iter().filter_map(link).collect())
}

async fn subjects_among(
    iris: BTreeSet<&NamedNode>,
    member: &Member,
    context: &Context,
) -> Result<HashSet<Term>, MemberError> {
    let mut subquery = Subquery::from_quads(&[any_triple()]);
    subquery.variables.truncate(1);
    let keys =
        Bindings::new(subquery.variables.clone(), iris.into_iter().map(|iri| vec![iri.clone().into()]).collect());
    let (mut batches, mut subjects) = (member.evaluate(vec![subquery.with_bindings(keys)], context), HashSet::new());
    while let Some((_, batch)) = batches.try_next().await? {
        subjects.extend(batch.into_cells().into_iter().flatten());
    }
    Ok(subjects)
}

/// The host of an IRI, or else its scheme.
fn host(iri: &str) -> &str {
    iri.split_once("://")
        .map_or_else(|| iri.split(':').next(), |(_, rest)| rest.split(['/', '#']).next())
        .unwrap_or_default()
}
