//! Parquet and Arrow files, which are written once the answer is whole.

use std::io::{self, Write};

use arrow_ipc::writer::FileWriter;
use fedexec::fedtable::AnswerTable;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::stdout::Stdout;

#[derive(Clone, Copy)]
pub(crate) enum ColumnarFormat {
    Parquet,
    Arrow,
}

impl ColumnarFormat {
    pub(super) fn print(self, table: AnswerTable) -> io::Result<()> {
        let table = table.finish().map_err(io::Error::other)?;
        // The file is made in memory first, so that a closed pipe is still told from other failures.
        let mut bytes = Vec::new();
        match self {
            Self::Parquet => {
                let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
                let mut writer = ArrowWriter::try_new(&mut bytes, table.schema(), Some(properties))?;
                writer.write(&table)?;
                writer.close()?;
            }
            Self::Arrow => {
                let mut writer = FileWriter::try_new(&mut bytes, &table.schema()).map_err(io::Error::other)?;
                writer.write(&table).and_then(|()| writer.finish()).map_err(io::Error::other)?;
            }
        }
        let mut out = Stdout::new();
        out.write_all(&bytes)?;
        out.flush()
    }
}
