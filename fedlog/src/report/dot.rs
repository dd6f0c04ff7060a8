//! Findings as a Graphviz drawing.

use super::prefixes::OutputPrefixes;
use crate::{Findings, JoinKind};

impl Findings {
    /// Returns a Graphviz graph with a cluster for each BGP: patterns are boxes, and joins are
    /// edges.
    pub fn to_dot(&self) -> String {
        let prefixes = OutputPrefixes::of(&self.bgps);
        let mut lines = vec!["digraph bgps {".to_owned(), "  node [shape=box];".to_owned()];
        for (number, bgp) in self.bgps.iter().enumerate() {
            lines.push(format!("  subgraph cluster_{number} {{"));
            lines.push(format!("    label=\"{} ×\";", bgp.count));
            for (index, pattern) in bgp.patterns.iter().enumerate() {
                let label = prefixes
                    .shorten(pattern)
                    .join(" ")
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('&', "&amp;");
                lines.push(format!("    p{number}_{index} [label=\"{label}\"];"));
            }
            for join in &bgp.joins {
                let from = join.from.0;
                let to = join.to.0;
                let kind = join.kind;
                let confidence = join.confidence;
                let direction = if kind == JoinKind::NestedLoop { "forward" } else { "none" };
                lines.push(format!(
                    "    p{number}_{from} -> p{number}_{to} [label=\"{kind} {confidence:.2}\", dir={direction}];"
                ));
            }
            lines.push("  }".to_owned());
        }
        lines.join("\n") + "\n}\n"
    }
}
