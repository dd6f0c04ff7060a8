//! An explanation for Graphviz.

use fedcore::text::escape_controls;

use super::Explanation;

/// Characters in a line of a label.
const WIDTH: usize = 80;

impl Explanation {
    /// A Graphviz drawing of the plan, and beside it each decomposition with its members.
    pub fn to_dot(&self) -> String {
        let mut lines = vec![
            "node [shape=box, fontname=monospace]".to_owned(),
            format!("label={}", label([&format!("Strategy: {}", self.strategy)].into_iter().chain(&self.notices))),
        ];
        for (at, operator) in self.plan.iter().enumerate() {
            lines.push(format!(
                "o{at} [label={}]",
                label([&operator.title(), &operator.detail, &self.figures(operator)])
            ));
            lines.extend(operator.parent.map(|parent| format!("o{parent} -> o{at} [dir=back]")));
        }
        for (number, decomposition) in self.decompositions.iter().enumerate() {
            lines.push(format!("subgraph cluster{number} {{ label={}", label([&decomposition.score()])));
            let parts = || decomposition.parts.iter().enumerate();
            lines.extend(parts().map(|(at, part)| format!("  d{number}p{at} [label={}]", label(&part.patterns))));
            lines.push("}".to_owned());
            for (at, part) in parts() {
                let edges = self.members.iter().enumerate().filter_map(|(index, member)| {
                    let is_alone = part.distributed.iter().any(|members| members.contains(&member.name));
                    let style =
                        if part.members.contains(&member.name) { Some("solid") } else { is_alone.then_some("dashed") };
                    Some(format!("d{number}p{at} -> m{index} [style={}]", style?))
                });
                lines.extend(edges);
            }
        }
        for (index, member) in self.members.iter().enumerate() {
            let text = label([&member.name, &member.language].into_iter().chain(&member.notes));
            lines.push(format!("m{index} [shape=cylinder, label={text}]"));
        }
        format!("digraph plan {{\n  {}\n}}\n", lines.join("\n  "))
    }
}

/// A quoted string with these lines, in which Graphviz finds no escape and no entity but ours.
fn label<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let mut label = String::from('"');
    for line in lines.into_iter().filter(|line| !line.is_empty()) {
        let mut column = 0;
        for character in escape_controls(line).chars() {
            column += 1;
            match character {
                // The line break in the file keeps long labels within what Graphviz scans at once.
                ' ' if column > WIDTH => {
                    label.push_str("\\l\\\n");
                    column = 0;
                }
                '&' => label.push_str("&amp;"),
                '"' | '\\' => label.extend(['\\', character]),
                _ => label.push(character),
            }
        }
        label.push_str("\\l");
    }
    label + "\""
}
