//! The functions on strings. Each gives `None` for arguments that it is not defined on.

use std::borrow::Cow;
use std::ops::Range;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::Digest;
use spargebra::algebra::Function;

use crate::value::{Number, Text, Value};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(super) fn of_one<'a>(function: &Function, own: &Text<'a>) -> Option<Value<'a>> {
    let with_tag = |text: String| Value::Text(Text { text: text.into(), language: own.language.clone() });
    let text = &*own.text;
    Some(match function {
        Function::StrLen => Number::from(i64::try_from(text.chars().count()).ok()?).into(),
        Function::UCase => with_tag(text.to_uppercase()),
        Function::LCase => with_tag(text.to_lowercase()),
        Function::EncodeForUri => Value::string(utf8_percent_encode(text, RESERVED).to_string()),
        _ if own.language.is_some() => return None,
        Function::Md5 => Value::string(digest::<md5::Md5>(text)),
        Function::Sha1 => Value::string(digest::<sha1::Sha1>(text)),
        Function::Sha256 => Value::string(digest::<sha2::Sha256>(text)),
        Function::Sha384 => Value::string(digest::<sha2::Sha384>(text)),
        Function::Sha512 => Value::string(digest::<sha2::Sha512>(text)),
        _ => return None,
    })
}

pub(super) fn digest<D: Digest>(text: &str) -> String {
    D::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(super) fn of_two<'a>(function: &Function, own: &Text<'a>, sought: &Text<'_>) -> Option<Value<'a>> {
    if sought.language.is_some() && sought.language != own.language {
        return None;
    }
    let (text, piece) = (&*own.text, &*sought.text);
    let nothing = || Value::string("");
    Some(match function {
        Function::Contains => text.contains(piece).into(),
        Function::StrStarts => text.starts_with(piece).into(),
        Function::StrEnds => text.ends_with(piece).into(),
        Function::StrBefore => text.find(piece).map_or_else(nothing, |at| slice(own, 0..at)),
        Function::StrAfter => text.find(piece).map_or_else(nothing, |at| slice(own, at + piece.len()..text.len())),
        Function::LangMatches if own.language.is_none() => is_in_range(text, piece).into(),
        _ => return None,
    })
}

/// The basic filtering of RFC 4647.
fn is_in_range(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    let Some((start, rest)) = tag.split_at_checked(range.len()) else { return false };
    start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
}

/// The characters whose positions, counted from 1, lie from `start` to before `start + length`.
pub(super) fn substring<'a>(own: &Text<'a>, start: &Number, length: Option<&Number>) -> Value<'a> {
    let start = start.round().to_f64();
    let end = length.map_or(f64::INFINITY, |length| start + length.round().to_f64());
    let offset = |position: f64| {
        let before = (position - 1.0) as usize;
        own.text.char_indices().nth(before).map_or(own.text.len(), |(offset, _)| offset)
    };
    slice(own, if start < end { offset(start)..offset(end) } else { 0..0 })
}

fn slice<'a>(own: &Text<'a>, bytes: Range<usize>) -> Value<'a> {
    let text = match &own.text {
        Cow::Borrowed(text) => text[bytes].into(),
        Cow::Owned(text) => text[bytes].to_owned().into(),
    };
    Value::Text(Text { text, language: own.language.clone() })
}

/// The result has a language tag if all parts have the same one.
pub(super) fn concat<'a>(parts: &[Value<'a>]) -> Option<Value<'a>> {
    let texts = parts.iter().map(|part| if let Value::Text(own) = part { Some(own) } else { None });
    let texts: Vec<&Text<'a>> = texts.collect::<Option<_>>()?;
    let language = texts.first().and_then(|first| first.language.clone());
    let is_common = texts.iter().all(|own| own.language == language);
    let text = texts.iter().map(|own| &*own.text).collect::<Vec<_>>().concat();
    Some(Value::Text(Text { text: text.into(), language: language.filter(|_| is_common) }))
}

/// The tag in small letters, if it is valid.
pub(super) fn language_tag(text: &str) -> Option<String> {
    Some(oxrdf::Literal::new_language_tagged_literal("", text).ok()?.language()?.to_owned())
}
