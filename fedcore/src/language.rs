//! The query languages and limits of sources.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The queries that an interface answers in one request, after Heling and Acosta.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Language {
    /// One triple pattern, as a TPF server.
    TriplePattern,
    /// One triple pattern with a block of bindings, as a brTPF server.
    TriplePatternValues,
    /// A conjunction of triple patterns.
    Bgp,
    /// Any SPARQL 1.1 graph pattern.
    Sparql,
}

impl Language {
    /// Returns whether every query of `other` is also one of this language.
    pub fn contains(self, other: Self) -> bool {
        self == other || self == Self::Sparql || other == Self::TriplePattern
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TriplePattern => "triple pattern",
            Self::TriplePatternValues => "triple pattern with VALUES",
            Self::Bgp => "basic graph pattern",
            Self::Sparql => "SPARQL",
        })
    }
}

/// What a source has found out about its server. A later process can reuse it and skip the
/// detection.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ServerInfo {
    /// The language of its interface.
    pub language: Language,
    /// The name of the server's software, if the source treats that software specially.
    pub software: Option<String>,
    /// Whether the software was only deduced from the server's answers, which others may imitate.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub deduced: bool,
}

impl ServerInfo {
    /// Describes a server with this interface and software.
    pub fn new(language: Language, software: Option<String>) -> Self {
        Self { language, software, deduced: false }
    }

    /// Sets [`deduced`](Self::deduced).
    #[must_use]
    pub fn with_deduced(self, deduced: bool) -> Self {
        Self { deduced, ..self }
    }
}

/// A source's language and limits, as far as it knows them now.
///
/// The sizes steer the cost model and the size of subqueries. A source still answers a subquery
/// that exceeds them, with several requests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// The language of the subqueries that the source accepts.
    pub language: Language,
    /// The largest number of rows in one response, or `None` if no limit is known.
    pub page_size: Option<usize>,
    /// The largest number of bindings in one request.
    pub block_size: usize,
    /// The number of requests that the source works on at once.
    pub parallelism: usize,
    /// The processing time that one binding costs, on the client and the server together.
    pub binding_time: Duration,
    /// The processing time that one row of an answer costs, on the client and the server together.
    pub row_time: Duration,
    /// Whether a blank node keeps its label in every answer and may be sent back as a binding.
    pub stable_blank_nodes: bool,
    /// Whether the source answers without the network, so that a request costs almost nothing.
    pub local: bool,
    /// Whether the source joins two literals exactly when they are the same term. If it does not,
    /// patterns that may join on a literal are sent separately.
    pub exact_literal_joins: bool,
    /// Whether one call may carry the subqueries of several runs, in a context that belongs to none of them.
    pub shared_calls: bool,
}

impl Capabilities {
    /// Creates capabilities with the usual limits of a remote interface with this language.
    pub fn new(language: Language) -> Self {
        let (page_size, block_size) = match language {
            Language::TriplePattern => (Some(100), 1),
            Language::TriplePatternValues => (Some(100), 30),
            Language::Bgp => (None, 1),
            Language::Sparql => (None, 2000),
        };
        let binding_time = Duration::from_micros(8);
        let row_time = Duration::from_micros(4);
        Self {
            language,
            page_size,
            block_size,
            parallelism: 8,
            binding_time,
            row_time,
            stable_blank_nodes: false,
            local: false,
            exact_literal_joins: true,
            shared_calls: false,
        }
    }

    /// Sets [`page_size`](Self::page_size).
    #[must_use]
    pub fn with_page_size(mut self, rows: Option<usize>) -> Self {
        self.page_size = rows.map(|rows| rows.max(1));
        self
    }

    /// Sets [`block_size`](Self::block_size).
    #[must_use]
    pub fn with_block_size(mut self, bindings: usize) -> Self {
        self.block_size = bindings.max(1);
        self
    }

    /// Sets [`parallelism`](Self::parallelism).
    #[must_use]
    pub fn with_parallelism(mut self, requests: usize) -> Self {
        self.parallelism = requests.max(1);
        self
    }

    /// Sets [`binding_time`](Self::binding_time) and [`row_time`](Self::row_time).
    #[must_use]
    pub fn with_times(self, binding_time: Duration, row_time: Duration) -> Self {
        Self { binding_time, row_time, ..self }
    }

    /// Sets [`stable_blank_nodes`](Self::stable_blank_nodes).
    #[must_use]
    pub fn with_stable_blank_nodes(mut self, stable: bool) -> Self {
        self.stable_blank_nodes = stable;
        self
    }

    /// Sets [`local`](Self::local).
    #[must_use]
    pub fn with_local(mut self, local: bool) -> Self {
        self.local = local;
        self
    }

    /// Sets [`exact_literal_joins`](Self::exact_literal_joins).
    #[must_use]
    pub fn with_exact_literal_joins(self, exact_literal_joins: bool) -> Self {
        Self { exact_literal_joins, ..self }
    }

    /// Sets [`shared_calls`](Self::shared_calls).
    #[must_use]
    pub fn with_shared_calls(self, shared_calls: bool) -> Self {
        Self { shared_calls, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::Language::*;

    #[test]
    fn containment_is_a_diamond() {
        assert!(Sparql.contains(Bgp) && Sparql.contains(TriplePatternValues));
        assert!(Bgp.contains(TriplePattern) && TriplePatternValues.contains(TriplePattern));
        assert!(!Bgp.contains(TriplePatternValues) && !TriplePatternValues.contains(Bgp));
        assert!(!TriplePattern.contains(Bgp) && !Bgp.contains(Sparql));
    }
}
