//! The right answer to a generated query.

use oxrdf::{Dataset, NamedNode, Quad};

use super::awkward::{OPAQUE, XSD, moved};
use super::compare::{AnswerRows, ask_oracle};
use super::data::World;

const SERVICE_GRAPH: &str = "urn:service";

/// Answers over the merged data of a world.
#[derive(Debug)]
pub struct Oracle {
    data: Dataset,
    has_awkward_terms: bool,
    service: Option<String>,
}

impl Oracle {
    /// For queries and data with ordinary terms.
    pub fn new(world: &World) -> Self {
        Self { data: world.members.iter().flatten().collect(), has_awkward_terms: false, service: None }
    }

    /// For a world and queries [with awkward terms](World::with_awkward_terms).
    pub fn for_awkward_terms(world: &World) -> Self {
        let opaque = |quad: &Quad| Quad { object: moved(&quad.object, XSD, OPAQUE), ..quad.clone() };
        Self { data: world.members.iter().flatten().map(opaque).collect(), has_awkward_terms: true, service: None }
    }

    /// Adds the data behind a SERVICE. The queries must not use GRAPH, which stands in for it.
    #[must_use]
    pub fn with_service(mut self, url: &str, quads: &[Quad]) -> Self {
        let graph = |quad: &Quad| Quad { graph_name: NamedNode::new_unchecked(SERVICE_GRAPH).into(), ..quad.clone() };
        self.data.extend(quads.iter().map(graph));
        Self { service: Some(format!("SERVICE <{url}>")), ..self }
    }

    /// The answer.
    ///
    /// # Errors
    ///
    /// If `spareval` refuses the query.
    pub fn answer(&self, query: &str) -> Result<AnswerRows, String> {
        let query = match &self.service {
            Some(service) => query.replace(service, &format!("GRAPH <{SERVICE_GRAPH}>")),
            None => query.to_owned(),
        };
        if !self.has_awkward_terms {
            return ask_oracle(&self.data, &query);
        }
        let rows = ask_oracle(&self.data, &query.replace(XSD, OPAQUE))?;
        Ok(rows.map_terms(|term| moved(term, OPAQUE, XSD)))
    }
}
