//! The members.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use fedcore::algebra::{has_service, query_pattern_mut};
use fedcore::spargebra::Query;
use fedcore::sparql::expand_label_service;
use fedsource::Http;
use fedsource::config::{FederationConfig, MemberConfig};

use super::engine::EngineArgs;
use super::query::QueryArgs;
use crate::outcome::{Failure, Outcome};

#[derive(clap::Args)]
pub(crate) struct SourceArgs {
    /// sparql@URL, tpf@URL, brtpf@URL, document@URL, a URL whose kind is detected, an RDF, HDT, CSV, Parquet or SQLite file, a folder,
    /// or - for standard input; turtle@, rdfxml@ and the like name a format
    #[arg(value_name = "SOURCE", value_hint = ValueHint::FilePath)]
    sources: Vec<String>,

    /// A file of members, prefixes and settings; SOURCEs are added to it
    #[arg(long, value_name = "FILE.toml", help_heading = "Federation")]
    federation: Option<PathBuf>,
    /// Your e-mail address or URL, for the User-Agent; a federation file has `contact` under [http]
    #[arg(long, value_name = "ADDRESS", conflicts_with = "federation", help_heading = "Federation")]
    contact: Option<String>,
}

impl SourceArgs {
    pub(crate) fn config(&self) -> Outcome<FederationConfig> {
        let config = self.config_or_empty()?;
        if config.members().is_empty() {
            return Err(no_source());
        }
        Ok(config)
    }

    /// A query that names its own services needs no member.
    pub(crate) fn config_and_query(
        &self,
        query: &QueryArgs,
        engine: &EngineArgs,
    ) -> Outcome<(FederationConfig, Query)> {
        let config = self.config_or_empty()?;
        if config.reads_standard_input() && query.is_standard_input() {
            return Err(Failure::input("standard input has the data, so give the query with --query or --file"));
        }
        let has_members = !config.members().is_empty();
        let query = match query.parse(&engine.parser(&config)?) {
            Err(_) if !has_members && query.is_standard_input() => return Err(no_source()),
            parsed => parsed?,
        };
        if !has_members && !names_a_server(query.clone()) {
            return Err(no_source());
        }
        Ok((config, query))
    }

    fn config_or_empty(&self) -> Outcome<FederationConfig> {
        let mut config = match &self.federation {
            Some(path) => FederationConfig::from_path(path).map_err(Failure::input)?,
            None => FederationConfig::default(),
        };
        if let Some(contact) = &self.contact {
            config = config.with_http(Http::builder().contact(contact).build().map_err(Failure::input)?);
        }
        for source in &self.sources {
            config.add_source(source).map_err(Failure::input)?;
        }
        Ok(config)
    }

    /// The federation file, and the files of its members.
    pub(crate) fn files<'a>(&'a self, config: &'a FederationConfig) -> impl Iterator<Item = &'a Path> {
        config.members().iter().flat_map(MemberConfig::files).chain(self.federation.as_deref())
    }
}

fn no_source() -> Failure {
    Failure::input("no source: give a URL, an RDF file, or --federation with a [[member]]")
}

/// The label service is no server: it takes its labels from the members.
fn names_a_server(mut query: Query) -> bool {
    let pattern = query_pattern_mut(&mut query);
    expand_label_service(pattern).is_ok() && has_service(pattern)
}
