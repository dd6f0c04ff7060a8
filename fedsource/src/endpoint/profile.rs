//! What is known of a server: set by the user, or learnt from its answers.

use super::ResultFormat;
use super::features::Features;

/// How a server departs from the standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Its answers are taken as they come.
    Standard,
    /// It has nothing of SPARQL 1.1, and is asked for conjunctions alone.
    Sparql10,
    /// OpenLink Virtuoso: queries are rewritten and answers checked for its known departures.
    Virtuoso,
}

/// How a query travels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueryMethod {
    /// In the URL.
    Get,
    /// As a form in the body.
    Post,
}

/// The servers that are treated in a way of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Software {
    Oxigraph,
    Virtuoso,
}

impl Software {
    /// From a `Server` header.
    pub(super) fn named(name: &str) -> Option<Self> {
        [Self::Oxigraph, Self::Virtuoso].into_iter().find(|software| name.starts_with(software.name()))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Oxigraph => "Oxigraph",
            Self::Virtuoso => "Virtuoso",
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Profile {
    pub(super) software: Option<Software>,
    /// Whether an answer has come. Before that, the software is only expected.
    pub(super) has_answered: bool,
    pub(super) dialect: Option<Dialect>,
    pub(super) method: Option<QueryMethod>,
    pub(super) max_url_length: Option<usize>,
    pub(super) format: Option<ResultFormat>,
    pub(super) features: Features,
    /// Whether the features were put to the test.
    pub(super) is_tested: bool,
    /// Whether the server has failed a subquery that was more than a conjunction.
    pub(super) only_conjunctions: bool,
    /// Whether Virtuoso has sent a double or a float, of which it writes six digits.
    pub(super) has_rounded: bool,
    /// Whether the server's software has no cap, and a body that breaks off is noticed.
    pub(super) never_cuts: bool,
    /// Whether it has answered the branches of a UNION in another order than they were written.
    pub(super) reorders: bool,
    pub(super) row_cap: Option<usize>,
    /// No cap can be lower than this.
    pub(super) largest_answer: usize,
    /// Bindings in one request, once set or learnt.
    pub(super) block_size: Option<usize>,
    /// The smallest block that was refused, where a smaller one then passed.
    refused_block: Option<usize>,
}

impl Profile {
    pub(super) fn is_virtuoso(&self) -> bool {
        self.dialect.map_or(self.software == Some(Software::Virtuoso), |dialect| dialect == Dialect::Virtuoso)
    }

    pub(super) fn format(&self) -> ResultFormat {
        self.format.unwrap_or(match self.software {
            // It writes XML three times as fast as JSON.
            _ if self.is_virtuoso() => ResultFormat::Xml,
            // The TSV of some others looks standard, but drops datatypes or line breaks.
            Some(Software::Oxigraph) => ResultFormat::Tsv,
            _ => ResultFormat::Json,
        })
    }

    pub(super) fn block_size(&self) -> usize {
        // Virtuoso's time to compile a query grows faster than its bindings, and a server
        // without VALUES recurses over a chain of `||`.
        let usual = match (self.features.values, self.is_virtuoso()) {
            (false, _) => 200,
            (true, true) => 1000,
            (true, false) => 2000,
        };
        self.block_size.unwrap_or(usual)
    }

    /// Bindings of all subqueries of one request together.
    pub(super) fn request_size(&self) -> usize {
        self.block_size.unwrap_or(self.block_size() * if self.is_virtuoso() { 2 } else { 8 })
    }

    /// Moves the block size halfway from a block that passed to the smallest that did not, until
    /// the two are close.
    pub(super) fn block_passed(&mut self, passed: usize, refused: Option<usize>) {
        if refused.is_none() && self.block_size.is_none_or(|size| passed < size) {
            return;
        }
        self.refused_block = self.refused_block.into_iter().chain(refused).min();
        if let Some(refused) = self.refused_block {
            let gap = refused.saturating_sub(passed);
            let size = if gap * 3 > passed { passed + gap / 2 } else { passed };
            self.block_size = Some(size.clamp(1, self.block_size().max(passed * 4).max(1)));
        }
    }

    pub(super) fn answer_arrived(&mut self, rows: usize) {
        self.largest_answer = self.largest_answer.max(rows);
        self.row_cap = self.row_cap.filter(|cap| rows <= *cap);
    }

    /// Whether to ask if an answer goes on that says nothing of its end. Only the longest answer
    /// so far can have met a cap.
    pub(super) fn may_be_cap(&self, rows: usize) -> bool {
        // Virtuoso announces its cap, unless a proxy drops the header.
        let is_round = rows >= 10_000 && (rows.is_multiple_of(10_000) || rows.is_power_of_two());
        let is_suspect = if self.is_virtuoso() { is_round } else { rows > 1 };
        is_suspect && rows >= self.largest_answer && self.row_cap.is_none() && !self.never_cuts
    }
}
