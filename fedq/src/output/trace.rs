//! `--trace`: requests and their answers as HAR.

use std::path::PathBuf;
use std::sync::Arc;

use fedcore::Observer;
use fedcore::har::HarWriter;

use crate::outcome::{Failure, Outcome};

pub(crate) struct TraceFile {
    path: PathBuf,
    writer: HarWriter,
}

impl TraceFile {
    pub(crate) fn create(path: PathBuf) -> Outcome<Self> {
        let writer =
            HarWriter::create(&path).map_err(|error| Failure::input(format_args!("{}: {error}", path.display())))?;
        Ok(Self { path, writer })
    }

    pub(crate) fn observer(&self) -> Arc<dyn Observer> {
        Arc::new(self.writer.clone())
    }

    pub(crate) async fn finish(trace: Option<Self>) -> Outcome<()> {
        let Some(Self { path, writer }) = trace else { return Ok(()) };
        writer.finish().await.map_err(|error| Failure::Run(format!("{}: {error}", path.display())))
    }
}
