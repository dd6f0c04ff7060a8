//! What is known of a server: set by the user, or learnt from its answers.

use super::engine::{Recognition, ServerEngine};
use super::syntax::SupportedSyntax;
use crate::endpoint::dialect::{ResultFormat, RowCap};

/// A server without VALUES recurses over a chain of `||`.
const BLOCK_SIZE_WITHOUT_VALUES: usize = 200;

/// How a query travels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueryMethod {
    /// In the URL.
    Get,
    /// As a form in the body.
    Post,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Profile {
    pub(super) engine: ServerEngine,
    pub(super) method: Option<QueryMethod>,
    /// Whether a POST has the query for its body, and not a form.
    pub(super) posts_bare_queries: bool,
    pub(super) max_url_length: Option<usize>,
    pub(super) format: Option<ResultFormat>,
    pub(super) syntax: SupportedSyntax,
    pub(super) is_syntax_tested: bool,
    /// Whether the count in its signature was right, if that has come.
    pub(super) has_counted: Option<bool>,
    /// The same for the least and the greatest term.
    pub(super) has_sorted: Option<bool>,
    /// Whether an engine that rounds numbers has sent one.
    pub(super) has_rounded: bool,
    /// Whether it has sent a triple term or a base direction.
    pub(super) has_sent_rdf_12: bool,
    /// Whether it has been seen to hold one string both with and without its datatype.
    pub(super) has_twin_strings: bool,
    /// Whether the server's software has no cap, and a body that breaks off is noticed.
    pub(super) never_cuts: bool,
    /// Whether it has answered the branches of a UNION in another order than they were written.
    pub(super) reorders: bool,
    /// Whether a probe with walks has failed, or has taken too long.
    pub(super) has_failed_walks: bool,
    pub(super) row_cap: Option<usize>,
    /// No cap can be lower than this.
    pub(super) largest_answer: usize,
    /// Bindings in one request, once set or learnt.
    pub(super) block_size: Option<usize>,
    /// The smallest block that was refused, where a smaller one then passed.
    pub(super) refused_block: Option<usize>,
}

impl Profile {
    pub(super) fn format(&self) -> ResultFormat {
        self.format.unwrap_or(match self.engine.behaviour().format {
            // TSV does not show where it was cut, and an engine that is only deduced may write another kind.
            ResultFormat::Tsv if self.engine.recognition == Recognition::Deduced => ResultFormat::Json,
            format => format,
        })
    }

    pub(super) fn block_size(&self) -> usize {
        let usual = if self.syntax.values { self.engine.behaviour().block_size } else { BLOCK_SIZE_WITHOUT_VALUES };
        self.block_size.unwrap_or(usual).max(1)
    }

    /// Bindings of all subqueries of one request together.
    pub(super) fn request_size(&self) -> usize {
        let blocks = self.engine.behaviour().blocks_per_request.max(1);
        self.block_size.unwrap_or(self.block_size().saturating_mul(blocks))
    }

    /// Whether the next request should ask the server for its signature.
    pub(super) fn wants_signature(&self) -> bool {
        let needs_proof = self.engine.behaviour().takes_blank_keys && self.engine.has_signed.is_none();
        (self.engine.is_pending() || needs_proof) && self.syntax.is_sparql_1_1()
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
        let is_round = |least: usize| rows >= least && (rows.is_multiple_of(least) || rows.is_power_of_two());
        let is_suspect = match self.engine.behaviour().row_cap {
            // A proxy may drop the header.
            RowCap::Announced => is_round(10_000),
            RowCap::Round => is_round(10),
            RowCap::Possible | RowCap::Never => rows > 1,
        };
        is_suspect && rows >= self.largest_answer && self.row_cap.is_none() && !self.never_cuts
    }
}
