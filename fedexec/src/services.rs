//! Where SERVICE clauses may go.

use std::sync::Arc;

use fedcore::algebra::{children, expressions, subexpressions};
use fedcore::{ExtensionKind, Federation, Member, MemberError, Source, SourceError};
use oxrdf::NamedNode;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use crate::error::{Error, Result};
use crate::extension_kind::kind_of;

pub(crate) type Connector = Arc<dyn Fn(&NamedNode) -> Result<Arc<dyn Source>, SourceError> + Send + Sync>;

/// Which IRIs a SERVICE clause may name. A member's URL always reaches that member, with its
/// settings and credentials.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServicePolicy {
    /// Any SPARQL endpoint.
    #[default]
    Any,
    /// Members only: the choice for queries from strangers.
    MembersOnly,
}

/// The policy for SERVICE clauses, and the way to those that are no members.
#[derive(Clone, Default)]
pub(crate) struct Services {
    pub(crate) policy: ServicePolicy,
    pub(crate) connector: Option<Connector>,
}

impl Services {
    /// The member with this URL, or else a new one.
    pub(crate) fn member(&self, iri: &NamedNode, federation: &Federation) -> Result<Member> {
        if let Some(member) = member_at(iri, federation) {
            return Ok(member.clone());
        }
        let name = without_credentials(iri);
        if self.policy != ServicePolicy::Any {
            return Err(Error::ServiceRefused(name));
        }
        let source = self.connector.as_ref().map_or_else(|| endpoint(iri), |connect| connect(iri));
        Ok(Member::new(name.clone(), source.map_err(|cause| MemberError::new(name, cause))?))
    }

    /// Refuses before the first request. A SERVICE inside another is called by a member, out of
    /// our sight, so there a variable cannot be checked and is refused too.
    pub(crate) fn check(&self, pattern: &GraphPattern, federation: &Federation) -> Result<()> {
        // A service inside a server is sent to the member that has it, and is never requested as a URL.
        let is_extension = |iri: &NamedNode| kind_of(iri.as_ref(), federation) == Some(ExtensionKind::Service);
        let mut open = if self.policy == ServicePolicy::Any { Vec::new() } else { vec![(pattern, false)] };
        while let Some((pattern, mut is_inside)) = open.pop() {
            if let GraphPattern::Service { name, .. } = pattern {
                match name {
                    NamedNodePattern::NamedNode(iri) if member_at(iri, federation).is_none() && !is_extension(iri) => {
                        return Err(Error::ServiceRefused(without_credentials(iri)));
                    }
                    NamedNodePattern::Variable(name) if is_inside => {
                        return Err(Error::ServiceRefused(name.to_string()));
                    }
                    _ => is_inside = true,
                }
            }
            let tests = expressions(pattern).into_iter().flat_map(subexpressions).filter_map(|part| match part {
                Expression::Exists(pattern) => Some(&**pattern),
                _ => None,
            });
            open.extend(children(pattern).into_iter().chain(tests).map(|inner| (inner, is_inside)));
        }
        Ok(())
    }
}

fn member_at<'a>(iri: &NamedNode, federation: &'a Federation) -> Option<&'a Member> {
    let mut members = federation.iter().map(|(_, member)| member);
    members.find(|member| member.description().location.as_deref() == Some(iri.as_str()))
}

#[cfg(feature = "http")]
fn endpoint(iri: &NamedNode) -> Result<Arc<dyn Source>, SourceError> {
    Ok(Arc::new(fedsource::SparqlEndpoint::new(iri.as_str())?))
}

#[cfg(not(feature = "http"))]
fn endpoint(_: &NamedNode) -> Result<Arc<dyn Source>, SourceError> {
    Err(SourceError::new(fedcore::SourceErrorKind::Unsupported, "SERVICE needs the `http` feature, or a connector"))
}

/// Without the user, the password and the query string, which may hold a key.
pub(crate) fn without_credentials(iri: &NamedNode) -> String {
    let Ok(parts) = oxiri::Iri::parse(iri.as_str()) else { return "an invalid IRI".into() };
    match parts.authority().and_then(|authority| authority.rsplit('@').next()) {
        Some(host) => format!("{}://{host}{}", parts.scheme(), parts.path()),
        None => format!("{}:{}", parts.scheme(), parts.path()),
    }
}
