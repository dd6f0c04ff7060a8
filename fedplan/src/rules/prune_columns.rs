//! Dropping the columns that nothing reads.

use std::sync::Arc;

use oxrdf::Variable;

use super::rule::{PlanRule, RuleContext, Traversal};
use crate::plan::{Access, Operator, Plan};

/// Keeps only the needed columns of accesses and projections, so that members send fewer terms.
#[derive(Debug, Clone, Copy, Default)]
pub struct PruneColumns;

impl PlanRule for PruneColumns {
    fn traversal(&self) -> Traversal {
        Traversal::TopDown
    }

    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let needed = node.variables().iter().filter(|variable| context.needed().contains(variable));
        let columns: Vec<Variable> = needed.cloned().collect();
        match node.operator() {
            _ if columns.len() == node.variables().len() => None,
            Operator::Access(access) if !access.is_distinct => {
                Some(Plan::access(Access { columns, ..Access::clone(access) }))
            }
            Operator::Project { inner, .. } => Some(Plan::project(Arc::clone(inner), columns)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn join_variables_stay() {
        insta::assert_snapshot!(
            effect(PruneColumns, "SELECT ?name { ?book :title ?title ; :by ?who . ?who :name ?name }").unwrap()
        );
    }

    #[test]
    fn all_columns_of_a_star_are_read() {
        assert_eq!(effect(PruneColumns, "SELECT * { ?book :by ?who . ?who :name ?name }"), None);
    }
}
