//! Summarising a member that speaks SPARQL.

use std::collections::HashMap;

use fedcore::algebra::in_scope_variables;
use fedcore::sparql::parse_query;
use fedcore::{Batch, Context, Member, MemberError, SourceError, SourceErrorKind, Subquery};
use futures::TryStreamExt;
use oxrdf::Term;
use oxrdf::vocab::rdf;
use spargebra::Query;

use super::model::{MAX_CLASSES, PredicateSummaries, PredicateSummary, TermSummary};
use super::prefixes::PrefixSet;

const COUNTS: &str =
    "SELECT ?p (COUNT(*) AS ?n) (COUNT(DISTINCT ?s) AS ?ss) (COUNT(DISTINCT ?o) AS ?os) { ?s ?p ?o } GROUP BY ?p";
/// The same query for an engine that cannot be trusted to tell which literals are equal. The number of
/// distinct objects only guides plans, so it need not be exact.
const COUNTS_BY_TEXT: &str =
    "SELECT ?p (COUNT(*) AS ?n) (COUNT(DISTINCT ?s) AS ?ss) (COUNT(DISTINCT STR(?o)) AS ?os) { ?s ?p ?o } GROUP BY ?p";
pub(super) const CLASSES: &str = "SELECT ?class (COUNT(*) AS ?n) { ?s a ?class } GROUP BY ?class";

/// The number of path segments that a prefix keeps after the host. Two are tried first, and then none if
/// that gives too many rows.
const SEGMENTS: [u8; 2] = [2, 0];
const MAX_ROWS: usize = 50_000;

/// These markers stand for a literal and for a blank node among the prefixes. No IRI starts with them.
const LITERAL: &str = "=";
const BLANK_NODE: &str = "_";

/// Summarises a member with aggregate queries. Returns `None` if the answers are too large or contradict
/// each other.
pub(super) async fn summarize(member: &Member, context: &Context) -> Result<Option<PredicateSummaries>, MemberError> {
    let counts = if member.description().accepts(&subquery(member, COUNTS)?) { COUNTS } else { COUNTS_BY_TEXT };
    if !member.description().accepts(&subquery(member, counts)?) {
        let message = "its engine is not trusted with the aggregates that a summary needs";
        return Err(member.error(SourceError::new(SourceErrorKind::Unsupported, message)));
    }
    let sides = futures::future::try_join(term_summaries(member, "?s", context), term_summaries(member, "?o", context));
    let (Some(counts), (Some(mut subjects), Some(mut objects))) =
        futures::future::try_join(run_query(member, counts, context), sides).await?
    else {
        return Ok(None);
    };
    let number = |cell: &Option<Term>| text(cell)?.parse::<u64>().ok();
    let predicates = counts.rows().map(|row| {
        let name = text(&row[0])?;
        let subjects = TermSummary { distinct: number(&row[2])?, ..subjects.remove(name)? };
        let objects = TermSummary { distinct: number(&row[3]).unwrap_or(0), ..objects.remove(name)? };
        Some((
            name.to_owned(),
            PredicateSummary { triples: number(&row[1])?, subjects, objects, ..PredicateSummary::default() },
        ))
    });
    let predicates: Option<PredicateSummaries> = predicates.collect();
    let Some(mut predicates) = predicates.filter(|_| subjects.is_empty() && objects.is_empty()) else {
        return Ok(None);
    };
    let types = predicates.get_mut(rdf::TYPE.as_str());
    if let Some(types) = types.filter(|types| types.objects.distinct <= MAX_CLASSES as u64) {
        let Some(classes) = run_query(member, CLASSES, context).await? else { return Ok(None) };
        let iris = classes.rows().filter(|row| row[0].as_ref().is_some_and(Term::is_named_node));
        types.classes = iris.map(|row| Some((text(&row[0])?.to_owned(), number(&row[1])?))).collect();
    }
    Ok(Some(predicates))
}

/// Returns, for each predicate, the prefixes of the terms that `variable` matches, which is `?s` or
/// `?o`.
async fn term_summaries(
    member: &Member,
    variable: &str,
    context: &Context,
) -> Result<Option<HashMap<String, TermSummary>>, MemberError> {
    for segments in SEGMENTS {
        let path = "([^/#:]*[/#:])?".repeat(segments.into());
        let prefix = format!("REPLACE(STR({variable}), '^([^:]*:(//[^/#]*[/#])?{path}).*$', '$1')");
        let value =
            format!("IF(isLiteral({variable}), '{LITERAL}', IF(isBlank({variable}), '{BLANK_NODE}', {prefix}))");
        let query = format!("SELECT DISTINCT ?p ?prefix {{ ?s ?p ?o BIND({value} AS ?prefix) }}");
        let Some(rows) = run_query(member, &query, context).await? else { continue };
        let mut sides = HashMap::<&str, (PrefixSet, bool)>::new();
        for row in rows.rows() {
            let (prefixes, literals) = sides.entry(text(&row[0]).unwrap_or_default()).or_default();
            match text(&row[1]) {
                Some(LITERAL) => *literals = true,
                Some(BLANK_NODE) => {}
                Some(prefix) => prefixes.add_prefix(prefix),
                // The server could not compute the prefix, so the term may be anything.
                None => {
                    prefixes.add_prefix("");
                    *literals = true;
                }
            }
        }
        let summary = |(prefixes, literals): (PrefixSet, bool)| TermSummary {
            prefixes: prefixes.finish(),
            literals,
            ..TermSummary::default()
        };
        return Ok(Some(sides.into_iter().map(|(name, found)| (name.to_owned(), summary(found))).collect()));
    }
    Ok(None)
}

pub(super) fn subquery(member: &Member, query: &str) -> Result<Subquery, MemberError> {
    let Ok(Query::Select { pattern, .. }) = parse_query(query) else {
        return Err(member.error(SourceError::new(SourceErrorKind::Other, "a summary query does not parse")));
    };
    let variables = in_scope_variables(&pattern);
    Ok(Subquery::new(pattern, variables))
}

/// Returns all rows of a query, or `None` if there are too many.
pub(super) async fn run_query(member: &Member, query: &str, context: &Context) -> Result<Option<Batch>, MemberError> {
    let subquery = subquery(member, query)?;
    let mut all = Batch::new(subquery.variables.len());
    let mut batches = member.evaluate(vec![subquery], context);
    while let Some((_, batch)) = batches.try_next().await? {
        batch.rows().for_each(|row| all.push(row.to_vec()));
        if all.len() > MAX_ROWS {
            return Ok(None);
        }
    }
    Ok(Some(all))
}

pub(super) fn text(cell: &Option<Term>) -> Option<&str> {
    match cell.as_ref()? {
        Term::NamedNode(iri) => Some(iri.as_str()),
        Term::Literal(literal) => Some(literal.value()),
        _ => None,
    }
}
