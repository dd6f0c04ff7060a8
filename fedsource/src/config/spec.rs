//! A source as a command line names it.

use std::path::Path;

use super::error::suggestion;
use super::file::{FORMATS, FileConfig};
use super::http::HttpConfig;
use super::kind::{KINDS, MemberKind, NO_ADDRESS, file_path};
use super::member::MemberData;
use super::remote;
use super::tables::TablesConfig;
use crate::RdfLoader;

/// Reads `kind@URL`, `format@URL`, `format@path`, `URL` or `path`. Its errors do not quote the text.
pub(super) fn parse(spec: &str, shared: &HttpConfig) -> Result<MemberData, String> {
    let (word, rest) =
        spec.split_once('@').filter(|(word, _)| word.chars().all(char::is_alphanumeric)).unwrap_or_default();
    let format = named(&FORMATS, word);
    let (kind, address) = match named(&KINDS, word) {
        Some(kind) => (kind, rest),
        None if format.is_some() => (MemberKind::of_rdf(rest), rest),
        None if rest.contains("://") || (!Path::new(spec).exists() && Path::new(rest).exists()) => {
            let names = [&KINDS.map(|(name, _)| name)[..], &FORMATS.map(|(name, _)| name)].concat();
            return Err(format!("unknown kind or format before @; {}", suggestion(word, &names)));
        }
        None => (MemberKind::of(spec), spec),
    };
    match kind {
        MemberKind::File => {
            let path = file_path(address, Path::to_owned).ok_or(NO_ADDRESS)?;
            let loader =
                format.into_iter().fold(RdfLoader::default().with_http(shared.http.clone()), RdfLoader::with_format);
            Ok(MemberData::File(FileConfig { path, loader }))
        }
        MemberKind::Tables(kind) => Ok(MemberData::Tables(
            TablesConfig::new(kind, address, || file_path(address, Path::to_owned)).ok_or(NO_ADDRESS)?,
        )),
        MemberKind::Remote(interface) => {
            remote::RemoteSource::new(interface, address, &shared.http, shared.options.clone())
                .map(|client| MemberData::Remote(client.with_format(format).into_source()))
                .map_err(|error| error.to_string())
        }
    }
}

fn named<T: Copy>(choices: &[(&str, T)], word: &str) -> Option<T> {
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, choice)| *choice)
}
