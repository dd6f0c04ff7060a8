//! The whole file.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use fedcore::Member;
use fedcore::sparql::{QueryError, QueryParser};
use fedcore::text::decode;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::http::HttpConfig;
use super::value::{ConfigDocument, ConfigResult, ConfigValue};
use super::{ConfigError, ConfigLocation, MemberConfig, spec};
use crate::Http;

const VERSION: u64 = 1;

/// Members, prefixes and HTTP settings. The default has none of them.
#[derive(Debug, Clone, Default)]
pub struct FederationConfig {
    members: Vec<MemberConfig>,
    parser: QueryParser,
    shared: HttpConfig,
    added: usize,
    /// The real paths of the members that are unmapped files.
    files: HashSet<PathBuf>,
}

impl FederationConfig {
    /// Reads a federation file, and the environment variables that it names.
    ///
    /// # Errors
    ///
    /// If the file cannot be read or has a fault, or a variable is not set.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let place = |position| ConfigLocation { path: Some(path.to_owned()), position };
        let bytes = std::fs::read(path).map_err(|error| ConfigError::new(place(None), error))?;
        let text = decode(&bytes).map_err(|error| ConfigError::new(place(Some(error.position)), error.message))?;
        Self::read(&ConfigDocument { text: &text, path: Some(path), environment: &environment })
    }

    /// Reads the text of a federation file. Relative paths start at the working directory.
    ///
    /// # Errors
    ///
    /// If the text has a fault, or an environment variable that it names is not set.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        Self::read(&ConfigDocument { text, path: None, environment: &environment })
    }

    /// Adds `sparql@URL`, `tpf@URL`, `brtpf@URL`, a URL whose kind is detected, or an RDF file's
    /// path. It is named by its location. A file that is a member already is not added again,
    /// since its blank nodes would count twice.
    ///
    /// # Errors
    ///
    /// If the text is none of these. The error counts the sources, since it cannot quote them.
    pub fn add_source(&mut self, source: &str) -> Result<(), ConfigError> {
        self.added += 1;
        let refuse =
            |cause| ConfigError::new(ConfigLocation::default(), format_args!("source {}: {cause}", self.added));
        let mut member = MemberConfig::new(spec::parse(source, &self.shared).map_err(refuse)?);
        let is_repeat = self.note_file(&member);
        if is_repeat {
            return Ok(());
        }
        if self.has_member(&member.name) {
            member.name = format!("source {}", self.added);
        }
        self.members.push(member);
        Ok(())
    }

    /// The members, in order.
    pub fn members(&self) -> &[MemberConfig] {
        &self.members
    }

    /// A query parser in which the file's prefixes are declared.
    pub fn parser(&self) -> QueryParser {
        self.parser.clone()
    }

    /// The connections and the limits for each host that the members share.
    pub fn http(&self) -> &Http {
        &self.shared.http
    }

    /// [Opens](MemberConfig::open) all members.
    ///
    /// # Errors
    ///
    /// If a file cannot be loaded, or a member has a mapping, which this crate cannot apply.
    pub fn open(&self) -> Result<Vec<Member>, ConfigError> {
        if let Some(mapped) = self.members.iter().find(|member| member.mapping().is_some()) {
            let message =
                format_args!("member {} has a mapping, which only fedexec::open_members applies", mapped.name);
            return Err(ConfigError::new(mapped.place().clone(), message));
        }
        self.members.iter().map(MemberConfig::open).collect()
    }

    pub(super) fn read(document: &ConfigDocument<'_>) -> ConfigResult<Self> {
        // The error's own text would quote the line.
        let table = DeTable::parse(document.text).map_err(|error| {
            ConfigError::new(document.place(error.span().map_or(0, |span| span.start)), error.message())
        })?;
        let table = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let root = ConfigValue::root(&table, document);
        // First, since a later version's settings would be unknown.
        if let Some(version) = root.entries()?.into_iter().find(|entry| entry.key == "version")
            && version.integer::<u64>()? != VERSION
        {
            return Err(version.error(format_args!("only version {VERSION} of the federation file can be read")));
        }
        let root = root.table(&["version", "prefixes", "http", "member"])?;
        let prefixes = root.get("prefixes").map_or(Ok(Vec::new()), ConfigValue::entries)?;
        let mut config = Self {
            parser: prefixes.into_iter().try_fold(QueryParser::new(), declare)?,
            shared: root.get("http").map_or_else(|| Ok(HttpConfig::default()), HttpConfig::read)?,
            ..Self::default()
        };
        for value in root.list("member") {
            let member = MemberConfig::read(value, &config.parser, &config.shared)?;
            if config.has_member(&member.name) {
                return Err(value.error(format_args!("another member is also named {}", member.name)));
            }
            config.note_file(&member);
            config.members.push(member);
        }
        Ok(config)
    }

    /// Takes note of a member's file, and tells whether another has it already, by whatever path.
    fn note_file(&mut self, member: &MemberConfig) -> bool {
        let file = member.data.file().filter(|_| member.mapping().is_none());
        file.is_some_and(|path| !self.files.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())))
    }

    fn has_member(&self, name: &str) -> bool {
        self.members.iter().any(|member| member.name == name)
    }
}

fn declare(parser: QueryParser, prefix: ConfigValue<'_>) -> ConfigResult<QueryParser> {
    parser.with_prefix(prefix.key.trim_end_matches(':'), prefix.trimmed_text()?).map_err(|error| match error {
        QueryError::InvalidIri { reason, .. } => {
            prefix.error(format_args!("a prefix must be an absolute IRI: {reason}"))
        }
        error => prefix.error(error),
    })
}

fn environment(name: &str) -> Option<String> {
    std::env::var(name).ok()
}
