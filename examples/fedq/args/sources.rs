//! The members.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use fedsource::config::{FederationConfig, MemberConfig};

use crate::outcome::{Failure, Outcome};

#[derive(clap::Args)]
pub(crate) struct SourceArgs {
    /// sparql@URL, tpf@URL, brtpf@URL, a URL whose kind is detected, or an RDF file
    #[arg(value_name = "SOURCE", value_hint = ValueHint::FilePath)]
    sources: Vec<String>,

    /// A file of members, prefixes and settings; SOURCEs are added to it
    #[arg(long, value_name = "FILE.toml", help_heading = "Federation")]
    federation: Option<PathBuf>,
}

impl SourceArgs {
    pub(crate) fn config(&self) -> Outcome<FederationConfig> {
        let mut config = match &self.federation {
            Some(path) => FederationConfig::from_path(path).map_err(Failure::input)?,
            None => FederationConfig::default(),
        };
        for source in &self.sources {
            config.add_source(source).map_err(Failure::input)?;
        }
        if config.members().is_empty() {
            return Err(Failure::input("no source: give a URL, an RDF file, or --federation with a [[member]]"));
        }
        Ok(config)
    }

    /// The federation file, and the files of its members.
    pub(crate) fn files<'a>(&'a self, config: &'a FederationConfig) -> impl Iterator<Item = &'a Path> {
        config.members().iter().flat_map(MemberConfig::files).chain(self.federation.as_deref())
    }
}
