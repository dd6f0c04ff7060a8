//! What is known of one fragments server, and how the first page of a fragment is fetched from it.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use fedcore::{Capabilities, Context, Language, SourceError, SourceErrorKind};
use url::Url;

use super::error::malformed;
use super::form::{NormalizedUrl, SearchForm};
use super::limits::{FragmentSettings, LearnedLimits};
use super::page::FragmentPage;
use super::selector::{FragmentSelector, GraphSelector};
use crate::http::{MemberClient, SingleFlight};
use crate::mutex::lock;

pub(super) struct FragmentServer {
    pub(super) client: MemberClient,
    pub(super) settings: FragmentSettings,
    pub(super) form: OnceLock<SearchForm>,
    limits: Mutex<LearnedLimits>,
    discovery: SingleFlight<SearchForm>,
}

impl FragmentServer {
    pub(super) fn new(client: MemberClient, settings: FragmentSettings) -> Arc<Self> {
        let limits = Mutex::new(LearnedLimits::new(&settings));
        Arc::new(Self { client, settings, form: OnceLock::new(), limits, discovery: SingleFlight::default() })
    }

    pub(super) fn limits(&self) -> MutexGuard<'_, LearnedLimits> {
        let mut limits = lock(&self.limits);
        if limits.since.elapsed() > crate::http::LEARNT_LIFETIME {
            *limits = LearnedLimits::new(&self.settings);
        }
        limits
    }

    pub(super) fn capabilities(&self) -> Capabilities {
        let limits = *self.limits();
        Capabilities::new(if limits.block_size > 1 { Language::TriplePatternValues } else { Language::TriplePattern })
            .with_page_size(Some(limits.page_size))
            .with_block_size(limits.block_size)
            .with_parallelism(self.client.parallelism())
            .with_stable_blank_nodes(true)
    }

    /// Fetches the first page of a fragment. Returns `None` if the search form shows that the server
    /// cannot have any match.
    pub(super) async fn first_page(
        &self,
        selector: &FragmentSelector,
        context: &Context,
    ) -> Result<Option<Arc<FragmentPage>>, SourceError> {
        // The Java server matches nothing for a literal with a line break in a pattern position.
        let Some(safer) = selector.without_line_break(self.settings.takes_values) else {
            return self.first_page_as_asked(selector, context).await;
        };
        match self.first_page_as_asked(selector, context).await {
            Ok(Some(page)) if page.data.is_empty() => self.first_page_as_asked(&safer, context).await,
            outcome => outcome,
        }
    }

    async fn first_page_as_asked(
        &self,
        selector: &FragmentSelector,
        context: &Context,
    ) -> Result<Option<Arc<FragmentPage>>, SourceError> {
        if self.form.get().is_none()
            && selector.graph == GraphSelector::Default
            && let Some(page) = self.try_conventional_url(selector, context).await?
        {
            return Ok(Some(page));
        }
        let form = self.discover(context).await?;
        if selector.graph != GraphSelector::Default && form.graph_field.is_none() {
            return Ok(None);
        }
        self.page(form.url(selector, &self.client)?, context).await.map(Some)
    }

    pub(super) async fn page(&self, url: Url, context: &Context) -> Result<Arc<FragmentPage>, SourceError> {
        let page = Arc::new(FragmentPage::fetch(&self.client, url, context).await?);
        self.limits().page_arrived(page.size());
        Ok(page)
    }

    /// Requests a fragment by its conventional URL, before the search form is known. Every page carries
    /// the form, so a right guess saves a round trip. Returns `None` if the guess was wrong.
    async fn try_conventional_url(
        &self,
        selector: &FragmentSelector,
        context: &Context,
    ) -> Result<Option<Arc<FragmentPage>>, SourceError> {
        let url = selector.conventional_url(self.client.url());
        let outcome = self.page(url.clone(), context).await;
        let form = match &outcome {
            Ok(page) => match &page.form {
                Some(form) => self.form.get_or_init(|| form.clone()),
                None => self.discover(context).await?,
            },
            Err(error) if url != *self.client.url() && may_be_wrong_address(error) => self.discover(context).await?,
            Err(error) => return Err(error.clone()),
        };
        let is_asked = |expanded: Url| {
            let mut asked = std::iter::once(&url).chain(outcome.as_ref().ok().map(|page| &page.url));
            asked.any(|asked| NormalizedUrl::of(asked) == NormalizedUrl::of(&expanded))
        };
        if is_asked(form.url(selector, &self.client)?) {
            return outcome.map(Some);
        }
        // We asked for the default graph and may have got all graphs. That page is still usable if it
        // shows each triple's graph and few triples seem to be in named graphs.
        let is_all_graphs = is_asked(form.url_without_graph(selector, &self.client)?);
        let is_mostly_wanted =
            |page: &FragmentPage| page.next.is_none() || page.data.iter().all(|q| q.graph_name.is_default_graph());
        Ok(outcome.ok().filter(|page| is_all_graphs && page.has_graphs && is_mostly_wanted(page)))
    }

    /// Returns the search form, and fetches it from the member's URL if it is not known yet.
    async fn discover(&self, context: &Context) -> Result<&SearchForm, SourceError> {
        if let Some(form) = self.form.get() {
            return Ok(form);
        }
        let client = self.client.clone();
        let context = context.clone();
        let form = self.discovery.run(async move {
            let page = FragmentPage::fetch(&client, client.url().clone(), &context).await?;
            page.form.ok_or_else(|| malformed("the answer has no search form for triple patterns"))
        });
        let form = form.await?;
        Ok(self.form.get_or_init(|| form))
    }
}

/// Whether the error may mean that the URL was wrong, and not that the server is down, overloaded or
/// denying access.
pub(super) fn may_be_wrong_address(error: &SourceError) -> bool {
    match error.kind() {
        SourceErrorKind::Status(status) => !matches!(status, 401 | 407 | 408 | 429 | 502..),
        kind => kind == SourceErrorKind::Malformed,
    }
}

/// The page that a probe has read. It comes back with the subquery that reads the others.
pub(super) struct ProbedPage {
    pub(super) server: Arc<FragmentServer>,
    pub(super) selector: FragmentSelector,
    pub(super) page: Arc<FragmentPage>,
}
