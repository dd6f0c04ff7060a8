//! Estimates the size of patterns from the first pages of their fragments.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fedcore::algebra::quad_variables;
use fedcore::{
    Batch, Context, Continuation, Count, Estimate, Lookup, Probe, SourceError, SourceErrorKind, VariableStats,
};
use futures::future::try_join_all;
use indexmap::IndexSet;

use super::doubts::DoubtfulStatements;
use super::matcher::{PageMatcher, SeenTriples};
use super::page::FragmentPage;
use super::selector::{FragmentSelector, GraphSelector};
use super::server::{FragmentServer, ProbedPage};

pub(super) async fn estimate(
    server: &Arc<FragmentServer>,
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Estimate>, SourceError> {
    let selector = |probe: &Probe| {
        Some(Lookup::new(&probe.pattern, &[])).filter(Lookup::is_possible).map(|l| FragmentSelector::of(&l))
    };
    let selectors: Vec<_> = probes.iter().map(selector).collect();
    let distinct: IndexSet<&FragmentSelector> = selectors.iter().flatten().collect();
    // Patterns in named graphs need the search form. They go second, because the pages for the other
    // patterns carry it.
    let is_known = server.form.get().is_some();
    let (first, second): (Vec<_>, Vec<_>) =
        distinct.into_iter().partition(|s| is_known || s.graph == GraphSelector::Default);
    let mut pages = HashMap::new();
    for round in [first, second] {
        let fetched = try_join_all(round.iter().map(|selector| first_page(server, selector, context))).await?;
        pages.extend(round.into_iter().zip(fetched));
    }
    let answer = |(probe, selector): (&Probe, &Option<FragmentSelector>)| match selector
        .as_ref()
        .and_then(|selector| Some((selector, pages.get(selector)?)))
    {
        Some((selector, FirstPage::Page(page))) => from_page(server, probe, selector, page),
        Some((_, FirstPage::Refused)) => Estimate::default(),
        Some((_, FirstPage::Nothing)) | None => Estimate::from_rows(Batch::new(quad_variables([&probe.pattern]).len())),
    };
    Ok(probes.iter().zip(&selectors).map(answer).collect())
}

enum FirstPage {
    Page(Arc<FragmentPage>),
    Nothing,
    /// The server refused the URL as too long. `evaluate` can work around that.
    Refused,
}

async fn first_page(
    server: &FragmentServer,
    selector: &FragmentSelector,
    context: &Context,
) -> Result<FirstPage, SourceError> {
    match server.first_page(selector, context).await {
        Ok(Some(page)) => Ok(FirstPage::Page(page)),
        Ok(None) => Ok(FirstPage::Nothing),
        Err(error) if matches!(error.kind(), SourceErrorKind::Status(414 | 431)) => Ok(FirstPage::Refused),
        Err(error) => Err(error),
    }
}

fn from_page(
    server: &Arc<FragmentServer>,
    probe: &Probe,
    selector: &FragmentSelector,
    page: &Arc<FragmentPage>,
) -> Estimate {
    let variables = quad_variables([&probe.pattern]);
    let matcher = PageMatcher::new(&probe.pattern, &variables, None);
    let matches = matcher.matches(page, (selector, server.form.get()), &HashSet::new(), &mut SeenTriples::new());
    let found = matches.rows.len() as u64;
    let mut doubtful = DoubtfulStatements::default();
    doubtful.add_page(page, |statement| matcher.is_wanted(statement, &HashSet::new()));
    let is_whole = page.next.is_none() && doubtful.are_settled();
    let mut estimate = Estimate::new(match page.count {
        _ if is_whole => Count::Exact(found),
        Some(count) if count > page.data.len() as u64 => Count::About(count),
        _ if found > 0 => Count::AtLeast(found),
        _ => Count::Unknown,
    });
    for (column, variable) in variables.iter().enumerate().filter(|(_, v)| found > 0 && probe.distinct.contains(v)) {
        let values: HashSet<_> = matches.rows.rows().map(|row| &row[column]).collect();
        estimate =
            estimate.with_stats(VariableStats::new(variable.clone(), Some(found as f64 / values.len() as f64), None));
    }
    // Rows with page-scoped blank nodes are returned only by `evaluate`, which checks that they all come
    // from one page.
    if is_whole && (server.settings.has_stable_labels || !matches.has_page_scoped_blank_nodes()) {
        estimate.rows = Some(matches.rows);
    }
    let probed = ProbedPage { server: Arc::clone(server), selector: selector.clone(), page: Arc::clone(page) };
    estimate.continuation = Some(Continuation(Arc::new(probed)));
    estimate
}
