//! How large a query may be.

use fedcore::sparql::{QueryLimit, QueryLimits};

use super::units;

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitArgs {
    /// Memory for one query's terms, hash tables and sorts [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    pub(super) max_memory: Option<usize>,

    /// Size of a query's text [default: 16M]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    max_query_size: Option<usize>,

    /// Brackets inside each other in a query
    #[arg(long, value_name = "N", default_value_t = QueryLimits::default().nesting)]
    max_nesting: usize,

    /// Parts in a row, such as UNION branches or triple patterns
    #[arg(long, value_name = "N", default_value_t = QueryLimits::default().chain)]
    max_chain: usize,

    /// Operators on top of each other, as in a long row of OPTIONAL or BIND
    #[arg(long, value_name = "N", default_value_t = QueryLimits::default().depth)]
    max_depth: usize,
}

impl LimitArgs {
    pub(super) fn query_limits(&self) -> QueryLimits {
        let limits = QueryLimits::default();
        limits
            .with_size(self.max_query_size.unwrap_or(limits.size))
            .with_nesting(self.max_nesting)
            .with_chain(self.max_chain)
            .with_depth(self.max_depth)
    }
}

/// The option that sets a limit.
pub(super) fn option_for(limit: QueryLimit) -> &'static str {
    match limit {
        QueryLimit::Size => "--max-query-size",
        QueryLimit::Nesting => "--max-nesting",
        QueryLimit::Chain => "--max-chain",
        QueryLimit::Depth => "--max-depth",
        _ => "no option",
    }
}
