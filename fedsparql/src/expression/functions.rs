//! The built-in functions whose arguments are all evaluated first.

use std::borrow::Cow;

use oxiri::Iri;
use oxrdf::BlankNode;
use oxrdf::vocab::rdf;
use spargebra::algebra::Function;
use uuid::Uuid;

use super::{dates, strings};
use crate::value::{DIR_LANG_STRING, Number, Text, Typed, Value, cast};

/// An upper bound, within a small factor, on the bytes that a call allocates.
pub(super) fn bytes_needed(function: &Function, arguments: &[Value<'_>]) -> usize {
    use Function::{Concat, Custom, EncodeForUri, Iri, LCase, StrLang, UCase};
    let length = |argument: &Value<'_>| if let Value::Text(own) = argument { own.text.len() } else { 0 };
    match function {
        Concat | LCase | UCase | Iri | StrLang | Custom(_) => arguments.iter().map(length).sum(),
        // Each byte may become three.
        EncodeForUri => 3 * arguments.iter().map(length).sum::<usize>(),
        _ => 0,
    }
}

/// `None` if the function is not defined on these arguments.
pub(super) fn call<'a>(
    function: &'a Function,
    mut arguments: Vec<Value<'a>>,
    base_iri: Option<&Iri<String>>,
) -> Option<Value<'a>> {
    use Function::*;
    match (function, &mut arguments[..]) {
        #[cfg(feature = "sparql-12")]
        _ if crate::rdf12::is_new_function(function) => super::sparql12::call(function, arguments),
        (Concat, parts) => strings::concat(parts),
        (_, []) => generated(function),
        (_, [_]) => of_one(function, arguments.pop()?, base_iri),
        (SubStr, [Value::Text(own), start]) => Some(strings::substring(own, start.as_number()?, None)),
        (SubStr, [Value::Text(own), start, length]) => {
            Some(strings::substring(own, start.as_number()?, Some(length.as_number()?)))
        }
        (StrLang, [Value::Text(Text { text, language: None }), Value::Text(Text { text: tag, language: None })]) => {
            let language = strings::language_tag(tag)?;
            Some(Value::Text(Text { text: std::mem::take(text), language: Some(language.into()) }))
        }
        (StrDt, [Value::Text(Text { text, language: None }), Value::Iri(datatype)]) => {
            (![rdf::LANG_STRING.as_str(), DIR_LANG_STRING].contains(&&**datatype))
                .then(|| Value::literal(std::mem::take(text), std::mem::take(datatype)))
        }
        (Adjust, [Value::Typed(Typed::Moment(moment), _), Value::Typed(Typed::Duration(offset), _)]) => {
            Some(Typed::Moment(moment.in_zone(*offset)?).into())
        }
        (_, [Value::Text(own), Value::Text(sought)]) => strings::of_two(function, own, sought),
        _ => None,
    }
}

fn generated(function: &Function) -> Option<Value<'static>> {
    match function {
        Function::Rand => Some(Number::Double(fastrand::f64()).into()),
        Function::BNode => Some(Value::BlankNode(BlankNode::default().into_string().into())),
        Function::Uuid => Some(Value::Iri(Uuid::new_v4().urn().to_string().into())),
        Function::StrUuid => Some(Value::string(Uuid::new_v4().to_string())),
        _ => None,
    }
}

fn of_one<'a>(function: &'a Function, argument: Value<'a>, base_iri: Option<&Iri<String>>) -> Option<Value<'a>> {
    use Function::*;
    match (function, argument) {
        (IsIri, term) => Some(matches!(term, Value::Iri(_)).into()),
        (IsBlank, term) => Some(matches!(term, Value::BlankNode(_)).into()),
        (IsLiteral, term) => Some(term.datatype().is_some().into()),
        (IsNumeric, term) => Some(term.as_number().is_some().into()),
        (Str, term) => term.into_text().map(Value::string),
        (Lang, Value::Text(own)) => Some(Value::string(own.tag().to_owned())),
        (Lang, term) => term.datatype().map(|_| Value::string("")),
        (Datatype, term) => Some(Value::Iri(term.datatype()?.to_owned().into())),
        (Custom(datatype), term) => cast(term, datatype.as_str()),
        (Iri, iri @ Value::Iri(_)) => Some(iri),
        (Iri, Value::Text(Text { text, language: None })) => resolved(text, base_iri).map(Value::Iri),
        // Not every text is a valid label, and no label of the data may come out.
        (BNode, Value::Text(Text { text, language: None })) => {
            Some(Value::BlankNode(strings::digest::<md5::Md5>(&text).into()))
        }
        (Abs, term) => Some(term.as_number()?.abs().into()),
        (Ceil, term) => Some(term.as_number()?.ceil().into()),
        (Floor, term) => Some(term.as_number()?.floor().into()),
        (Round, term) => Some(term.as_number()?.round().into()),
        (_, Value::Typed(Typed::Moment(moment), _)) => dates::part_of(function, moment),
        (_, Value::Text(own)) => strings::of_one(function, &own),
        _ => None,
    }
}

fn resolved<'a>(reference: Cow<'a, str>, base_iri: Option<&Iri<String>>) -> Option<Cow<'a, str>> {
    match base_iri {
        Some(base) => Some(base.resolve(&reference).ok()?.into_inner().into()),
        None => Iri::parse(reference).ok().map(Iri::into_inner),
    }
}
