//! SPARQL results in JSON.

use fedcore::SourceError;
use json_event_parser::{JsonEvent, LowLevelJsonParser};
use oxrdf::NamedNode;

use super::error::{excerpt, malformed};
use super::format::FormatParser;
use super::row_buffer::{LiteralTags, OpenTriple, RowBuffer};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum JsonPosition {
    #[default]
    Outside,
    Document,
    Results,
    Bindings,
    Row,
    Term,
    /// The value of a triple term.
    Triple,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum JsonKey {
    Results,
    Bindings,
    Type,
    Value,
    Language,
    Direction,
    Datatype,
    #[default]
    Other,
}

#[derive(Clone, Copy)]
enum JsonTermType {
    Iri,
    Blank,
    Literal,
    Triple,
}

/// What has been read of a term's object.
#[derive(Default)]
struct OpenTerm {
    kind: Option<JsonTermType>,
    value: Option<String>,
    tags: LiteralTags,
    triple: Option<OpenTriple>,
}

pub(super) struct JsonParser {
    events: LowLevelJsonParser,
    state: JsonState,
}

#[derive(Default)]
struct JsonState {
    position: JsonPosition,
    key: JsonKey,
    /// The nesting depth within a value that is being skipped.
    skipping: usize,
    has_bindings: bool,
    column: Option<usize>,
    term: OpenTerm,
    /// The triple terms that the term is in, from the outermost.
    outer: Vec<OpenTerm>,
}

impl Default for JsonParser {
    fn default() -> Self {
        Self { events: LowLevelJsonParser::new(), state: JsonState::default() }
    }
}

impl FormatParser for JsonParser {
    fn read(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError> {
        let mut read = 0;
        loop {
            let step = self.events.parse_next(&input[read..], is_last);
            match step.event {
                None if step.consumed_bytes == 0 && is_last => return Err(malformed("the JSON breaks off")),
                None if step.consumed_bytes == 0 => return Ok(read),
                None => {}
                Some(Ok(JsonEvent::Eof)) if self.state.has_bindings => return Ok(input.len()),
                Some(Ok(JsonEvent::Eof)) => return Err(malformed("the JSON has no results.bindings")),
                Some(Ok(event)) => self.state.step(event, buffer)?,
                Some(Err(_)) => return Err(malformed(format!("the JSON breaks off at {}", excerpt(&input[read..])))),
            }
            read += step.consumed_bytes;
        }
    }
}

impl JsonState {
    fn step(&mut self, event: JsonEvent<'_>, buffer: &mut RowBuffer) -> Result<(), SourceError> {
        use JsonEvent::{EndArray, EndObject, ObjectKey, StartArray, StartObject};
        match (self.position, self.key, event) {
            (_, _, StartObject | StartArray) if self.skipping > 0 => self.skipping += 1,
            (_, _, EndObject | EndArray) if self.skipping > 0 => self.skipping -= 1,
            _ if self.skipping > 0 => {}
            (JsonPosition::Row, _, ObjectKey(name)) => self.column = buffer.column(&name),
            (JsonPosition::Triple, _, ObjectKey(name)) => {
                self.term.triple.get_or_insert_default().position =
                    OpenTriple::POSITIONS.iter().position(|own| *own == name);
            }
            (_, _, ObjectKey(name)) => {
                self.key = match &*name {
                    "results" => JsonKey::Results,
                    "bindings" => JsonKey::Bindings,
                    "type" => JsonKey::Type,
                    "value" => JsonKey::Value,
                    "xml:lang" | "lang" => JsonKey::Language,
                    "its:dir" => JsonKey::Direction,
                    "datatype" => JsonKey::Datatype,
                    // This is how QLever and others report a failure after they have begun to answer.
                    "exception" | "error" if self.position == JsonPosition::Document => {
                        return Err(malformed("the JSON reports an error"));
                    }
                    _ => JsonKey::Other,
                }
            }
            (JsonPosition::Term, JsonKey::Type, JsonEvent::String(kind)) => {
                self.term.kind = Some(match &*kind {
                    "uri" => JsonTermType::Iri,
                    "bnode" => JsonTermType::Blank,
                    "triple" => JsonTermType::Triple,
                    "literal" | "typed-literal" => JsonTermType::Literal,
                    _ => return Err(malformed(format!("a term has the type {}", excerpt(kind.as_bytes())))),
                });
            }
            (JsonPosition::Term, JsonKey::Value, JsonEvent::String(text) | JsonEvent::Number(text)) => {
                self.term.value = Some(text.into())
            }
            (JsonPosition::Term, JsonKey::Value, JsonEvent::Boolean(value)) => {
                self.term.value = Some(value.to_string())
            }
            (JsonPosition::Term, JsonKey::Language, JsonEvent::String(tag)) => {
                self.term.tags.language = Some(tag.into())
            }
            (JsonPosition::Term, JsonKey::Direction, JsonEvent::String(own)) => {
                self.term.tags.direction = Some(own.into())
            }
            (JsonPosition::Term, JsonKey::Datatype, JsonEvent::String(iri)) => {
                self.term.tags.datatype = Some(iri.into())
            }
            (JsonPosition::Term, JsonKey::Value, StartObject) => {
                self.term.triple = Some(OpenTriple::at_depth(self.outer.len())?);
                self.position = JsonPosition::Triple;
            }
            (JsonPosition::Triple, _, StartObject) => {
                self.outer.push(std::mem::take(&mut self.term));
                self.position = JsonPosition::Term;
            }
            (JsonPosition::Triple, _, EndObject) => self.position = JsonPosition::Term,
            (JsonPosition::Term, _, EndObject) => self.end_term(buffer)?,
            (JsonPosition::Row, _, StartObject) => self.position = JsonPosition::Term,
            (JsonPosition::Row, _, JsonEvent::Null) => {}
            (JsonPosition::Row, _, EndObject) => {
                buffer.end_row();
                self.position = JsonPosition::Bindings;
            }
            (JsonPosition::Bindings, _, StartObject) => self.position = JsonPosition::Row,
            (JsonPosition::Bindings, _, EndArray) | (JsonPosition::Document, JsonKey::Results, StartObject) => {
                self.position = JsonPosition::Results
            }
            (JsonPosition::Row | JsonPosition::Bindings, ..) => {
                return Err(malformed("a row or a term is not a JSON object"));
            }
            (JsonPosition::Results, JsonKey::Bindings, StartArray) => {
                self.position = JsonPosition::Bindings;
                self.has_bindings = true;
            }
            (JsonPosition::Results, _, EndObject) | (JsonPosition::Outside, _, StartObject) => {
                self.position = JsonPosition::Document
            }
            (_, _, StartObject | StartArray) => self.skipping = 1,
            _ => {}
        }
        Ok(())
    }

    fn end_term(&mut self, buffer: &mut RowBuffer) -> Result<(), SourceError> {
        let OpenTerm { kind, value, tags, triple } = std::mem::take(&mut self.term);
        let term = match (kind, value, triple) {
            (Some(JsonTermType::Iri), Some(iri), _) => NamedNode::new_unchecked(iri).into(),
            (Some(JsonTermType::Blank), Some(label), _) => buffer.blank_node(&label),
            (Some(JsonTermType::Literal), Some(value), _) => tags.literal(value)?,
            (Some(JsonTermType::Triple), _, Some(triple)) => triple.finish()?,
            _ => return Err(malformed("a term lacks its type or its value")),
        };
        let Some(outer) = self.outer.pop() else {
            self.position = JsonPosition::Row;
            return buffer.set(self.column, term);
        };
        self.term = outer;
        self.position = JsonPosition::Triple;
        self.term.triple.get_or_insert_default().set(term)
    }
}
