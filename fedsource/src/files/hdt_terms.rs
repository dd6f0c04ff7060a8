//! Terms as the dictionary of an HDT file spells them: as in N-Triples, but without escapes and an IRI's brackets.

use fedcore::rdf12;
use hdt::IdKind;
use hdt::four_sect_dict::FourSectDict;
use hdt::triples::Id;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, Literal, NamedNode, Term};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

pub(super) fn term_of(spelling: &str) -> Term {
    if let Some(label) = spelling.strip_prefix("_:") {
        // A stored label may have any character.
        return BlankNode::new_unchecked(
            format!("b{}", utf8_percent_encode(label, NON_ALPHANUMERIC)).replace('%', "_"),
        )
        .into();
    }
    let Some((text, suffix)) = spelling.strip_prefix('"').and_then(|rest| rest.rsplit_once('"')) else {
        return NamedNode::new_unchecked(spelling).into();
    };
    match (suffix.strip_prefix('@'), suffix.strip_prefix("^^")) {
        (Some(tag), _) => {
            let tag = tag.to_ascii_lowercase();
            rdf12::tagged_literal(text.to_owned(), &tag)
                .unwrap_or_else(|| Literal::new_language_tagged_literal_unchecked(text, tag))
        }
        (_, Some(datatype)) => {
            Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype.trim_matches(['<', '>'])))
        }
        _ => Literal::new_simple_literal(text),
    }
    .into()
}

/// `None` for a term that no HDT file has.
pub(super) fn usual_spelling(term: &Term) -> Option<String> {
    Some(match term {
        Term::NamedNode(iri) => Some(iri.as_str()).filter(|iri| !iri.starts_with(['"', '_']))?.to_owned(),
        Term::BlankNode(node) => {
            let escaped = node.as_str().strip_prefix('b')?.replace('_', "%");
            format!("_:{}", percent_decode_str(&escaped).decode_utf8().ok()?)
        }
        Term::Literal(literal) => match (literal.language(), rdf12::direction(literal.as_ref()), literal.datatype()) {
            (Some(tag), Some(direction), _) => format!("\"{}\"@{tag}--{direction}", literal.value()),
            (Some(tag), None, _) => format!("\"{}\"@{tag}", literal.value()),
            (None, _, xsd::STRING) => format!("\"{}\"", literal.value()),
            (None, _, datatype) => format!("\"{}\"^^<{}>", literal.value(), datatype.as_str()),
        },
        #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
        _ => return None,
    })
}

/// The ids of all spellings of a term, with that of the usual one first.
pub(super) fn ids_of(term: &Term, kind: IdKind, dictionary: &FourSectDict) -> Vec<Id> {
    let Some(usual) = usual_spelling(term) else { return Vec::new() };
    let Term::Literal(literal) = term else {
        return Some(dictionary.string_to_id(&usual, kind)).filter(|id| *id != 0).into_iter().collect();
    };
    if !matches!(kind, IdKind::Object) {
        return Vec::new();
    }
    // A tag may be in capitals, and a string may have its datatype. The section is sorted, so they stand together.
    let (objects, start) = (&dictionary.objects, format!("\"{}\"", literal.value()));
    let spelling = |index: usize| objects.extract(index).unwrap_or_default();
    let (mut low, mut high) = (1, objects.num_strings + 1);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if spelling(middle) < start { (middle + 1, high) } else { (low, middle) };
    }
    let alike = (low..=objects.num_strings)
        .map(|index| (index, spelling(index)))
        .take_while(|(_, own)| own.starts_with(&start));
    let mut same: Vec<_> = alike.filter(|(_, own)| term_of(own) == *term).collect();
    same.sort_by_key(|(_, own)| *own != usual);
    same.into_iter().map(|(index, _)| dictionary.shared.num_strings + index).collect()
}
