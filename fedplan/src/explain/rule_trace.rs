//! The plan after each rule, for a terminal.

use std::sync::Arc;

use super::text::indented;
use super::{Explanation, operators};
use crate::plan::{BindPolicy, Plan};

impl Explanation {
    /// The logical plan, and then the plan after each rule that changed its operators or their columns.
    pub fn to_rule_trace(&self) -> String {
        let Some(first) = self.rewrites.first() else { return String::new() };
        let mut shown = self.tree(&first.before);
        let mut text = format!("Logical plan\n{shown}");
        for rewrite in &self.rewrites {
            let tree = self.tree(&rewrite.after);
            if tree != shown {
                text += &format!("\nAfter {}\n{tree}", rewrite.rule);
                shown = tree;
            }
        }
        text
    }

    fn tree(&self, root: &Arc<Plan>) -> String {
        let mut text = String::new();
        for (operator, plan) in operators::list(root, &self.federation).iter().zip(root.nodes()) {
            let mut line = operator.label();
            if let Some(access) = plan.as_access() {
                let columns: Vec<String> = access.columns.iter().map(ToString::to_string).collect();
                let policy = if access.policy == BindPolicy::Always { "; always by keys" } else { "" };
                line += &format!(" [columns {}{policy}]", columns.join(" "));
            }
            text += &indented(operator.depth + 1, &line);
        }
        text
    }
}
