//! SPARQL results in JSON.

use fedcore::SourceError;
use json_event_parser::{JsonEvent, LowLevelJsonParser};
use oxrdf::NamedNode;

use super::row_buffer::literal;
use super::{RowBuffer, Syntax, excerpt, malformed};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    #[default]
    Outside,
    Document,
    Results,
    Bindings,
    Row,
    Term,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Key {
    Results,
    Bindings,
    Type,
    Value,
    Language,
    Datatype,
    #[default]
    Other,
}

#[derive(Clone, Copy)]
enum Kind {
    Iri,
    Blank,
    Literal,
}

pub(super) struct Json {
    events: LowLevelJsonParser,
    state: State,
}

#[derive(Default)]
struct State {
    place: Place,
    key: Key,
    /// How deep we are in a value that is of no interest.
    skipping: usize,
    has_bindings: bool,
    column: Option<usize>,
    kind: Option<Kind>,
    value: Option<String>,
    language: Option<String>,
    datatype: Option<String>,
}

impl Default for Json {
    fn default() -> Self {
        Self { events: LowLevelJsonParser::new(), state: State::default() }
    }
}

impl Syntax for Json {
    fn read(&mut self, input: &[u8], is_last: bool, table: &mut RowBuffer) -> Result<usize, SourceError> {
        let mut read = 0;
        loop {
            let step = self.events.parse_next(&input[read..], is_last);
            match step.event {
                None if step.consumed_bytes == 0 && is_last => return Err(malformed("the JSON breaks off")),
                None if step.consumed_bytes == 0 => return Ok(read),
                None => {}
                Some(Ok(JsonEvent::Eof)) if self.state.has_bindings => return Ok(input.len()),
                Some(Ok(JsonEvent::Eof)) => return Err(malformed("the JSON has no results.bindings")),
                Some(Ok(event)) => self.state.step(event, table)?,
                Some(Err(_)) => return Err(malformed(format!("the JSON breaks off at {}", excerpt(&input[read..])))),
            }
            read += step.consumed_bytes;
        }
    }
}

impl State {
    fn step(&mut self, event: JsonEvent<'_>, table: &mut RowBuffer) -> Result<(), SourceError> {
        use JsonEvent::{EndArray, EndObject, ObjectKey, StartArray, StartObject};
        match (self.place, self.key, event) {
            (_, _, StartObject | StartArray) if self.skipping > 0 => self.skipping += 1,
            (_, _, EndObject | EndArray) if self.skipping > 0 => self.skipping -= 1,
            _ if self.skipping > 0 => {}
            (Place::Row, _, ObjectKey(name)) => self.column = table.column(&name),
            (_, _, ObjectKey(name)) => {
                self.key = match &*name {
                    "results" => Key::Results,
                    "bindings" => Key::Bindings,
                    "type" => Key::Type,
                    "value" => Key::Value,
                    "xml:lang" | "lang" => Key::Language,
                    "datatype" => Key::Datatype,
                    // How QLever and others report a failure after they have begun to answer.
                    "exception" | "error" if self.place == Place::Document => {
                        return Err(malformed("the JSON reports an error"));
                    }
                    _ => Key::Other,
                }
            }
            (Place::Term, Key::Type, JsonEvent::String(kind)) => {
                self.kind = Some(match &*kind {
                    "uri" => Kind::Iri,
                    "bnode" => Kind::Blank,
                    "literal" | "typed-literal" => Kind::Literal,
                    _ => return Err(malformed(format!("a term has the type {}", excerpt(kind.as_bytes())))),
                });
            }
            (Place::Term, Key::Value, JsonEvent::String(text) | JsonEvent::Number(text)) => {
                self.value = Some(text.into())
            }
            (Place::Term, Key::Value, JsonEvent::Boolean(value)) => self.value = Some(value.to_string()),
            (Place::Term, Key::Language, JsonEvent::String(tag)) => self.language = Some(tag.into()),
            (Place::Term, Key::Datatype, JsonEvent::String(iri)) => self.datatype = Some(iri.into()),
            (Place::Term, _, EndObject) => self.end_term(table)?,
            (Place::Row, _, StartObject) => self.place = Place::Term,
            (Place::Row, _, JsonEvent::Null) => {}
            (Place::Row, _, EndObject) => {
                table.end_row();
                self.place = Place::Bindings;
            }
            (Place::Bindings, _, StartObject) => self.place = Place::Row,
            (Place::Bindings, _, EndArray) | (Place::Document, Key::Results, StartObject) => {
                self.place = Place::Results
            }
            (Place::Row | Place::Bindings, ..) => return Err(malformed("a row or a term is not a JSON object")),
            (Place::Results, Key::Bindings, StartArray) => (self.place, self.has_bindings) = (Place::Bindings, true),
            (Place::Results, _, EndObject) | (Place::Outside, _, StartObject) => self.place = Place::Document,
            (_, _, StartObject | StartArray) => self.skipping = 1,
            _ => {}
        }
        Ok(())
    }

    fn end_term(&mut self, table: &mut RowBuffer) -> Result<(), SourceError> {
        let (language, datatype) = (self.language.take(), self.datatype.take());
        let term = match self.kind.take().zip(self.value.take()) {
            Some((Kind::Iri, iri)) => NamedNode::new_unchecked(iri).into(),
            Some((Kind::Blank, label)) => table.blank_node(&label),
            Some((Kind::Literal, value)) => literal(value, language, datatype),
            None => return Err(malformed("a term lacks its type or its value")),
        };
        self.place = Place::Row;
        table.set(self.column, term)
    }
}
