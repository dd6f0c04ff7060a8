//! Mapped members from the federation file.

use std::path::Path;
use std::sync::Arc;

use fedcore::Member;
use fedcore::sparql::QueryParser;
use fedcore::text::decode;
use fedplan::mapping::{Mapping, MappingError, Rule};
use fedsource::MemorySource;
use fedsource::config::{ConfigError, ConfigLocation, FederationConfig, Located, MappingConfig, MemberConfig};

use super::source::Mapped;

type RuleParser = fn(&str, &str, &QueryParser) -> Result<Vec<Rule>, MappingError>;

/// The members of a federation file, each behind its mapping if it has one. Files are read now,
/// which blocks; no server is contacted.
///
/// # Errors
///
/// If a file cannot be loaded, a rule is refused, or a member has both a mapping and fragments.
pub fn open_members(config: &FederationConfig) -> Result<Vec<Member>, ConfigError> {
    let parser = config.parser();
    config.members().iter().map(|member| open(member, &parser)).collect()
}

fn open(config: &MemberConfig, parser: &QueryParser) -> Result<Member, ConfigError> {
    let Some(mapping) = config.mapping().map(|mapping| read(mapping, parser)).transpose()? else {
        return open_unmapped(config);
    };
    let member = open_unmapped(config)?;
    if !member.fragments().is_empty() {
        let message = "a member with a mapping cannot have fragments: its rules make other triples than the copies";
        return Err(ConfigError::new(config.location().clone(), message));
    }
    Ok(member.with_source(Mapped::new(Arc::clone(member.source()), mapping)))
}

fn open_unmapped(config: &MemberConfig) -> Result<Member, ConfigError> {
    #[cfg(feature = "tables")]
    if let Some(tables) = config.tables() {
        return Ok(config.with_source(fedtable::open(tables)?));
    }
    config.open()
}

fn read(config: &MappingConfig, parser: &QueryParser) -> Result<Mapping, ConfigError> {
    let mut rules = Vec::new();
    for Located { value, location, .. } in &config.rules {
        rules.extend(Rule::parse(value, &location.to_string(), parser).map_err(|error| {
            let within = error.position.map(|at| format!(" (line {}, column {} of the rule)", at.line, at.column));
            ConfigError::new(location.clone(), error.reason + &within.unwrap_or_default())
        })?);
    }
    for (files, reader) in
        [(&config.rule_files, Rule::parse as RuleParser), (&config.correspondences, Rule::from_table)]
    {
        for Located { value: path, location, .. } in files {
            let unreadable = |error| ConfigError::new(location.clone(), format_args!("{}: {error}", path.display()));
            let text = decode(&std::fs::read(path).map_err(unreadable)?)
                .map_err(|error| fault(path, Some(error.position), &error.message))?;
            let read = reader(&text, &path.display().to_string(), parser);
            rules.extend(read.map_err(|error| fault(path, error.position, &error.reason))?);
        }
    }
    for Located { value: path, .. } in &config.alignments {
        let axioms = MemorySource::from_path(path)?;
        let read =
            Rule::from_alignment(axioms.quads().map(|quad| quad.into_owned().into()), &path.display().to_string());
        rules.extend(read.map_err(|error| fault(path, None, &error.reason))?);
    }
    Ok(Mapping::new(rules).with_unmapped(config.keep_unmapped))
}

fn fault(path: &Path, position: Option<fedcore::text::Position>, reason: &str) -> ConfigError {
    let mut location = ConfigLocation::default();
    (location.path, location.position) = (Some(path.to_owned()), position);
    ConfigError::new(location, reason)
}
