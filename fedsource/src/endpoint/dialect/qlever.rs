//! QLever.

use fedcore::ExtensionKind;
use fedcore::algebra::call;
use fedcore::value::Value;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, Variable};
use oxsdatatypes::{Decimal, Double};
use spargebra::algebra::{Expression, Function};

use super::behaviour::Quirk;
use super::feature::{Feature, Support};
use super::interface::{SparqlDialect, WKT_LITERAL};
use super::response::{Diagnosis, Evidence, ServerResponse};

/// Public services that run it, so that even their first request spares them.
const HOSTS: [&str; 4] =
    ["qlever.dev", "qlever.cs.uni-freiburg.de", "query-next.wikidata.org", "query-scholarly-next.wikidata.org"];

/// It refuses a function that it lacks.
const EXTENSIONS: [(&str, ExtensionKind); 7] = [
    ("http://qlever.cs.uni-freiburg.de/builtin-functions/contains-", ExtensionKind::Predicate),
    ("http://qlever.cs.uni-freiburg.de/builtin-functions/has-predicate", ExtensionKind::Predicate),
    ("https://qlever.cs.uni-freiburg.de/textSearch/", ExtensionKind::Service),
    ("https://qlever.cs.uni-freiburg.de/spatialSearch/", ExtensionKind::Service),
    ("https://qlever.cs.uni-freiburg.de/pathSearch/", ExtensionKind::Service),
    ("http://www.w3.org/2005/xpath-functions/math#", ExtensionKind::Function),
    ("http://www.opengis.net/def/function/geosparql/", ExtensionKind::Function),
];

/// QLever. It keeps only the value of a number, and sorts text without regard to case and punctuation.
#[derive(Debug, Clone, Copy, Default)]
pub struct QLever;

impl SparqlDialect for QLever {
    fn name(&self) -> &str {
        "QLever"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.count.is_some_and(|count| count.datatype() == xsd::INT)
            || evidence.host.is_some_and(|host| HOSTS.contains(&host))
    }

    fn support(&self, feature: Feature) -> Support {
        match feature {
            Feature::Counts => Support::Right,
            Feature::Order | Feature::Expressions => Support::Wrong,
            _ => Support::Untested,
        }
    }

    fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        super::find_extension(iri, &EXTENSIONS)
    }

    fn quirks(&self) -> &[Quirk] {
        use Quirk::*;
        &[TagCaseMatters, RefusesOddLiterals, RoundsDoubles, RoundsDecimals, SortsForDistinct, StartsAllBranches]
    }

    /// It writes six decimals of a point, and matches all that it holds.
    fn misses_literal(&self, literal: &Literal) -> bool {
        literal.datatype() == WKT_LITERAL
    }

    fn literal_scan(&self, variable: &Variable, literal: &Literal) -> Option<Expression> {
        Value::from(literal.as_ref()).as_number().map(|_| call(Function::IsNumeric, variable.clone()))
    }

    /// It writes every integer as `xsd:int`, and every other number as `xsd:decimal`, even `1e-05`.
    fn read_literal(&self, written: &Literal) -> Option<Literal> {
        match written.datatype() {
            xsd::INT => Some(Literal::new_typed_literal(written.value(), xsd::INTEGER)),
            xsd::DECIMAL if written.value().contains(char::is_alphabetic) => written.value().parse().ok().map(real),
            _ => None,
        }
    }

    fn stored_form(&self, literal: &Literal) -> Option<Literal> {
        let canonical = fedcore::value::canonical_form(literal).unwrap_or_else(|| literal.clone());
        let stored = match canonical.datatype() {
            xsd::INTEGER => canonical,
            xsd::DECIMAL | xsd::DOUBLE | xsd::FLOAT => real(canonical.value().parse().ok()?),
            _ => return None,
        };
        (stored != *literal).then_some(stored)
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        match response.text {
            text if text.contains("Operation timed out") => Some(Diagnosis::Timeout),
            text if text.contains("Tried to allocate") => Some(Diagnosis::OutOfMemory),
            text if text.contains("POST requests must not contain query parameters") => {
                Some(Diagnosis::NoFormWithParameters)
            }
            _ => None,
        }
    }

    fn cause<'a>(&self, text: &'a str) -> Option<&'a str> {
        if let Some((_, after_answer)) = text.split_once("!!!!>>#") {
            return Some(after_answer);
        }
        let value = text.split_once("\"exception\"")?.1.trim_start_matches([':', ' ']).strip_prefix('"')?;
        let is_end = |(at, _): &(usize, &str)| !value[..*at].ends_with('\\');
        value.match_indices('"').find(is_end).map(|(end, _)| &value[..end])
    }
}

/// A decimal if the number fits one, and else a double.
fn real(number: f64) -> Literal {
    let text = if number.fract() == 0.0 { format!("{number:.1}") } else { number.to_string() };
    match text.parse::<Decimal>() {
        Ok(_) => Literal::new_typed_literal(text, xsd::DECIMAL),
        Err(_) => Literal::new_typed_literal(Double::from(number).to_string(), xsd::DOUBLE),
    }
}
