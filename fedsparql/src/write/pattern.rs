//! Writes graph patterns, with only the braces that their meaning needs.

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::GroundTerm;

use super::select::is_select;
use super::term::PathPrecedence;
use super::text::SparqlText;
use crate::algebra::with_stack;

impl<'a> SparqlText<'a> {
    pub(super) fn group(&mut self, pattern: &'a GraphPattern) {
        self.braces(|text| {
            if is_select(pattern) {
                text.line();
                return text.select(pattern, None);
            }
            let mut pattern = pattern;
            let mut conditions = Vec::new();
            while let GraphPattern::Filter { expr, inner } = pattern {
                conditions.push(expr);
                pattern = inner;
            }
            text.group_start(pattern);
            conditions.into_iter().rev().for_each(|condition| text.filter(condition));
        });
    }

    fn filter(&mut self, condition: &'a Expression) {
        self.line();
        self.call("FILTER", [condition]);
    }

    /// Writes a pattern at the start of a group. OPTIONAL, MINUS and BIND apply to everything
    /// before them in the group, so only here can they be written without extra braces.
    fn group_start(&mut self, pattern: &'a GraphPattern) {
        with_stack(|| match pattern {
            GraphPattern::Join { left, right } => {
                self.group_start(left);
                self.joined(right);
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                self.group_start(left);
                self.line();
                self.push("OPTIONAL ");
                if expression.is_none() && is_select(right) {
                    return self.group(right);
                }
                self.braces(|text| {
                    text.group_start(right);
                    expression.iter().for_each(|condition| text.filter(condition));
                });
            }
            GraphPattern::Minus { left, right } => {
                self.group_start(left);
                self.line();
                self.push("MINUS ");
                self.group(right);
            }
            GraphPattern::Extend { inner, variable, expression } => {
                self.group_start(inner);
                self.line();
                self.push("BIND");
                self.assignment(variable, |text| text.expression(expression));
            }
            _ if let Some([left, right]) = crate::rdf12::lateral(pattern) => {
                self.group_start(left);
                self.line();
                self.push("LATERAL ");
                self.group(right);
            }
            _ => self.joined(pattern),
        });
    }

    /// Writes a pattern that is joined with what precedes it in the group.
    fn joined(&mut self, pattern: &'a GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => return patterns.iter().for_each(|triple| self.triple(triple)),
            // A group without keys or aggregates is one empty row.
            GraphPattern::Group { .. } if !is_select(pattern) => return,
            GraphPattern::Join { left, right } => {
                return with_stack(|| [left, right].into_iter().for_each(|part| self.joined(part)));
            }
            _ => self.line(),
        }
        match pattern {
            GraphPattern::Path { subject, path, object } => {
                self.term(subject);
                self.push(" ");
                self.path(path, PathPrecedence::Alternative);
                self.push(" ");
                self.term(object);
                self.push(" .");
            }
            GraphPattern::Union { .. } => self.branches(pattern),
            GraphPattern::Graph { name, inner } | GraphPattern::Service { name, inner, .. } => {
                self.push(match pattern {
                    GraphPattern::Service { silent: true, .. } => "SERVICE SILENT ",
                    GraphPattern::Service { .. } => "SERVICE ",
                    _ => "GRAPH ",
                });
                self.name(name);
                self.push(" ");
                self.group(inner);
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            _ => self.group(pattern),
        }
    }

    fn branches(&mut self, pattern: &'a GraphPattern) {
        match pattern {
            GraphPattern::Union { left, right } => {
                with_stack(|| self.separated([left, right], " UNION ", |text, branch| text.branches(branch)));
            }
            _ => self.group(pattern),
        }
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) {
        let (open, close) = if variables.len() == 1 { ("", "") } else { ("(", ")") };
        self.out.extend(["VALUES ", open]);
        self.separated(variables, " ", Self::variable);
        self.out.extend([close, " "]);
        self.braces(|text| {
            for row in rows {
                text.line();
                text.push(open);
                text.separated(0..variables.len(), " ", |text, column| match row.get(column) {
                    Some(Some(term)) => text.ground_term(term),
                    _ => text.push("UNDEF"),
                });
                text.push(close);
            }
        });
    }

    pub(super) fn assignment(&mut self, variable: &Variable, value: impl FnOnce(&mut Self)) {
        self.push("(");
        value(self);
        self.push(" AS ");
        self.variable(variable);
        self.push(")");
    }
}
