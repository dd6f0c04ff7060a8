//! Recognizes the software that sent a request.

/// Each name with the words, in lower case, that show it in a `User-Agent`. The first match counts,
/// since engines also name the libraries and browsers that they run on.
const KNOWN: &[(&str, &[&str])] = &[
    ("Comunica", &["comunica"]),
    ("ldf-client", &["ldf-client", "triple pattern fragments client"]),
    ("fedq", &["fedq", "fedsource"]),
    ("FedX", &["fedx"]),
    ("HeFQUIN", &["hefquin"]),
    ("ANAPSID", &["anapsid"]),
    ("SemaGrow", &["semagrow"]),
    ("GraphDB", &["graphdb"]),
    ("RDF4J", &["rdf4j", "sesame"]),
    ("Apache Jena", &["jena"]),
    ("QLever", &["qlever"]),
    ("Virtuoso", &["virtuoso"]),
    ("Blazegraph", &["blazegraph", "bigdata", "wikidata query service"]),
    ("Stardog", &["stardog"]),
    ("Oxigraph", &["oxigraph"]),
    ("SPARQLWrapper", &["sparqlwrapper"]),
    ("RDFLib", &["rdflib"]),
    ("crawlers", &["bot", "spider", "crawler"]),
    ("curl and Wget", &["curl", "wget"]),
    ("Python libraries", &["python"]),
    ("Java libraries", &["java", "apache-httpclient"]),
    ("browsers", &["mozilla", "browser"]),
];

/// Returns the name of the software. The header itself is not kept, since it can hold an address.
pub(crate) fn software(user_agent: &str) -> &'static str {
    let user_agent = user_agent.to_ascii_lowercase();
    let known = KNOWN.iter().find(|(_, words)| words.iter().any(|word| user_agent.contains(word)));
    known.map_or("others", |(name, _)| name)
}

/// Returns whether the software federates, so that its ASKs and counts are not its user's.
pub(crate) fn is_federation_engine(software: &str) -> bool {
    ["Comunica", "fedq", "FedX", "HeFQUIN", "ANAPSID", "SemaGrow"].contains(&software)
}
