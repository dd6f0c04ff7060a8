//! `[[member]]`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedcore::sparql::QueryParser;
use fedcore::{Fragment, Member, Source};

use super::http::{self, HttpConfig};
use super::kind::{KINDS, Kind, NO_ADDRESS, file_path};
use super::remote::{self, Client};
use super::value::{Result, Table, Value};
use super::{ConfigError, MappingConfig, Place, mapping, replica};
use crate::MemorySource;

const KEYS: [&str; 5] = ["name", "kind", "url", "path", "fragment"];

/// One member as it was described. Its file, if it is one, is not read yet.
#[derive(Clone)]
pub struct MemberConfig {
    pub(super) name: String,
    pub(super) origin: Origin,
    fragments: Vec<Fragment>,
    mapping: Option<MappingConfig>,
    place: Place,
}

#[derive(Clone)]
pub(super) enum Origin {
    File(PathBuf),
    Remote(Arc<dyn Source>),
}

impl Origin {
    pub(super) fn file(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Remote(_) => None,
        }
    }

    pub(super) fn location(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Remote(source) => source.location().unwrap_or_default(),
        }
    }
}

impl MemberConfig {
    /// Its name: the one that it was given, or else its location.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it was described.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Its mapping, if it has one.
    pub fn mapping(&self) -> Option<&MappingConfig> {
        self.mapping.as_ref()
    }

    /// The files that it reads: its data, and those of its mapping.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let lists = self.mapping.iter().flat_map(|all| [&all.rule_files, &all.correspondences, &all.alignments]);
        self.origin.file().into_iter().chain(lists.flatten().map(|file| file.value.as_path()))
    }

    /// The member with its fragments, and with its data as it is, unmapped. A file is read now,
    /// which blocks; no server is contacted.
    ///
    /// # Errors
    ///
    /// If its file cannot be loaded.
    pub fn open(&self) -> Result<Member, ConfigError> {
        let member = match &self.origin {
            Origin::File(path) => Member::new(&self.name, MemorySource::from_path(path)?),
            Origin::Remote(source) => Member::new(&self.name, Arc::clone(source)),
        };
        Ok(member.with_fragments(self.fragments.iter().cloned()))
    }

    pub(super) fn new(origin: Origin) -> Self {
        Self { name: origin.location(), origin, fragments: Vec::new(), mapping: None, place: Place::default() }
    }

    pub(super) fn read(member: Value<'_>, parser: &QueryParser, shared: &HttpConfig) -> Result<Self> {
        let table = member.table(&[&KEYS[..], &mapping::KEYS, &remote_keys()].concat())?;
        let origin = origin(member, &table, shared)?;
        Ok(Self {
            name: table.get("name").map_or_else(|| Ok(origin.location()), |name| name.word().map(str::to_owned))?,
            origin,
            fragments: table
                .list("fragment")
                .into_iter()
                .map(|one| replica::read(one, parser))
                .collect::<Result<_>>()?,
            mapping: mapping::read(&table)?,
            place: member.place(),
        })
    }
}

fn remote_keys() -> Vec<&'static str> {
    [&http::INHERITED[..], &http::PACING, &http::CREDENTIALS, &remote::KEYS].concat()
}

fn origin(member: Value<'_>, table: &Table<'_>, shared: &HttpConfig) -> Result<Origin> {
    let value = match (table.get("url"), table.get("path")) {
        (Some(value), None) | (None, Some(value)) => value,
        (Some(_), Some(path)) => return Err(path.key_error("give url or path, not both")),
        (None, None) => return Err(member.error("this member has no url or path")),
    };
    let address = value.word()?;
    match table.get("kind").map_or(Ok(Kind::of(address)), |kind| kind.choice(&KINDS))? {
        Kind::File => {
            let path = file_path(address, |path| value.resolve(path)).ok_or_else(|| value.error(NO_ADDRESS))?;
            table.apply(&remote_keys(), Origin::File(path), |_, setting| Err(setting.misplaced()))
        }
        Kind::Remote(interface) => {
            let client = Client::new(interface, address, &shared.http, shared.options_of(table)?);
            let client = table.apply(&remote::KEYS, client.map_err(|error| value.error(error))?, Client::set)?;
            Ok(Origin::Remote(client.into_source()))
        }
    }
}

impl fmt::Debug for MemberConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let location = self.origin.location();
        f.debug_struct("MemberConfig").field("name", &self.name).field("location", &location).finish_non_exhaustive()
    }
}
