//! The subqueries that the engine sends to sources.

use std::any::Any;
use std::sync::Arc;

use oxrdf::{Term, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::{GroundTerm, QuadPattern};

use crate::algebra;

/// The bindings of a bind join: distinct rows of values for variables that every solution of the
/// subquery binds.
///
/// A blank node occurs only if the source has stable blank nodes, and then it is one that came from
/// that source.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bindings {
    /// The variables.
    pub variables: Vec<Variable>,
    /// One term for each variable in each row.
    pub rows: Vec<Vec<Term>>,
}

impl Bindings {
    /// Bindings from distinct rows.
    pub fn new(variables: Vec<Variable>, rows: Vec<Vec<Term>>) -> Self {
        Self { variables, rows }
    }
}

/// A graph pattern in a source's language, with the columns that are wanted and optional
/// restrictions on the rows.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subquery {
    /// The pattern. It holds variables in place of blank nodes, and patterns stand in the order
    /// in which they are best joined. If it has ORDER BY at its top, rows come in that order.
    pub pattern: GraphPattern,
    /// The columns of the answer. Leaving a variable out removes no row.
    pub variables: Vec<Variable>,
    /// Only solutions that agree with one of these rows are wanted, each once. The caller drops
    /// the others, so a source may ignore this. The variables are among the columns.
    pub bindings: Option<Bindings>,
    /// The caller reads no more rows than this, so a source may stop there. It is never set
    /// together with bindings.
    pub limit: Option<usize>,
    /// The caller is likely to stop after about this many rows, so reading far ahead is wasteful.
    /// This is only a hint, and the source must still be able to return all rows.
    pub demand: Option<usize>,
    /// The caller compares the blank nodes of this call's answer. A source that cannot give each
    /// one a single label, as when it has to page, must fail.
    pub needs_blank_identity: bool,
    /// The server's own interpretation of the pattern is wanted, as for the body of a SERVICE. The
    /// pattern is sent even if the server is not trusted to evaluate its operators correctly.
    pub as_written: bool,
    /// What the source has put into this run's [estimate](crate::Estimate::continuation) of the pattern.
    pub continuation: Option<Continuation>,
}

impl Subquery {
    /// Creates a subquery for all solutions of `pattern`, with these columns.
    pub fn new(pattern: GraphPattern, variables: Vec<Variable>) -> Self {
        Self {
            pattern,
            variables,
            bindings: None,
            limit: None,
            demand: None,
            needs_blank_identity: false,
            as_written: false,
            continuation: None,
        }
    }

    /// Creates a subquery for all solutions of a conjunction. The columns are its variables in
    /// order of appearance.
    pub fn from_quads(quads: &[QuadPattern]) -> Self {
        Self::new(algebra::conjunction(quads), algebra::quad_variables(quads))
    }

    /// Sets [`bindings`](Self::bindings).
    #[must_use]
    pub fn with_bindings(mut self, bindings: Bindings) -> Self {
        self.bindings = Some(bindings);
        self
    }

    /// Sets [`limit`](Self::limit).
    #[must_use]
    pub fn with_limit(mut self, rows: usize) -> Self {
        self.limit = Some(rows);
        self
    }

    /// Sets [`needs_blank_identity`](Self::needs_blank_identity).
    #[must_use]
    pub fn with_blank_identity(mut self) -> Self {
        self.needs_blank_identity = true;
        self
    }

    /// Sets [`as_written`](Self::as_written).
    #[must_use]
    pub fn as_written(self) -> Self {
        Self { as_written: true, ..self }
    }

    /// Returns the pattern as a conjunction of quad patterns, if it is one.
    pub fn quads(&self) -> Option<Vec<QuadPattern>> {
        algebra::as_conjunction(&self.pattern)
    }

    /// Returns the pattern joined with the bindings. The VALUES block is placed as early and as
    /// deep as possible, because few servers push it down themselves.
    pub fn bound_pattern(&self) -> GraphPattern {
        let Some(Bindings { variables, rows }) = &self.bindings else { return self.pattern.clone() };
        // VALUES cannot hold a blank node.
        let ground = |term: &Term| GroundTerm::try_from(term.clone()).ok().map(Some);
        let bindings = rows.iter().filter_map(|row| row.iter().map(ground).collect()).collect();
        algebra::restrict(
            self.pattern.clone(),
            &GraphPattern::Values { variables: variables.clone(), bindings },
            variables,
        )
    }
}

/// A value that only the source which made it can read, such as the first page of an answer.
#[derive(Debug, Clone)]
pub struct Continuation(pub Arc<dyn Any + Send + Sync>);

impl PartialEq for Continuation {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Continuation {}
