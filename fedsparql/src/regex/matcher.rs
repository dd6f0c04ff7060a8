//! A compiled regular expression.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use fancy_regex::{Captures, RegexBuilder};

use super::error::RegexError;
use super::translate::{Repeats, translate};

/// The bytes of an unrolled pattern. A larger one is compiled with loops.
const LARGEST_AUTOMATON: usize = 2 << 20;
/// One search cannot be interrupted, so these two limits keep it to a few seconds. The first bounds
/// the pattern's positions times the text's length.
const MOST_STEPS: usize = 1 << 30;
const MOST_BACKTRACKS: usize = 10_000_000;
/// The bytes of the patterns that are kept for later rows and queries.
const CACHE_SIZE: usize = 32 << 20;

/// A regular expression of XPath, with its flags.
#[derive(Debug)]
pub struct Regex {
    pattern: String,
    compiled: fancy_regex::Regex,
    positions: usize,
}

#[derive(Default)]
struct Cache {
    by_pattern_and_flags: HashMap<(String, String), Arc<Regex>>,
    bytes: usize,
}

impl Regex {
    /// Checks the syntax of a pattern and its flags, which is much quicker than compiling it.
    ///
    /// # Errors
    ///
    /// Fails if they cannot be read.
    pub fn check(pattern: &str, flags: &str) -> Result<(), RegexError> {
        translate(pattern, flags, Repeats::Unrolled).map(drop).map_err(|reason| RegexError::unreadable(pattern, reason))
    }

    /// Returns the compiled pattern, from a cache that the whole process shares.
    ///
    /// # Errors
    ///
    /// Fails if the pattern or the flags cannot be read.
    pub fn shared(pattern: &str, flags: &str) -> Result<Arc<Self>, RegexError> {
        static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
        let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (pattern.to_owned(), flags.to_owned());
        if let Some(known) = cache().by_pattern_and_flags.get(&key) {
            return Ok(Arc::clone(known));
        }
        let regex = Self::compile(pattern, flags, Repeats::Unrolled);
        let regex = Arc::new(regex.or_else(|_| Self::compile(pattern, flags, Repeats::Counted))?);
        let mut cache = cache();
        if cache.bytes > CACHE_SIZE {
            *cache = Cache::default();
        }
        cache.bytes += regex.size();
        cache.by_pattern_and_flags.insert(key, Arc::clone(&regex));
        Ok(regex)
    }

    fn compile(pattern: &str, flags: &str, repeats: Repeats) -> Result<Self, RegexError> {
        let translated =
            translate(pattern, flags, repeats).map_err(|reason| RegexError::unreadable(pattern, reason))?;
        let mut builder = RegexBuilder::new(&translated.text);
        builder.backtrack_limit(MOST_BACKTRACKS);
        if repeats == Repeats::Unrolled {
            builder.delegate_size_limit(LARGEST_AUTOMATON);
        }
        let compiled = builder.build().map_err(|error| RegexError::unreadable(pattern, error))?;
        // The backtracking engine has a limit of its own.
        let positions = translated.positions.min(if repeats == Repeats::Counted { pattern.len() } else { usize::MAX });
        Ok(Self { pattern: pattern.to_owned(), compiled, positions })
    }

    /// Returns a guess at the bytes that it holds.
    pub(crate) fn size(&self) -> usize {
        let bytes_per_position = if self.compiled.as_str().contains(r"\p{") { 50_000 } else { 500 };
        self.positions.saturating_mul(bytes_per_position).clamp(20_000, 2 * LARGEST_AUTOMATON)
    }

    /// Returns whether some part of the text matches.
    ///
    /// # Errors
    ///
    /// Fails if the search would take too many steps.
    pub fn is_match(&self, text: &str) -> Result<bool, RegexError> {
        self.check_steps(text)?;
        self.compiled.is_match(text).map_err(|_| RegexError::too_costly(&self.pattern, text))
    }

    /// Returns the number of its capturing groups.
    pub(crate) fn groups(&self) -> usize {
        self.compiled.captures_len() - 1
    }

    /// Returns the matches that do not overlap, from left to right.
    pub(crate) fn matches<'t>(
        &self,
        text: &'t str,
    ) -> Result<impl Iterator<Item = Result<Captures<'t, str>, RegexError>>, RegexError> {
        self.check_steps(text)?;
        let too_costly = move |_| RegexError::too_costly(&self.pattern, text);
        Ok(self.compiled.captures_iter(text).map(move |found| found.map_err(too_costly)))
    }

    fn check_steps(&self, text: &str) -> Result<(), RegexError> {
        let is_too_costly = self.positions.min(text.len() + self.pattern.len()).saturating_mul(text.len()) > MOST_STEPS;
        if is_too_costly { Err(RegexError::too_costly(&self.pattern, text)) } else { Ok(()) }
    }
}
