//! A real server, and a copy of its terms.

use fedcore::{Context, Source, Subquery};
use fedexec::Engine;
use fedsource::dialect::{SparqlDialect, Standard};
use fedsource::{MemorySource, SparqlEndpoint};
use futures::TryStreamExt;
use oxrdf::{GraphName, NamedNode, Quad, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

pub(super) const PROLOGUE: &str = "PREFIX : <http://sweep.example/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

pub(super) struct Server {
    /// It sends everything as it is written.
    unguarded: SparqlEndpoint,
    pub engine: Engine,
    pub copy: Engine,
    /// Each subject with its term.
    pub rows: Vec<(NamedNode, Term)>,
}

impl Server {
    pub(super) async fn open(setting: &str, dialect: &dyn SparqlDialect) -> Self {
        let url = std::env::var(setting).expect("use testbed/real-servers/run");
        let endpoint = SparqlEndpoint::new(&url).unwrap();
        let engine = Engine::builder().member("server", endpoint.clone()).build().unwrap();
        let answer = engine.select(&format!("{PROLOGUE} SELECT * {{ ?s :term ?x }}")).await.unwrap();
        let rows = answer.map_ok(|row| (row["s"].clone().try_into().unwrap(), row["x"].clone()));
        let mut rows: Vec<(NamedNode, Term)> = rows.try_collect().await.unwrap();
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        assert!(rows.len() > 690, "{} rows", rows.len());
        assert_eq!(endpoint.server_info().unwrap().software.as_deref(), Some(dialect.name()));

        let predicate = NamedNode::new("http://sweep.example/term").unwrap();
        let quads =
            rows.iter().map(|(s, x)| Quad::new(s.clone(), predicate.clone(), x.clone(), GraphName::DefaultGraph));
        let copy = Engine::builder().member("copy", MemorySource::new(quads)).build().unwrap();
        Self { unguarded: SparqlEndpoint::new(&url).unwrap().with_engine(Standard), engine, copy, rows }
    }

    /// The rows of `terms.ttl`, without those that only fill the index.
    pub(super) fn samples(&self) -> impl Iterator<Item = &(NamedNode, Term)> {
        self.rows.iter().filter(|(subject, _)| subject.as_str().starts_with("http://sweep.example/t0"))
    }

    /// What the server itself answers to a pattern.
    pub(super) async fn ask(&self, pattern: GraphPattern, names: &[&str]) -> Result<Vec<Vec<Option<Term>>>, String> {
        let subquery =
            Subquery::new(pattern, names.iter().copied().map(Variable::new_unchecked).collect()).as_written();
        let batches: Result<Vec<_>, _> = self.unguarded.evaluate(subquery, &Context::default()).try_collect().await;
        Ok(batches
            .map_err(|error| error.to_string())?
            .iter()
            .flat_map(|batch| batch.rows().map(<[_]>::to_vec))
            .collect())
    }
}

pub(super) fn group(text: &str) -> GraphPattern {
    match fedcore::sparql::parse_query(&format!("{PROLOGUE} SELECT * {{ {text} }}")).unwrap() {
        Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } => *inner,
        other => panic!("{other}"),
    }
}
