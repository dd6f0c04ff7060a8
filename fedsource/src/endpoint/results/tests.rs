use fedcore::{SourceError, SourceErrorKind};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use super::{ResultsParser, RowBuffer, column_variable};

type Rows = Vec<Vec<Option<Term>>>;

const FORMATS: [QueryResultsFormat; 3] = [QueryResultsFormat::Json, QueryResultsFormat::Xml, QueryResultsFormat::Tsv];

fn parse_in_chunks(body: &[u8], chunk: usize, max_term_size: usize) -> Result<Rows, SourceError> {
    let mut parser = ResultsParser::new(RowBuffer::new(2, 7, max_term_size));
    let mut batches = body.chunks(chunk).map(|chunk| parser.push(chunk)).collect::<Result<Vec<_>, _>>()?;
    batches.push(parser.finish()?);
    Ok(batches.iter().flat_map(|batch| batch.rows().map(<[_]>::to_vec)).collect())
}

fn parse(body: impl AsRef<[u8]>) -> Result<Rows, SourceError> {
    parse_in_chunks(body.as_ref(), 4096, 1 << 20)
}

fn random_rows(random: &mut fastrand::Rng) -> Rows {
    const PIECES: &[&str] =
        &["a", " ", "\"", "'", "\\", "\\u0041", "\t", "\n", "<", "</result>", "&", "é", "😀", "\u{feff}"];
    let cell = |random: &mut fastrand::Rng| {
        let text: String = (0..random.usize(..5)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        Some(match random.u8(..8) {
            0 => return None,
            1 => NamedNode::new_unchecked(format!("urn:é?a={}&b", random.u8(..))).into(),
            2 => Literal::new_language_tagged_literal_unchecked(text, "en-gb").into(),
            3 => Literal::new_typed_literal(text, xsd::TOKEN).into(),
            4 => Literal::from(random.i16(..) as i64).into(),
            5 => [
                Literal::from(true),
                Literal::new_typed_literal("-1.5", xsd::DECIMAL),
                Literal::new_typed_literal("1E3", xsd::DOUBLE),
            ][random.usize(..3)]
            .clone()
            .into(),
            _ => Literal::from(text).into(),
        })
    };
    (0..random.usize(..6)).map(|_| vec![cell(random), cell(random)]).collect()
}

fn serialize(rows: &Rows, format: QueryResultsFormat) -> Vec<u8> {
    let variables = [column_variable(0), column_variable(1)];
    let serializer = QueryResultsSerializer::from_format(format);
    let mut writer = serializer.serialize_solutions_to_writer(Vec::new(), variables.to_vec()).unwrap();
    for row in rows {
        writer.serialize(variables.iter().zip(row).filter_map(|(name, cell)| Some((name, cell.as_ref()?)))).unwrap();
    }
    writer.finish().unwrap()
}

fn for_random_documents(check: impl Fn(&mut fastrand::Rng, &Rows, QueryResultsFormat, Vec<u8>)) {
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let rows = random_rows(&mut random);
        FORMATS.into_iter().for_each(|format| check(&mut random, &rows, format, serialize(&rows, format)));
    }
}

#[test]
fn rows_come_back_however_the_body_is_chunked() {
    for_random_documents(|random, rows, _, body| {
        let text = String::from_utf8_lossy(&body);
        assert_eq!(parse_in_chunks(&body, random.usize(1..40), 1000).as_ref(), Ok(rows), "{text}");
    });
}

#[test]
fn a_cut_or_continued_body_is_an_error() {
    for_random_documents(|random, rows, format, body| {
        let cut = &body[..random.usize(..body.trim_ascii_end().len())];
        match parse(cut) {
            // TSV that is cut between two lines is told by the query's last row.
            Ok(found) => assert!(format == QueryResultsFormat::Tsv && cut.ends_with(b"\n") && rows.starts_with(&found)),
            Err(error) => assert_eq!(error.kind(), SourceErrorKind::Malformed),
        }
        for trailer in ["SPARQL-QUERY: queryStr=SELECT\n", "!!!!>># An error has occurred", "##  Query cancelled\n"] {
            assert!(parse([&body, trailer.as_bytes()].concat()).is_err());
            assert!(parse([cut, b"\n", trailer.as_bytes()].concat()).is_err());
        }
    });
}

#[test]
fn damage_never_panics_and_chunking_never_changes_the_verdict() {
    for_random_documents(|random, _, _, mut body| {
        for _ in 0..4 {
            let (at, other) = (random.usize(..body.len()), body[random.usize(..body.len())]);
            match random.u8(..4) {
                0 => body[at] = random.u8(..),
                1 => body.insert(at, other),
                2 => body[at] = other,
                _ => drop(body.remove(at)),
            }
            let text = String::from_utf8_lossy(&body);
            assert_eq!(parse_in_chunks(&body, random.usize(1..9), 1000).ok(), parse(&body).ok(), "{text}");
        }
    });
}

#[test]
fn terms_that_real_servers_send_are_taken() {
    let json = r#"{"results": {"distinct": false, "bindings": [
        {"v0": {"value": "nodeID://b1", "type": "bnode"}, "v1": {"type": "typed-literal", "datatype": "urn:t", "value": "1"}},
        {"v0": {"type": "uri", "value": "not an IRI"}, "v1": {"type": "literal", "xml:lang": "EN_us", "value": "<"}},
        {"_star_fake": {"type": "literal", "value": "1"}}]}, "head": {"link": [], "vars": ["v0", "v1"]}}"#;
    let xml = r#"<?xml version="1.0"?><s:sparql xmlns:s="urn:s"><s:head><s:variable name="v0"/></s:head><s:results>
        <s:result><s:binding name="v0"><s:bnode>nodeID://b1</s:bnode></s:binding>
          <s:binding name="v1"><s:literal datatype="urn:t">1</s:literal></s:binding></s:result><!-- <a> -->
        <s:result><s:binding name="v0"><s:uri>not an IRI</s:uri></s:binding>
          <s:binding name="v1"><s:literal xml:lang="EN_us"><![CDATA[<]]></s:literal></s:binding></s:result>
        <s:result/></s:results></s:sparql>"#;
    let tsv = "\u{feff}?v1\t?v0\r\n\"1\"^^<urn:t>\t_:nodeID://b1\r\n\"<\"@EN_us\t<not an IRI>\r\n\t\r\n";
    let expected: Rows = vec![
        vec![
            Some(oxrdf::BlankNode::new("r7xnodeID_3a_2f_2fb1").unwrap().into()),
            Some(Literal::new_typed_literal("1", NamedNode::new_unchecked("urn:t")).into()),
        ],
        vec![
            Some(NamedNode::new_unchecked("not an IRI").into()),
            Some(Literal::new_language_tagged_literal_unchecked("<", "en_us").into()),
        ],
        vec![None, None],
    ];
    for body in [json, xml, tsv] {
        assert_eq!(parse_in_chunks(body.as_bytes(), 1, 1000).as_ref(), Ok(&expected), "{body}");
    }
}

#[test]
fn other_documents_are_errors() {
    for body in
        ["", "<!DOCTYPE html><html></html>", r#"{"boolean": true}"#, "<sparql><head/></sparql>", "\"v0\"\n\"a\"\n"]
    {
        assert_eq!(parse(body).unwrap_err().kind(), SourceErrorKind::Malformed, "{body}");
    }
}

#[test]
fn a_term_past_the_limit_is_refused_before_its_end() {
    let rows = vec![vec![Some(Literal::from("a".repeat(100_000)).into()), None]];
    for body in FORMATS.map(|format| serialize(&rows, format)) {
        assert_eq!(parse_in_chunks(&body, 512, 100_000).as_ref(), Ok(&rows));
        assert_eq!(parse_in_chunks(&body, 512, 99_999).unwrap_err().kind(), SourceErrorKind::TooLarge);
        assert_eq!(parse_in_chunks(&body[..50_000], 512, 100).unwrap_err().kind(), SourceErrorKind::TooLarge);
    }
}

#[test]
fn a_base_direction_is_kept_or_refused_by_name() {
    let json =
        r#"{"results": {"bindings": [{"v0": {"type": "literal", "value": "x", "xml:lang": "ar", "its:dir": "rtl"}}]}}"#;
    let xml = r#"<sparql><results><result><binding name="v0"><literal xml:lang="ar" its:dir="rtl">x</literal></binding>
        </result></results></sparql>"#;
    for body in [json, xml, "?v0\n\"x\"@ar--rtl\n"] {
        if cfg!(feature = "sparql-12") {
            assert_eq!(parse(body).unwrap()[0][0].as_ref().unwrap().to_string(), "\"x\"@ar--rtl", "{body}");
        } else {
            assert!(parse(body).unwrap_err().to_string().contains("base direction"), "{body}");
        }
    }
}

#[test]
fn a_bare_value_in_json_keeps_its_digits() {
    let body = r#"{"results": {"bindings": [
        {"v0": {"type": "literal", "value": 1.50}, "v1": {"type": "literal", "value": 123456789012345678901234567890}},
        {"v0": null, "v1": {"type": "literal", "value": true, "lang": "en", "note": {"a": ["}"]}}}]}}"#;
    let expected: Rows = vec![
        vec![Some(Literal::from("1.50").into()), Some(Literal::from("123456789012345678901234567890").into())],
        vec![None, Some(Literal::new_language_tagged_literal_unchecked("true", "en").into())],
    ];
    assert_eq!(parse_in_chunks(body.as_bytes(), 1, 1000), Ok(expected));
}

#[test]
fn a_list_of_rows_that_is_not_quite_json_is_an_error() {
    let term = r#"{"type": "uri", "value": "urn:a"}"#;
    let rows = ["{},", ",{}", "{}{}", "{},,{}", "1", "[]", r#"{"v0": "urn:a"}"#, r#"{"v0": {"type": "uri"}}"#];
    let twice = format!(r#"{{"v0": {term}, "v0": {term}}}"#);
    for rows in rows.into_iter().chain([r#"{"v0": {"type": "uri", "value": null}}"#, &twice]) {
        let body = format!(r#"{{"results": {{"bindings": [{rows}]}}}}"#);
        assert_eq!(parse(&body).unwrap_err().kind(), SourceErrorKind::Malformed, "{body}");
    }
}
