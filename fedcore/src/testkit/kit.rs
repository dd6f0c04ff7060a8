//! The kit's settings.

use std::time::Duration;

use oxrdf::Quad;

use super::trial::Trial;
use super::{Violation, blank_nodes, data, estimates, languages, patterns, streams};
use crate::Source;

/// Data to load, and the checks that go with it. It runs on any async runtime.
#[derive(Debug, Clone)]
#[must_use]
pub struct TestKit {
    has_named_graphs: bool,
    has_blank_nodes: bool,
    patience: Duration,
}

impl Default for TestKit {
    fn default() -> Self {
        Self { has_named_graphs: true, has_blank_nodes: true, patience: Duration::from_secs(30) }
    }
}

impl TestKit {
    /// All checks.
    pub fn new() -> Self {
        Self::default()
    }

    /// For a source that holds only triples. It must still find nothing in a named graph.
    pub fn without_named_graphs(self) -> Self {
        Self { has_named_graphs: false, ..self }
    }

    /// For a source that cannot hold blank nodes.
    pub fn without_blank_nodes(self) -> Self {
        Self { has_blank_nodes: false, ..self }
    }

    /// Sets how long one case may take before the source counts as stuck. The default is 30 s.
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// The data that the source must hold: about 1,200 quads.
    pub fn quads(&self) -> Vec<Quad> {
        let mut quads = data::plain();
        quads.extend(self.has_named_graphs.then(data::in_named_graphs).into_iter().flatten());
        quads.extend(self.has_blank_nodes.then(data::with_blank_nodes).into_iter().flatten());
        quads
    }

    /// Everything that the source does wrong. The checks stop at a case that never ends.
    pub async fn check(&self, source: &dyn Source) -> Vec<Violation> {
        let mut trial = Trial::new(source, self.quads(), self.patience);
        patterns::check(&mut trial).await;
        estimates::check(&mut trial).await;
        languages::check(&mut trial).await;
        if self.has_blank_nodes {
            blank_nodes::check(&mut trial).await;
        }
        streams::check(&mut trial).await;
        trial.violations
    }
}
