//! Bindings, packed into as few fragments as the server bears.

use std::collections::{HashSet, VecDeque};

use fedcore::Lookup;
use indexmap::IndexMap;

use super::matcher::{BindingKey, PageMatcher};
use super::selector::{FragmentSelector, GRAPH, GraphSelector, VARIABLES, encoded_length};
use super::server::FragmentServer;
use super::terms;

/// Room in a URL for what the form and the links add, such as a graph and a page's number.
const URL_MARGIN: usize = 100;

/// A fragment without a block of bindings, and the keys wanted of it: one, unless a term cannot be sent.
#[derive(Clone)]
pub(super) struct PatternRequest {
    pub(super) selector: FragmentSelector,
    pub(super) keys: Vec<BindingKey>,
}

/// The singles that one fragment answers.
pub(super) struct BindingBlock {
    pub(super) selector: FragmentSelector,
    pub(super) requests: Vec<PatternRequest>,
}

impl BindingBlock {
    pub(super) fn keys(&self) -> HashSet<BindingKey> {
        self.requests.iter().flat_map(|request| request.keys.iter().cloned()).collect()
    }
}

/// The singles of these lookups, with those that can share a block next to each other.
pub(super) fn pattern_requests(lookups: &[Lookup], matcher: &PageMatcher) -> Vec<PatternRequest> {
    let mut by_graph = IndexMap::<GraphSelector, IndexMap<FragmentSelector, Vec<BindingKey>>>::new();
    for lookup in lookups {
        let selector = FragmentSelector::of(lookup);
        by_graph.entry(selector.graph.clone()).or_default().entry(selector).or_default().push(matcher.key(lookup));
    }
    by_graph.into_values().flatten().map(|(selector, keys)| PatternRequest { selector, keys }).collect()
}

/// Takes the next block of at most `most` singles, within the limits as they are known now.
pub(super) fn next_block(
    rest: &mut VecDeque<PatternRequest>,
    max_bindings: usize,
    matcher: &PageMatcher,
    server: &FragmentServer,
) -> Option<BindingBlock> {
    let first = rest.pop_front()?;
    let limits = *server.limits();
    let max_bindings = max_bindings.min(limits.block_size);
    let positions: Vec<usize> = matcher.bound.iter().copied().filter(|position| *position != GRAPH).collect();
    let mut block = BindingBlock { selector: first.selector.clone(), requests: vec![first] };
    let Some(mut rows) = (max_bindings > 1).then(|| row(&block.selector, &positions)).flatten() else {
        return Some(block);
    };

    let mut selector = block.selector.clone();
    positions.iter().for_each(|&position| selector.terms[position] = None);
    let variables = positions.iter().map(|&position| VARIABLES[position]).collect::<Vec<_>>().join(" ");
    let values = |rows: &str| Some(format!("({variables}) {{ {rows} }}"));
    selector.values = values(&rows);
    let mut length = selector.conventional_url(server.client.url()).as_str().len() + URL_MARGIN;
    let mut not_batchable = Vec::new();
    while block.requests.len() < max_bindings
        && not_batchable.len() < max_bindings
        && let Some(request) = rest.pop_front_if(|request| request.selector.graph == selector.graph)
    {
        let Some(row) = row(&request.selector, &positions) else {
            not_batchable.push(request);
            continue;
        };
        length += encoded_length(&row);
        if length > limits.url_length {
            rest.push_front(request);
            break;
        }
        rows.push_str(&row);
        block.requests.push(request);
    }
    not_batchable.into_iter().for_each(|request| rest.push_front(request));
    // One binding goes as a plain pattern, which every server reads.
    if block.requests.len() > 1 {
        block.selector = FragmentSelector { values: values(&rows), ..selector };
    }
    Some(block)
}

fn row(selector: &FragmentSelector, positions: &[usize]) -> Option<String> {
    let text = |&position: &usize| {
        selector.terms[position].as_ref().filter(|term| terms::fits_values(term)).map(ToString::to_string)
    };
    let terms: Vec<String> = positions.iter().map(text).collect::<Option<_>>()?;
    (!terms.is_empty()).then(|| format!("({})", terms.join(" ")))
}
