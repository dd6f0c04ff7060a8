//! Reads a whole federation file.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedcore::sparql::{QueryError, QueryParser};
use fedcore::text::decode;
use fedcore::{Member, Source, SourceError};
use oxrdf::NamedNode;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::file::STANDARD_INPUT;
use super::http::HttpConfig;
use super::member::MemberData;
use super::same_as::SameAsConfig;
use super::value::{ConfigDocument, ConfigResult, ConfigValue};
use super::{ConfigError, ConfigLocation, MemberConfig, spec};
use crate::{Http, SparqlEndpoint};

const VERSION: u64 = 1;

/// A configuration holds the members, prefixes and HTTP settings of a federation. The default has none
/// of them.
#[derive(Debug, Clone, Default)]
pub struct FederationConfig {
    members: Vec<MemberConfig>,
    parser: QueryParser,
    shared: HttpConfig,
    same_as: Option<SameAsConfig>,
    added: usize,
    /// The canonical paths of the members that are files without a mapping.
    files: HashSet<PathBuf>,
}

impl FederationConfig {
    /// Reads a federation file, and the environment variables that it names.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read or has a fault, or a variable is not set.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let location = |position| ConfigLocation { path: Some(path.to_owned()), position };
        let bytes = std::fs::read(path).map_err(|error| ConfigError::new(location(None), error))?;
        let text = decode(&bytes).map_err(|error| ConfigError::new(location(Some(error.position)), error.message))?;
        Self::read(&ConfigDocument { text: &text, path: Some(path), environment: &environment })
    }

    /// Reads the text of a federation file. Relative paths start at the working directory.
    ///
    /// # Errors
    ///
    /// Fails if the text has a fault, or an environment variable that it names is not set.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        Self::read(&ConfigDocument { text, path: None, environment: &environment })
    }

    /// Adds `sparql@URL`, `tpf@URL`, `brtpf@URL`, `document@URL`, a URL whose kind is detected, or an RDF file's
    /// path. That may be a folder, or `-` for standard input. A format may stand in place of the kind, as in
    /// `turtle@terms.owl`. The member is named by its location. A file that is a member already is not added again,
    /// since its blank nodes would count twice.
    ///
    /// # Errors
    ///
    /// Fails if the text is none of these. The error identifies the source by its number, because the
    /// text may contain a credential.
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

    /// Returns an engine's way to reach a SERVICE that is no member, with the file's connections and host limits.
    pub fn service_connector(
        &self,
    ) -> impl Fn(&NamedNode) -> Result<Arc<dyn Source>, SourceError> + Send + Sync + use<> {
        let http = self.http().clone();
        move |iri| Ok(Arc::new(SparqlEndpoint::new(iri.as_str())?.with_http(http.clone())))
    }

    /// Sets the connections and host limits of the sources that are added from now on.
    #[must_use]
    pub fn with_http(mut self, http: Http) -> Self {
        self.shared.http = http;
        self
    }

    /// Makes the files among the members [leave out](crate::RdfLoader::skipping_faults) the lines that cannot be read.
    #[must_use]
    pub fn skipping_faults(mut self) -> Self {
        for member in &mut self.members {
            if let MemberData::File(file) = &mut member.data {
                file.loader = file.loader.clone().skipping_faults();
            }
        }
        self
    }

    /// Returns whether a member is read from standard input.
    pub fn reads_standard_input(&self) -> bool {
        self.members.iter().any(|member| member.data.file() == Some(STANDARD_INPUT.as_ref()))
    }

    /// Returns the members in the order in which they were added.
    pub fn members(&self) -> &[MemberConfig] {
        &self.members
    }

    /// Returns a query parser in which the file's prefixes are declared.
    pub fn parser(&self) -> QueryParser {
        self.parser.clone()
    }

    /// Returns the connections and host limits that the members share.
    pub fn http(&self) -> &Http {
        &self.shared.http
    }

    /// Returns the `[same-as]` table. A file that has one asks for linked IRIs to count as one.
    pub fn same_as(&self) -> Option<&SameAsConfig> {
        self.same_as.as_ref()
    }

    /// [Opens](MemberConfig::open) all members.
    ///
    /// # Errors
    ///
    /// Fails if a file cannot be loaded, or a member has a mapping, which this crate cannot apply.
    pub fn open(&self) -> Result<Vec<Member>, ConfigError> {
        if let Some(mapped) = self.members.iter().find(|member| member.mapping().is_some()) {
            let message =
                format_args!("member {} has a mapping, which only fedexec::open_members applies", mapped.name);
            return Err(ConfigError::new(mapped.location().clone(), message));
        }
        self.members.iter().map(MemberConfig::open).collect()
    }

    pub(super) fn read(document: &ConfigDocument<'_>) -> ConfigResult<Self> {
        // Only the message is used, because the error's full text would quote the line, which may hold a
        // credential.
        let table = DeTable::parse(document.text).map_err(|error| {
            ConfigError::new(document.location(error.span().map_or(0, |span| span.start)), error.message())
        })?;
        let table = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let root = ConfigValue::root(&table, document);
        // The version is checked first, because the settings of a later version would be reported as
        // unknown.
        if let Some(version) = root.entries()?.into_iter().find(|entry| entry.key == "version")
            && version.integer::<u64>()? != VERSION
        {
            return Err(version.error(format_args!("only version {VERSION} of the federation file can be read")));
        }
        let root = root.table(&["version", "prefixes", "http", "same-as", "member"])?;
        let prefixes = root.get("prefixes").map_or(Ok(Vec::new()), ConfigValue::entries)?;
        let mut config = Self {
            parser: prefixes.into_iter().try_fold(QueryParser::new(), declare)?,
            shared: root.get("http").map_or_else(|| Ok(HttpConfig::default()), HttpConfig::read)?,
            ..Self::default()
        };
        config.same_as = root.get("same-as").map(|table| SameAsConfig::read(table, &config.parser)).transpose()?;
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

    /// Records a member's file. Returns whether another member already has that file, under whatever
    /// path.
    fn note_file(&mut self, member: &MemberConfig) -> bool {
        let file = member
            .data
            .file()
            .filter(|_| member.mapping().is_none() && member.tables().is_none_or(|own| own.tables.is_empty()));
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
