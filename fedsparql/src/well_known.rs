//! The prefixes that public endpoints declare for their users.

/// Prefixes that a query may use without declaring them, each with its namespace.
///
/// They are those of the W3C's vocabularies, Wikidata, DBpedia and UniProt, and those of the engines' extensions.
pub const WELL_KNOWN_PREFIXES: &[(&str, &str)] = &[
    // The W3C, and other common vocabularies.
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("sh", "http://www.w3.org/ns/shacl#"),
    ("sd", "http://www.w3.org/ns/sparql-service-description#"),
    ("ontolex", "http://www.w3.org/ns/lemon/ontolex#"),
    ("fn", "http://www.w3.org/2005/xpath-functions#"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("dct", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("schema", "http://schema.org/"),
    ("void", "http://rdfs.org/ns/void#"),
    ("pav", "http://purl.org/pav/"),
    ("cc", "http://creativecommons.org/ns#"),
    // DBpedia means WGS84 by `geo`. This is Wikidata's meaning.
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("geof", "http://www.opengis.net/def/function/geosparql/"),
    ("georss", "http://www.georss.org/georss/"),
    // Wikidata.
    ("wd", "http://www.wikidata.org/entity/"),
    ("wds", "http://www.wikidata.org/entity/statement/"),
    ("wdv", "http://www.wikidata.org/value/"),
    ("wdref", "http://www.wikidata.org/reference/"),
    ("wdata", "http://www.wikidata.org/wiki/Special:EntityData/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("wdtn", "http://www.wikidata.org/prop/direct-normalized/"),
    ("wdno", "http://www.wikidata.org/prop/novalue/"),
    ("p", "http://www.wikidata.org/prop/"),
    ("ps", "http://www.wikidata.org/prop/statement/"),
    ("psv", "http://www.wikidata.org/prop/statement/value/"),
    ("psn", "http://www.wikidata.org/prop/statement/value-normalized/"),
    ("pq", "http://www.wikidata.org/prop/qualifier/"),
    ("pqv", "http://www.wikidata.org/prop/qualifier/value/"),
    ("pqn", "http://www.wikidata.org/prop/qualifier/value-normalized/"),
    ("pr", "http://www.wikidata.org/prop/reference/"),
    ("prv", "http://www.wikidata.org/prop/reference/value/"),
    ("prn", "http://www.wikidata.org/prop/reference/value-normalized/"),
    ("wikibase", "http://wikiba.se/ontology#"),
    ("wdsubgraph", "https://query.wikidata.org/subgraph/"),
    ("mediawiki", "https://www.mediawiki.org/ontology#"),
    ("mwapi", "https://www.mediawiki.org/ontology#API/"),
    // DBpedia, with the names that it had before 2015.
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dbp", "http://dbpedia.org/property/"),
    ("dbr", "http://dbpedia.org/resource/"),
    ("dbc", "http://dbpedia.org/resource/Category:"),
    ("dbt", "http://dbpedia.org/resource/Template:"),
    ("yago", "http://dbpedia.org/class/yago/"),
    ("dbpedia", "http://dbpedia.org/resource/"),
    ("dbpedia-owl", "http://dbpedia.org/ontology/"),
    ("dbpprop", "http://dbpedia.org/property/"),
    // UniProt, and other services of the life sciences.
    ("up", "http://purl.uniprot.org/core/"),
    ("uniprotkb", "http://purl.uniprot.org/uniprot/"),
    ("taxon", "http://purl.uniprot.org/taxonomy/"),
    ("keywords", "http://purl.uniprot.org/keywords/"),
    ("ec", "http://purl.uniprot.org/enzyme/"),
    ("faldo", "http://biohackathon.org/resource/faldo#"),
    ("obo", "http://purl.obolibrary.org/obo/"),
    ("rh", "http://rdf.rhea-db.org/"),
    ("wp", "http://vocabularies.wikipathways.org/wp#"),
    ("gpml", "http://vocabularies.wikipathways.org/gpml#"),
    // The engines' extensions.
    ("bd", "http://www.bigdata.com/rdf#"),
    ("bds", "http://www.bigdata.com/rdf/search#"),
    ("gas", "http://www.bigdata.com/rdf/gas#"),
    ("hint", "http://www.bigdata.com/queryHints#"),
    ("bif", "bif:"),
    ("sql", "sql:"),
    ("text", "http://jena.apache.org/text#"),
    ("ql", "http://qlever.cs.uni-freiburg.de/builtin-functions/"),
];

/// The namespace that a well-known prefix stands for.
pub(super) fn namespace(prefix: &str) -> Option<&'static str> {
    WELL_KNOWN_PREFIXES.iter().find(|(name, _)| *name == prefix).map(|(_, namespace)| *namespace)
}
