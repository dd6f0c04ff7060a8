//! The kinds of member.

use std::path::{Path, PathBuf};

use url::Url;

use super::tables::TableKind;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum MemberKind {
    File,
    Tables(TableKind),
    Remote(RemoteInterface),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RemoteInterface {
    Sparql,
    Tpf,
    BrTpf,
    Document,
    /// The interface is detected when the server is first used.
    Detected,
}

pub(super) const KINDS: [(&str, MemberKind); 8] = [
    ("sparql", MemberKind::Remote(RemoteInterface::Sparql)),
    ("tpf", MemberKind::Remote(RemoteInterface::Tpf)),
    ("brtpf", MemberKind::Remote(RemoteInterface::BrTpf)),
    ("document", MemberKind::Remote(RemoteInterface::Document)),
    ("file", MemberKind::File),
    ("csv", MemberKind::Tables(TableKind::Csv)),
    ("parquet", MemberKind::Tables(TableKind::Parquet)),
    ("sql", MemberKind::Tables(TableKind::Sql)),
];

pub(super) const NO_ADDRESS: &str =
    "there is no such file, and a URL must start with http:// or https:// and cannot be of kind file";

impl MemberKind {
    /// The kind of an address that came with a format of RDF.
    pub(super) fn of_rdf(address: &str) -> Self {
        if is_url(address) { Self::Remote(RemoteInterface::Document) } else { Self::File }
    }

    /// The kind of an address that came without one.
    pub(super) fn of(address: &str) -> Self {
        match TableKind::of(address) {
            Some(kind) => Self::Tables(kind),
            None if is_url(address) => Self::Remote(RemoteInterface::Detected),
            None => Self::File,
        }
    }
}

fn is_url(address: &str) -> bool {
    address.contains("://") && file_url(address).is_none()
}

/// Returns the path that a plain path or a `file:` URL names. Returns `None` if the address looks like
/// another kind of URL, which may contain a password and so must not be quoted as a missing file.
pub(super) fn file_path(address: &str, resolve: impl FnOnce(&Path) -> PathBuf) -> Option<PathBuf> {
    let path = file_url(address).unwrap_or_else(|| resolve(address.as_ref()));
    let may_be_url = address.contains(['@', '?']) || is_url(address);
    (!may_be_url || path.exists()).then_some(path)
}

fn file_url(address: &str) -> Option<PathBuf> {
    Url::parse(address).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}
