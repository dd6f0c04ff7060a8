//! A map of a federation: what each member holds, and which predicates lead from one member to another.
//!
//! ```
//! use fedcore::{Context, Federation, Member};
//! use fedsource::explore::Explorer;
//! use fedsource::{MemorySource, RdfFormat};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
//! let federation = Federation::new([
//!     Member::new("books", turtle("<urn:book:1> <urn:author> <urn:person:mary> .")?),
//!     Member::new("people", turtle("<urn:person:mary> <urn:name> 'Mary' .")?),
//! ])?;
//! let map = Explorer::default().explore(&federation, &Context::default()).await?;
//! assert_eq!([&map.links[0].from, &map.links[0].predicate, &map.links[0].to], ["books", "urn:author", "people"]);
//! # Ok(())
//! # }
//! ```

mod explorer;
mod html;
mod links;
mod model;
mod text;
mod void;

pub use explorer::Explorer;
pub use model::{ClassProfile, Exploration, Link, MemberProfile, PredicateProfile};
