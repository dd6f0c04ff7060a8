//! Reads a response body from the network, decompresses it, and enforces the size limit and the idle
//! timeout.

use std::io::Write;
use std::time::Duration;

use bytes::Bytes;
use fedcore::SourceErrorKind;
use flate2::write::MultiGzDecoder;
use reqwest::Version;
use tokio::time::timeout;
use url::Url;

use super::{HttpFailure, ResponseHead};

/// The number of compressed bytes that are decoded at a time. Deflate expands data at most a
/// thousandfold, so this bounds the memory that is used before the size limit is checked.
const COMPRESSED_STEP: usize = 4 << 10;

pub(super) struct ResponseBody {
    response: reqwest::Response,
    gzip: Option<Box<MultiGzDecoder<Vec<u8>>>>,
    compressed: Bytes,
    idle_timeout: Duration,
    size: u64,
    size_limit: u64,
}

impl ResponseBody {
    pub(super) fn new(
        response: reqwest::Response,
        url: Url,
        idle_timeout: Duration,
        size_limit: u64,
    ) -> (ResponseHead, Self) {
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        let mut head = ResponseHead { url, status, headers, is_end_verified: false };
        let ends_with = |name, coding| head.header(name).is_some_and(|value| value.to_lowercase().ends_with(coding));
        let is_gzip = ends_with("content-encoding", "gzip");
        head.is_end_verified = is_gzip
            || ends_with("transfer-encoding", "chunked")
            || response.content_length().is_some()
            || response.version() >= Version::HTTP_2;
        let gzip = is_gzip.then(|| Box::new(MultiGzDecoder::new(Vec::new())));
        (head, Self { response, gzip, compressed: Bytes::new(), idle_timeout, size: 0, size_limit })
    }

    pub(super) async fn next(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        let chunk = if self.gzip.is_some() { self.decompress().await? } else { self.receive().await? };
        self.size += chunk.as_ref().map_or(0, |chunk| chunk.len() as u64);
        if self.size > self.size_limit { Err(too_large(self.size_limit)) } else { Ok(chunk) }
    }

    async fn receive(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        let chunk = timeout(self.idle_timeout, self.response.chunk()).await;
        chunk
            .map_err(|_| HttpFailure::idle_timeout(self.idle_timeout))?
            .map_err(|e| HttpFailure::network("the answer broke off", e))
    }

    async fn decompress(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        let damaged = |error| HttpFailure::transient(SourceErrorKind::Malformed, format!("damaged gzip data: {error}"));
        if self.compressed.is_empty() {
            match self.receive().await? {
                Some(compressed) => self.compressed = compressed,
                None => {
                    let rest = self.gzip.take().map(|gzip| gzip.finish()).transpose().map_err(damaged)?;
                    return Ok(rest.map(Bytes::from));
                }
            }
        }
        let Some(gzip) = &mut self.gzip else { return Ok(None) };
        let step = self.compressed.split_to(self.compressed.len().min(COMPRESSED_STEP));
        gzip.write_all(&step).and_then(|()| gzip.flush()).map_err(damaged)?;
        let chunk = std::mem::take(gzip.get_mut());
        tokio::task::coop::consume_budget().await;
        Ok(Some(chunk.into()))
    }
}

pub(super) fn too_large(size_limit: u64) -> HttpFailure {
    HttpFailure::permanent(
        SourceErrorKind::TooLarge,
        format!("the answer is larger than the limit of {size_limit} bytes"),
    )
}
