//! The limits of a fragments server, as configured or as learnt from its responses.

/// Servers that limit the block size seldom accept fewer bindings than this, and a typical page has room
/// for one triple for each.
const INITIAL_BLOCK_SIZE: usize = 100;
const MAX_BLOCK_SIZE: usize = 1600;
/// Apache and nginx accept request lines that are slightly longer than this.
const INITIAL_URL_LENGTH: usize = 8000;
const DEFAULT_PAGE_SIZE: usize = 100;

/// What the user has configured for a server.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct FragmentSettings {
    pub(super) takes_values: bool,
    pub(super) page_size: Option<usize>,
    pub(super) block_size: Option<usize>,
    pub(super) url_length: Option<usize>,
    pub(super) has_stable_labels: bool,
}

/// The limits in force, which start from the settings and adapt to the server's responses.
#[derive(Debug, Clone, Copy)]
pub(super) struct LearnedLimits {
    pub(super) page_size: usize,
    pub(super) block_size: usize,
    pub(super) url_length: usize,
    pub(super) since: std::time::Instant,
    is_page_size_set: bool,
    can_grow: bool,
    largest_accepted: usize,
}

impl LearnedLimits {
    pub(super) fn new(settings: &FragmentSettings) -> Self {
        Self {
            page_size: settings.page_size.unwrap_or(DEFAULT_PAGE_SIZE).max(1),
            block_size: if settings.takes_values {
                settings.block_size.unwrap_or(INITIAL_BLOCK_SIZE).max(1)
            } else {
                1
            },
            url_length: settings.url_length.unwrap_or(INITIAL_URL_LENGTH),
            is_page_size_set: settings.page_size.is_some(),
            can_grow: settings.takes_values && settings.block_size.is_none(),
            largest_accepted: 1,
            since: std::time::Instant::now(),
        }
    }

    pub(super) fn page_arrived(&mut self, size: Option<usize>) {
        self.page_size = size.filter(|_| !self.is_page_size_set).unwrap_or(self.page_size);
    }

    /// A larger block saves requests only while its triples would still fit on one page.
    pub(super) fn block_accepted(&mut self, bindings: usize, triples: usize) {
        self.largest_accepted = self.largest_accepted.max(bindings);
        if self.can_grow && bindings * 4 > self.block_size * 3 && triples * 2 <= self.page_size {
            self.block_size = (self.block_size * 2).min(MAX_BLOCK_SIZE);
        }
    }

    pub(super) fn block_refused(&mut self, bindings: usize) {
        // If a block of this size was accepted before, the cause is one of these bindings and not their
        // number.
        if bindings > self.largest_accepted {
            self.block_size = self.block_size.min((bindings / 2).max(self.largest_accepted));
            self.can_grow = false;
        }
    }

    pub(super) fn url_refused(&mut self, bindings: usize, length: usize) {
        self.url_length = self.url_length.min(length / 2);
        self.block_size = self.block_size.min(bindings / 2).max(1);
        self.can_grow = false;
    }

    pub(super) fn values_ignored(&mut self) {
        self.block_size = 1;
        self.can_grow = false;
    }
}
