use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, Literal, NamedNode, Term, Triple, Variable};
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use super::*;

type Row = Vec<Option<Term>>;

const READABLE: [(SolutionFormat, QueryResultsFormat); 3] = [
    (SolutionFormat::Json, QueryResultsFormat::Json),
    (SolutionFormat::Xml, QueryResultsFormat::Xml),
    (SolutionFormat::Tsv, QueryResultsFormat::Tsv),
];

fn random_term(random: &mut fastrand::Rng) -> Term {
    let pieces =
        ["a", "é", "𝄞", " ", "\"", "'", "\\", "\n", "\r", "\t", "<", "&", "]]>", "\u{85}", "1", "-", ".", "true"];
    let text: String = (0..random.usize(..4)).map(|_| pieces[random.usize(..pieces.len())]).collect();
    match random.u8(..5) {
        0 => NamedNode::new_unchecked("http://example.org/é?a=1&b=,").into(),
        1 => BlankNode::new_unchecked("b1").into(),
        2 => Literal::new_language_tagged_literal_unchecked(text, "en-gb").into(),
        _ => {
            Literal::new_typed_literal(text, [xsd::STRING, xsd::INTEGER, xsd::DECIMAL, xsd::BOOLEAN][random.usize(..4)])
                .into()
        }
    }
}

fn started(format: SolutionFormat, rows: &[Row]) -> SolutionWriter<Vec<u8>> {
    let variables = ["a", "b"].map(Variable::new_unchecked);
    let mut writer = SolutionWriter::new(Vec::new(), format, &variables[..rows.first().map_or(2, Vec::len)]).unwrap();
    rows.iter().for_each(|row| writer.write(row).unwrap());
    writer
}

fn read(format: QueryResultsFormat, bytes: &[u8]) -> Option<Vec<Row>> {
    match QueryResultsParser::from_format(format).for_slice(bytes).ok()? {
        SliceQueryResultsParserOutput::Solutions(rows) => rows.map(|row| Some(row.ok()?.values().to_vec())).collect(),
        SliceQueryResultsParserOutput::Boolean(_) => None,
    }
}

#[test]
fn rows_read_back_the_same() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut cell = || (random.u8(..6) > 0).then(|| random_term(&mut random));
    let rows: Vec<Row> = (0..2000).map(|_| vec![cell(), cell()]).collect();
    for (ours, theirs) in READABLE {
        assert_eq!(read(theirs, &started(ours, &rows).finish().unwrap()).unwrap(), rows, "{ours:?}");
        assert_eq!(read(theirs, &started(ours, &[]).finish().unwrap()), Some(Vec::new()), "{ours:?}");
    }
}

#[test]
fn booleans_read_back_the_same() {
    for ((ours, theirs), value) in READABLE.into_iter().flat_map(|formats| [(formats, true), (formats, false)]) {
        let mut bytes = Vec::new();
        write_boolean(&mut bytes, ours, value).unwrap();
        let read = QueryResultsParser::from_format(theirs).for_slice(&bytes).unwrap();
        assert!(matches!(read, SliceQueryResultsParserOutput::Boolean(read) if read == value));
    }
}

#[test]
fn abandoned_rows_do_not_parse() {
    let rows = [vec![Some(Literal::from(1).into())]];
    for (ours, theirs) in READABLE {
        assert_eq!(read(theirs, &started(ours, &rows).abandon().unwrap()), None, "{ours:?}");
    }
}

#[test]
fn csv_guards_formulas_and_leaves_numbers() {
    let cell = |format, text: &str| {
        let bytes = started(format, &[vec![Some(Literal::from(text).into())]]).finish().unwrap();
        String::from_utf8(bytes[3..bytes.len() - 2].to_vec()).unwrap()
    };
    for (text, guarded) in
        [("=1+1", "'=1+1"), (" @A1", "' @A1"), ("-1+2", "'-1+2"), ("-inf", "'-inf"), ("a;=1", "\"a;=1\"")]
    {
        assert_eq!(cell(SolutionFormat::Csv, text), guarded);
        assert_eq!(cell(SolutionFormat::ExactCsv, text), text);
    }
    for text in ["-5", "+1.5e-3", "a=b"] {
        assert_eq!(cell(SolutionFormat::Csv, text), text);
    }
    assert_eq!(cell(SolutionFormat::Csv, "=\"a\",b"), "\"'=\"\"a\"\",b\"");
}

#[test]
fn xml_refuses_what_it_cannot_hold() {
    let error = started(SolutionFormat::Xml, &[]).write(&[Some(Literal::from("\u{1B}").into()), None]).unwrap_err();
    assert!(error.to_string().contains("U+001B"));
}

#[test]
fn triples_read_back_the_same_unless_abandoned() {
    let mut random = fastrand::Rng::with_seed(3);
    let triples: Vec<Triple> = (0..1000)
        .map(|_| {
            let subject = NamedNode::new_unchecked(format!("urn:s:{}", random.u8(..2)));
            Triple::new(subject, [rdf::TYPE, rdf::VALUE][random.usize(..2)], random_term(&mut random))
        })
        .collect();
    for ours in [GraphFormat::Turtle, GraphFormat::NTriples, GraphFormat::JsonLd] {
        let theirs = RdfFormat::from_media_type(ours.media_type()).unwrap();
        let read = |end: fn(TripleWriter<Vec<u8>>) -> std::io::Result<Vec<u8>>| {
            let mut writer = TripleWriter::new(Vec::new(), ours);
            triples.iter().for_each(|triple| writer.write(triple).unwrap());
            let bytes = end(writer).unwrap();
            RdfParser::from(theirs).for_slice(&bytes).map(|quad| Some(quad.ok()?.into())).collect::<Option<Vec<_>>>()
        };
        assert_eq!(read(TripleWriter::finish).as_ref(), Some(&triples));
        assert_eq!(read(TripleWriter::abandon), None);
    }
}

#[test]
fn rdf_xml_reads_back_the_same_or_refuses_a_predicate() {
    let turtle = "<urn:a> <http://e/p1> 'a <b> & \"c\"'@en, 7, <http://e/?a&b>, _:1 . _:1 <http://e#größe> ' x\\n' .";
    let read = |format: RdfFormat, text: &[u8]| -> Vec<Triple> {
        RdfParser::from(format).for_slice(text).map(|quad| quad.unwrap().into()).collect()
    };
    let mut writer = TripleWriter::new(Vec::new(), GraphFormat::RdfXml);
    read(RdfFormat::Turtle, turtle.as_bytes()).iter().for_each(|triple| writer.write(triple).unwrap());
    let numeric = NamedNode::new_unchecked("http://e/1");
    assert!(writer.write(&Triple::new(numeric.clone(), numeric.clone(), numeric)).is_err());
    let expected = read(RdfFormat::Turtle, turtle.replace("_:1", "_:b1").as_bytes());
    assert_eq!(read(RdfFormat::RdfXml, &writer.finish().unwrap()), expected);
}
