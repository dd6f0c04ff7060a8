//! Which IRIs name the same thing, and which of them is shown.

use fedcore::{Federation, MemberId};
use oxrdf::NamedNode;
use oxrdf::vocab::rdf;

use crate::error::{Error, Result};

const OWL_SAME_AS: &str = "http://www.w3.org/2002/07/owl#sameAs";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const DEFAULT_MAX_CLASS_SIZE: usize = 1000;

/// The settings for [`EngineBuilder::same_as`](crate::EngineBuilder::same_as). By default, the
/// `owl:sameAs` links of all members are followed.
///
/// ```
/// use fedexec::{Engine, SameAs};
///
/// let same_as = SameAs::new()
///     .with_preferred_namespace("http://www.wikidata.org/entity/")
///     .with_equal_prefixes(["https://doi.org/", "http://dx.doi.org/"]);
/// let engine = Engine::builder().same_as(same_as).build()?;
/// # Ok::<_, fedexec::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SameAs {
    pub(super) predicates: Vec<NamedNode>,
    trusted_members: Option<Vec<String>>,
    preferred_namespaces: Vec<String>,
    equal_prefixes: Vec<Vec<String>>,
    pub(super) max_class_size: usize,
}

impl Default for SameAs {
    fn default() -> Self {
        Self {
            predicates: vec![NamedNode::new_unchecked(OWL_SAME_AS)],
            trusted_members: None,
            preferred_namespaces: Vec::new(),
            equal_prefixes: Vec::new(),
            max_class_size: DEFAULT_MAX_CLASS_SIZE,
        }
    }
}

impl SameAs {
    /// Creates the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the predicates of links, in place of `owl:sameAs`. With none, only prefixes make IRIs equal.
    pub fn with_predicates(self, predicates: impl IntoIterator<Item = NamedNode>) -> Self {
        Self { predicates: predicates.into_iter().collect(), ..self }
    }

    /// Follows only the links of the members with these names.
    pub fn with_trusted_members(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { trusted_members: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Shows a thing by a name with this start, if it has one. A namespace that was added earlier wins.
    pub fn with_preferred_namespace(mut self, namespace: impl Into<String>) -> Self {
        self.preferred_namespaces.push(namespace.into());
        self
    }

    /// Adds a rule that IRIs which differ only in these starts name one thing. The first start is
    /// shown, unless a preferred namespace decides otherwise.
    pub fn with_equal_prefixes(mut self, prefixes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.equal_prefixes.push(prefixes.into_iter().map(Into::into).collect());
        self
    }

    /// Sets how many names one thing may have before the query fails with
    /// [`Error::TooManyNames`]. The default is 1,000.
    pub fn with_max_class_size(self, names: usize) -> Self {
        Self { max_class_size: names.max(1), ..self }
    }

    /// Refuses settings that would silently match nothing, or give a thing endless names.
    pub(crate) fn validate(&self, federation: &Federation) -> Result<()> {
        if let Some(name) = self.trusted_members.iter().flatten().find(|name| federation.find(name).is_none()) {
            return Err(Error::Unusable(format!("the links of {name:?} are trusted, but no member has that name")));
        }
        for prefixes in &self.equal_prefixes {
            if prefixes.len() < 2 {
                return Err(Error::Unusable("a rule of equal prefixes needs at least two prefixes".into()));
            }
            for (at, longer) in prefixes.iter().enumerate() {
                let mut others = prefixes.iter().enumerate().filter(|(other, _)| *other != at);
                if let Some((_, shorter)) = others.find(|(_, shorter)| longer.starts_with(*shorter)) {
                    return Err(Error::Unusable(format!(
                        "the prefixes {longer:?} and {shorter:?} cannot be equal, because one starts with the other"
                    )));
                }
            }
        }
        Ok(())
    }

    /// The members whose links are followed.
    pub(crate) fn trusted(&self, federation: &Federation) -> Vec<MemberId> {
        let is_trusted = |name: &str| self.trusted_members.as_ref().is_none_or(|all| all.iter().any(|own| own == name));
        federation.iter().filter(|(_, member)| is_trusted(member.name())).map(|(id, _)| id).collect()
    }

    pub(super) fn has_prefix_rules(&self) -> bool {
        !self.equal_prefixes.is_empty()
    }

    /// The IRIs that one prefix rule makes of this one.
    pub(super) fn spellings(&self, name: &NamedNode) -> Vec<NamedNode> {
        let mut spellings = Vec::new();
        for prefixes in &self.equal_prefixes {
            let Some(rest) = prefixes.iter().find_map(|prefix| name.as_str().strip_prefix(prefix)) else { continue };
            let others = prefixes.iter().filter(|prefix| !name.as_str().starts_with(*prefix));
            spellings.extend(others.filter_map(|prefix| NamedNode::new(format!("{prefix}{rest}")).ok()));
        }
        spellings
    }

    /// The name with the least rank is its class's canonical name.
    pub(super) fn rank(&self, name: &NamedNode) -> impl Ord + use<> {
        let place_in = |prefixes: &[String]| prefixes.iter().position(|prefix| name.as_str().starts_with(prefix));
        // Literals keep their datatypes, so the IRIs of the standard ones must stay as they are too.
        let is_datatype = name.as_str().starts_with(XSD) || *name == rdf::LANG_STRING;
        let namespace = place_in(&self.preferred_namespaces).unwrap_or(usize::MAX);
        let spelling: usize = self.equal_prefixes.iter().filter_map(|prefixes| place_in(prefixes)).sum();
        (!is_datatype, namespace, spelling, name.as_str().to_owned())
    }
}

#[cfg(feature = "config")]
impl From<&fedsource::config::SameAsConfig> for SameAs {
    fn from(config: &fedsource::config::SameAsConfig) -> Self {
        let default = Self::default();
        Self {
            predicates: config.predicates.clone().unwrap_or(default.predicates),
            trusted_members: config.trusted_members.clone(),
            preferred_namespaces: config.preferred_namespaces.clone(),
            equal_prefixes: config.equal_prefixes.clone(),
            max_class_size: config.max_class_size.unwrap_or(default.max_class_size),
        }
    }
}
