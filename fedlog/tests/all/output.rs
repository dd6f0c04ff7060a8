//! Text, JSON and Graphviz.

use fedlog::{Entry, Findings, Method};
use serde_json::json;

use crate::support::*;

fn books() -> Findings {
    analyze(Method::Refined, 60, &[fragment(1, "?s title \"A\"", "b1"), fragment(2, "b1 author ?o", "ann")])
}

#[test]
fn text_is_sparql_with_prefixes() {
    let expected = "PREFIX ns: <http://e/>\n\n# asked once\n#   of http://tpf/data\nSELECT * WHERE {\n  \
                    ?a ns:title \"A\" .\n  ?a ns:author ?b .  # nested loop 0.80\n}\n";
    assert_eq!(books().to_string(), expected);
}

#[test]
fn json_has_terms_as_in_n_triples() {
    let expected = json!([{
        "patterns": [["?a", "<http://e/title>", "\"A\""], ["?a", "<http://e/author>", "?b"]],
        "joins": [{"from": [0, "subject"], "to": [1, "subject"], "kind": "nested-loop", "confidence": 0.8}],
        "count": 1,
        "providers": ["http://tpf/data"],
    }]);
    assert_eq!(json!(books())["bgps"], expected);
}

#[test]
fn dot_has_an_edge_for_each_join() {
    let dot = books().to_dot();
    assert!(dot.contains(r#"p0_0 [label="?a ns:title \"A\""];"#), "{dot}");
    assert!(dot.contains(r#"p0_0 -> p0_1 [label="nested loop 0.80", dir=forward];"#), "{dot}");
}

#[test]
fn the_text_of_a_log_stays_text() {
    let (subject, object) = (encoded("http://e/a> } \u{1b}[2J <b"), encoded("\"x\" } \n\u{9b}\u{202e}\\\""));
    let url = format!("http://ann:secret@tpf/\u{1b}\n?subject={subject}&object={object}&key=secret");
    let text = analyze(Method::Refined, 60, &[Entry::new(at(1), url)]).to_string();
    assert!(text.is_ascii() && !text.contains(['\u{1b}']) && !text.contains("secret"), "{text}");
    assert_eq!(text.lines().count(), 5, "{text}");
    fedcore::sparql::parse_query(&text.replace("%1B[2J", "")).unwrap();
}
