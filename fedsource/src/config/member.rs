//! Reads a `[[member]]` table.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use fedcore::sparql::QueryParser;
use fedcore::{Fragment, Member, Source};

use super::file::{self, FORMATS, FileConfig};
use super::http::{self, HttpConfig};
use super::kind::{KINDS, MemberKind, NO_ADDRESS, file_path};
use super::remote::{self, RemoteSource};
use super::tables::{self, TablesConfig};
use super::value::{ConfigResult, ConfigTable, ConfigValue};
use super::{ConfigError, ConfigLocation, MappingConfig, inputs, mapping, replica};
use crate::RdfLoader;

const KEYS: [&str; 7] = ["name", "kind", "url", "path", "fragment", "confidential", "disjoint"];

/// This is the description of one member. If the member is a file, that file has not been read yet.
#[derive(Clone)]
pub struct MemberConfig {
    pub(super) name: String,
    pub(super) data: MemberData,
    fragments: Vec<Fragment>,
    mapping: Option<MappingConfig>,
    is_confidential: Option<bool>,
    is_disjoint: bool,
    location: ConfigLocation,
}

/// Where a member's data is.
#[derive(Clone)]
pub(super) enum MemberData {
    File(FileConfig),
    Tables(TablesConfig),
    Remote(Arc<dyn Source>),
}

impl MemberData {
    pub(super) fn file(&self) -> Option<&Path> {
        match self {
            Self::File(file) => Some(&file.path),
            Self::Tables(tables) => tables.file(),
            Self::Remote(_) => None,
        }
    }

    pub(super) fn location(&self) -> String {
        match self {
            Self::File(file) => file.path.display().to_string(),
            Self::Tables(tables) => tables.location(),
            Self::Remote(source) => source.description().location.unwrap_or_default(),
        }
    }
}

impl MemberConfig {
    /// Returns the name that the member was given, or else its location.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns where the member was described.
    pub fn location(&self) -> &ConfigLocation {
        &self.location
    }

    /// Returns the member's mapping, if it has one.
    pub fn mapping(&self) -> Option<&MappingConfig> {
        self.mapping.as_ref()
    }

    /// Returns the files that the member reads: its data file and the files of its mapping.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let lists = self.mapping.iter().flat_map(|all| [&all.rule_files, &all.correspondences, &all.alignments]);
        self.data.file().into_iter().chain(lists.flatten().map(|file| file.value.as_path()))
    }

    /// Creates the member with its fragments, but does not apply its mapping. A file is read now, which
    /// blocks. No server is contacted.
    ///
    /// # Errors
    ///
    /// Fails if its file cannot be loaded.
    pub fn open(&self) -> Result<Member, ConfigError> {
        match &self.data {
            MemberData::File(file) => Ok(self.with_source(file.open()?)),
            MemberData::Remote(source) => Ok(self.with_source(Arc::clone(source))),
            MemberData::Tables(_) => {
                let message = format_args!(
                    "member {} is a table, which fedexec::open_members opens with the feature for its format",
                    self.name
                );
                Err(ConfigError::new(self.location.clone(), message))
            }
        }
    }

    /// Returns its tables, if it is a table or a database.
    pub fn tables(&self) -> Option<&TablesConfig> {
        if let MemberData::Tables(tables) = &self.data { Some(tables) } else { None }
    }

    /// Creates the member with its name and settings, from a source that the caller has opened.
    pub fn with_source(&self, source: impl Source) -> Member {
        let member = self.is_confidential.into_iter().fold(Member::new(&self.name, source), Member::with_confidential);
        member.with_fragments(self.fragments.iter().cloned()).with_disjoint(self.is_disjoint)
    }

    pub(super) fn new(data: MemberData) -> Self {
        Self {
            name: data.location(),
            data,
            fragments: Vec::new(),
            mapping: None,
            is_confidential: None,
            is_disjoint: false,
            location: ConfigLocation::default(),
        }
    }

    pub(super) fn read(member: ConfigValue<'_>, parser: &QueryParser, shared: &HttpConfig) -> ConfigResult<Self> {
        let table = member.table(&[&KEYS[..], &mapping::KEYS, &source_keys()].concat())?;
        let data = read_data(member, &table, parser, shared)?;
        Ok(Self {
            name: table
                .get("name")
                .map_or_else(|| Ok(data.location()), |name| name.trimmed_text().map(str::to_owned))?,
            data,
            fragments: table
                .list("fragment")
                .into_iter()
                .map(|one| replica::read(one, parser))
                .collect::<ConfigResult<_>>()?,
            mapping: mapping::read(&table)?,
            is_confidential: table.get("confidential").map(ConfigValue::flag).transpose()?,
            is_disjoint: table.get("disjoint").map_or(Ok(false), ConfigValue::flag)?,
            location: member.location(),
        })
    }
}

fn source_keys() -> Vec<&'static str> {
    [&http::INHERITED[..], &http::PACING, &http::CREDENTIALS, &remote::KEYS, &inputs::KEYS, &tables::KEYS].concat()
}

fn read_data(
    member: ConfigValue<'_>,
    table: &ConfigTable<'_>,
    parser: &QueryParser,
    shared: &HttpConfig,
) -> ConfigResult<MemberData> {
    let value = match (table.get("url"), table.get("path")) {
        (Some(value), None) | (None, Some(value)) => value,
        (Some(_), Some(path)) => return Err(path.key_error("give url or path, not both")),
        (None, None) => return Err(member.error("this member has no url or path")),
    };
    let address = value.trimmed_text()?;
    let has_rdf_format = table.get("format").is_some_and(|format| format.choice(&FORMATS).is_ok());
    let inferred = if has_rdf_format { MemberKind::of_rdf(address) } else { MemberKind::of(address) };
    match table.get("kind").map_or(Ok(inferred), |kind| kind.choice(&KINDS))? {
        MemberKind::File => {
            let path = file_path(address, |path| value.resolve(path)).ok_or_else(|| value.error(NO_ADDRESS))?;
            let loader = table.apply(&source_keys(), RdfLoader::default().with_http(shared.http.clone()), file::set)?;
            Ok(MemberData::File(FileConfig { path, loader }))
        }
        MemberKind::Tables(kind) => {
            let tables = TablesConfig::new(kind, address, || file_path(address, |path| value.resolve(path)));
            let tables = tables.ok_or_else(|| value.error(NO_ADDRESS))?;
            Ok(MemberData::Tables(table.apply(&source_keys(), tables, |tables, setting| tables.set(setting, parser))?))
        }
        MemberKind::Remote(interface) => {
            table.apply(&tables::KEYS, (), |(), setting| Err(setting.misplaced()))?;
            let client = RemoteSource::new(interface, address, &shared.http, shared.options_of(table)?);
            let client = table.apply(&remote::KEYS, client.map_err(|error| value.error(error))?, RemoteSource::set)?;
            Ok(MemberData::Remote(inputs::apply(client.into_source(), table, parser)?))
        }
    }
}

impl fmt::Debug for MemberConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let location = self.data.location();
        f.debug_struct("MemberConfig").field("name", &self.name).field("location", &location).finish_non_exhaustive()
    }
}
