//! A Bloom filter of IRIs and strings, in the form in which the file stores it.

use std::collections::HashSet;

use oxrdf::Term;
use oxrdf::vocab::{rdf, xsd};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// With three bits set for each value, about one absent value in a hundred passes.
const BITS_PER_VALUE: usize = 12;
const BITS_PER_DIGIT: usize = 4;

/// The first three big-endian 32-bit words of the SHA-256 of a term's text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TextHash([u32; 3]);

impl TextHash {
    /// Returns `None` for a term that a server may write otherwise than a query does: a typed
    /// value, a blank node, or text with more than printable ASCII.
    pub(super) fn of(term: &Term) -> Option<Self> {
        let text = match term {
            Term::NamedNode(iri) => iri.as_str(),
            Term::Literal(literal) if [xsd::STRING, rdf::LANG_STRING].contains(&literal.datatype()) => literal.value(),
            _ => return None,
        };
        if !text.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) {
            return None;
        }
        let digest = Sha256::digest(text);
        let (words, _) = digest.as_chunks();
        Some(Self(std::array::from_fn(|word| u32::from_be_bytes(words[word]))))
    }

    /// For each of its bits, the digit that holds it and its value there.
    fn bits(self, digits: usize) -> [(usize, u32); 3] {
        let bits = self.0.map(|word| word as usize % (digits * BITS_PER_DIGIT));
        bits.map(|bit| (bit / BITS_PER_DIGIT, 1 << (bit % BITS_PER_DIGIT)))
    }
}

/// The bits as hexadecimal digits. They are tested in place, so a large summary opens quickly.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct BloomFilter(String);

impl BloomFilter {
    pub(super) fn of(values: &HashSet<TextHash>) -> Self {
        let mut digits = vec![0; values.len().max(1) * BITS_PER_VALUE / BITS_PER_DIGIT];
        for value in values {
            for (digit, bit) in value.bits(digits.len()) {
                digits[digit] |= bit;
            }
        }
        Self(digits.into_iter().filter_map(|digit| char::from_digit(digit, 16)).collect())
    }

    /// A damaged filter rules nothing out.
    pub(super) fn may_contain(&self, value: TextHash) -> bool {
        let digits = self.0.as_bytes();
        let is_set =
            |(digit, bit): (usize, u32)| char::from(digits[digit]).to_digit(16).is_none_or(|own| own & bit != 0);
        digits.is_empty() || value.bits(digits.len()).into_iter().all(is_set)
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::Literal;

    use super::*;

    fn hash(text: impl ToString) -> TextHash {
        TextHash::of(&Literal::from(text.to_string()).into()).unwrap()
    }

    #[test]
    fn it_passes_all_its_values_and_few_others() {
        let filter = BloomFilter::of(&(0..1000).map(hash).collect());
        assert!((0..1000).all(|number| filter.may_contain(hash(number))));
        assert!((1000..2000).filter(|number| filter.may_contain(hash(number))).count() < 30);
    }

    /// The SHA-256 of "abc" starts with ba7816bf 8f01cfea 414140de, which are 3, 6 and 2 modulo 12.
    #[test]
    fn the_stored_form_never_changes() {
        assert_eq!(BloomFilter::of(&[hash("abc")].into()).0, "c40");
    }
}
