//! Bindings, packed into as few fragments as the server bears.

use std::collections::{HashSet, VecDeque};

use fedcore::Lookup;
use indexmap::IndexMap;

use super::matcher::{Key, Matcher};
use super::selector::{GRAPH, Graph, Selector, VARIABLES, encoded_length};
use super::server::Server;
use super::terms;

/// Room in a URL for what the form and the links add, such as a graph and a page's number.
const URL_MARGIN: usize = 100;

/// A fragment without a block of bindings, and the keys wanted of it: one, unless a term cannot be sent.
#[derive(Clone)]
pub(super) struct Single {
    pub(super) selector: Selector,
    pub(super) keys: Vec<Key>,
}

/// The singles that one fragment answers.
pub(super) struct Block {
    pub(super) selector: Selector,
    pub(super) singles: Vec<Single>,
}

impl Block {
    pub(super) fn keys(&self) -> HashSet<Key> {
        self.singles.iter().flat_map(|single| single.keys.iter().cloned()).collect()
    }
}

/// The singles of these lookups, with those that can share a block next to each other.
pub(super) fn singles(lookups: &[Lookup], matcher: &Matcher) -> Vec<Single> {
    let mut by_graph = IndexMap::<Graph, IndexMap<Selector, Vec<Key>>>::new();
    for lookup in lookups {
        let selector = Selector::of(lookup);
        by_graph.entry(selector.graph.clone()).or_default().entry(selector).or_default().push(matcher.key(lookup));
    }
    by_graph.into_values().flatten().map(|(selector, keys)| Single { selector, keys }).collect()
}

/// Takes the next block of at most `most` singles, within the limits as they are known now.
pub(super) fn cut(rest: &mut VecDeque<Single>, most: usize, matcher: &Matcher, server: &Server) -> Option<Block> {
    let first = rest.pop_front()?;
    let limits = *server.limits();
    let most = most.min(limits.block_size);
    let places: Vec<usize> = matcher.bound.iter().copied().filter(|place| *place != GRAPH).collect();
    let mut block = Block { selector: first.selector.clone(), singles: vec![first] };
    let Some(mut rows) = (most > 1).then(|| row(&block.selector, &places)).flatten() else { return Some(block) };

    let mut selector = block.selector.clone();
    places.iter().for_each(|&place| selector.terms[place] = None);
    let variables = places.iter().map(|&place| VARIABLES[place]).collect::<Vec<_>>().join(" ");
    let values = |rows: &str| Some(format!("({variables}) {{ {rows} }}"));
    selector.values = values(&rows);
    let mut length = selector.usual_url(server.client.url()).as_str().len() + URL_MARGIN;
    let mut unfit = Vec::new();
    while block.singles.len() < most
        && unfit.len() < most
        && let Some(single) = rest.pop_front_if(|single| single.selector.graph == selector.graph)
    {
        let Some(row) = row(&single.selector, &places) else {
            unfit.push(single);
            continue;
        };
        length += encoded_length(&row);
        if length > limits.url_length {
            rest.push_front(single);
            break;
        }
        rows.push_str(&row);
        block.singles.push(single);
    }
    unfit.into_iter().for_each(|single| rest.push_front(single));
    // One binding goes as a plain pattern, which every server reads.
    if block.singles.len() > 1 {
        block.selector = Selector { values: values(&rows), ..selector };
    }
    Some(block)
}

fn row(selector: &Selector, places: &[usize]) -> Option<String> {
    let text = |&place: &usize| {
        selector.terms[place].as_ref().filter(|term| terms::fits_values(term)).map(ToString::to_string)
    };
    let terms: Vec<String> = places.iter().map(text).collect::<Option<_>>()?;
    (!terms.is_empty()).then(|| format!("({})", terms.join(" ")))
}
