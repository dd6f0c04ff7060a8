//! Writers for the standard result formats.
//!
//! `sparesults` and `oxrdfio` do the writing. These wrappers add the mark of an answer that has broken off, the
//! guard for formulas in CSV, and escapes for what a terminal or a parser would take for more than text.
//! They write each row as it comes, in one call of the underlying writer, and buffer nothing.
//!
//! ```
//! use fedcore::oxrdf::{Literal, Variable};
//! use fedcore::results::{SolutionFormat, SolutionWriter};
//!
//! let mut writer = SolutionWriter::new(Vec::new(), SolutionFormat::Csv, &[Variable::new("cell")?])?;
//! writer.write(&[Some(Literal::from("=1+1").into())])?;
//! writer.write(&[Some(Literal::from(-5).into())])?;
//! assert_eq!(writer.finish()?, b"cell\r\n'=1+1\r\n-5\r\n");
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

mod csv;
mod format;
mod output;
mod solutions;
#[cfg(test)]
mod tests;
mod triples;

pub use format::{GraphFormat, SolutionFormat};
pub use solutions::{SolutionWriter, write_boolean};
pub use triples::TripleWriter;
