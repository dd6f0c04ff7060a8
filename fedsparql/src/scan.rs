//! A pass over the query text before `spargebra` parses it. It checks the text against the limits,
//! and rewrites the constructs that the parser gets wrong.
//!
//! The parser reads the operand of `!` and the arguments of REGEX, SUBSTR and REPLACE twice, so
//! nesting them takes exponential time. They are replaced by calls of placeholder functions, which
//! [`normalize`](super::normalize) turns back.

use std::collections::HashSet;
use std::ops::Range;

use super::tokens::{ExpectedToken, Token, TokenKind, next_token};
use super::{QueryError, QueryLimit, QueryLimits};
use crate::rdf12::{self, NEEDS_FEATURE};

/// The common prefix of the IRIs of placeholder functions.
pub(super) const PLACEHOLDER_PREFIX: &str = "urn:x-fedsparql-built-in:";

const UPDATES: &[&str] = &["INSERT", "DELETE", "LOAD", "CLEAR", "CREATE", "DROP", "COPY", "MOVE", "ADD", "WITH"];
/// SPARQL 1.2 brackets. Without the feature, the parser would descend into them before it refuses them.
const SPARQL_12_BRACKETS: &[&str] = &["<<", "{|"];

const LATER_KEYWORDS: &[&str] = &[
    "LATERAL",
    "TRIPLE",
    "SUBJECT",
    "PREDICATE",
    "OBJECT",
    "isTRIPLE",
    "LANGDIR",
    "hasLANG",
    "hasLANGDIR",
    "STRLANGDIR",
];

/// The parser may also read GROUP_CONCAT twice, and likewise a custom function or REGEX that forms
/// a whole clause. This limits how deeply those may be nested. They can nest only through EXISTS,
/// which no real query does more than once.
const MAX_REREADS: usize = 4;

/// A query text that has been rewritten so that it is safe to parse.
#[derive(Default)]
pub(super) struct ScannedQuery {
    pub(super) text: String,
    /// Pairs of an offset in this text and one in the original. After each pair, the two texts are
    /// equal up to the next replacement.
    anchors: Vec<(usize, usize)>,
    /// The original's tokens.
    pub(super) tokens: Vec<(TokenKind, Range<usize>)>,
    pub(super) nesting: usize,
    pub(super) chain: usize,
}

impl ScannedQuery {
    /// Converts an offset in the original to an offset in this text.
    pub(super) fn offset(&self, original: usize) -> usize {
        let after = self.anchors.partition_point(|(_, old)| *old <= original);
        let (new, old) = after.checked_sub(1).map_or((0, 0), |last| self.anchors[last]);
        self.text.floor_char_boundary(new + original - old)
    }

    /// Converts an offset in this text to an offset in the original.
    pub(super) fn original_offset(&self, offset: usize) -> usize {
        let after = self.anchors.partition_point(|(new, _)| *new <= offset);
        let (new, old) = after.checked_sub(1).map_or((0, 0), |last| self.anchors[last]);
        (old + offset - new).min(self.anchors.get(after).map_or(usize::MAX, |(_, next)| *next))
    }
}

/// The part of the grammar in which a token stands.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum SyntaxContext {
    /// The clauses of a query or a subquery.
    #[default]
    Clauses,
    Group,
    /// A collection, a blank node's properties, or a part of a path.
    Triples,
    Expression,
    Values,
}

/// The scanner's state for one pair of brackets.
#[derive(Default)]
struct BracketFrame<'a> {
    context: SyntaxContext,
    /// The length of the chain of parts directly inside these brackets.
    chain_length: usize,
    longest_inner_chain: usize,
    /// The operand of a `!` has begun, and its placeholder call must be closed after it.
    in_negation: bool,
    in_values: bool,
    in_group_by: bool,
    /// The variables that this SELECT clause has defined so far.
    aliases: HashSet<&'a str>,
    /// The function whose arguments these are, and the least number of arguments that it takes.
    call: Option<(Token<'a>, usize)>,
    commas: usize,
    /// How many of the enclosing brackets the parser may read twice.
    rereads: usize,
}

#[derive(Default)]
struct QueryScanner<'a> {
    original: &'a str,
    /// The offset in the original up to which the text has been copied to `out`.
    copied: usize,
    out: ScannedQuery,
    frame: BracketFrame<'a>,
    outer: Vec<BracketFrame<'a>>,
    /// The last two tokens, the most recent first.
    previous: [Token<'a>; 2],
}

pub(super) fn scan(text: &str, limits: &QueryLimits) -> Result<ScannedQuery, QueryError> {
    QueryLimit::Size.check(text.len(), limits.size)?;
    let mut scanner = QueryScanner { original: text, ..QueryScanner::default() };
    let mut at = 0;
    let mut in_prologue = true;
    while let Some(token) = next_token(text, at, scanner.expected_token()) {
        if in_prologue && token.kind == TokenKind::Word && !token.is_any(&["BASE", "PREFIX", "VERSION"]) {
            if token.is_any(UPDATES) {
                return Err(QueryError::Update);
            }
            in_prologue = false;
        }
        scanner.read(token)?;
        scanner.previous = [token, scanner.previous[0]];
        scanner.out.tokens.push((token.kind, token.start..token.end()));
        at = token.end();
        let chain = scanner.frame.chain_length + scanner.frame.longest_inner_chain;
        scanner.out.chain = scanner.out.chain.max(chain);
        scanner.out.nesting = scanner.out.nesting.max(scanner.outer.len());
        QueryLimit::Nesting.check(scanner.outer.len(), limits.nesting)?;
        QueryLimit::Chain.check(chain, limits.chain)?;
    }
    scanner.replace(text.len(), text.len(), "");
    Ok(scanner.out)
}

impl<'a> QueryScanner<'a> {
    fn expected_token(&self) -> ExpectedToken {
        if self.expects_operator() { ExpectedToken::Operator } else { ExpectedToken::Any }
    }

    fn expects_operator(&self) -> bool {
        let last = self.previous[0];
        self.frame.context == SyntaxContext::Expression
            && match last.kind {
                TokenKind::Name | TokenKind::Variable | TokenKind::Literal => true,
                TokenKind::Word | TokenKind::Symbol => last.is_any(&[")", "}", ">>", "true", "false"]),
            }
    }

    fn peek(&self, after: Token<'a>) -> Token<'a> {
        next_token(self.original, after.end(), ExpectedToken::Any).unwrap_or_default()
    }

    fn read(&mut self, token: Token<'a>) -> Result<(), QueryError> {
        let context = self.frame.context;
        let extends_chain = match (context, token.kind) {
            (SyntaxContext::Values, _) => false,
            (SyntaxContext::Expression, _) => token.is_any(&["||", "&&", "+", "-", "*", "/"]),
            (SyntaxContext::Group, _) => token.is_any(&["{", "(", ".", ";", ",", "|", "/"]),
            (SyntaxContext::Clauses | SyntaxContext::Triples, kind) => kind != TokenKind::Word,
        };
        self.frame.chain_length += usize::from(extends_chain);
        let starts_sparql_12_bracket =
            SPARQL_12_BRACKETS.iter().any(|start| self.original[token.start..].starts_with(start));
        match token.kind {
            TokenKind::Symbol if !rdf12::IS_ON && starts_sparql_12_bracket && !self.expects_operator() => {
                return Err(QueryError::syntax(self.original, token.start, format!("a triple term {NEEDS_FEATURE}")));
            }
            TokenKind::Symbol => match token.text {
                "{" | "(" | "[" | "<<" => self.open(token)?,
                "}" | ")" | "]" | ">>" => self.close(token)?,
                // The parser recurses for each.
                "!" if self.previous.iter().all(|last| last.is("!")) => {
                    return Err(QueryError::syntax(self.original, token.start, "more than two ! stand in a row"));
                }
                "," => self.frame.commas += 1,
                "!" if context == SyntaxContext::Expression => self.negation(token),
                "+" | "-" if context == SyntaxContext::Expression && self.peek(token).is("(") => {
                    // The parser drops the brackets, but they distinguish the computation `-(0)`
                    // from the literal `-0`.
                    self.replace(token.end(), token.end(), &format!("<{PLACEHOLDER_PREFIX}SAME>"));
                }
                _ => {}
            },
            // The parser reads these if another crate of the program turns that on.
            TokenKind::Word if !rdf12::IS_ON && token.is_any(LATER_KEYWORDS) => {
                return Err(QueryError::syntax(self.original, token.start, format!("{} {NEEDS_FEATURE}", token.text)));
            }
            TokenKind::Word => self.word(token),
            TokenKind::Name => self.name(token),
            TokenKind::Variable if context == SyntaxContext::Expression => self.variable(token),
            _ => {}
        }
        Ok(())
    }

    /// The parser ends a local name at its second dot, unless the dots are escaped.
    fn name(&mut self, token: Token<'a>) {
        let Some((prefix, local)) = token.text.split_once(':') else { return };
        if !prefix.starts_with(['<', '_']) && local.matches('.').count() > 1 {
            let escaped = local.replace("\\.", ".").replace('.', "\\.");
            self.replace(token.end() - local.len(), token.end(), &escaped);
        }
    }

    fn word(&mut self, token: Token<'a>) {
        if token.is_any(&["true", "false"]) {
            // The parser knows them only in lower case.
            self.replace(token.start, token.end(), &token.text.to_ascii_lowercase());
        } else if token.is("SELECT") {
            self.frame.context = SyntaxContext::Clauses;
        } else if token.is("VALUES") {
            self.frame.in_values = true;
        } else if token.is_any(&["GROUP", "HAVING", "ORDER"]) {
            self.frame.in_group_by = token.is("GROUP");
        } else if least_arguments(token).is_some() && self.frame.context == SyntaxContext::Expression {
            self.replace(
                token.start,
                token.end(),
                &format!("<{PLACEHOLDER_PREFIX}{}>", token.text.to_ascii_uppercase()),
            );
        } else if token.is_any(&["CONCAT", "COALESCE", "BNODE"]) && self.peek(token).is("(") {
            // The parser allows no space after these three.
            self.replace(token.end(), self.peek(token).start, "");
        }
    }

    fn negation(&mut self, token: Token<'a>) {
        let operand = self.peek(token);
        let is_call = matches!(operand.kind, TokenKind::Word | TokenKind::Name) && self.peek(operand).is("(");
        if is_call || operand.is_any(&["(", "EXISTS", "NOT"]) {
            self.replace(token.start, token.end(), &format!("<{PLACEHOLDER_PREFIX}NOT>("));
            self.frame.in_negation = true;
        }
    }

    /// Wraps a variable in COALESCE where the parser would mishandle it. The parser loses the alias
    /// of `GROUP BY (?a AS ?b)`, and refuses `?n` in `SELECT (COUNT(*) AS ?n) (?n * 2 AS ?m)`.
    /// Neither happens with `COALESCE(?a)`.
    fn variable(&mut self, token: Token<'a>) {
        let is_renamed = self.peek(token).is("AS");
        let Some(clauses) = self.outer.iter_mut().rev().find(|frame| frame.context != SyntaxContext::Expression) else {
            return;
        };
        if clauses.context != SyntaxContext::Clauses || self.previous[1].is("BOUND") {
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
            TokenKind::Word => !last.is_any(&["a", "true", "false"]),
            _ => last.kind == TokenKind::Name && before.is("FILTER"),
        };
        let context = match (token.text, self.frame.context) {
            (_, SyntaxContext::Values) => SyntaxContext::Values,
            _ if self.frame.in_values => SyntaxContext::Values,
            ("{", _) => SyntaxContext::Group,
            ("(", SyntaxContext::Clauses | SyntaxContext::Expression) => SyntaxContext::Expression,
            ("(", SyntaxContext::Group) if is_call => SyntaxContext::Expression,
            _ => SyntaxContext::Triples,
        };
        self.frame.in_values &= !token.is("{");
        let call = least_arguments(last).map(|least| (last, least));
        let is_clause = context == SyntaxContext::Expression && self.frame.context != context;
        let is_reread = last.is("GROUP_CONCAT") || (is_clause && (last.kind == TokenKind::Name || call.is_some()));
        let rereads = self.frame.rereads + usize::from(is_reread);
        if rereads > MAX_REREADS {
            return Err(QueryError::syntax(self.original, last.start, "too many calls like this one are nested"));
        }
        self.outer.push(std::mem::replace(
            &mut self.frame,
            BracketFrame { context, call, rereads, ..BracketFrame::default() },
        ));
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
        self.frame.longest_inner_chain =
            self.frame.longest_inner_chain.max(inner.chain_length + inner.longest_inner_chain);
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

/// Returns the least number of arguments of a built-in function whose last argument is optional.
fn least_arguments(name: Token<'_>) -> Option<usize> {
    if name.is("REPLACE") { Some(3) } else { name.is_any(&["REGEX", "SUBSTR"]).then_some(2) }
}
