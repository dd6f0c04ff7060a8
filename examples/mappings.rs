//! One query in SWRC over three bibliographies, each with a vocabulary of its own.

use std::io::{Write, stdout};

use anyhow::Result;
use fedcore::View;
use fedcore::sparql::{QueryParser, QueryWriter};
use fedexec::{Engine, Mapped};
use fedplan::mapping::{Mapping, Rule};
use fedsource::{MemorySource, RdfFormat};
use futures::TryStreamExt;

const PREFIXES: [(&str, &str); 7] = [
    ("", "http://example.org/"),
    ("swrc", "http://swrc.ontoware.org/ontology#"),
    ("akt", "http://www.aktors.org/ontology/portal#"),
    ("kisti", "http://www.kisti.re.kr/isrl/ResearchRefOntology#"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
];

const AKT: &str = r#":p1 a akt:Article-Reference ; akt:has-title "Joins" ; akt:has-author :ann ; akt:has-date 2001 ."#;
const AKT_RULES: &str = "
    CONSTRUCT { ?p a swrc:Article ; swrc:title ?t } WHERE { ?p a akt:Article-Reference ; akt:has-title ?t }
    CONSTRUCT { ?p swrc:author ?a } WHERE { ?p akt:has-author ?a }
    CONSTRUCT { ?p swrc:year ?y } WHERE { ?p akt:has-date ?d BIND(STR(?d) AS ?y) }";

const KISTI: &str = r#"
    :p2 a kisti:Accomplishment ; kisti:engNameOfAccomplishment "More joins" ;
        kisti:hasCreatorInfo [ kisti:hasCreator :ann ], [ kisti:hasCreator :bob ] ."#;
const KISTI_TABLE: &str = "\
v1,e1,v2,e2
swrc:Article,⊤,kisti:Accomplishment,⊤
swrc:title,swrc:Article,kisti:engNameOfAccomplishment,kisti:Accomplishment
swrc:author,swrc:Article,[kisti:hasCreatorInfo.kisti:hasCreator],kisti:Accomplishment";

const DBO: &str = r#":ann dbo:birthName "Ann" . :bob dbo:birthName "Bob" ; dbo:notableWork :p1 ."#;
const DBO_ALIGNMENT: &str = "
    dbo:birthName rdfs:subPropertyOf swrc:name .
    dbo:notableWork rdfs:subPropertyOf [ owl:inverseOf swrc:author ] .";

const QUERY: &str = "
    SELECT ?title ?name ?year {
        ?paper a swrc:Article ; swrc:title ?title ; swrc:author ?author .
        ?author swrc:name ?name
        OPTIONAL { ?paper swrc:year ?year }
    } ORDER BY ?title ?name";

#[tokio::main]
async fn main() -> Result<()> {
    let parser = PREFIXES.iter().try_fold(QueryParser::new(), |parser, (name, iri)| parser.with_prefix(*name, *iri))?;
    let writer =
        PREFIXES.iter().fold(QueryWriter::new().pretty(), |writer, (name, iri)| writer.with_prefix(*name, *iri));
    let (query, axioms) = (parser.parse(QUERY)?, load(DBO_ALIGNMENT)?);
    let members = [
        ("akt", AKT, Rule::parse(AKT_RULES, "AKT rules", &parser)?),
        ("kisti", KISTI, Rule::from_table(KISTI_TABLE, "Kisti table", &parser)?),
        ("dbo", DBO, Rule::from_alignment(axioms.quads().map(|quad| quad.into_owned().into()), "DBpedia alignment")?),
    ];

    let mut builder = Engine::builder();
    for (name, data, rules) in members {
        let mapping = Mapping::new(rules);
        if let Some(part) = mapping.subquery(&query) {
            writeln!(stdout(), "# What {name} can answer\n{}\n", writer.query(&part))?;
        }
        builder = builder.member(name, Mapped::new(load(data)?, mapping));
    }

    let mut rows = builder.build()?.select(query).await?;
    while let Some(row) = rows.try_next().await? {
        let year = row.get("year").map_or("no year".to_owned(), ToString::to_string);
        writeln!(stdout(), "{} by {}, {year}", row["title"], row["name"])?;
    }
    Ok(())
}

fn load(turtle: &str) -> Result<MemorySource> {
    let prologue = PREFIXES.map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")).concat();
    Ok(MemorySource::from_reader((prologue + turtle).as_bytes(), RdfFormat::Turtle)?)
}
