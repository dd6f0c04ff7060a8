//! Writes an archive on a thread of its own.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

use futures::channel::oneshot;

use super::entry::entry;
use crate::{Observer, RequestRecord};

const HEAD: &str = concat!(
    r#"{"log": {"version": "1.2", "creator": {"name": "fedcore", "version": ""#,
    env!("CARGO_PKG_VERSION"),
    r#""}, "entries": ["#
);
const TAIL: &str = "\n]}}\n";
/// New records are dropped while more than this many bytes are waiting to be written.
const MAX_QUEUED_BYTES: usize = 512 << 20;

/// An [`Observer`] that writes each request and its answer to a HAR file.
///
/// It writes no headers and no user information. Among the parameters in URLs and forms, only those
/// of SPARQL and TPF keep their values. A regular file is a valid archive after each entry, so it
/// can be read even if the process is killed. Clones write to the same file.
///
/// ```no_run
/// # async fn run() -> std::io::Result<()> {
/// use fedcore::{Context, har::HarWriter};
///
/// let har = HarWriter::create("run.har")?;
/// let context = Context::new(vec![std::sync::Arc::new(har.clone())]);
/// // … evaluate subqueries in this context …
/// har.finish().await
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct HarWriter {
    commands: mpsc::Sender<HarCommand>,
    queue: Arc<HarQueueCounters>,
}

#[derive(Debug, Default)]
struct HarQueueCounters {
    bytes: AtomicUsize,
    dropped: AtomicU64,
}

enum HarCommand {
    Record(Box<RequestRecord>),
    Finish(oneshot::Sender<io::Result<()>>),
}

impl HarWriter {
    /// Creates the file, or empties it. This call blocks; later ones do not.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be written.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        let file = File::create(path)?;
        let mut archive = HarFile { is_regular: file.metadata()?.is_file(), file, is_empty: true };
        archive.append(HEAD.into())?;
        let (commands, inbox) = mpsc::channel();
        let writer = Self { commands, queue: Arc::default() };
        let queue = Arc::clone(&writer.queue);
        thread::Builder::new().name("har".to_owned()).spawn(move || archive.run(&inbox, &queue))?;
        Ok(writer)
    }

    /// Waits until the records so far are written, and closes the archive to later ones.
    ///
    /// # Errors
    ///
    /// Fails if a record could not be written, or was dropped because the disk fell far behind.
    pub async fn finish(&self) -> io::Result<()> {
        let (reply, outcome) = oneshot::channel();
        let _ = self.commands.send(HarCommand::Finish(reply));
        outcome.await.map_err(|_| io::Error::other("the archive is already closed"))??;
        match self.queue.dropped.load(Ordering::Relaxed) {
            0 => Ok(()),
            dropped => Err(io::Error::other(format!("{dropped} requests came faster than they could be written"))),
        }
    }
}

impl Observer for HarWriter {
    fn request(&self, record: &RequestRecord) {
        if self.queue.bytes.load(Ordering::Relaxed) > MAX_QUEUED_BYTES {
            self.queue.dropped.fetch_add(1, Ordering::Relaxed);
            return;
        }
        self.queue.bytes.fetch_add(size(record), Ordering::Relaxed);
        let _ = self.commands.send(HarCommand::Record(Box::new(record.clone())));
    }

    fn wants_bodies(&self) -> bool {
        true
    }
}

fn size(record: &RequestRecord) -> usize {
    let bodies = record.exchange.as_ref().map(|exchange| exchange.request_body.len() + exchange.response_body.len());
    size_of::<RequestRecord>() + record.url.len() + bodies.unwrap_or_default()
}

struct HarFile {
    file: File,
    /// A regular file gets the closing brackets after each entry, and the next entry overwrites
    /// them. A pipe cannot seek, so it gets them only at the end.
    is_regular: bool,
    is_empty: bool,
}

impl HarFile {
    fn run(mut self, inbox: &mpsc::Receiver<HarCommand>, queue: &HarQueueCounters) {
        let mut outcome = Ok(());
        let reply = loop {
            match inbox.recv() {
                Ok(HarCommand::Record(record)) => {
                    queue.bytes.fetch_sub(size(&record), Ordering::Relaxed);
                    outcome = outcome.and_then(|()| self.add(*record));
                }
                Ok(HarCommand::Finish(reply)) => break Some(reply),
                Err(mpsc::RecvError) => break None,
            }
        };
        let outcome = outcome.and_then(|()| self.file.write_all(TAIL.as_bytes()));
        if let Some(reply) = reply {
            let _ = reply.send(outcome);
        }
    }

    fn add(&mut self, record: RequestRecord) -> io::Result<()> {
        let mut line = Vec::from(if std::mem::take(&mut self.is_empty) { "\n" } else { ",\n" });
        serde_json::to_writer(&mut line, &entry(record))?;
        self.append(line)
    }

    fn append(&mut self, mut bytes: Vec<u8>) -> io::Result<()> {
        let tail = if self.is_regular { TAIL } else { "" };
        bytes.extend_from_slice(tail.as_bytes());
        self.file.write_all(&bytes)?;
        if self.is_regular {
            self.file.seek(SeekFrom::Current(-(TAIL.len() as i64)))?;
        }
        Ok(())
    }
}
