//! A source as a command line names it.

use std::path::Path;

use super::error::suggestion;
use super::http::HttpConfig;
use super::kind::{KINDS, MemberKind, NO_ADDRESS, file_path};
use super::member::MemberData;
use super::remote;

/// Reads `kind@URL`, `URL` or `path`. Its errors do not quote the text.
pub(super) fn parse(spec: &str, shared: &HttpConfig) -> Result<MemberData, String> {
    let prefix = spec.split_once('@').filter(|(word, _)| word.chars().all(char::is_alphabetic));
    let known = |word: &str| KINDS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, kind)| *kind);
    let (kind, address) = match prefix.map(|(word, rest)| (known(word), word, rest)) {
        Some((Some(kind), _, rest)) => (kind, rest),
        Some((None, word, rest)) if rest.contains("://") => {
            return Err(format!("unknown kind before @; {}", suggestion(word, &KINDS.map(|(name, _)| name))));
        }
        _ => (MemberKind::of(spec), spec),
    };
    match kind {
        MemberKind::File => {
            file_path(address, Path::to_owned).map(MemberData::File).ok_or_else(|| NO_ADDRESS.to_owned())
        }
        MemberKind::Remote(interface) => {
            remote::RemoteSource::new(interface, address, &shared.http, shared.options.clone())
                .map(|client| MemberData::Remote(client.into_source()))
                .map_err(|error| error.to_string())
        }
    }
}
