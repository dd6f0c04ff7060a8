//! Several logs as one, in order of time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::time::SystemTime;

use crate::{Damage, Entry};

/// The entries of several logs in order of time.
///
/// Logs are seldom perfectly ordered, so it reads ahead. An entry that is out of place by more than
/// the look-ahead is returned late, but is not lost.
pub struct Merged<I> {
    logs: Vec<I>,
    /// The logs that have more entries, with the one that is furthest behind first.
    behind: BinaryHeap<Reverse<(Option<SystemTime>, usize)>>,
    waiting: BTreeMap<(SystemTime, u64), Entry>,
    read: u64,
    bytes: usize,
    look_ahead: usize,
}

impl<I: Iterator<Item = Result<Entry, Damage>>> Merged<I> {
    /// Merges logs, usually [`LogReader`](crate::LogReader)s.
    pub fn new(logs: impl IntoIterator<Item = I>) -> Self {
        let logs: Vec<I> = logs.into_iter().collect();
        let behind = (0..logs.len()).map(|log| Reverse((None, log))).collect();
        Self { logs, behind, waiting: BTreeMap::new(), read: 0, bytes: 0, look_ahead: 64 << 20 }
    }

    /// Sets how many bytes of entries wait to be sorted. The default is 64 MiB; zero suits a log
    /// that is being written.
    #[must_use]
    pub fn with_look_ahead(mut self, bytes: usize) -> Self {
        self.look_ahead = bytes;
        self
    }

    /// Returns the log to read next: one that may still hold an earlier entry, or any while there
    /// is room.
    fn next_log(&mut self) -> Option<(Option<SystemTime>, usize)> {
        let Reverse((reached, log)) = *self.behind.peek()?;
        let may_precede = self.waiting.first_key_value().is_none_or(|((first, _), _)| reached < Some(*first));
        let has_room = self.bytes < self.look_ahead;
        let is_bounded = self.bytes < 2 * self.look_ahead || self.waiting.len() < self.logs.len();
        (has_room || may_precede && is_bounded).then(|| {
            self.behind.pop();
            (reached, log)
        })
    }
}

impl<I: Iterator<Item = Result<Entry, Damage>>> Iterator for Merged<I> {
    type Item = Result<Entry, Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        while let Some((reached, log)) = self.next_log() {
            match self.logs[log].next() {
                Some(Ok(entry)) => {
                    self.behind.push(Reverse((Some(entry.time), log)));
                    self.bytes += entry.size();
                    self.read += 1;
                    self.waiting.insert((entry.time, self.read), entry);
                }
                Some(Err(damage)) => {
                    self.behind.push(Reverse((reached, log)));
                    return Some(Err(damage));
                }
                None => {}
            }
        }
        let (_, entry) = self.waiting.pop_first()?;
        self.bytes -= entry.size();
        Some(Ok(entry))
    }
}
