use fedcore::algebra::in_scope_variables;
use fedcore::sparql::{QueryParser, QueryWriter};
use fedcore::{Subquery, View};
use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode, Triple};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::{Mapping, Rule};

const PREFIXES: [&str; 5] = ["", "s", "a", "k", "d"];

const DBLP: &str = "
    CONSTRUCT { ?p a s:Article } WHERE { ?p a a:Article-Reference }
    CONSTRUCT { ?p s:title ?t } WHERE { ?p a:has-title ?t }
    CONSTRUCT { ?p s:publisher ?a } WHERE { ?p a:has-author ?a }
    CONSTRUCT { ?p s:year ?y } WHERE { ?p a:has-date ?y }
    CONSTRUCT { ?a a s:Person } WHERE { ?a a a:Person }
    CONSTRUCT { ?a s:name ?n } WHERE { ?a a:full-name ?n }";
/// The paper's table II, with the path in the order of its text, and the rules for people.
const KISTI: &str = "\
#\tSWRC\t\tKisti\t
\tv1\te1\tv2\te2
1\ts:title\ts:Article\tk:engNameOfAccomplishment\tk:Accomplishment
2\ts:year\ts:Article\tk:yearOfAccomplishment\tk:Accomplishment
3\ts:abstract\ts:Article\tk:engAbstractOfAccomplishment\tk:Accomplishment
4\ts:publisher\ts:Article\t[k:hasCreatorInfo.k:hasCreator]\t⊤
5\ts:Article\t⊤\tk:Accomplishment\t⊤
6\ts:Person\t⊤\tk:Person\t⊤
7\ts:name\ts:Person\tk:engNameOfPerson\t⊤";
const DBPEDIA: &str = "
    CONSTRUCT { ?a a s:Person } WHERE { ?a a d:Person }
    CONSTRUCT { ?a s:name ?n } WHERE { ?a d:name ?n }
    CONSTRUCT { ?a s:description ?b } WHERE { ?a d:abstract ?b }";

fn parser() -> QueryParser {
    PREFIXES.iter().fold(QueryParser::new(), |parser, name| parser.with_prefix(*name, format!("urn:{name}#")).unwrap())
}

fn writer() -> QueryWriter {
    PREFIXES.iter().fold(QueryWriter::new(), |writer, name| writer.with_prefix(*name, format!("urn:{name}#")))
}

fn mapping(rules: &str) -> Mapping {
    Mapping::new(Rule::parse(rules, "rules.rq", &parser()).unwrap())
}

fn kisti() -> Mapping {
    Mapping::new(Rule::from_table(KISTI, "kisti.tsv", &parser()).unwrap())
}

fn group(text: &str) -> GraphPattern {
    match parser().parse(&format!("SELECT * {{ {text} }}")).unwrap() {
        Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } => *inner,
        other => panic!("{other} has no projection"),
    }
}

fn rewrite(mapping: &Mapping, pattern: &str) -> GraphPattern {
    mapping.rewrite(&Subquery::new(group(pattern), Vec::new())).unwrap().pattern
}

#[track_caller]
fn assert_subquery(mapping: &Mapping, query: &str, expected: &str) {
    let subquery = mapping.subquery(&parser().parse(query).unwrap()).unwrap();
    assert_eq!(writer().query(&subquery), writer().query(&parser().parse(expected).unwrap()));
}

#[track_caller]
fn assert_rewrite(rules: &str, pattern: &str, expected: &str) {
    assert_eq!(writer().pattern(&rewrite(&mapping(rules), pattern)), writer().pattern(&group(expected)));
}

/// The subqueries for `?x term ?y` and `?x a term`.
fn bodies(rules: Vec<Rule>, term: &str) -> Vec<String> {
    let mapping = Mapping::new(rules);
    let own = |text: String| match mapping.subquery(&parser().parse(&format!("ASK {{ {text} }}")).unwrap())? {
        Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } => Some(writer().pattern(&inner)),
        Query::Select { pattern, .. } => Some(writer().pattern(&pattern)),
        _ => None,
    };
    let short = |text: String| text.replace("<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>", "a");
    [format!("?x {term} ?y"), format!("?x a {term}")].into_iter().filter_map(own).map(short).collect()
}

#[test]
fn figure_8() {
    let query = r#"SELECT ?title ?year ?abstract ?bio {
        ?paper a s:Article ; s:title ?title ; s:abstract ?abstract ; s:publisher ?author .
        ?author s:name "Alon Y. Halevy" ; s:description ?bio
        OPTIONAL { ?paper s:year ?year } FILTER regex(?title, "Data Integration", "i") }"#;
    let dblp = r#"SELECT ?title ?year {
        ?paper a a:Article-Reference ; a:has-title ?title ; a:has-author ?author . ?author a:full-name "Alon Y. Halevy"
        OPTIONAL { ?paper a:has-date ?year } FILTER regex(?title, "Data Integration", "i") }"#;
    let of_kisti = r#"SELECT ?title ?year ?abstract {
        ?paper a k:Accomplishment ; k:engNameOfAccomplishment ?title ; k:engAbstractOfAccomplishment ?abstract ;
            k:hasCreatorInfo ?t1 . ?t1 k:hasCreator ?author . ?author k:engNameOfPerson "Alon Y. Halevy"
        OPTIONAL { ?paper k:yearOfAccomplishment ?year } FILTER regex(?title, "Data Integration", "i") }"#;
    assert_subquery(&mapping(DBLP), query, dblp);
    assert_subquery(&kisti(), query, of_kisti);
    assert_subquery(&mapping(DBPEDIA), query, r#"SELECT ?bio { ?author d:name "Alon Y. Halevy" ; d:abstract ?bio }"#);
}

/// The figure keeps `?bio` in the SELECT of members that never bind it; figure 8 and we do not.
#[test]
fn figure_9() {
    let query = r#"SELECT DISTINCT ?name ?bio { ?daniela a s:Person ; s:name "Daniela Florescu" .
        ?document s:publisher ?daniela, ?author . ?author s:name ?name
        OPTIONAL { ?author s:description ?bio } FILTER(?author != ?daniela) }"#;
    let dblp = r#"SELECT DISTINCT ?name { ?daniela a a:Person ; a:full-name "Daniela Florescu" .
        ?document a:has-author ?daniela, ?author . ?author a:full-name ?name FILTER(?author != ?daniela) }"#;
    let of_kisti = r#"SELECT DISTINCT ?name { ?daniela a k:Person ; k:engNameOfPerson "Daniela Florescu" .
        ?document k:hasCreatorInfo ?t1 . ?t1 k:hasCreator ?daniela . ?document k:hasCreatorInfo ?t2 .
        ?t2 k:hasCreator ?author . ?author k:engNameOfPerson ?name FILTER(?author != ?daniela) }"#;
    let dbpedia = r#"SELECT DISTINCT ?name ?bio { ?daniela a d:Person ; d:name "Daniela Florescu" .
        ?author d:name ?name OPTIONAL { ?author d:abstract ?bio } FILTER(?author != ?daniela) }"#;
    assert_subquery(&mapping(DBLP), query, dblp);
    assert_subquery(&kisti(), query, of_kisti);
    assert_subquery(&mapping(DBPEDIA), query, dbpedia);
}

#[test]
fn subqueries_keep_unions_long_optionals_and_paths() {
    let query = "SELECT * { { ?x s:title ?l } UNION { ?x s:name ?l } OPTIONAL { ?x s:year ?y ; s:description ?b } }";
    let dblp = "SELECT * { { ?x a:has-title ?l } UNION { ?x a:full-name ?l } OPTIONAL { ?x a:has-date ?y } }";
    assert_subquery(&mapping(DBLP), query, dblp);
    assert_subquery(&mapping(DBPEDIA), query, "SELECT * { ?x d:name ?l OPTIONAL { ?x d:abstract ?b } }");
    assert_subquery(&kisti(), "SELECT * { ?a s:publisher+ ?b }", "SELECT * { ?a (k:hasCreatorInfo/k:hasCreator)+ ?b }");
    assert_eq!(mapping(DBPEDIA).subquery(&parser().parse("SELECT * { ?x s:title ?t }").unwrap()), None);
}

#[test]
fn a_part_of_a_query_is_not_limited_or_subtracted() {
    let query = "SELECT ?n { ?a s:name ?n . ?p s:publisher ?a MINUS { ?a a s:Person ; s:year 1 } } LIMIT 5";
    assert_subquery(&mapping(DBPEDIA), query, "SELECT ?n { ?a d:name ?n }");
    let whole = "SELECT ?n { ?a a:full-name ?n . ?p a:has-author ?a MINUS { ?a a a:Person ; a:has-date 1 } } LIMIT 5";
    assert_subquery(&mapping(DBLP), query, whole);
}

#[test]
fn constants_stand_in_the_bodies_and_helpers_stay_inside() {
    assert_rewrite(DBLP, "?p s:title 'T' ; s:publisher :ann", "?p a:has-title 'T' ; a:has-author :ann");
    let chain = "CONSTRUCT { ?p :author ?a } WHERE { ?p :credit ?c . ?c :creator ?a }";
    let expected = "{ SELECT DISTINCT ?t1 ?c { ?t1 :credit ?t2 . ?t2 :creator ?c } }";
    assert_rewrite(chain, "?t1 :author ?c", expected);
    let minted = "CONSTRUCT { ?p :title ?t } WHERE { ?w :id ?n ; :label ?t BIND(IRI(CONCAT('urn:#', ?n)) AS ?p) }";
    let rewritten = writer().pattern(&rewrite(&mapping(minted), ":p1 :title ?t"));
    assert!(rewritten.contains(r#"IN ("urn:#p1")"#), "{rewritten}");
}

#[test]
fn rewrites_grow_with_patterns_times_rules() {
    let rule = |n: usize| format!("CONSTRUCT {{ ?s :p{} ?o }} WHERE {{ ?s :q{n} ?m . ?m :r ?o }}", n / 10);
    let mapping = mapping(&(0..100).map(rule).collect::<String>());
    let query: String = (0..10).map(|n| format!("?v{n} :p{n} ?v{} .", n + 1)).collect();
    let rewritten = rewrite(&mapping, &query);
    assert_eq!(writer().pattern(&rewritten).matches(" :q").count(), 100);
    assert_eq!(in_scope_variables(&rewritten), in_scope_variables(&group(&query)));
}

#[test]
fn rules_that_cannot_be_honoured_are_refused() {
    for (rule, reason) in [
        ("CONSTRUCT { ?s :p [] } WHERE { ?s :q ?o }", "blank node"),
        ("CONSTRUCT { ?s :p ?x } WHERE { ?s :q ?o }", "?x, which its body leaves unbound"),
        ("CONSTRUCT { ?s :p ?o } WHERE { ?s :q 1 MINUS { ?s :r ?o } }", "?o, which its body leaves unbound"),
        ("CONSTRUCT { ?s :p ?o } WHERE { ?s :q ?o FILTER EXISTS { SERVICE :e { ?s :r 1 } } }", "SERVICE"),
        ("CONSTRUCT { ?s :p ?o } WHERE { ?s :q ?x BIND(BNODE() AS ?o) }", "BNODE"),
        ("CONSTRUCT { ?s :p ?o } WHERE { ?s :q ?o } LIMIT 3", "LIMIT"),
        ("CONSTRUCT { ?s :p ?o } FROM :g WHERE { ?s :q ?o }", "FROM"),
        ("SELECT * { ?s :q ?o }", "must be a CONSTRUCT"),
    ] {
        let text = format!("CONSTRUCT WHERE {{ ?s :p ?o }}\n\n  {rule}");
        let error = Rule::parse(&text, "rules.rq", &parser()).unwrap_err().to_string();
        assert!(error.starts_with("rules.rq:3:3: ") && error.contains(reason), "{error}");
    }
}

#[test]
fn a_file_shares_its_prefixes_and_reports_its_own_lines() {
    let text = "PREFIX x: <urn:#> # CONSTRUCT\nCONSTRUCT { ?s x:p '}' } { ?s x:q ?o } ;\nconstruct { ?s x:r ?o } { ?s x:q ?o }";
    let rules = Rule::parse(text, "f", &QueryParser::new()).unwrap();
    assert_eq!(rules.iter().map(Rule::origin).collect::<Vec<_>>(), ["f:2", "f:3"]);
    let error = Rule::parse(&format!("{text} CONSTRUCT {{ ?s y:p 1 }} {{}}"), "f", &QueryParser::new()).unwrap_err();
    assert_eq!(error.to_string(), "f:3:54: the prefix `y:` is not declared");
    assert_eq!(Rule::parse("# none", "f", &parser()).unwrap_err().to_string(), "f: there is no rule here");
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    for text in [
        ":p,:C,[k:a.k:b],k:C",
        "Correspondences: Kisti\n\nv1;e1;v2;e2\n;;;\n:p; :C ;\"k:a / k:b\";k:C;\n",
        "sep=,\nOurs,Class,Theirs,Class\n<urn:#p>,:C,[<urn:k#a> . <urn:k#b>],<urn:k#C>\n# the end",
        "V2\tE2\tnote\tV1\tE1\nk:a.k:b\tk:C\tsee: a, b\t:p\t:C",
    ] {
        let rules = Rule::from_table(text, "t", &parser()).unwrap();
        assert_eq!(bodies(rules, ":p"), ["{ ?x k:a ?t1 . ?t1 k:b ?y . ?x a k:C . }"], "{text}");
    }
    let read = |text| bodies(Rule::from_table(text, "t", &parser()).unwrap(), ":p");
    assert_eq!(read(":p,⊤,k:q,owl:Thing"), ["{ ?x a k:q . }"]);
    assert_eq!(read(":p,,k:q,"), ["{ ?x k:q ?y . }", "{ ?x a k:q . }"]);
    assert_eq!(read(":p,:C,http://e.org/a.b/c,⊤"), ["{ ?x <http://e.org/a.b/c> ?y . }"]);
}

#[test]
fn a_faulty_row_is_refused_with_its_line() {
    for (row, reason) in [
        (":p,:C,k:q", "needs the four cells"),
        (":p,:C,z:q,k:C", "the prefix `z:` is not declared"),
        (":p,:C,k:q ?o . ?s k:r,k:C", "neither a prefixed name nor an IRI"),
        ("title,Article,name,Work", "`title` is neither"),
        (":p,:C,,k:C", "a term is missing"),
    ] {
        let error = Rule::from_table(&format!(":a,⊤,k:a,⊤\n\n{row}"), "t", &parser()).unwrap_err().to_string();
        assert!(error.starts_with("t:3:1: ") && error.contains(reason), "{error}");
    }
}

/// Triples of three words each; `owl:`, `rdfs:` and `rdf:` are the usual prefixes.
fn alignment(text: &str) -> Result<Vec<Rule>, super::MappingError> {
    let iri = |word: &str| {
        let (prefix, name) = word.split_once(':').unwrap();
        NamedNode::new_unchecked(match prefix {
            "owl" => format!("http://www.w3.org/2002/07/owl#{name}"),
            "rdfs" => format!("http://www.w3.org/2000/01/rdf-schema#{name}"),
            "rdf" => format!("http://www.w3.org/1999/02/22-rdf-syntax-ns#{name}"),
            _ => format!("urn:{prefix}#{name}"),
        })
    };
    let node = |word: &str| -> NamedOrBlankNode {
        word.strip_prefix("_:").map_or_else(|| iri(word).into(), |label| BlankNode::new_unchecked(label).into())
    };
    let words: Vec<&str> = text.split_whitespace().collect();
    Rule::from_alignment(words.chunks(3).map(|t| Triple::new(node(t[0]), iri(t[1]), node(t[2]))), "a.ttl")
}

#[test]
fn alignments_give_what_their_axioms_imply() {
    let rules = alignment(
        "k:Paper rdfs:subClassOf k:Work   :Article owl:equivalentClass k:Work   k:Work rdfs:subClassOf _:restriction
         k:subtitle rdfs:subPropertyOf :title   :name owl:equivalentProperty k:called   k:wrote owl:inverseOf :author
         :editor owl:propertyChainAxiom _:1   _:1 rdf:first k:in   _:1 rdf:rest _:2   _:2 rdf:first _:back
         _:2 rdf:rest rdf:nil   _:back owl:inverseOf k:edits   :editor rdfs:subPropertyOf :helper",
    )
    .unwrap();
    let of = |term| bodies(rules.clone(), term).join(" ");
    assert_eq!(of(":Article"), "{ { ?x a k:Paper . } UNION { ?x a k:Work . } }");
    assert_eq!((of("k:Paper"), of("k:subtitle")), (String::new(), String::new()));
    assert_eq!(of(":title"), "{ ?x k:subtitle ?y . }");
    assert_eq!((of(":name"), of("k:called")), ("{ ?x k:called ?y . }".into(), "{ ?x :name ?y . }".into()));
    assert_eq!(of(":author").to_lowercase(), "{ ?y k:wrote ?x . filter(isiri(?x) || isblank(?x)) }");
    assert_eq!(of(":editor"), "{ ?x k:in ?t1 . ?y k:edits ?t1 . }");
    assert!(of(":helper").contains("?x k:in ?t1 . ?y k:edits ?t1 ."));
}

#[test]
fn axioms_without_a_rule_are_refused() {
    let circle = ":p owl:propertyChainAxiom _:1   _:1 rdf:first k:a   _:1 rdf:rest _:1";
    for text in [":A owl:equivalentClass _:union", circle] {
        assert!(alignment(text).unwrap_err().reason.ends_with("write it as a CONSTRUCT rule"));
    }
    assert!(alignment(":A rdf:type owl:Class").unwrap_err().to_string().starts_with("a.ttl: no axiom"));
}
