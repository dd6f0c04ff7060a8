//! Files that version 0.1.0 has read or written. They are never made again.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::*;

fn stored_folder() -> Folder {
    let folder = Folder::new();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/version1")).unwrap() {
        let entry = entry.unwrap();
        folder.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    folder
}

fn read_json(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(folder.0.path().join(name)).unwrap()).unwrap()
}

/// The name of each field at any depth, with the type of its value.
fn fields(value: &Value) -> BTreeSet<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(fields).collect(),
        Value::Object(entries) => {
            let own = entries.iter().filter(|(_, value)| !value.is_null());
            let own = own.map(|(name, value)| format!("{name}: {:?}", std::mem::discriminant(value)));
            own.chain(entries.values().flat_map(fields)).collect()
        }
        _ => BTreeSet::new(),
    }
}

fn assert_has_fields(now: &Value, stored: &Value) {
    assert!(fields(stored).len() > 5);
    assert_eq!(&fields(stored) - &fields(now), BTreeSet::new());
}

#[test]
fn a_federation_file_opens_and_the_reports_keep_their_fields() {
    let folder = stored_folder();
    assert_eq!(folder.run("query --federation federation.toml --stats now.json", JOIN), Run::complete(JOINED));
    assert_has_fields(&read_json(&folder, "now.json"), &read_json(&folder, "stats.json"));
    let explained = folder.run("explain --federation federation.toml --format json --analyze", JOIN);
    assert_has_fields(&serde_json::from_str(&explained.out).unwrap(), &read_json(&folder, "explain.json"));
}

#[test]
fn a_trace_gives_the_same_queries() {
    let folder = stored_folder();
    let now: Value = serde_json::from_str(&folder.run("log trace.har --format json", "").out).unwrap();
    let stored = read_json(&folder, "log.json");
    assert_has_fields(&now, &stored);
    assert_eq!(now["bgps"], stored["bgps"]);
}
