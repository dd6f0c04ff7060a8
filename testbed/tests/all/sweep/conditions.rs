//! The conditions that the sweep tries, as text.

use oxrdf::Term;

const PIECES: &[&str] = &[
    "", "Ber", "ber", "ern", "%", "_", "*", "[x]", "'", "\\", "ß", "SS", "İ", "i̇", "är", "ς", "\n", "$", "😀", "5",
    "e", "2005", "true",
];
const PATTERNS: &[&str] = &[
    "Bern|Basel",
    "^Berlin$",
    "^B",
    "n$",
    "d$",
    "",
    "^$",
    "a_b",
    "a.b",
    "^a.b$",
    "^a..b$",
    "%",
    r"\d+",
    r"^\d$",
    "^x.*y$",
    "^y",
    "[A-C]er",
    "STRASSE",
    "^ärger",
    "sure$|^a_",
    r"^\w{3,30}$",
    r"\s",
    r"a\\b",
    r"\$5",
    r"\p{Lu}",
    "[^a-z]",
    "^a[^x]b$",
    "[a-z-[e]]r",
    "(er)+",
    "B e r",
    "a*b",
];
const TAGS: &[&str] = &["", "de", "DE", "pt-BR", "pt-br", "en-gb", "zh-hans", "en", "*"];
const DATATYPES: &[&str] = &["integer", "int", "decimal", "double", "float", "string", "boolean", "date", "dateTime"];
const SIGNS: &[&str] = &["=", "<", "<=", ">", ">="];

fn quoted(text: &str) -> String {
    oxrdf::Literal::from(text).to_string()
}

/// Conditions on `?x`, with these terms as constants.
pub(super) fn on_one_term(constants: &[&Term]) -> Vec<String> {
    let mut all =
        Vec::from(["isIRI", "isBlank", "isLiteral", "isNumeric", "BOUND", ""].map(|test| format!("{test}(?x)")));
    for (constant, next) in constants.iter().zip(constants.iter().cycle().skip(1)) {
        all.extend(SIGNS.iter().map(|sign| format!("?x {sign} {constant}")));
        all.extend([format!("sameTerm(?x, {constant})"), format!("?x IN ({constant}, {next})")]);
        if let Term::Literal(literal) = constant {
            all.extend(["=", "<"].map(|sign| format!("STR(?x) {sign} {}", quoted(literal.value()))));
        }
    }
    all.extend(
        ["STR(?x) = 'http://sweep.example/Ärger'", "STR(?x) IN ('Bern', '5')", "LANG(?x) IN ('pt-br', 'de')"]
            .map(String::from),
    );
    for text in ["?x", "STR(?x)", "LCASE(?x)", "UCASE(STR(?x))"] {
        for piece in PIECES.iter().map(|piece| quoted(piece)) {
            all.extend(["CONTAINS", "STRSTARTS", "STRENDS"].map(|search| format!("{search}({text}, {piece})")));
        }
        all.extend(["berlin", "STRASSE", "οδος", "ärger", "FIN"].map(|whole| format!("{text} = '{whole}'")));
    }
    for text in ["?x", "STR(?x)"] {
        for pattern in PATTERNS.iter().map(|pattern| quoted(pattern)) {
            all.extend(
                ["", ", 'i'", ", 'sm'", ", 'x'", ", 'q'"].map(|flags| format!("REGEX({text}, {pattern}{flags})")),
            );
        }
        all.extend(["= 0", "= 3", "> 5"].map(|length| format!("STRLEN({text}) {length}")));
    }
    for tag in TAGS {
        all.extend([format!("LANG(?x) = '{tag}'"), format!("LANGMATCHES(LANG(?x), '{tag}')")]);
    }
    all.extend(DATATYPES.iter().map(|name| format!("DATATYPE(?x) = xsd:{name}")));
    all.push("DATATYPE(?x) = <http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>".into());
    for sign in SIGNS {
        all.extend([2005, 2006, 1905].map(|year| format!("YEAR(?x) {sign} {year}")));
    }
    all
}

/// Conditions on `?x` and `?y`.
pub(super) fn on_two_terms() -> Vec<String> {
    let mut all = vec!["sameTerm(?x, ?y)".to_owned()];
    for sign in SIGNS {
        all.extend([
            format!("?x {sign} ?y"),
            format!("?x {sign} ?y + 5"),
            format!("?x - 0.5 {sign} ?y"),
            format!("STR(?x) {sign} STR(?y)"),
        ]);
    }
    all
}
