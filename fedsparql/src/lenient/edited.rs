//! A text that remembers where each of its parts came from.

use std::ops::Range;

/// A range of a text, and what is to stand in its place.
pub(super) type Edit = (Range<usize>, String);

#[derive(Default)]
pub(super) struct EditedText {
    text: String,
    /// The offset of each part, and its range in the source. A new part has an empty range.
    parts: Vec<(usize, Range<usize>)>,
}

impl EditedText {
    /// `None` if there is no edit. An edit that overlaps an earlier one is left out.
    pub(super) fn replacing(source: &str, mut edits: Vec<Edit>) -> Option<Self> {
        edits.first()?;
        edits.sort_by_key(|(range, _)| (range.start, range.end));
        let mut edited = Self::default();
        let mut copied = 0;
        for (range, new) in edits {
            if range.start >= copied {
                edited.copy(source, copied..range.start);
                edited.insert(range.start, &new);
                copied = range.end;
            }
        }
        edited.copy(source, copied..source.len());
        Some(edited)
    }

    pub(super) fn copy(&mut self, source: &str, range: Range<usize>) {
        self.parts.push((self.text.len(), range.clone()));
        self.text.push_str(&source[range]);
    }

    /// Adds new text, for which errors point to this offset of the source.
    pub(super) fn insert(&mut self, offset: usize, new: &str) {
        self.parts.push((self.text.len(), offset..offset));
        self.text.push_str(new);
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(super) fn source_offset(&self, offset: usize) -> usize {
        let after = self.parts.partition_point(|(start, _)| *start <= offset);
        let part = after.checked_sub(1).map(|last| &self.parts[last]);
        part.map_or(0, |(start, source)| source.end.min(source.start + offset - start))
    }
}
