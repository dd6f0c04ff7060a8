//! The formats of files by their names, and the syntaxes that are easily taken for them.

use std::collections::HashMap;
use std::path::Path;

use oxrdfio::RdfFormat;
use serde::Deserialize;

pub(super) const NAMING_ADVICE: &str = "name the format before the source, as in turtle@ or rdfxml@, or set its format";

const PACKED: [&str; 6] = ["gz", "gzip", "bz2", "xz", "zst", "zstd"];

/// The syntaxes that we do not read, with their extension and the ways in which their files begin.
const OTHER_SYNTAXES: [(&str, &str, &[&str]); 7] = [
    ("OWL/XML", "owx", &[]),
    ("OWL's functional syntax", "ofn", &["Prefix(", "Ontology("]),
    ("OWL's Manchester syntax", "omn", &["Prefix:", "Ontology:"]),
    ("OBO", "obo", &["format-version:"]),
    ("TriX", "trix", &[]),
    ("RDF/JSON", "rj", &[]),
    ("HDT", "hdt", &["$HDT"]),
];

/// The extension in small letters, before that of any compression.
pub(crate) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').skip(1).filter(|part| !PACKED.contains(part)).last().unwrap_or_default().to_owned()
}

/// The format that a file's name tells, if it tells one.
///
/// # Errors
///
/// Fails for the name of a syntax that is not read.
pub(crate) fn format_of(path: &Path) -> Result<Option<RdfFormat>, String> {
    let extension = extension(path);
    if ["xlsx", "xls", "ods"].contains(&&*extension) {
        return Err("this is a workbook; save its sheet as CSV".to_owned());
    }
    if let Some((name, ..)) = OTHER_SYNTAXES.iter().find(|(_, own, _)| *own == extension) {
        return Err(not_read(name));
    }
    Ok(if ["owl", "rdfs"].contains(&&*extension) {
        Some(RdfFormat::RdfXml)
    } else {
        RdfFormat::from_extension(&extension)
    })
}

/// The refusal for a text that has failed to parse, if it begins as another syntax does.
pub(super) fn other_syntax(start: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(start);
    let first_line = start
        .lines()
        .map(|line| line.trim_start_matches('\u{feff}').trim())
        .find(|line| !line.is_empty() && !line.starts_with('#'))?;
    let found = OTHER_SYNTAXES.iter().find(|(.., starts)| starts.iter().any(|own| first_line.starts_with(own)));
    found.map(|(name, ..)| not_read(name))
}

/// Whether JSON has the shape of RDF/JSON, which a JSON-LD parser would read as other triples.
pub(super) fn is_rdf_json(text: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Object {
        #[serde(rename = "type")]
        kind: String,
    }
    let Ok(subjects) = serde_json::from_slice::<HashMap<String, HashMap<String, Vec<Object>>>>(text) else {
        return false;
    };
    let mut objects = subjects.values().flat_map(HashMap::values).flatten();
    objects.any(|object| ["uri", "literal", "bnode"].contains(&&*object.kind))
}

pub(super) fn not_read(syntax: &str) -> String {
    match syntax {
        "HDT" => {
            "this is HDT, which is read only from a local file that ends in .hdt and is a member by itself".to_owned()
        }
        _ => format!("this is {syntax}, which is not read; convert it to Turtle or RDF/XML"),
    }
}
