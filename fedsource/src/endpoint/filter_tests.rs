//! Queries that need no data, and show whether an entry of a filter table is true of a server.

use std::collections::BTreeSet;

use fedcore::algebra::{children, extend, filter};
use fedcore::expression::{Allowance, Evaluator};
use fedcore::sparql::{parse_query, write_pattern};
use oxrdf::{BlankNode, Literal, Term, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::query_text::union;
use crate::endpoint::dialect::filters::{Condition, Fidelity, FilterEntry, TermKind, Test};

const TEXTS: &str = r#""Bern" "Bern"@de "Basel"@de-CH "bern"@en-GB "a_b" "a.b" "Ärger" "x\ny" "" 5 <urn:x:Bern>"#;
const VALUES: &str = r#"5 -5 5.1 5.1e0 "5.1"^^xsd:float 3000000000 "5" "Bern"@de true <urn:x:a> <urn:x:b>
    "2005"^^xsd:gYear "2005-03"^^xsd:gYearMonth "2005-03-01"^^xsd:date "1905-03-01"^^xsd:date
    "2005-03-01T12:00:00Z"^^xsd:dateTime "2005-03-01T12:00:00"^^xsd:dateTime "2105-03-01T00:00:00+01:00"^^xsd:dateTime"#;

/// The terms and the conditions by which a test is tried.
fn examples(test: Test) -> (&'static str, &'static [&'static str]) {
    match test {
        Test::Kind => (VALUES, &["isIRI(?x)", "isBlank(?x)", "isLiteral(?x)", "BOUND(?x)"]),
        Test::Equals(TermKind::Iri) => (VALUES, &["?x = <urn:x:a>", "?x IN (<urn:x:a>, <urn:x:c>)"]),
        Test::Equals(TermKind::String) => (TEXTS, &["?x = 'Bern'", "?x IN ('', 'Ärger')"]),
        Test::Equals(TermKind::Tagged) => (TEXTS, &["?x = 'Bern'@de", "?x IN ('Basel'@de-ch, 'bern'@en-gb)"]),
        Test::Equals(TermKind::Number) => (VALUES, &["?x = 5.1", "?x IN (5, -5)"]),
        Test::Orders(TermKind::Number) => (VALUES, &["?x >= 5.1", "?x < 5"]),
        Test::Orders(TermKind::Date) => {
            (VALUES, &["?x >= '2005-01-01'^^xsd:date", "?x < '2005-03-02T00:00:00Z'^^xsd:dateTime"])
        }
        Test::Year => (VALUES, &["YEAR(?x) = 2005", "YEAR(?x) > 2005"]),
        Test::TextEquals => (TEXTS, &["STR(?x) = 'urn:x:Bern'", "STR(?x) IN ('Bern', '5')"]),
        Test::Search => {
            (TEXTS, &["CONTAINS(?x, '')", "CONTAINS(?x, '_')", "STRSTARTS(?x, 'Ä')", "STRENDS(STR(?x), 'Bern')"])
        }
        Test::SearchInCase => (TEXTS, &["CONTAINS(LCASE(?x), 'är')", "UCASE(STR(?x)) = 'BERN'"]),
        Test::Regex => {
            (TEXTS, &["REGEX(?x, 'Bern|Basel')", "REGEX(?x, '^är.+R$', 'i')", r"REGEX(STR(?x), '\\d|^a.b$|^$')"])
        }
        Test::Language => (TEXTS, &["LANG(?x) = 'de-ch'", "LANG(?x) IN ('', 'de')"]),
        Test::LanguageRange => (TEXTS, &["LANGMATCHES(LANG(?x), 'DE')", "LANGMATCHES(LANG(?x), '*')"]),
        _ => ("", &[]),
    }
}

/// One entry's test: a UNION with a branch for each example, in which the entry's form filters some numbered terms.
pub(super) struct FilterTest {
    /// It binds `?v0` to the numbers of the branch and of a term.
    pub(super) group: String,
    expected: BTreeSet<String>,
    fidelity: Fidelity,
}

impl FilterTest {
    /// `None` if there is no example for the entry, which can then never be used.
    pub(super) fn of(entry: &FilterEntry) -> Option<Self> {
        let (terms, conditions) = examples(entry.test);
        let mut terms = parse_terms(terms)?;
        if entry.test == Test::Kind {
            terms.push(BlankNode::default().into());
        }
        let mut branches = Vec::new();
        let mut expected = BTreeSet::new();
        for test in conditions.iter().filter_map(|text| parse_condition(text)) {
            for wanted in entry.wanted {
                let Some(sent) = entry.apply(&Condition::of(&test, *wanted)?) else { continue };
                let labels: Vec<String> = (0..terms.len()).map(|term| format!("{} {term}", branches.len())).collect();
                let mut right = Evaluator::new().compile(&wanted.of(test.clone()), &[tested()]).ok()?;
                let kept = labels
                    .iter()
                    .zip(&terms)
                    .filter(|(_, term)| right.holds(&[Some(*term)], Allowance::UNLIMITED) == Ok(true));
                expected.extend(kept.map(|(label, _)| label.clone()));
                branches.push(filter(labelled(&labels, &terms), sent));
            }
        }
        (!branches.is_empty()).then(|| Self {
            group: write_pattern(&union(branches)),
            expected,
            fidelity: entry.fidelity,
        })
    }

    /// Whether the texts of the server's answer bear the entry out.
    pub(super) fn is_passed_by(&self, found: &[String]) -> bool {
        let has_all = self.expected.iter().all(|label| found.contains(label));
        has_all && (self.fidelity == Fidelity::Superset || found.len() == self.expected.len())
    }
}

fn tested() -> Variable {
    Variable::new_unchecked("x")
}

/// One row for each term, with its label in `?v0`. VALUES cannot hold a blank node, so that is made.
fn labelled(labels: &[String], terms: &[Term]) -> GraphPattern {
    let label_variable = Variable::new_unchecked("v0");
    let mut bindings = Vec::new();
    let mut made = Vec::new();
    for (label, term) in labels.iter().map(|label| Literal::from(label.as_str())).zip(terms) {
        match term.clone().try_into() {
            Ok(term) => bindings.push(vec![Some(label.into()), Some(term)]),
            Err(()) => {
                let node =
                    extend(GraphPattern::default(), tested(), Expression::FunctionCall(Function::BNode, Vec::new()));
                made.push(extend(node, label_variable.clone(), label.into()));
            }
        }
    }
    union([GraphPattern::Values { variables: vec![label_variable, tested()], bindings }].into_iter().chain(made))
}

fn parse_terms(terms: &str) -> Option<Vec<Term>> {
    let GraphPattern::Values { bindings, .. } = parse_group(&format!("VALUES ?x {{ {terms} }}"))? else { return None };
    Some(bindings.into_iter().flatten().flatten().map(Term::from).collect())
}

fn parse_condition(condition: &str) -> Option<Expression> {
    let GraphPattern::Filter { expr, .. } = parse_group(&format!("FILTER({condition})"))? else { return None };
    Some(expr)
}

fn parse_group(group: &str) -> Option<GraphPattern> {
    let Query::Select { pattern, .. } = parse_query(&format!("SELECT * {{ {group} }}")).ok()? else { return None };
    children(&pattern).pop().cloned()
}
