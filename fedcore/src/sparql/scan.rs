//! One pass over the text before `spargebra` sees it: measures it, and rewords what that parser
//! gets wrong.
//!
//! The parser reads the operand of `!` and the arguments of REGEX, SUBSTR and REPLACE twice, so
//! nesting them takes exponential time. They become calls of stand-in functions, which
//! [`tidy`](super::tidy) turns back.

use std::collections::HashSet;
use std::ops::Range;

use super::tokens::{Kind, Token, next_token};
use super::{QueryError, QueryLimit, QueryLimits};

/// The start of the IRIs of stand-in functions.
pub(super) const STAND_IN: &str = "urn:x-fedcore-built-in:";

const UPDATES: &[&str] = &["INSERT", "DELETE", "LOAD", "CLEAR", "CREATE", "DROP", "COPY", "MOVE", "ADD", "WITH"];
/// SPARQL 1.2 brackets, which the parser descends into before it refuses them.
const LATER_SYNTAX: &[&str] = &["<<", "{|"];

/// The parser may also read GROUP_CONCAT twice, and a custom function or REGEX that stands for a
/// whole clause. These nest only through EXISTS, which no real query does more than once.
const MAX_REREADS: usize = 4;

/// A text that is safe to parse.
#[derive(Default)]
pub(super) struct Scanned {
    pub(super) text: String,
    /// Offsets in this text and in the original, from which on the two agree.
    anchors: Vec<(usize, usize)>,
    /// The original's tokens.
    pub(super) tokens: Vec<(Kind, Range<usize>)>,
    pub(super) nesting: usize,
    pub(super) chain: usize,
}

impl Scanned {
    /// Where an offset of the original lies in this text.
    pub(super) fn offset(&self, original: usize) -> usize {
        let after = self.anchors.partition_point(|(_, old)| *old <= original);
        let (new, old) = after.checked_sub(1).map_or((0, 0), |last| self.anchors[last]);
        self.text.floor_char_boundary(new + original - old)
    }

    pub(super) fn original_offset(&self, offset: usize) -> usize {
        let after = self.anchors.partition_point(|(new, _)| *new <= offset);
        let (new, old) = after.checked_sub(1).map_or((0, 0), |last| self.anchors[last]);
        (old + offset - new).min(self.anchors.get(after).map_or(usize::MAX, |(_, next)| *next))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    /// The clauses of a query or a subquery.
    #[default]
    Clauses,
    Group,
    /// A collection, a blank node's properties, or a part of a path.
    Triples,
    Expression,
    Values,
}

/// What stands between one pair of brackets.
#[derive(Default)]
struct Frame<'a> {
    place: Place,
    links: usize,
    longest_inner_chain: usize,
    /// The operand of a `!` has begun, and its stand-in call must be closed after it.
    in_negation: bool,
    in_values: bool,
    in_group_by: bool,
    /// The variables that this SELECT clause has defined so far.
    aliases: HashSet<&'a str>,
    /// The function whose arguments these are, and how many it takes at least.
    call: Option<(Token<'a>, usize)>,
    commas: usize,
    /// How many of the enclosing brackets the parser may read twice.
    rereads: usize,
}

struct Scanner<'a> {
    original: &'a str,
    copied: usize,
    out: Scanned,
    frame: Frame<'a>,
    outer: Vec<Frame<'a>>,
    previous: [Token<'a>; 2],
}

pub(super) fn scan(text: &str, limits: &QueryLimits) -> Result<Scanned, QueryError> {
    QueryLimit::Size.check(text.len(), limits.size)?;
    let (out, frame, outer, previous) = Default::default();
    let mut scanner = Scanner { original: text, copied: 0, out, frame, outer, previous };
    let (mut at, mut in_prologue) = (0, true);
    while let Some(token) = next_token(text, at, scanner.operator_is_due()) {
        if in_prologue && token.kind == Kind::Word && !token.is_any(&["BASE", "PREFIX"]) {
            if token.is_any(UPDATES) {
                return Err(QueryError::Update);
            }
            in_prologue = false;
        }
        scanner.read(token)?;
        scanner.previous = [token, scanner.previous[0]];
        scanner.out.tokens.push((token.kind, token.start..token.end()));
        at = token.end();
        let chain = scanner.frame.links + scanner.frame.longest_inner_chain;
        scanner.out.chain = scanner.out.chain.max(chain);
        scanner.out.nesting = scanner.out.nesting.max(scanner.outer.len());
        QueryLimit::Nesting.check(scanner.outer.len(), limits.nesting)?;
        QueryLimit::Chain.check(chain, limits.chain)?;
    }
    scanner.replace(text.len(), text.len(), "");
    Ok(scanner.out)
}

impl<'a> Scanner<'a> {
    fn operator_is_due(&self) -> bool {
        let last = self.previous[0];
        self.frame.place == Place::Expression
            && match last.kind {
                Kind::Name | Kind::Variable | Kind::Literal => true,
                Kind::Word | Kind::Symbol => last.is_any(&[")", "}", "true", "false"]),
            }
    }

    fn peek(&self, after: Token<'a>) -> Token<'a> {
        next_token(self.original, after.end(), false).unwrap_or_default()
    }

    fn read(&mut self, token: Token<'a>) -> Result<(), QueryError> {
        let place = self.frame.place;
        let is_link = match (place, token.kind) {
            (Place::Values, _) => false,
            (Place::Expression, _) => token.is_any(&["||", "&&", "+", "-", "*", "/"]),
            (Place::Group, _) => token.is_any(&["{", "(", ".", ";", ",", "|", "/"]),
            (Place::Clauses | Place::Triples, kind) => kind != Kind::Word,
        };
        self.frame.links += usize::from(is_link);
        let starts_later_syntax = LATER_SYNTAX.iter().any(|start| self.original[token.start..].starts_with(start));
        match token.kind {
            Kind::Symbol if starts_later_syntax && !self.operator_is_due() => {
                return Err(QueryError::syntax(self.original, token.start, "triple terms are not SPARQL 1.1"));
            }
            Kind::Symbol => match token.text {
                "{" | "(" | "[" => self.open(token)?,
                "}" | ")" | "]" => self.close(token)?,
                "," => self.frame.commas += 1,
                "!" if place == Place::Expression => self.negation(token),
                "+" | "-" if place == Place::Expression && self.peek(token).is("(") => {
                    // The parser drops the brackets, which tell the computation `-(0)` from the literal `-0`.
                    self.replace(token.end(), token.end(), &format!("<{STAND_IN}SAME>"));
                }
                _ => {}
            },
            Kind::Word => self.word(token),
            Kind::Variable if place == Place::Expression => self.variable(token),
            _ => {}
        }
        Ok(())
    }

    fn word(&mut self, token: Token<'a>) {
        if token.is("SELECT") {
            self.frame.place = Place::Clauses;
        } else if token.is("VALUES") {
            self.frame.in_values = true;
        } else if token.is_any(&["GROUP", "HAVING", "ORDER"]) {
            self.frame.in_group_by = token.is("GROUP");
        } else if least_arguments(token).is_some() && self.frame.place == Place::Expression {
            self.replace(token.start, token.end(), &format!("<{STAND_IN}{}>", token.text.to_ascii_uppercase()));
        } else if token.is_any(&["CONCAT", "COALESCE", "BNODE"]) && self.peek(token).is("(") {
            // The parser allows no space after these three.
            self.replace(token.end(), self.peek(token).start, "");
        }
    }

    fn negation(&mut self, token: Token<'a>) {
        let operand = self.peek(token);
        let is_call = matches!(operand.kind, Kind::Word | Kind::Name) && self.peek(operand).is("(");
        if is_call || operand.is_any(&["(", "EXISTS", "NOT"]) {
            self.replace(token.start, token.end(), &format!("<{STAND_IN}NOT>("));
            self.frame.in_negation = true;
        }
    }

    /// The parser loses the alias of `GROUP BY (?a AS ?b)`, and refuses `?n` in
    /// `SELECT (COUNT(*) AS ?n) (?n * 2 AS ?m)`. It does neither to `COALESCE(?a)`.
    fn variable(&mut self, token: Token<'a>) {
        let is_renamed = self.peek(token).is("AS");
        let Some(clauses) = self.outer.iter_mut().rev().find(|frame| frame.place != Place::Expression) else { return };
        if clauses.place != Place::Clauses || self.previous[1].is("BOUND") {
            return;
        }
        if self.previous[0].is("AS") {
            clauses.aliases.insert(&token.text[1..]);
        } else if clauses.aliases.contains(&token.text[1..]) || (clauses.in_group_by && is_renamed) {
            self.replace(token.start, token.end(), &format!(" COALESCE({})", token.text));
        }
    }

    fn open(&mut self, token: Token<'a>) -> Result<(), QueryError> {
        let [last, before] = self.previous;
        let is_call = match last.kind {
            Kind::Word => !last.is_any(&["a", "true", "false"]),
            _ => last.kind == Kind::Name && before.is("FILTER"),
        };
        let place = match (token.text, self.frame.place) {
            (_, Place::Values) => Place::Values,
            _ if self.frame.in_values => Place::Values,
            ("{", _) => Place::Group,
            ("(", Place::Clauses | Place::Expression) => Place::Expression,
            ("(", Place::Group) if is_call => Place::Expression,
            _ => Place::Triples,
        };
        self.frame.in_values &= !token.is("{");
        let call = least_arguments(last).map(|least| (last, least));
        let is_clause = place == Place::Expression && self.frame.place != place;
        let is_reread = last.is("GROUP_CONCAT") || (is_clause && (last.kind == Kind::Name || call.is_some()));
        let rereads = self.frame.rereads + usize::from(is_reread);
        if rereads > MAX_REREADS {
            return Err(QueryError::syntax(self.original, last.start, "too many calls like this one are nested"));
        }
        self.outer.push(std::mem::replace(&mut self.frame, Frame { place, call, rereads, ..Frame::default() }));
        Ok(())
    }

    fn close(&mut self, token: Token<'a>) -> Result<(), QueryError> {
        let Some(outer) = self.outer.pop() else { return Ok(()) };
        let inner = std::mem::replace(&mut self.frame, outer);
        if let Some((name, least)) = inner.call
            && !(least..=least + 1).contains(&(inner.commas + 1))
        {
            let message = format!("{} takes {least} or {} arguments", name.text, least + 1);
            return Err(QueryError::syntax(self.original, name.start, message));
        }
        self.frame.longest_inner_chain = self.frame.longest_inner_chain.max(inner.links + inner.longest_inner_chain);
        if std::mem::take(&mut self.frame.in_negation) {
            self.replace(token.end(), token.end(), ")");
        }
        Ok(())
    }

    fn replace(&mut self, start: usize, end: usize, new: &str) {
        self.out.text.push_str(&self.original[self.copied..start]);
        self.out.text.push_str(new);
        self.out.anchors.push((self.out.text.len(), end));
        self.copied = end;
    }
}

/// For the functions whose last argument is optional.
fn least_arguments(name: Token<'_>) -> Option<usize> {
    if name.is("REPLACE") { Some(3) } else { name.is_any(&["REGEX", "SUBSTR"]).then_some(2) }
}
