//! A queue of body chunks whose writer never waits for its reader. What does not fit in memory goes to a
//! temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use fedcore::SourceErrorKind;
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};

use super::HttpFailure;
use crate::mutex::lock;

/// The number of unread bytes that are kept in memory.
const MAX_IN_MEMORY: usize = 2 << 20;
/// The memory that a chunk is assumed to take in addition to its bytes.
const CHUNK_OVERHEAD: usize = 64;
/// The number of bytes that are written to the file at once.
const FILE_BLOCK: usize = 256 << 10;

enum SpoolSegment {
    Memory(Bytes),
    File { start: u64, length: usize },
    End(Result<(), HttpFailure>),
}

#[derive(Default)]
struct SpoolStorage {
    in_memory: AtomicUsize,
    file: Mutex<Option<File>>,
}

pub(super) struct SpoolWriter {
    segments: mpsc::UnboundedSender<SpoolSegment>,
    storage: Arc<SpoolStorage>,
    overflow: Vec<u8>,
}

pub(super) struct SpoolReader {
    segments: mpsc::UnboundedReceiver<SpoolSegment>,
    storage: Arc<SpoolStorage>,
    /// The file read in progress. It is stored here so that cancelling `next` loses no data.
    reading: Option<JoinHandle<io::Result<Bytes>>>,
    end: Option<Result<(), HttpFailure>>,
}

pub(super) fn spool() -> (SpoolWriter, SpoolReader) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let storage = Arc::<SpoolStorage>::default();
    let writer = SpoolWriter { segments: sender, storage: Arc::clone(&storage), overflow: Vec::new() };
    (writer, SpoolReader { segments: receiver, storage, reading: None, end: None })
}

impl SpoolWriter {
    pub(super) async fn push(&mut self, chunk: Bytes) -> Result<(), HttpFailure> {
        if self.storage.in_memory.load(Ordering::Relaxed) < MAX_IN_MEMORY {
            self.flush();
            self.keep_in_memory(chunk);
            return Ok(());
        }
        self.overflow.extend_from_slice(&chunk);
        if self.overflow.len() >= FILE_BLOCK {
            let block = std::mem::take(&mut self.overflow);
            let storage = Arc::clone(&self.storage);
            let segment = await_file_io(&mut spawn_blocking(move || storage.append(&block))).await?;
            self.send(segment);
        }
        Ok(())
    }

    pub(super) fn end(mut self, outcome: Result<(), HttpFailure>) {
        self.flush();
        self.send(SpoolSegment::End(outcome));
    }

    fn flush(&mut self) {
        let rest = std::mem::take(&mut self.overflow);
        self.keep_in_memory(rest.into());
    }

    fn keep_in_memory(&self, chunk: Bytes) {
        if !chunk.is_empty() {
            self.storage.in_memory.fetch_add(chunk.len() + CHUNK_OVERHEAD, Ordering::Relaxed);
            self.send(SpoolSegment::Memory(chunk));
        }
    }

    fn send(&self, segment: SpoolSegment) {
        // Sending fails only if the reader is gone, and then the writer's task is about to be aborted.
        _ = self.segments.send(segment);
    }
}

impl SpoolReader {
    pub(super) async fn next(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        loop {
            if let Some(end) = &self.end {
                return end.clone().map(|()| None);
            }
            if let Some(reading) = &mut self.reading {
                let block = await_file_io(reading).await;
                self.reading = None;
                self.end = block.as_ref().err().cloned().map(Err);
                return block.map(Some);
            }
            match self.segments.recv().await {
                Some(SpoolSegment::Memory(chunk)) => {
                    self.storage.in_memory.fetch_sub(chunk.len() + CHUNK_OVERHEAD, Ordering::Relaxed);
                    return Ok(Some(chunk));
                }
                Some(SpoolSegment::File { start, length }) => {
                    let storage = Arc::clone(&self.storage);
                    self.reading = Some(spawn_blocking(move || storage.read(start, length)));
                }
                Some(SpoolSegment::End(outcome)) => self.end = Some(outcome),
                None => self.end = Some(Err(HttpFailure::task_stopped())),
            }
        }
    }
}

impl SpoolStorage {
    fn append(&self, block: &[u8]) -> io::Result<SpoolSegment> {
        let mut file = lock(&self.file);
        let file = match &mut *file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(block)?;
        Ok(SpoolSegment::File { start, length: block.len() })
    }

    fn read(&self, start: u64, length: usize) -> io::Result<Bytes> {
        let mut file = lock(&self.file);
        let file = file.as_mut().ok_or(io::ErrorKind::NotFound)?;
        let mut block = vec![0; length];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut block)?;
        Ok(block.into())
    }
}

async fn await_file_io<T>(work: &mut JoinHandle<io::Result<T>>) -> Result<T, HttpFailure> {
    work.await.map_err(io::Error::other).flatten().map_err(|error| {
        HttpFailure::permanent(SourceErrorKind::Other, format!("cannot keep the answer in a temporary file: {error}"))
    })
}
