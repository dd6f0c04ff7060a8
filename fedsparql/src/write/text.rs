//! The output buffer of the SPARQL writer.

use std::collections::{BTreeSet, HashMap};

use oxrdf::{BlankNode, Variable};
use spargebra::algebra::AggregateExpression;

/// SPARQL text that is being written. The other files of this module add a method for each part of
/// the grammar.
pub(super) struct SparqlText<'a> {
    /// The names and IRIs of the prefixes that may be used.
    pub(super) prefixes: &'a [(String, String)],
    pub(super) indented: bool,
    pub(super) out: String,
    pub(super) indent: usize,
    pub(super) used_prefixes: BTreeSet<usize>,
    /// The numbers of the current group's blank nodes. No label may occur in two groups.
    pub(super) blank_nodes: HashMap<&'a BlankNode, usize>,
    pub(super) blank_node_count: usize,
    /// The aggregates to write in place of their variables.
    pub(super) aggregates: &'a [(Variable, AggregateExpression)],
}

impl<'a> SparqlText<'a> {
    pub(super) fn new(prefixes: &'a [(String, String)], indented: bool) -> Self {
        Self {
            prefixes,
            indented,
            out: String::new(),
            indent: 0,
            used_prefixes: BTreeSet::new(),
            blank_nodes: HashMap::new(),
            blank_node_count: 0,
            aggregates: &[],
        }
    }

    pub(super) fn push(&mut self, text: &str) {
        self.out.push_str(text);
    }

    /// Starts a new line if the text is indented, and otherwise writes a space.
    pub(super) fn line(&mut self) {
        if self.indented {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", self.indent));
        } else {
            self.out.push(' ');
        }
    }

    pub(super) fn braces(&mut self, content: impl FnOnce(&mut Self)) {
        let outer_blank_nodes = std::mem::take(&mut self.blank_nodes);
        let outer_aggregates = std::mem::take(&mut self.aggregates);
        self.push("{");
        self.indent += 1;
        crate::algebra::with_stack(|| content(self));
        self.indent -= 1;
        self.line();
        self.push("}");
        self.blank_nodes = outer_blank_nodes;
        self.aggregates = outer_aggregates;
    }

    pub(super) fn separated<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        write: impl Fn(&mut Self, T),
    ) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.push(separator);
            }
            write(self, item);
        }
    }
}
