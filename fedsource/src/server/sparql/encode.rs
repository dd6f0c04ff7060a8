//! Results as chunks of bytes.

use std::{io, mem};

use async_stream::try_stream;
use axum::body::Bytes;
use axum::http::HeaderMap;
use fedcore::results::{GraphFormat, SolutionFormat, SolutionWriter, TripleWriter, write_boolean};
use futures::StreamExt;
use futures::stream::BoxStream;
use spargebra::Query;

use crate::server::QueryResults;
use crate::server::error_response::ErrorResponse;
use crate::server::negotiate::choose;

pub(in crate::server) const SOLUTION_FORMATS: [SolutionFormat; 4] =
    [SolutionFormat::Json, SolutionFormat::Xml, SolutionFormat::Tsv, SolutionFormat::ExactCsv];
pub(in crate::server) const GRAPH_FORMATS: [GraphFormat; 4] =
    [GraphFormat::Turtle, GraphFormat::NTriples, GraphFormat::RdfXml, GraphFormat::JsonLd];
const CHUNK_ROWS: usize = 256;

/// A complete answer always has a last chunk, which may be empty.
pub(super) type ResponseChunks = BoxStream<'static, Result<Bytes, ErrorResponse>>;

#[derive(Clone, Copy)]
pub(super) enum ResponseFormat {
    Solutions(SolutionFormat),
    Graph(GraphFormat),
}

impl ResponseFormat {
    pub(super) fn negotiate(query: &Query, headers: &HeaderMap) -> Result<Self, ErrorResponse> {
        match query {
            Query::Select { .. } | Query::Ask { .. } => {
                choose(headers, &SOLUTION_FORMATS.map(Self::Solutions), Self::media_type)
            }
            Query::Construct { .. } | Query::Describe { .. } => {
                choose(headers, &GRAPH_FORMATS.map(Self::Graph), Self::media_type)
            }
        }
    }

    pub(super) fn media_type(self) -> &'static str {
        match self {
            Self::Solutions(format) => format.media_type(),
            Self::Graph(format) => format.media_type(),
        }
    }
}

impl From<io::Error> for ErrorResponse {
    fn from(error: io::Error) -> Self {
        Self::internal(error)
    }
}

pub(super) fn encode(results: QueryResults, format: ResponseFormat, size_limit: u64) -> ResponseChunks {
    let chunks = try_stream! {
        match (results, format) {
            (QueryResults::Boolean(value), ResponseFormat::Solutions(format)) => {
                let mut bytes = Vec::new();
                write_boolean(&mut bytes, format, value)?;
                yield bytes;
            }
            (QueryResults::Solutions(variables, rows), ResponseFormat::Solutions(format)) => {
                let mut writer = SolutionWriter::new(Vec::new(), format, &variables)?;
                for await rows in rows.ready_chunks(CHUNK_ROWS) {
                    for row in rows {
                        writer.write(&row?)?;
                    }
                    yield mem::take(writer.get_mut());
                }
                yield writer.finish()?;
            }
            (QueryResults::Triples(triples), ResponseFormat::Graph(format)) => {
                let mut writer = TripleWriter::new(Vec::new(), format);
                for await triples in triples.ready_chunks(CHUNK_ROWS) {
                    for triple in triples {
                        writer.write(&triple?)?;
                    }
                    yield mem::take(writer.get_mut());
                }
                yield writer.finish()?;
            }
            _ => Err(ErrorResponse::internal("the answer has another form than the query"))?,
        }
    };
    let mut size = 0;
    let limited = move |chunk: Result<Vec<u8>, ErrorResponse>| {
        let chunk = chunk?;
        size += chunk.len() as u64;
        if size > size_limit {
            return Err(ErrorResponse::internal(format!("the answer is larger than the limit of {size_limit} bytes")));
        }
        Ok(chunk.into())
    };
    chunks.map(limited).fuse().boxed()
}
