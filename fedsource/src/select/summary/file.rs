//! The summary as JSON.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::time::Duration;

use fedcore::text::decode;
use serde::{Deserialize, Serialize};

use super::model::{MemberSummary, PredicateSummary, Summary};

/// Version 2 adds filters to version 1. What version 3 adds is no longer written.
const VERSION: u32 = 3;
const KNOWN_VERSIONS: RangeInclusive<u32> = 1..=VERSION;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", expecting = "struct File")]
struct SummaryFile<Members> {
    summary_version: u32,
    created: jiff::Timestamp,
    lifetime_seconds: Option<f64>,
    members: Members,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct VersionHeader {
    summary_version: u32,
}

/// This error says why some bytes cannot be read as a summary.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SummaryError {
    /// The bytes are damaged or are not a summary. The message gives the position.
    #[error("not a summary: {0}")]
    Malformed(String),
    /// The bytes are a summary in a format version that this release does not know.
    #[error("the summary has format version {0}, and this release reads up to version {VERSION}")]
    Version(u32),
}

impl Summary {
    /// Reads what [`to_json`](Self::to_json) wrote.
    ///
    /// # Errors
    ///
    /// Fails if the bytes are damaged or of a later version.
    pub fn from_json(bytes: &[u8]) -> Result<Self, SummaryError> {
        let malformed = |cause: &dyn std::fmt::Display| SummaryError::Malformed(cause.to_string());
        // Each run reads the whole file, so one that is as it was written is not copied.
        let text = match str::from_utf8(bytes) {
            Ok(text) if text.starts_with("{\"") => Cow::Borrowed(text),
            _ => Cow::Owned(decode(bytes).map_err(|error| malformed(&error))?),
        };
        let file = match serde_json::from_str::<SummaryFile<Vec<MemberSummary>>>(&text) {
            Ok(file) if KNOWN_VERSIONS.contains(&file.summary_version) => file,
            Ok(file) => return Err(SummaryError::Version(file.summary_version)),
            Err(error) => {
                let version = serde_json::from_str::<VersionHeader>(&text).map(|header| header.summary_version);
                return Err(version
                    .ok()
                    .filter(|found| !KNOWN_VERSIONS.contains(found))
                    .map_or(malformed(&error), SummaryError::Version));
            }
        };
        let lifetime = file.lifetime_seconds.map(Duration::try_from_secs_f64).transpose();
        Ok(Self { created: file.created.into(), lifetime: lifetime.map_err(|e| malformed(&e))?, members: file.members })
    }

    /// Returns the summary as JSON, which is the form in which it is stored.
    pub fn to_json(&self) -> String {
        let predicates = self.members.iter().flat_map(|member| member.predicates.values());
        let file = SummaryFile {
            summary_version: predicates.map(lowest_version).max().unwrap_or(1),
            created: self.created.try_into().unwrap_or_default(),
            lifetime_seconds: self.lifetime.map(|lifetime| lifetime.as_secs_f64()),
            members: &self.members,
        };
        // Strings, numbers and maps with string keys always serialise.
        serde_json::to_string(&file).unwrap_or_default() + "\n"
    }
}

/// A file has the lowest version that holds its content, so that as many releases as possible can read it.
fn lowest_version(predicate: &PredicateSummary) -> u32 {
    if predicate.objects.filter.is_some() { 2 } else { 1 }
}
