//! Finds the format of a log by letting all candidates read its first lines.

use std::collections::VecDeque;
use std::io;

use super::format::LogFormat;
use super::input::unreadable_rest;
use super::lines::LineReader;
use crate::model::redact::redacted;
use crate::{Damage, Entry, LogLocation};

/// A log is refused if no candidate accepts any of this many first lines.
const MAX_UNKNOWN_LINES: usize = 200;
/// A log is refused if this many first lines hold no request. A server can say much while it starts.
const MAX_LINES_WITHOUT_REQUEST: usize = 100_000;

pub(super) enum Detection {
    Known(Box<LineEntries>),
    Unknown { first_line: String },
}

/// A format, with what it has made of the lines so far.
struct FormatCandidate {
    format: Box<dyn LogFormat>,
    results: VecDeque<Result<Entry, Damage>>,
    accepted_lines: usize,
    refused_lines: usize,
    has_entry: bool,
}

impl FormatCandidate {
    fn new(format: Box<dyn LogFormat>) -> Self {
        Self { format, results: VecDeque::new(), accepted_lines: 0, refused_lines: 0, has_entry: false }
    }

    fn read(&mut self, line: &str, place: &LogLocation) {
        match self.format.read_line(line) {
            Ok(entry) => {
                self.accepted_lines += 1;
                entry.into_iter().for_each(|entry| self.add(entry, place));
            }
            Err(error) => {
                self.refused_lines += 1;
                self.results.push_back(Err(Damage::new(place.clone(), error)));
            }
        }
    }

    fn finish(&mut self, place: &LogLocation) {
        while let Some(entry) = self.format.finish() {
            self.add(entry, place);
        }
    }

    fn add(&mut self, entry: Entry, place: &LogLocation) {
        self.has_entry = true;
        self.results.push_back(Ok(Entry { place: place.clone(), ..entry }));
    }
}

/// Reads up to the first entry. The candidate that accepts most lines wins, and of equals the first.
pub(super) fn detect(mut lines: LineReader, formats: Vec<Box<dyn LogFormat>>) -> io::Result<Detection> {
    let mut candidates: Vec<FormatCandidate> = formats.into_iter().map(FormatCandidate::new).collect();
    let mut first_line = None;
    for _ in 0..MAX_LINES_WITHOUT_REQUEST {
        let has_ended = !lines.advance()?;
        if has_ended {
            candidates.iter_mut().for_each(|candidate| candidate.finish(&lines.place));
        } else {
            let line = lines.current();
            first_line.get_or_insert_with(|| redacted(&line));
            candidates.iter_mut().for_each(|candidate| candidate.read(&line, &lines.place));
        }
        let most = candidates.iter().map(|candidate| candidate.accepted_lines).max().unwrap_or_default();
        let is_empty = first_line.is_none();
        let wins = |candidate: &FormatCandidate| {
            is_empty || candidate.has_entry && (has_ended || candidate.accepted_lines == most)
        };
        if let Some(winner) = candidates.iter().position(wins) {
            let winner = candidates.swap_remove(winner);
            return Ok(Detection::Known(Box::new(LineEntries { lines, winner, has_ended })));
        }
        candidates.retain(|candidate| candidate.refused_lines < MAX_UNKNOWN_LINES + candidate.accepted_lines);
        if has_ended || candidates.is_empty() {
            break;
        }
    }
    Ok(Detection::Unknown { first_line: first_line.unwrap_or_default() })
}

/// The entries of a log whose format is known.
pub(super) struct LineEntries {
    lines: LineReader,
    winner: FormatCandidate,
    has_ended: bool,
}

impl Iterator for LineEntries {
    type Item = Result<Entry, Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.winner.results.is_empty() && !self.has_ended {
            match self.lines.advance() {
                Ok(true) => self.winner.read(&self.lines.current(), &self.lines.place),
                end => {
                    self.has_ended = true;
                    self.winner.finish(&self.lines.place);
                    let damage = end.err().map(|error| unreadable_rest(self.lines.place.clone(), &error));
                    self.winner.results.extend(damage.map(Err));
                }
            }
        }
        self.winner.results.pop_front()
    }
}
