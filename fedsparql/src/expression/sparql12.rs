//! The functions that SPARQL 1.2 adds.

use oxrdf::Term;
use spargebra::algebra::Function;

use super::strings::language_tag;
use crate::rdf12::triple_term;
use crate::value::{Text, Value};

/// `None` if the function is not defined on these arguments.
pub(super) fn call<'a>(function: &Function, arguments: Vec<Value<'a>>) -> Option<Value<'a>> {
    use Function::*;
    match (function, &arguments[..]) {
        (Triple, _) => {
            let parts: [Value<'a>; 3] = arguments.try_into().ok()?;
            Some(Value::Triple(triple_term(parts.map(Term::from))?.into()))
        }
        (Subject, [triple]) => Some(triple.triple_parts()?[0].to_static()),
        (Predicate, [triple]) => Some(triple.triple_parts()?[1].to_static()),
        (Object, [triple]) => Some(triple.triple_parts()?[2].to_static()),
        (IsTriple, [term]) => Some(matches!(term, Value::Triple(_)).into()),
        (HasLang, [term]) => Some(matches!(term, Value::Text(own) if own.language.is_some()).into()),
        (HasLangDir, [term]) => Some(matches!(term, Value::Text(own) if own.direction().is_some()).into()),
        (LangDir, [Value::Text(own)]) => Some(Value::string(own.direction().unwrap_or_default().to_owned())),
        (LangDir, [term]) => term.datatype().map(|_| Value::string("")),
        (StrLangDir, [text, tag, direction]) => {
            let tag = language_tag(plain_string(tag)?)?;
            let direction = plain_string(direction).filter(|own| ["ltr", "rtl"].contains(own))?;
            let language = Some(format!("{tag}--{direction}").into());
            Some(Value::Text(Text { text: plain_string(text)?.to_owned().into(), language }))
        }
        _ => None,
    }
}

fn plain_string<'v>(value: &'v Value<'_>) -> Option<&'v str> {
    if let Value::Text(Text { text, language: None }) = value { Some(text) } else { None }
}
