//! A member's mapping, as it was written.

use std::path::PathBuf;

use super::ConfigLocation;
use super::value::{ConfigResult, ConfigTable, ConfigValue};

pub(super) const KEYS: [&str; 5] = ["rules", "rule-files", "correspondences", "alignments", "keep-unmapped"];

/// A value with its place in the federation file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Located<T> {
    /// The value.
    pub value: T,
    /// Where it starts.
    pub place: ConfigLocation,
}

/// How a member's vocabulary is mapped. Nothing is parsed or opened yet; paths are resolved.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MappingConfig {
    /// CONSTRUCT queries, which may use the file's prefixes.
    pub rules: Vec<Located<String>>,
    /// Files of CONSTRUCT queries.
    pub rule_files: Vec<Located<PathBuf>>,
    /// Files of correspondences between terms.
    pub correspondences: Vec<Located<PathBuf>>,
    /// Files of alignments.
    pub alignments: Vec<Located<PathBuf>>,
    /// Whether the member also contributes its own triples.
    pub keep_unmapped: bool,
}

/// An empty list of rules is still a mapping: one that gives no triple.
pub(super) fn read(member: &ConfigTable<'_>) -> ConfigResult<Option<MappingConfig>> {
    let keep_unmapped = member.get("keep-unmapped");
    if KEYS[..4].iter().all(|key| member.get(key).is_none()) {
        let message = "keep-unmapped needs rules, rule-files, correspondences or alignments";
        return keep_unmapped.map_or(Ok(None), |value| Err(value.key_error(message)));
    }
    let rule = |value: ConfigValue<'_>| Ok(Located { value: value.text()?.to_owned(), place: value.place() });
    let path = |value: ConfigValue<'_>| {
        Ok(Located { value: value.resolve(value.trimmed_text()?.as_ref()), place: value.place() })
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
