//! Making a replica.

use std::collections::HashMap;
use std::io;

use fedcore::algebra::{in_default_graph, quad_variables};
use fedcore::{Context, Fragment, Source, SourceError, SourceErrorKind, Subquery};
use futures::TryStreamExt;
use oxrdf::{BlankNode, Literal, NamedNodeRef, Term, Variable};
use spargebra::term::{TermPattern, TriplePattern};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::triples::TripleSet;

/// A replica describes the triples that were copied from an origin.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replica {
    /// These are the fragments that were copied, as
    /// [`Member::with_fragments`](fedcore::Member::with_fragments) takes them.
    pub fragments: Vec<Fragment>,
    /// This many triples were written.
    pub triples: u64,
}

/// This error says why no replica was made. Any data that was already written must not be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReplicaError {
    /// The origin has no location, which fragments need in order to name it.
    #[error("the origin has no URL or path")]
    NoLocation,
    /// The pattern has a blank node, or matches one.
    #[error("{0} involves a blank node, which no other copy could be joined with; only `?s ?p ?o` copies those")]
    BlankNode(Box<TriplePattern>),
    /// The origin failed.
    #[error("the origin failed: {0}")]
    Origin(#[from] SourceError),
    /// The data could not be written.
    #[error("cannot write the replica: {0}")]
    Write(#[from] io::Error),
}

impl Replica {
    /// Writes the triples of the origin's default graph that match a pattern to `data`, as
    /// N-Triples, each once.
    ///
    /// # Errors
    ///
    /// Fails if the origin has no location or fails, if writing fails, or if a blank node would be
    /// copied without all that the origin says about it.
    pub async fn copy(
        origin: &dyn Source,
        patterns: &[TriplePattern],
        mut data: impl AsyncWrite + Unpin,
    ) -> Result<Self, ReplicaError> {
        let location = origin.description().location.ok_or(ReplicaError::NoLocation)?;
        let set = |pattern: &TriplePattern| TripleSet::new(&pattern.subject, &pattern.predicate, &pattern.object);
        let mirror = patterns.iter().find(|pattern| set(pattern) == TripleSet::ALL);
        let patterns = mirror.map_or(patterns, std::slice::from_ref);
        let context = Context::default();
        let mut copied = Vec::new();
        let mut labels = HashMap::new();
        let mut triples = 0;
        for pattern in patterns {
            let terms = [pattern.subject.clone(), pattern.predicate.clone().into(), pattern.object.clone()];
            let blank_node = || ReplicaError::BlankNode(Box::new(pattern.clone()));
            if terms.iter().any(|term| matches!(term, TermPattern::BlankNode(_))) {
                return Err(blank_node());
            }
            let TriplePattern { subject, predicate, object } = pattern.clone();
            let quad = [in_default_graph(subject, predicate, object)];
            let variables = quad_variables(&quad);
            let mut subquery = Subquery::from_quads(&quad);
            subquery.needs_blank_identity = mirror.is_some();
            let mut batches = origin.evaluate(subquery, &context);
            while let Some(batch) = batches.try_next().await? {
                let mut lines = String::new();
                for row in batch.rows() {
                    let [subject, predicate, object] = terms.each_ref().map(|term| value(term, &variables, row));
                    let mut triple = [subject?, predicate?, object?];
                    for term in &mut triple {
                        if fedcore::rdf12::has_blank_node(term) {
                            mirror.ok_or_else(blank_node)?;
                        }
                        fedcore::rdf12::change_blank_nodes(term, |node| {
                            let next = labels.len();
                            *node =
                                BlankNode::new_unchecked(format!("b{}", labels.entry(node.clone()).or_insert(next)));
                        });
                    }
                    let line = format!("{} {} {} .\n", triple[0], triple[1], triple[2]);
                    let triple = TripleSet::of(triple);
                    if !copied.iter().any(|earlier: &TripleSet| earlier.contains(&triple)) {
                        lines.push_str(&line);
                        triples += 1;
                    }
                }
                data.write_all(lines.as_bytes()).await?;
            }
            copied.push(set(pattern));
        }
        data.flush().await?;
        let fragments = patterns.iter().map(|pattern| Fragment::new(&location, pattern.clone())).collect();
        Ok(Self { fragments, triples })
    }

    /// Returns the `[[member.fragment]]` tables that describe the replica in a federation file, where
    /// they follow its `[[member]]`.
    pub fn to_toml(&self) -> String {
        // A JSON string is also a TOML string, except that TOML requires U+007F to be escaped.
        let quoted = |text: &str| serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007F");
        let table = |fragment: &Fragment| {
            let origin = quoted(&fragment.origin);
            let pattern = quoted(&fragment.pattern.to_string());
            format!("[[member.fragment]]\norigin = {origin}\npattern = {pattern}\n")
        };
        self.fragments.iter().map(table).collect::<Vec<_>>().join("\n")
    }
}

/// Returns the term that a row has at a position of the pattern. Fails if N-Triples cannot express it.
fn value(position: &TermPattern, variables: &[Variable], row: &[Option<Term>]) -> Result<Term, SourceError> {
    let term = match position {
        TermPattern::Variable(name) => variables.iter().zip(row).find(|(v, _)| *v == name).and_then(|c| c.1.clone()),
        constant => Term::try_from(constant.clone()).ok(),
    };
    let is_valid = |term: &Term| match term {
        Term::NamedNode(iri) => NamedNodeRef::new(iri.as_str()).is_ok(),
        Term::Literal(literal) => match literal.language() {
            Some(tag) => Literal::new_language_tagged_literal("", tag).is_ok(),
            None => NamedNodeRef::new(literal.datatype().as_str()).is_ok(),
        },
        _ => true,
    };
    match term {
        Some(term) if is_valid(&term) => Ok(term),
        Some(term) => Err(SourceError::new(SourceErrorKind::Malformed, format!("{term} is no valid RDF term"))),
        None => Err(SourceError::new(SourceErrorKind::Malformed, format!("a row leaves {position} unbound"))),
    }
}
