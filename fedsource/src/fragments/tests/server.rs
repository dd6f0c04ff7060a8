//! A fragments server with a switch for each way in which real ones differ.

use oxrdf::{Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser};

use crate::fragments::terms::{Representation, parameter};
use crate::http::mock::{Mock, Received, Reply};

const HYDRA: &str = "http://www.w3.org/ns/hydra/core#";
const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const SUBSET: &str = "<http://rdfs.org/ns/void#subset>";
const DEFAULT_GRAPH: &str = "urn:ldf:defaultGraph";

#[derive(Clone)]
pub(super) struct Fragments {
    pub(super) quads: Vec<Quad>,
    pub(super) page_size: usize,
    pub(super) media_type: &'static str,
    pub(super) fields: [&'static str; 3],
    pub(super) has_graphs: bool,
    pub(super) takes_values: bool,
    /// Whether it sends all triples, whatever is asked.
    pub(super) is_sloppy: bool,
    pub(super) count: fn(usize) -> Option<usize>,
    pub(super) next: fn(usize) -> usize,
    /// What it calls the page with this URL.
    pub(super) name: fn(String) -> String,
}

impl Fragments {
    /// Serves this TriG, in which `:` is `urn:`.
    pub(super) fn of(trig: &str) -> Self {
        let text =
            format!("@prefix : <urn:> . @prefix hydra: <{HYDRA}> . @prefix void: <http://rdfs.org/ns/void#> . {trig}");
        Self {
            quads: RdfParser::from_format(RdfFormat::TriG).lenient().for_slice(&text).map(Result::unwrap).collect(),
            page_size: 10,
            media_type: "application/n-quads",
            fields: ["subject", "predicate", "object"],
            has_graphs: false,
            takes_values: true,
            is_sloppy: false,
            count: Some,
            next: |page| page + 1,
            name: |url| url,
        }
    }

    /// `:s0 :p 0`, `:s1 :p 1`, and so on.
    pub(super) fn numbers(count: usize) -> Self {
        Self::of(&(0..count).map(|n| format!(":s{n} :p {n} .")).collect::<String>())
    }

    pub(super) async fn start(self) -> Mock {
        Mock::start(move |request| self.answer(request)).await
    }

    pub(super) async fn start_with(self, fault: impl Fn(&Received, Reply) -> Reply + Send + Sync + 'static) -> Mock {
        Mock::start(move |request| fault(request, self.answer(request))).await
    }

    pub(super) fn answer(&self, request: &Received) -> Reply {
        let asked = self.fields.map(|field| request.parameter(field));
        let graph = request.parameter("graph").filter(|_| self.has_graphs);
        let is_in_graph = |quad: &&Quad| match graph.as_deref() {
            Some(DEFAULT_GRAPH) => quad.graph_name.is_default_graph(),
            graph => graph.is_none_or(|graph| quad.graph_name.to_string() == format!("<{graph}>")),
        };
        let mut found = Vec::new();
        for pattern in patterns(asked, request.parameter("values").filter(|_| self.takes_values)) {
            let matches = |quad: &&Quad| {
                let term = |place| match place {
                    0 => Term::from(quad.subject.clone()),
                    1 => quad.predicate.clone().into(),
                    _ => quad.object.clone(),
                };
                let is_wild = |text: &str| text.starts_with(['?', '_']) || self.is_sloppy;
                (0..3).all(|at| {
                    pattern[at]
                        .as_deref()
                        .is_none_or(|t| is_wild(t) || t == parameter(&term(at), Representation::Explicit))
                })
            };
            found.extend(self.quads.iter().filter(is_in_graph).filter(matches));
        }
        let page = request.parameter("page").map_or(1, |page| page.parse().unwrap());
        let data = found.iter().skip((page - 1) * self.page_size).take(self.page_size);
        let data: String = data.map(|quad| format!("{quad} .\n")).collect();
        Reply::new(200, self.controls(request, page, found.len()) + &data).with("content-type", self.media_type)
    }

    fn controls(&self, request: &Received, page: usize, total: usize) -> String {
        let here = (self.name)(request.url.to_string());
        let base = &request.url[..url::Position::AfterPath];
        let dataset = format!("<{}#dataset>", (self.name)(base.to_owned()));
        let properties =
            ["subject", "predicate", "object"].map(|p| format!("http://www.w3.org/1999/02/22-rdf-syntax-ns#{p}"));
        let mut fields: Vec<_> = self.fields.into_iter().zip(properties).collect();
        let mut lines = vec![
            format!("<{base}/index#dataset> <{HYDRA}member> {dataset}"),
            format!("{dataset} {SUBSET} <{here}>"),
            format!("{dataset} <{HYDRA}search> _:form"),
            format!("<{here}> <http://purl.org/dc/terms/title> \"A page\""),
            format!("<{here}> <{HYDRA}itemsPerPage> \"{}\"", self.page_size),
        ];
        if self.has_graphs {
            fields.push(("graph", format!("{SD}graph")));
            lines.push(format!("{dataset} <{SD}defaultGraph> <{DEFAULT_GRAPH}>"));
        }
        let names: Vec<_> = fields.iter().map(|(name, _)| *name).collect();
        lines.push(format!("_:form <{HYDRA}template> \"{base}{{?{}}}\"", names.join(",")));
        for (name, property) in fields {
            lines.push(format!("_:form <{HYDRA}mapping> _:{name}"));
            lines.push(format!("_:{name} <{HYDRA}variable> \"{name}\""));
            lines.push(format!("_:{name} <{HYDRA}property> <{property}>"));
        }
        lines.extend((self.count)(total).map(|count| format!("<{here}> <{HYDRA}totalItems> \"{count}\"")));
        if page * self.page_size < total {
            let mut next = request.url.clone();
            let others = request.url.query_pairs().filter(|(name, _)| name != "page");
            next.query_pairs_mut().clear().extend_pairs(others).append_pair("page", &(self.next)(page).to_string());
            lines.push(format!("<{here}> <{HYDRA}next> <{next}>"));
        }
        let graph = if self.media_type == "application/n-quads" { format!("<{base}#metadata>") } else { String::new() };
        lines.iter().map(|line| format!("{line} {graph} .\n")).collect()
    }
}

/// The pattern with each row of a VALUES block filled in.
fn patterns(asked: [Option<String>; 3], values: Option<String>) -> Vec<[Option<String>; 3]> {
    let Some(values) = values else { return vec![asked] };
    let query = SparqlParser::new().parse_query(&format!("SELECT * {{ VALUES {values} }}")).unwrap();
    let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } = query else { panic!("{values}") };
    let GraphPattern::Values { variables, bindings } = *inner else { panic!("{values}") };
    let fill = |row: &Vec<Option<_>>| {
        asked.clone().map(|text| match variables.iter().position(|variable| Some(variable.to_string()) == text) {
            Some(column) => {
                row[column].clone().map(|term| parameter(&Term::from(term), Representation::Explicit).into_owned())
            }
            None => text,
        })
    };
    bindings.iter().map(fill).collect()
}
