//! Which filters an engine may be sent, and in what form.
//!
//! A row that a member's filter drops cannot be noticed afterwards. So each engine has a [`FilterTable`],
//! and whatever that does not list is not sent. A filter is taken apart at `&&`, `||` and `!` into
//! [`Condition`]s. The table says for each [`Test`] in which [form](forms) the engine gets it, and
//! whether the engine then keeps exactly the right rows, or a superset.
//!
//! The tables of the built-in engines are proved by a sweep over the real servers.
//!
//! ```
//! use fedcore::sparql::write_expression;
//! use fedcore::algebra::{call, equal};
//! use fedcore::oxrdf::{Literal, Variable};
//! use fedcore::spargebra::algebra::Function;
//! use fedsource::dialect::filters::Fidelity;
//! use fedsource::dialect::{Jena, SparqlDialect};
//!
//! let filter = equal(call(Function::Lang, Variable::new("name")?), Literal::from("pt-br"));
//! let sent = Jena.filters().translate(&filter, Fidelity::Superset).unwrap();
//! assert_eq!(write_expression(&sent.condition), r#"LCASE(LANG(?name)) = "pt-br""#);
//! assert_eq!(sent.fidelity, Fidelity::Exact);
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

mod condition;
pub mod forms;
mod on_the_spot;
mod ranges;
mod table;

pub use condition::{Condition, Relation, TermKind, Test, Wanted};
pub use on_the_spot::{KINDS_ON_THE_SPOT, ON_THE_SPOT};
pub use table::{Fidelity, FilterEntry, FilterTable, Proof, SentFilter};
