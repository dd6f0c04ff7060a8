//! The members as one query wants them.

use std::sync::Arc;

use fedcore::{Credentials, Federation, FederationError, Member, MemberId};

use super::parts::EngineParts;
use crate::error::Result;

/// The members that one query asks, and the caller's credentials for some of them.
#[derive(Clone, Default)]
pub(super) struct MemberChoice {
    /// `None` stands for all.
    pub(super) names: Option<Vec<String>>,
    pub(super) credentials: Vec<(String, Arc<dyn Credentials>)>,
}

impl MemberChoice {
    pub(super) fn apply(&self, parts: &Arc<EngineParts>) -> Result<Arc<EngineParts>> {
        if self.names.is_none() && self.credentials.is_empty() {
            return Ok(Arc::clone(parts));
        }
        let federation = &parts.executor.federation;
        let mut members = members_of(federation);
        for (name, credentials) in &self.credentials {
            let member = &mut members[find(federation, name)?.0];
            *member = member.for_caller(Arc::clone(credentials))?;
        }
        if let Some(names) = &self.names {
            names.iter().try_for_each(|name| find(federation, name).map(drop))?;
            members.retain(|member| names.iter().any(|name| name == member.name()));
        }
        Ok(Arc::new(parts.with_members(members)?))
    }
}

pub(super) fn members_of(federation: &Federation) -> Vec<Member> {
    federation.iter().map(|(_, member)| member.clone()).collect()
}

pub(super) fn find(federation: &Federation, name: &str) -> Result<MemberId> {
    Ok(federation.find(name).ok_or_else(|| FederationError::UnknownName(name.to_owned()))?)
}
