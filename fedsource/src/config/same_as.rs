//! Reads the `[same-as]` table, which says when two IRIs name one thing.

use fedcore::sparql::QueryParser;
use oxrdf::NamedNode;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TriplePattern};

use super::value::{ConfigResult, ConfigValue};

/// The settings of the `[same-as]` table. `fedexec::SameAs` is made from them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SameAsConfig {
    /// These are the predicates of links, if they are others than `owl:sameAs`.
    pub predicates: Option<Vec<NamedNode>>,
    /// These are the names of the members whose links are followed, if not all are.
    pub trusted_members: Option<Vec<String>>,
    /// A thing is shown by a name in the first of these namespaces in which it has one.
    pub preferred_namespaces: Vec<String>,
    /// Each list has starts of IRIs that can replace each other.
    pub equal_prefixes: Vec<Vec<String>>,
    /// This is the most names that one thing may have, if the default is not wanted.
    pub max_class_size: Option<usize>,
}

impl SameAsConfig {
    /// Reads a predicate that is given as an IRI, or as a name with a prefix that the parser knows.
    /// Returns `None` if the text is neither.
    pub fn predicate(text: &str, parser: &QueryParser) -> Option<NamedNode> {
        if text.starts_with('<') || text.contains("://") || text.starts_with("urn:") {
            return NamedNode::new(text.trim_start_matches('<').trim_end_matches('>')).ok();
        }
        // A prefix that is not declared must not pass for the scheme of an IRI, which would match nothing.
        let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } =
            parser.parse(&format!("SELECT * {{ ?s {text} ?o\n}}")).ok()?
        else {
            return None;
        };
        let GraphPattern::Bgp { patterns } = *inner else { return None };
        let [TriplePattern { predicate: NamedNodePattern::NamedNode(predicate), .. }] = patterns.as_slice() else {
            return None;
        };
        Some(predicate.clone())
    }

    pub(super) fn read(value: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<Self> {
        let table = value.table(&["predicates", "trust", "prefer", "equal-prefixes", "max-class-size"])?;
        let predicate = |item| iri(item, parser);
        let rule = |item: ConfigValue<'_>| match texts(item)? {
            prefixes if prefixes.len() < 2 => {
                Err(item.must_be("a list of lists, each with two or more starts of IRIs"))
            }
            prefixes => Ok(prefixes),
        };
        Ok(Self {
            predicates: table
                .get("predicates")
                .map(|list| list.items().into_iter().map(predicate).collect())
                .transpose()?,
            trusted_members: table.get("trust").map(texts).transpose()?,
            preferred_namespaces: table.get("prefer").map(texts).transpose()?.unwrap_or_default(),
            equal_prefixes: table.list("equal-prefixes").into_iter().map(rule).collect::<ConfigResult<_>>()?,
            max_class_size: table.get("max-class-size").map(ConfigValue::positive_integer).transpose()?,
        })
    }
}

fn texts(list: ConfigValue<'_>) -> ConfigResult<Vec<String>> {
    list.items().into_iter().map(|item| item.trimmed_text().map(str::to_owned)).collect()
}

/// Reads an IRI, or a name with a prefix.
pub(super) fn iri(value: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<NamedNode> {
    SameAsConfig::predicate(value.trimmed_text()?, parser)
        .ok_or_else(|| value.must_be("an IRI, or a name with a declared prefix"))
}
