//! The URLs that occur in a page's controls.

use axum::http::Uri;
use oxrdf::NamedNode;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// The characters that a request line may contain but an IRI may not.
const NOT_IN_IRI: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

pub(super) struct PageLinks {
    /// The route's URL.
    pub(super) route: String,
    /// The parameters as they were sent, since clients look for the URL that they asked for.
    query: Option<String>,
}

impl PageLinks {
    pub(super) fn new(base: &str, uri: &Uri) -> Self {
        let query = uri.query().map(|query| utf8_percent_encode(query, NOT_IN_IRI).to_string());
        Self { route: format!("{base}{}", uri.path()), query }
    }

    pub(super) fn this_page(&self) -> NamedNode {
        self.with_query(self.query.as_deref())
    }

    pub(super) fn fragment(&self) -> NamedNode {
        self.with_paging([])
    }

    pub(super) fn page(&self, number: usize, cursor: Option<u64>) -> NamedNode {
        self.with_paging(cursor.map(|id| format!("reading={id}")).into_iter().chain([format!("page={number}")]))
    }

    fn with_paging(&self, paging: impl IntoIterator<Item = String>) -> NamedNode {
        let selects = |pair: &&str| !matches!(pair.split('=').next(), Some("" | "page" | "reading"));
        let pairs = self.query.iter().flat_map(|query| query.split('&')).filter(selects).map(str::to_owned);
        let query = pairs.chain(paging).collect::<Vec<_>>().join("&");
        self.with_query(Some(query.as_str()).filter(|query| !query.is_empty()))
    }

    fn with_query(&self, query: Option<&str>) -> NamedNode {
        NamedNode::new_unchecked(query.map_or_else(|| self.route.clone(), |query| format!("{}?{query}", self.route)))
    }
}
