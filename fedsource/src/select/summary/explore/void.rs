//! An exploration in the vocabulary VoID.

use oxrdf::{Literal, NamedNodeRef};

use super::model::{Exploration, MemberProfile};

const PREFIXES: &str =
    "@prefix void: <http://rdfs.org/ns/void#> .\n@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";

impl Exploration {
    /// Returns it as VoID in Turtle. It has no locations and no examples, and no counts of a sampled member.
    pub fn to_void(&self) -> String {
        let node = |name: &str| {
            format!("_:member{}", self.members.iter().position(|own| own.name == name).unwrap_or_default())
        };
        let mut statements: Vec<String> = self
            .members
            .iter()
            .map(|member| format!("{} {} .", node(&member.name), properties(member).join(" ;\n    ")))
            .collect();
        for link in &self.links {
            let Ok(predicate) = NamedNodeRef::new(&link.predicate) else { continue };
            let (from, to) = (node(&link.from), node(&link.to));
            statements.push(format!("[] a void:Linkset ; void:subjectsTarget {from} ; void:objectsTarget {to} ; void:linkPredicate {predicate} ."));
        }
        format!("{PREFIXES}\n{}\n", statements.join("\n\n"))
    }
}

fn properties(member: &MemberProfile) -> Vec<String> {
    let count = |property: &str, count: u64| (!member.sampled).then(|| format!("void:{property} {count}"));
    let partition = |kind: &str, iri: &str, count: Option<String>| {
        let count = count.map(|count| format!(" ; {count}")).unwrap_or_default();
        Some(format!("void:{kind}Partition [ void:{kind} {}{count} ]", NamedNodeRef::new(iri).ok()?))
    };
    let mut all = vec!["a void:Dataset".to_owned(), format!("rdfs:label {}", Literal::from(member.name.as_str()))];
    all.extend(count("triples", member.triples));
    all.extend(member.sampled.then(|| r#"rdfs:comment "These are the partitions of a sample.""#.to_owned()));
    all.extend(member.classes.iter().filter_map(|own| partition("class", &own.iri, count("entities", own.instances))));
    all.extend(
        member.predicates.iter().filter_map(|own| partition("property", &own.iri, count("triples", own.triples))),
    );
    all
}
