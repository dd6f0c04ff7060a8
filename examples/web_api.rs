//! Makes a web API a member of a federation. It gives the temperature of one town for each request.

use std::io::{Write, stdout};

use anyhow::Result;
use fedcore::oxrdf::{GraphName, Literal, NamedNodeRef, Quad, Term};
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Description, InputPosition, Language, Lookup, Source, SourceError,
    SourceErrorKind, Subquery,
};
use fedexec::Engine;
use fedsource::{MemorySource, RdfFormat, WebClient};
use futures::{StreamExt, TryStreamExt, stream};

const TEMPERATURE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:temperature");
const TOWNS: &str = "urn:town:";

#[derive(Clone)]
struct Weather(WebClient);

impl Weather {
    /// The rows for one lookup. The lookup itself drops a triple that the pattern does not match.
    async fn rows(self, lookup: Lookup, width: usize, context: Context) -> Result<Batch, SourceError> {
        let mut rows = Batch::new(width);
        let Some(subject) = lookup.subject() else {
            return Err(SourceError::new(SourceErrorKind::Unsupported, "it needs a town"));
        };
        if let Term::NamedNode(town) = subject
            && let Some(name) = town.as_str().strip_prefix(TOWNS)
            && let Some(degrees) = self.temperature(name, &context).await?
        {
            let quad = Quad::new(town.clone(), TEMPERATURE, Literal::from(degrees), GraphName::DefaultGraph);
            lookup.solution(quad.as_ref()).into_iter().for_each(|row| rows.push(row));
        }
        Ok(rows)
    }

    /// Only a town that the API does not know has no value. Any other failure must be an error.
    async fn temperature(&self, town: &str, context: &Context) -> Result<Option<i64>, SourceError> {
        // The first list has segments to add to the URL's path, and the second its parameters.
        match self.0.get(&[], &[("town", town)], context).await {
            Ok(body) => {
                serde_json::from_slice(&body).map_err(|error| SourceError::new(SourceErrorKind::Malformed, error))
            }
            Err(error) if error.kind() == SourceErrorKind::Status(404) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

impl Source for Weather {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::TriplePattern).with_parallelism(4)
    }

    /// With these two facts, the engine asks only for temperatures, and only once it has the towns.
    fn description(&self) -> Description {
        self.0
            .description()
            .with_predicates([TEMPERATURE.into_owned()])
            // `None` stands for every predicate.
            .with_required_input(None, InputPosition::Subject)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (this, context, width) = (self.clone(), context.clone(), subquery.variables.len());
        match Lookup::of(&subquery) {
            Ok(all) => stream::iter(all).then(move |one| this.clone().rows(one, width, context.clone())).boxed(),
            Err(error) => stream::iter([Err(error)]).boxed(),
        }
    }
}

/// Stands for somebody else's API.
async fn start_api() -> Result<String> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/", listener.local_addr()?);
    let answer = async |uri: axum::http::Uri| uri.to_string().len().to_string();
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    Ok(url)
}

#[tokio::main]
async fn main() -> Result<()> {
    let towns = "<urn:town:oslo> <urn:in> 'Norway' . <urn:town:bergen> <urn:in> 'Norway' .
        <urn:town:nantes> <urn:in> 'France' .";
    let engine = Engine::builder()
        .member("towns", MemorySource::from_reader(towns.as_bytes(), RdfFormat::Turtle)?)
        .member("weather", Weather(WebClient::new(&start_api().await?)?))
        .build()?;

    let query = "SELECT * { ?town <urn:temperature> ?degrees ; <urn:in> 'Norway' } ORDER BY ?town";
    let mut rows = engine.select(query).await?;
    while let Some(row) = rows.try_next().await? {
        writeln!(stdout(), "{} has {}", row["town"], row["degrees"])?;
    }
    writeln!(stdout(), "Requests: {}", rows.report().requests())?;
    Ok(())
}
