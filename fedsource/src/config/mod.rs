//! The federation file, and sources as a command line names them.
//!
//! ```
//! use fedsource::config::FederationConfig;
//!
//! let mut config = FederationConfig::parse(
//!     r#"
//!     [[member]]
//!     name = "wikidata"
//!     kind = "sparql"
//!     url = "https://query.wikidata.org/sparql"
//!     "#,
//! )?;
//! config.add_source("tpf@https://fragments.dbpedia.org/2016-04/en")?;
//! assert_eq!(config.open()?.len(), 2);
//! # Ok::<_, fedsource::config::ConfigError>(())
//! ```

mod credentials;
mod error;
mod federation;
mod file;
mod http;
mod inputs;
mod kind;
mod mapping;
mod member;
mod remote;
mod replica;
mod same_as;
mod spec;
mod tables;
#[cfg(test)]
mod tests;
mod value;

pub use error::{ConfigError, ConfigLocation};
pub use federation::FederationConfig;
pub use mapping::{Located, MappingConfig};
pub use member::MemberConfig;
pub use same_as::SameAsConfig;
pub use tables::{ColumnConfig, TableConfig, TableFormat, TablesConfig};
