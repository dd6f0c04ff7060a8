//! How to ask an engine for a literal, so that no spelling loses a match.

use fedcore::algebra::{call, equal};
use fedcore::sparql::explicit_string;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, NamedNodeRef};
use oxsdatatypes::{Boolean, Date, DateTime, Double, Duration, GYear, GYearMonth, Time};
use spargebra::algebra::{Expression, Function};

use crate::endpoint::dialect::Quirk;
use crate::endpoint::engine::ServerEngine;

/// A tag with more parts has too many spellings to list.
const MOST_SUBTAGS: usize = 3;

#[derive(Debug, PartialEq, Eq)]
pub(in crate::endpoint) enum LiteralLookup {
    /// As it is written, it finds just itself.
    Exact,
    /// It may be stored under any of these spellings.
    Spellings(Vec<Literal>),
    /// It also finds other literals of equal value, so the stored term must be looked at.
    ByValue,
    /// It cannot be written as a term. A filter must compare the text of each candidate.
    ByText,
}

pub(in crate::endpoint) fn lookup(literal: &Literal, engine: &ServerEngine) -> LiteralLookup {
    let is_misread = engine.has(Quirk::MisreadsBackslashU) && has_backslash_u(literal.value());
    let is_unknown_syntax = fedcore::rdf12::is_new_term(literal) && engine.reads_sparql_12 != Some(true);
    if is_misread || is_unknown_syntax || !is_writable(literal) || engine.dialect().misses_literal(literal) {
        return LiteralLookup::ByText;
    }
    match (literal.language(), literal.datatype()) {
        (Some(_), datatype) if datatype != rdf::LANG_STRING && engine.has(Quirk::TagCaseMatters) => {
            LiteralLookup::ByText
        }
        (Some(tag), _) if engine.has(Quirk::TagCaseMatters) => match tag_spellings(tag) {
            Some(tags) => {
                let tagged = |tag| Literal::new_language_tagged_literal_unchecked(literal.value(), tag);
                LiteralLookup::Spellings(tags.into_iter().map(tagged).collect())
            }
            None => LiteralLookup::ByText,
        },
        (Some(_), _) => LiteralLookup::Exact,
        (None, xsd::STRING) if engine.has(Quirk::TypedStringsDiffer) => {
            LiteralLookup::Spellings(vec![literal.clone(), explicit_string(literal.value())])
        }
        (None, xsd::STRING) => LiteralLookup::Exact,
        _ if engine.has(Quirk::RefusesOddLiterals) && is_odd(literal) => LiteralLookup::ByText,
        _ if engine.has(Quirk::MatchesByValue) || engine.has(Quirk::EchoesKeys) => LiteralLookup::ByValue,
        _ => LiteralLookup::Exact,
    }
}

/// The condition that `value` has this text, without a backslash before `u` in any one string.
pub(super) fn has_text(value: Expression, text: &str) -> Expression {
    let expected = if has_backslash_u(text) {
        let pieces = text.split_inclusive('\\').map(|piece| Literal::from(piece).into());
        Expression::FunctionCall(Function::Concat, pieces.collect())
    } else {
        Literal::from(text).into()
    };
    equal(call(Function::Str, value), expected)
}

/// Real data holds datatypes and language tags that no query may.
fn is_writable(literal: &Literal) -> bool {
    match literal.language() {
        Some(tag) => Literal::new_language_tagged_literal("", tag).is_ok(),
        None => literal.datatype() == xsd::STRING || NamedNodeRef::new(literal.datatype().as_str()).is_ok(),
    }
}

fn has_backslash_u(text: &str) -> bool {
    text.contains("\\u") || text.contains("\\U")
}

/// Each subtag in small letters, in capitals, and with a first capital as scripts have it. The commonest
/// spelling comes first, since RDF4J takes the first one that it finds for all the others.
fn tag_spellings(tag: &str) -> Option<Vec<String>> {
    if tag.split('-').count() > MOST_SUBTAGS {
        return None;
    }
    let mut tags = vec![String::new()];
    for subtag in tag.split('-') {
        let mut cases = vec![subtag.to_ascii_lowercase(), subtag.to_ascii_uppercase()];
        if subtag.len() > 3 {
            cases.push(cases[1][..1].to_owned() + &cases[0][1..]);
        }
        cases.dedup();
        let joined =
            |start: &String, case: &String| if start.is_empty() { case.clone() } else { format!("{start}-{case}") };
        tags = tags.iter().flat_map(|start| cases.iter().map(move |case| joined(start, case))).collect();
    }
    Some(tags)
}

/// Whether it is infinite, not a number, or not valid for its datatype.
fn is_odd(literal: &Literal) -> bool {
    let text = literal.value();
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let are_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_valid = match literal.datatype().as_str().strip_prefix("http://www.w3.org/2001/XMLSchema#") {
        Some("boolean") => text.parse::<Boolean>().is_ok(),
        Some("double" | "float") => text.parse::<Double>().is_ok_and(Double::is_finite),
        Some("decimal") => are_digits(&digits.replacen('.', "", 1)),
        Some("integer") => are_digits(digits),
        Some("long") => text.parse::<i64>().is_ok(),
        Some("int") => text.parse::<i32>().is_ok(),
        Some("short") => text.parse::<i16>().is_ok(),
        Some("byte") => text.parse::<i8>().is_ok(),
        Some(name) if name.starts_with("unsigned") => are_digits(text),
        Some(name) if name.ends_with("Integer") => are_digits(digits),
        Some("date") => text.parse::<Date>().is_ok(),
        Some("dateTime") => text.parse::<DateTime>().is_ok(),
        Some("time") => text.parse::<Time>().is_ok(),
        Some("gYear") => text.parse::<GYear>().is_ok(),
        Some("gYearMonth") => text.parse::<GYearMonth>().is_ok(),
        Some("duration") => text.parse::<Duration>().is_ok(),
        _ => true,
    };
    !is_valid
}
