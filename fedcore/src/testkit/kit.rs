//! The entry point of the test kit, and its settings.

use std::time::Duration;

use oxrdf::Quad;

use super::run::KitRun;
use super::{Violation, blank_nodes, data, estimates, languages, patterns, streams};
use crate::Source;

/// A conformance test for sources: data to load, and checks on the answers over that data. It runs
/// on any async runtime.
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
    /// Creates a kit that runs all checks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Leaves named graphs out of the data, for a source that holds only triples. The source must
    /// still answer patterns in a named graph, with no rows.
    pub fn without_named_graphs(self) -> Self {
        Self { has_named_graphs: false, ..self }
    }

    /// Leaves out the data and the checks with blank nodes, for a source that cannot hold them.
    pub fn without_blank_nodes(self) -> Self {
        Self { has_blank_nodes: false, ..self }
    }

    /// Sets how long one case may take before the source counts as stuck. The default is 30 s.
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Returns the data that the source must hold: about 1,200 quads.
    pub fn quads(&self) -> Vec<Quad> {
        let mut quads = data::plain();
        quads.extend(self.has_named_graphs.then(data::in_named_graphs).into_iter().flatten());
        quads.extend(self.has_blank_nodes.then(data::with_blank_nodes).into_iter().flatten());
        quads
    }

    /// Runs the checks and returns all violations. If a case times out, the remaining ones are
    /// skipped.
    pub async fn check(&self, source: &dyn Source) -> Vec<Violation> {
        let mut run = KitRun::new(source, self.quads(), self.patience);
        patterns::check(&mut run).await;
        estimates::check(&mut run).await;
        languages::check(&mut run).await;
        if self.has_blank_nodes {
            blank_nodes::check(&mut run).await;
        }
        streams::check(&mut run).await;
        run.violations
    }
}
