//! Tries each member of a federation: whether it answers, and whether what is declared of it is still true.
//!
//! ```
//! use fedcore::{Context, Federation, Member};
//! use fedsource::MemorySource;
//! use fedsource::check::Checker;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let federation = Federation::new([Member::new("data", MemorySource::default())])?;
//! for member in Checker::new().check(&federation, &Context::default()).await {
//!     assert!(member.answers && member.problems.is_empty());
//! }
//! # Ok(())
//! # }
//! ```

mod checker;
mod findings;
mod fragments;

pub use checker::Checker;
pub use findings::{Agreement, MemberCheck, Problem};
