//! A queue of chunks that never makes its writer wait for its reader, and overflows into a file.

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

/// The unread bytes that stay in memory.
const MEMORY: usize = 2 << 20;
/// What a chunk costs beside its bytes.
const OVERHEAD: usize = 64;
/// The bytes that go to the file at once.
const BLOCK: usize = 256 << 10;

enum Piece {
    Memory(Bytes),
    File { start: u64, length: usize },
    End(Result<(), HttpFailure>),
}

#[derive(Default)]
struct Store {
    in_memory: AtomicUsize,
    file: Mutex<Option<File>>,
}

pub(super) struct Writer {
    pieces: mpsc::UnboundedSender<Piece>,
    store: Arc<Store>,
    overflow: Vec<u8>,
}

pub(super) struct Reader {
    pieces: mpsc::UnboundedReceiver<Piece>,
    store: Arc<Store>,
    /// Kept here so that a call of `next` that is dropped loses nothing.
    reading: Option<JoinHandle<io::Result<Bytes>>>,
    end: Option<Result<(), HttpFailure>>,
}

pub(super) fn spool() -> (Writer, Reader) {
    let ((sender, receiver), store) = (mpsc::unbounded_channel(), Arc::<Store>::default());
    let writer = Writer { pieces: sender, store: Arc::clone(&store), overflow: Vec::new() };
    (writer, Reader { pieces: receiver, store, reading: None, end: None })
}

impl Writer {
    pub(super) async fn push(&mut self, chunk: Bytes) -> Result<(), HttpFailure> {
        if self.store.in_memory.load(Ordering::Relaxed) < MEMORY {
            self.flush();
            self.keep(chunk);
            return Ok(());
        }
        self.overflow.extend_from_slice(&chunk);
        if self.overflow.len() >= BLOCK {
            let (block, store) = (std::mem::take(&mut self.overflow), Arc::clone(&self.store));
            let piece = finished(&mut spawn_blocking(move || store.append(&block))).await?;
            self.send(piece);
        }
        Ok(())
    }

    pub(super) fn end(mut self, outcome: Result<(), HttpFailure>) {
        self.flush();
        self.send(Piece::End(outcome));
    }

    fn flush(&mut self) {
        let rest = std::mem::take(&mut self.overflow);
        self.keep(rest.into());
    }

    fn keep(&self, chunk: Bytes) {
        if !chunk.is_empty() {
            self.store.in_memory.fetch_add(chunk.len() + OVERHEAD, Ordering::Relaxed);
            self.send(Piece::Memory(chunk));
        }
    }

    fn send(&self, piece: Piece) {
        // Without a reader, the writer's task is about to be aborted.
        _ = self.pieces.send(piece);
    }
}

impl Reader {
    pub(super) async fn next(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        loop {
            if let Some(end) = &self.end {
                return end.clone().map(|()| None);
            }
            if let Some(reading) = &mut self.reading {
                let block = finished(reading).await;
                (self.reading, self.end) = (None, block.as_ref().err().cloned().map(Err));
                return block.map(Some);
            }
            match self.pieces.recv().await {
                Some(Piece::Memory(chunk)) => {
                    self.store.in_memory.fetch_sub(chunk.len() + OVERHEAD, Ordering::Relaxed);
                    return Ok(Some(chunk));
                }
                Some(Piece::File { start, length }) => {
                    let store = Arc::clone(&self.store);
                    self.reading = Some(spawn_blocking(move || store.read(start, length)));
                }
                Some(Piece::End(outcome)) => self.end = Some(outcome),
                None => self.end = Some(Err(super::response::stopped())),
            }
        }
    }
}

impl Store {
    fn append(&self, block: &[u8]) -> io::Result<Piece> {
        let mut file = lock(&self.file);
        let file = match &mut *file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(block)?;
        Ok(Piece::File { start, length: block.len() })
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

async fn finished<T>(work: &mut JoinHandle<io::Result<T>>) -> Result<T, HttpFailure> {
    work.await.map_err(io::Error::other).flatten().map_err(|error| {
        HttpFailure::lasting(SourceErrorKind::Other, format!("cannot keep the answer in a temporary file: {error}"))
    })
}
