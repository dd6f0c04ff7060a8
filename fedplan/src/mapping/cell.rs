//! The cells of a correspondence table, as SPARQL.

const THING: &str = "<http://www.w3.org/2002/07/owl#Thing>";

/// Whether a cell could hold a term, as titles and column names do not.
pub(super) fn is_term(cell: &str) -> bool {
    cell.split_whitespace().next().is_some_and(|word| word.trim_end_matches(':').contains(':'))
        && !cell.contains([',', ';', '\t'])
}

/// Whether a cell is the class of all things.
pub(super) fn is_top(cell: &str) -> bool {
    ["⊤", "T", "top", "owl:Thing", THING, THING.trim_matches(['<', '>'])]
        .iter()
        .any(|top| top.eq_ignore_ascii_case(cell))
}

/// A prefixed name, or an IRI with or without its angle brackets.
pub(super) fn term(cell: &str) -> Result<String, String> {
    let is_in_iri = |c: char| !c.is_whitespace() && !"<>\"{}|^`\\".contains(c);
    let is_in_name = |c: char| c.is_alphanumeric() || "_-.:%".contains(c) || (!c.is_ascii() && !c.is_whitespace());
    let bracketed = cell.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
    match bracketed.or(is_bare_iri(cell).then_some(cell)) {
        Some(iri) if iri.chars().all(is_in_iri) => Ok(format!("<{iri}>")),
        None if cell.contains(':') && cell.chars().all(is_in_name) && !cell.ends_with(['.', ':']) => {
            Ok(cell.to_owned())
        }
        _ if cell.is_empty() => Err("a term is missing".to_owned()),
        _ => Err(format!("`{cell}` is neither a prefixed name nor an IRI")),
    }
}

/// The steps of `p`, `[p.q]` or `p/q`, from the subject on. `^` turns a step round.
pub(super) fn steps(cell: &str) -> Result<Vec<String>, String> {
    let path = cell.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(cell).trim();
    let (mut parts, mut start, mut is_in_iri) = (Vec::new(), 0, false);
    for (at, character) in path.char_indices() {
        is_in_iri = character == '<' || (is_in_iri && character != '>');
        let is_bare = || is_bare_iri(path[start..].trim_start_matches([' ', '^']));
        let ends_step = match character {
            '/' => !is_bare(),
            '.' if is_bare() => is_bare_iri(path[at + 1..].trim_start_matches([' ', '^'])),
            '.' => starts_step(&path[at + 1..]),
            _ => false,
        };
        if ends_step && !is_in_iri {
            parts.push(&path[start..at]);
            start = at + 1;
        }
    }
    parts.push(&path[start..]);
    let step = |part: &str| match part.trim().strip_prefix('^') {
        Some(inverse) => term(inverse.trim()).map(|term| format!("^{term}")),
        None => term(part.trim()),
    };
    parts.into_iter().map(step).collect()
}

fn is_bare_iri(text: &str) -> bool {
    ["http://", "https://", "urn:"].iter().any(|scheme| text.starts_with(scheme))
}

/// Whether a full stop before this text stands between two steps, and not inside a name.
fn starts_step(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_alphanumeric() || "_- ".contains(c)).starts_with([':', '<', '^'])
}
