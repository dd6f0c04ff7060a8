//! A member's mapping, as it was written.

use std::path::PathBuf;

use super::ConfigLocation;
use super::value::{ConfigResult, ConfigTable, ConfigValue};

pub(super) const KEYS: [&str; 5] = ["rules", "rule-files", "correspondences", "alignments", "keep-unmapped"];

/// This is a value together with its location in the federation file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Located<T> {
    /// This is the value itself.
    pub value: T,
    /// The value starts at this location.
    pub location: ConfigLocation,
}

/// These settings say how a member's vocabulary is mapped. Paths are resolved, but nothing is parsed or
/// opened yet.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MappingConfig {
    /// These rules are CONSTRUCT queries, which may use the prefixes of the federation file.
    pub rules: Vec<Located<String>>,
    /// These files hold CONSTRUCT queries.
    pub rule_files: Vec<Located<PathBuf>>,
    /// These files hold correspondences between terms.
    pub correspondences: Vec<Located<PathBuf>>,
    /// These files hold alignments.
    pub alignments: Vec<Located<PathBuf>>,
    /// If this is set, the member also contributes its own, unmapped triples.
    pub keep_unmapped: bool,
}

/// Reads a member's mapping, if it has one. An empty list of rules is still a mapping, which gives no
/// triple.
pub(super) fn read(member: &ConfigTable<'_>) -> ConfigResult<Option<MappingConfig>> {
    let keep_unmapped = member.get("keep-unmapped");
    if KEYS.iter().filter(|key| **key != "keep-unmapped").all(|key| member.get(key).is_none()) {
        let message = "keep-unmapped needs rules, rule-files, correspondences or alignments";
        return keep_unmapped.map_or(Ok(None), |value| Err(value.key_error(message)));
    }
    let rule = |value: ConfigValue<'_>| Ok(Located { value: value.text()?.to_owned(), location: value.location() });
    let path = |value: ConfigValue<'_>| {
        Ok(Located { value: value.resolve(value.trimmed_text()?.as_ref()), location: value.location() })
    };
    let paths = |key| member.list(key).into_iter().map(path).collect::<ConfigResult<_>>();
    Ok(Some(MappingConfig {
        rules: member.list("rules").into_iter().map(rule).collect::<ConfigResult<_>>()?,
        rule_files: paths("rule-files")?,
        correspondences: paths("correspondences")?,
        alignments: paths("alignments")?,
        keep_unmapped: keep_unmapped.map_or(Ok(false), ConfigValue::flag)?,
    }))
}
