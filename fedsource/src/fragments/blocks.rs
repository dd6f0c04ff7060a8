//! Packs bindings into as few requests as the server's limits allow.

use std::collections::{HashSet, VecDeque};

use fedcore::Lookup;
use indexmap::IndexMap;

use super::matcher::{BindingKey, PageMatcher};
use super::selector::{FragmentSelector, GraphSelector, VARIABLES, encoded_length};
use super::server::FragmentServer;
use super::terms;
use crate::quad_position::GRAPH;

/// The bytes of a URL that are reserved for what the form and the links add, such as a graph and a page
/// number.
const URL_MARGIN: usize = 100;

/// A request for one plain triple pattern, and the keys that it answers. There is one key, unless a term
/// cannot be sent and several keys thus lead to the same pattern.
#[derive(Clone)]
pub(super) struct PatternRequest {
    pub(super) selector: FragmentSelector,
    pub(super) keys: Vec<BindingKey>,
}

/// Several pattern requests that are sent as one brTPF request.
pub(super) struct BindingBlock {
    pub(super) selector: FragmentSelector,
    pub(super) requests: Vec<PatternRequest>,
}

impl BindingBlock {
    pub(super) fn keys(&self) -> HashSet<BindingKey> {
        self.requests.iter().flat_map(|request| request.keys.iter().cloned()).collect()
    }
}

/// Returns the requests for these lookups, ordered so that those that can share a block are adjacent.
pub(super) fn pattern_requests(lookups: &[Lookup], matcher: &PageMatcher) -> Vec<PatternRequest> {
    let mut by_graph = IndexMap::<GraphSelector, IndexMap<FragmentSelector, Vec<BindingKey>>>::new();
    for lookup in lookups {
        let selector = FragmentSelector::of(lookup);
        by_graph.entry(selector.graph.clone()).or_default().entry(selector).or_default().push(matcher.key(lookup));
    }
    by_graph.into_values().flatten().map(|(selector, keys)| PatternRequest { selector, keys }).collect()
}

/// Takes the next block of at most `max_bindings` requests from `rest`, within the limits that are
/// currently known.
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
    // A single binding is sent as a plain pattern, which every server understands.
    if block.requests.len() > 1 {
        block.selector = FragmentSelector { values: values(&rows), ..selector };
    }
    Some(block)
}

/// Writes a selector's terms as a row of a VALUES block, if they can all be written there.
fn row(selector: &FragmentSelector, positions: &[usize]) -> Option<String> {
    let text = |&position: &usize| {
        selector.terms[position].as_ref().filter(|term| terms::fits_values(term)).map(ToString::to_string)
    };
    let terms: Vec<String> = positions.iter().map(text).collect::<Option<_>>()?;
    (!terms.is_empty()).then(|| format!("({})", terms.join(" ")))
}
