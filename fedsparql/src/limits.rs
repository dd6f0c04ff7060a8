//! How large a query may be.

use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};

use super::{QueryError, QueryLimit};
use crate::algebra::{children, expressions, operands};

/// How large a query may be. The defaults are safe on a thread with a 2 MiB stack.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryLimits {
    /// The length of the text in bytes. The default is 16 MiB.
    pub size: usize,
    /// How deeply brackets of any kind may be nested. The default is 256.
    pub nesting: usize,
    /// The number of consecutive parts, such as UNION branches, `||` terms or triple patterns. The
    /// rows of VALUES and the members of IN do not count. The default is 20,000.
    pub chain: usize,
    /// The depth of the algebra tree. Each consecutive OPTIONAL, MINUS, BIND and arithmetic
    /// operator adds one level. Chains of UNION, joins, `||`, `&&` and `|` are balanced and add
    /// few. Cloning and dropping a query use stack in proportion to its depth. The default is 512.
    pub depth: usize,
}

impl Default for QueryLimits {
    fn default() -> Self {
        Self { size: 16 << 20, nesting: 256, chain: 20_000, depth: 512 }
    }
}

impl QueryLimits {
    /// Sets [`size`](Self::size).
    #[must_use]
    pub fn with_size(self, bytes: usize) -> Self {
        Self { size: bytes, ..self }
    }

    /// Sets [`nesting`](Self::nesting).
    #[must_use]
    pub fn with_nesting(self, levels: usize) -> Self {
        Self { nesting: levels, ..self }
    }

    /// Sets [`chain`](Self::chain).
    #[must_use]
    pub fn with_chain(self, parts: usize) -> Self {
        Self { chain: parts, ..self }
    }

    /// Sets [`depth`](Self::depth).
    #[must_use]
    pub fn with_depth(self, levels: usize) -> Self {
        Self { depth: levels, ..self }
    }

    /// Checks the [`depth`](Self::depth) of a query that was not parsed with these limits, and that it needs no feature
    /// that is off.
    pub fn check(&self, query: &Query) -> Result<(), QueryError> {
        let (Query::Select { pattern, .. }
        | Query::Construct { pattern, .. }
        | Query::Describe { pattern, .. }
        | Query::Ask { pattern, .. }) = query;
        let mut pending = vec![(AlgebraNode::Pattern(pattern), 1)];
        while let Some((node, depth)) = pending.pop() {
            QueryLimit::Depth.check(depth, self.depth)?;
            if let AlgebraNode::Pattern(pattern) = node {
                super::syntax::refuse_later_standards(pattern)?;
            }
            if let AlgebraNode::Expression(Expression::Literal(literal)) = node
                && let Some(message) = crate::rdf12::refusal([literal.into()])
            {
                return Err(QueryError::Unsupported(message));
            }
            pending.extend(node.parts().into_iter().map(|part| (part, depth + 1)));
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum AlgebraNode<'a> {
    Pattern(&'a GraphPattern),
    Expression(&'a Expression),
    Path(&'a PropertyPathExpression),
}

impl AlgebraNode<'_> {
    fn parts(self) -> Vec<Self> {
        use PropertyPathExpression::*;
        match self {
            Self::Pattern(GraphPattern::Path { path, .. }) => vec![Self::Path(path)],
            Self::Pattern(pattern) => {
                let own = expressions(pattern).into_iter().map(Self::Expression);
                children(pattern).into_iter().map(Self::Pattern).chain(own).collect()
            }
            Self::Expression(Expression::Exists(pattern)) => vec![Self::Pattern(pattern)],
            Self::Expression(expression) => operands(expression).into_iter().map(Self::Expression).collect(),
            Self::Path(NamedNode(_) | NegatedPropertySet(_)) => Vec::new(),
            Self::Path(Reverse(a) | ZeroOrMore(a) | OneOrMore(a) | ZeroOrOne(a)) => vec![Self::Path(a)],
            Self::Path(Sequence(a, b) | Alternative(a, b)) => vec![Self::Path(a), Self::Path(b)],
        }
    }
}
