//! A real server, and a copy of its terms.

use fedcore::{Context, Source, Subquery};
use fedexec::{Answer, Engine};
use fedsource::dialect::{SparqlDialect, Standard};
use fedsource::{MemorySource, SparqlEndpoint};
use futures::TryStreamExt;
use oxrdf::{GraphName, NamedNode, Term, Triple, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

pub(super) const PROLOGUE: &str = "PREFIX : <http://sweep.example/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

/// The requests of one sweep that are in flight at once.
pub(super) const SIDE_BY_SIDE: usize = 6;

pub(super) struct Server {
    /// It sends everything as it is written.
    unguarded: SparqlEndpoint,
    pub engine: Engine,
    pub copy: Engine,
    /// Each subject with its `:term`. The same terms stand among thousands of others under `:indexed`.
    pub rows: Vec<(NamedNode, Term)>,
}

impl Server {
    pub(super) async fn open(setting: &str, dialect: &dyn SparqlDialect) -> Self {
        let url = std::env::var(setting).expect("use testbed/real-servers/run");
        let endpoint = SparqlEndpoint::new(&url).unwrap();
        let engine = Engine::builder().member("server", endpoint.clone()).build().unwrap();
        let everything = format!(
            "{PROLOGUE} CONSTRUCT {{ ?s :term ?x ; :indexed ?y }} {{ {{ ?s :term ?x }} UNION {{ ?s :indexed ?y }} }}"
        );
        let Answer::Triples(triples) = engine.query(&everything).await.unwrap() else { panic!("{everything}") };
        let triples: Vec<Triple> = triples.try_collect().await.unwrap();
        assert!(triples.len() > 4250, "{} triples", triples.len());
        assert_eq!(endpoint.description().server.unwrap().software.as_deref(), Some(dialect.name()));

        let terms = triples.iter().filter(|triple| triple.predicate.as_str().ends_with("/term")).cloned();
        let mut rows: Vec<(NamedNode, Term)> =
            terms.map(|own| (Term::from(own.subject).try_into().unwrap(), own.object)).collect();
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        let quads = triples.into_iter().map(|triple| triple.in_graph(GraphName::DefaultGraph));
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
