//! The forms of SPARQL queries, as far as they matter for reading an answer.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LoggedQueryForm {
    Select,
    Ask,
    /// CONSTRUCT or DESCRIBE, whose answer does not say what the variables were bound to.
    Graph,
}
