//! Which IRIs are extensions of SPARQL.

use fedcore::{ExtensionKind, Federation};
use oxrdf::NamedNodeRef;

/// What an IRI means to some member, or else to an engine that no member is known to run.
pub(crate) fn kind_of(iri: NamedNodeRef<'_>, federation: &Federation) -> Option<ExtensionKind> {
    federation.iter().find_map(|(_, member)| member.description().extension(iri)).or_else(|| built_in_kind(iri))
}

#[cfg(feature = "http")]
fn built_in_kind(iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
    fedsource::dialect::built_in().iter().find_map(|dialect| dialect.extension(iri))
}

#[cfg(not(feature = "http"))]
fn built_in_kind(_: NamedNodeRef<'_>) -> Option<ExtensionKind> {
    None
}
