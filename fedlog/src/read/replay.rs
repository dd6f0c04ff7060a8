//! Replays logged requests to get the answers that a log lacks.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::algebra::{has_service, in_scope_variables};
use fedcore::{Bindings, Context, Source, SourceError, SourceErrorKind, Subquery};
use futures::TryStreamExt;
use oxrdf::{Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use crate::model::entry::{EntryAnswer, provider};
use crate::model::request::{FragmentRequest, LogRequest};
use crate::model::rows::{FingerprintCell, FingerprintRows};
use crate::model::subquery::fingerprint;
use crate::{Damage, Entry};

/// The page size of a fragment whose source has none.
const DEFAULT_PAGE_SIZE: usize = 100;
/// No answer is read beyond this many rows.
const MAX_ROWS: usize = 100_000;
/// The cache is emptied when it holds this many rows.
const CACHED_ROWS: usize = 1_000_000;

/// A source that is unreachable this many times in a row is not asked again.
const MAX_OUTAGES: u32 = 3;

/// Fills in the answers that an access log lacks, by asking sources for them.
///
/// It sends one request at a time and caches the answers. The data should be what the server held
/// when the log was written. A logged query with a SERVICE clause is never run.
#[derive(Default)]
pub struct Replayer {
    /// The sources, each with the URL of the provider that it stands for.
    sources: Vec<(String, Arc<dyn Source>)>,
    context: Context,
    cache: HashMap<(usize, u64), FingerprintRows>,
    cached_rows: usize,
    /// For each source, how many requests in a row got no answer at all.
    outages: Vec<u32>,
}

impl Replayer {
    /// Creates a replayer without sources.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a source. It answers for the provider whose URL is the source's location, or the path
    /// of that location if the log names no host. If there is only one source, it answers for all
    /// providers.
    #[must_use]
    pub fn with_source(self, source: impl Source) -> Self {
        let location = source.description().location.unwrap_or_default();
        self.with_source_for(&location, source)
    }

    /// Adds a source, such as a local copy, that answers for the provider at `url`.
    #[must_use]
    pub fn with_source_for(mut self, url: &str, source: impl Source) -> Self {
        self.sources.push((provider(url), Arc::new(source)));
        self.outages.push(0);
        self
    }

    /// Sets the context in which sources record their requests.
    #[must_use]
    pub fn with_context(mut self, context: Context) -> Self {
        self.context = context;
        self
    }

    /// Gives the entry its answer, if it needs one and a source stands for its provider.
    ///
    /// # Errors
    ///
    /// Fails if the source fails. The entry can still be analyzed without its answer. After three
    /// failures in a row to reach a source, it is not asked again.
    pub async fn fill(&mut self, entry: &mut Entry) -> Result<(), Damage> {
        if entry.answer.is_some() || entry.has_failed() {
            return Ok(());
        }
        let Some(source) = self.source_for(&entry.provider()) else { return Ok(()) };
        let Ok(Some(request)) = LogRequest::of(entry) else { return Ok(()) };
        if self.outages[source] >= MAX_OUTAGES {
            return Ok(());
        }
        let rows = match request {
            LogRequest::Fragment(fragment) => self.page(source, &fragment).await,
            // Anyone can write to a log, so it must not decide where requests go.
            LogRequest::Sparql(Query::Select { pattern, .. }) if has_service(&pattern) => return Ok(()),
            LogRequest::Sparql(Query::Select { pattern, .. }) => {
                let variables = in_scope_variables(&pattern).into_iter().collect();
                self.rows(source, Subquery::new(pattern, variables), MAX_ROWS).await.cloned()
            }
            LogRequest::Sparql(_) => return Ok(()),
        };
        let is_outage =
            |error: &SourceError| matches!(error.kind(), SourceErrorKind::Unreachable | SourceErrorKind::Timeout);
        self.outages[source] = if rows.as_ref().is_err_and(is_outage) { self.outages[source] + 1 } else { 0 };
        let outcome = if self.outages[source] < MAX_OUTAGES { "asking again failed" } else { "the source is given up" };
        let rows = rows.map_err(|error| Damage::new(entry.place.clone(), format!("{outcome}: {error}")))?;
        entry.answer = Some(EntryAnswer::Replayed(rows));
        Ok(())
    }

    fn source_for(&self, provider: &str) -> Option<usize> {
        let provider = provider.trim_end_matches('/');
        let matches = |(url, _): &(String, _)| {
            let url = url.trim_end_matches('/');
            let path = url.split_once("://").map(|(_, rest)| rest.find('/').map_or("", |slash| &rest[slash..]));
            url == provider || path == Some(provider)
        };
        self.sources.iter().position(matches).or((self.sources.len() == 1).then_some(0))
    }

    async fn page(&mut self, source: usize, fragment: &FragmentRequest) -> Result<FingerprintRows, SourceError> {
        let size = self.sources[source].1.capabilities().page_size.unwrap_or(DEFAULT_PAGE_SIZE).min(MAX_ROWS);
        let Some((subquery, names)) = subquery(fragment) else { return Ok(FingerprintRows::default()) };
        let start = (fragment.page - 1).saturating_mul(size).min(MAX_ROWS);
        let all = self.rows(source, subquery, start + size).await?;
        let rows: Vec<_> = all.rows.iter().skip(start).take(size).cloned().collect();
        Ok(FingerprintRows { variables: names, has_next_page: rows.len() == size, rows, fault: None })
    }

    /// Returns at least the first `wanted` rows of the answer, from the cache if possible.
    async fn rows(
        &mut self,
        source: usize,
        mut subquery: Subquery,
        wanted: usize,
    ) -> Result<&FingerprintRows, SourceError> {
        if self.cached_rows > CACHED_ROWS {
            self.cache = HashMap::new();
            self.cached_rows = 0;
        }
        let key =
            (source, fingerprint(&(&subquery.pattern, subquery.bindings.as_ref().map(|bindings| &bindings.rows))));
        let known = self.cache.get(&key);
        if known.is_none_or(|known| known.has_next_page && known.rows.len() < wanted) {
            // Sources cannot start at a later page, so each fetch starts over. Doubling its size
            // keeps the total work linear.
            let wanted = wanted.max(2 * known.map_or(0, |known| known.rows.len()));
            subquery.demand = Some(wanted);
            subquery.limit = (subquery.bindings.is_none() && wanted != MAX_ROWS).then_some(wanted);
            let mut rows = FingerprintRows { variables: subquery.variables.clone(), ..FingerprintRows::default() };
            let mut batches = self.sources[source].1.evaluate(subquery, &self.context);
            while !rows.has_next_page
                && let Some(batch) = batches.try_next().await?
            {
                let cells = |row: &[Option<Term>]| {
                    row.iter().map(|term| FingerprintCell::of(term.as_ref().map(Into::into))).collect()
                };
                rows.rows.extend(batch.rows().map(cells));
                rows.has_next_page = rows.rows.len() >= wanted;
            }
            self.cached_rows += 1 + rows.rows.len();
            self.cache.insert(key, rows);
        }
        Ok(&self.cache[&key])
    }
}

/// Converts a fragment request to a subquery with generated variable names, and also returns the
/// log's names for its columns. It returns `None` if a term is invalid, in which case nothing
/// matches and nothing must be sent.
fn subquery(fragment: &FragmentRequest) -> Option<(Subquery, Vec<Variable>)> {
    let mut names = indexmap::IndexSet::new();
    let ours = |index: usize| Variable::new_unchecked(format!("v{index}"));
    let [subject, predicate, object] = fragment.terms.each_ref().map(|term| match term {
        TermPattern::Variable(name) => Some(ours(names.insert_full(name.clone()).0).into()),
        TermPattern::NamedNode(node) => oxrdf::NamedNode::new(node.as_str()).is_ok().then(|| term.clone()),
        TermPattern::Literal(literal) => {
            oxrdf::NamedNode::new(literal.datatype().as_str()).is_ok().then(|| term.clone())
        }
        _ => None,
    });
    let predicate = match predicate? {
        TermPattern::Variable(variable) => variable.into(),
        TermPattern::NamedNode(node) => node.into(),
        _ => return None,
    };
    let patterns = vec![TriplePattern { subject: subject?, predicate, object: object? }];
    let mut subquery = Subquery::new(GraphPattern::Bgp { patterns }, (0..names.len()).map(ours).collect());
    if let Some(table) = &fragment.values {
        let is_filled = |column: &usize| table.rows.iter().all(|row| row[*column].is_some());
        let used = (0..table.variables.len()).filter(is_filled);
        let (columns, variables): (Vec<_>, Vec<_>) =
            used.filter_map(|column| Some((column, ours(names.get_index_of(&table.variables[column])?)))).unzip();
        let rows = table.rows.iter().map(|row| columns.iter().filter_map(|column| row[*column].clone()).collect());
        let rows: indexmap::IndexSet<Vec<Term>> = rows.collect();
        subquery.bindings = (!columns.is_empty()).then(|| Bindings::new(variables, rows.into_iter().collect()));
    }
    Some((subquery, names.into_iter().collect()))
}
