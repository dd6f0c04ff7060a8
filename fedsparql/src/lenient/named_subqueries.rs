//! Blazegraph's `WITH { … } AS %name` and `INCLUDE %name`.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::edited::EditedText;
use crate::algebra::named_subquery::mark;
use crate::tokens::{Token, closing_brackets};
use crate::{QueryError, QueryLimit, QueryLimits};

/// A subquery with one of these words may give other rows each time.
const CHOICES: [&str; 8] = ["LIMIT", "OFFSET", "SAMPLE", "GROUP_CONCAT", "RAND", "UUID", "STRUUID", "BNODE"];

/// A definition or an INCLUDE.
struct Clause<'a> {
    range: Range<usize>,
    name: &'a str,
    /// The subquery that a definition names, with its braces.
    body: Option<Range<usize>>,
}

/// Puts each named subquery where it is included.
pub(super) fn inline(text: &str, tokens: &[Token<'_>], limits: &QueryLimits) -> Result<Option<EditedText>, QueryError> {
    let clauses = clauses(text, tokens);
    if clauses.is_empty() {
        return Ok(None);
    }
    let mut bodies = HashMap::new();
    for clause in &clauses {
        if let Some(body) = &clause.body
            && bodies.insert(clause.name, body.clone()).is_some()
        {
            return Err(QueryError::syntax(text, clause.range.start, format!("%{} is defined twice", clause.name)));
        }
    }
    let marked = marked_names(&clauses, tokens);
    let mut edited = EditedText::default();
    // What is left to copy of the query, and of each subquery that is being included.
    let mut open = Vec::from([(0..text.len(), "")]);
    let mut steps = 0;
    while let Some((rest, own_name)) = open.pop() {
        // Subqueries that include each other twice can grow exponentially.
        steps += 1;
        QueryLimit::Chain.check(steps, limits.chain)?;
        QueryLimit::Size.check(edited.as_str().len(), limits.size)?;
        let next = clauses.get(clauses.partition_point(|clause| clause.range.start < rest.start));
        let Some(clause) = next.filter(|clause| clause.range.end <= rest.end) else {
            edited.copy(text, rest.clone());
            if marked.contains(own_name) {
                edited.insert(rest.end, &format!(" {} }} }}", mark(own_name)));
            }
            continue;
        };
        edited.copy(text, rest.start..clause.range.start);
        open.push((clause.range.end..rest.end, own_name));
        if clause.body.is_none() {
            let refuse = |fault| QueryError::syntax(text, clause.range.start, format!("%{} {fault}", clause.name));
            if open.iter().any(|(_, name)| *name == clause.name) {
                return Err(refuse("includes itself"));
            }
            open.push((bodies.get(clause.name).ok_or_else(|| refuse("is not defined"))?.clone(), clause.name));
            QueryLimit::Nesting.check(open.len(), limits.nesting)?;
            if marked.contains(clause.name) {
                // A subquery keeps the mark apart from the filters of the group around it.
                edited.insert(clause.range.start, "{ SELECT * { ");
            }
        }
    }
    Ok(Some(edited))
}

/// The subqueries that leave a choice of rows, themselves or through others, and may be run more than once.
fn marked_names<'a>(clauses: &[Clause<'a>], tokens: &[Token<'_>]) -> HashSet<&'a str> {
    let choices: Vec<usize> = tokens.iter().filter(|token| token.is_any(&CHOICES)).map(|token| token.start).collect();
    let mut uses: HashMap<&str, usize> = HashMap::new();
    clauses.iter().filter(|clause| clause.body.is_none()).for_each(|clause| *uses.entry(clause.name).or_default() += 1);
    let has_within = |body: &Range<usize>, starts: &[usize]| {
        starts.get(starts.partition_point(|start| *start < body.start)).is_some_and(|start| body.contains(start))
    };
    let includes: Vec<usize> = clauses.iter().filter(|own| own.body.is_none()).map(|own| own.range.start).collect();
    let may_vary =
        |body: &Range<usize>| has_within(body, &choices) || (!choices.is_empty() && has_within(body, &includes));
    let varying = clauses.iter().filter(|clause| clause.body.as_ref().is_some_and(may_vary));
    // These run their pattern once for each row or graph.
    let has_loop = tokens.iter().any(|token| token.is_any(&["EXISTS", "GRAPH"]));
    varying.map(|clause| clause.name).filter(|name| has_loop || uses.get(name).is_some_and(|uses| *uses > 1)).collect()
}

fn clauses<'a>(text: &'a str, tokens: &[Token<'_>]) -> Vec<Clause<'a>> {
    if !tokens.iter().any(|token| token.is("%")) {
        return Vec::new();
    }
    let closing = closing_brackets(tokens);
    let name_at = |index: usize| {
        let start = tokens.get(index).filter(|token| token.is("%"))?.end();
        let name = text[start..].split(|c: char| !c.is_alphanumeric() && c != '_').next()?;
        (!name.is_empty()).then_some((name, start + name.len()))
    };
    let clause_at = |(index, keyword): (usize, &Token<'_>)| {
        if keyword.is("INCLUDE") {
            let (name, end) = name_at(index + 1)?;
            return Some(Clause { range: keyword.start..end, name, body: None });
        }
        let open = tokens.get(index + 1).filter(|open| keyword.is("WITH") && open.is("{"))?;
        let close = closing[index + 1]?;
        let (name, end) = name_at(close + 2).filter(|_| tokens[close + 1].is("AS"))?;
        Some(Clause { range: keyword.start..end, name, body: Some(open.start..tokens[close].end()) })
    };
    tokens.iter().enumerate().filter_map(clause_at).collect()
}
