//! Random queries over a [`World`](super::World) that have one right answer.
//!
//! Where `spareval` departs from the standard, the generator keeps clear, and says so.

use fastrand::Rng;
use oxrdf::Literal;

use super::awkward;
use super::data::{GRAPHS, NODES, PREDICATES};

/// The prefix that generated queries use.
pub const PROLOGUE: &str = "PREFIX : <http://example.org/>\n";

const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];

/// A generator of queries.
#[derive(Debug)]
pub struct Queries {
    rng: Rng,
    /// Counts the variables that BIND and aggregates have assigned.
    assigned: usize,
    uses_graphs: bool,
    has_awkward_terms: bool,
    is_connected: bool,
    uses_sparql_12: bool,
    service: Option<String>,
}

/// Where a pattern stands.
#[derive(Clone, Copy)]
struct PatternContext {
    depth: u8,
    /// Under `GRAPH ?g` or EXISTS, `spareval` evaluates MINUS and subqueries once for all graphs,
    /// and takes outer variables for shared ones.
    is_correlated: bool,
}

impl PatternContext {
    fn deeper(self) -> Self {
        Self { depth: self.depth.saturating_sub(1), ..self }
    }

    fn correlated(self) -> Self {
        Self { is_correlated: true, ..self.deeper() }
    }
}

impl Queries {
    /// The queries of one seed.
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            assigned: 0,
            uses_graphs: true,
            has_awkward_terms: false,
            is_connected: false,
            uses_sparql_12: false,
            service: None,
        }
    }

    /// Leaves out GRAPH and FROM.
    #[must_use]
    pub fn without_graphs(self) -> Self {
        Self { uses_graphs: false, ..self }
    }

    /// Uses [awkward terms](super::World::with_awkward_terms), and only what treats them as terms.
    #[must_use]
    pub fn with_awkward_terms(self) -> Self {
        Self { has_awkward_terms: true, ..self }
    }

    /// Gives every pattern one variable in common, so that no join is a Cartesian product.
    #[must_use]
    pub fn connected(self) -> Self {
        Self { is_connected: true, ..self }
    }

    /// Uses triple terms, base directions and LATERAL.
    #[must_use]
    pub fn with_sparql_12(self) -> Self {
        Self { uses_sparql_12: true, ..self }
    }

    /// Uses SERVICE with this URL, in place of GRAPH.
    #[must_use]
    pub fn with_service(self, url: &str) -> Self {
        Self { service: Some(url.to_owned()), ..self.without_graphs() }
    }

    /// The next query, of any form but DESCRIBE.
    pub fn next_query(&mut self) -> String {
        let index = PatternContext { depth: self.rng.u8(0..4), is_correlated: false };
        let dataset = match self.rng.u8(..16) {
            // With several FROMs, `spareval` counts a triple once for each graph.
            0 if self.uses_graphs => "FROM :g0 FROM NAMED :g1",
            _ => "",
        };
        let query = match self.rng.u8(..10) {
            0 => format!("ASK {dataset} {{ {} }}", self.group(index)),
            1 => format!("CONSTRUCT {{ ?a :p0 ?b . ?b ?c ?a }} {dataset} {{ {} }}", self.group(index)),
            2..=4 => self.select(index, dataset),
            _ => format!("SELECT * {dataset} {{ {} }}", self.group(index)),
        };
        format!("{PROLOGUE}{query}")
    }

    fn select(&mut self, index: PatternContext, dataset: &str) -> String {
        let (group, (x, y)) = (self.group(index), self.two_variables());
        // Blank nodes have no order.
        let mut named = format!("FILTER(!COALESCE(isBlank({x}), false) && !COALESCE(isBlank({y}), false))");
        if self.uses_sparql_12 {
            // The standard gives no order to triple terms, nor to texts that differ only in their direction.
            let unordered = |own| format!("FILTER(!COALESCE(isTRIPLE({own}) || hasLANGDIR({own}), false))");
            named.extend([x, y].map(unordered));
        }
        let (x, y) = if self.is_connected && y == VARIABLES[0] { (y, x) } else { (x, y) };
        let (distinct, result) = (self.pick(&["", "DISTINCT"]), self.assigned_variable());
        match self.rng.u8(..7) {
            // These would look at values, or give numbers that the oracle cannot tell from awkward ones.
            0..=3 if self.has_awkward_terms => format!("SELECT DISTINCT {x} {y} {dataset} {{ {group} }}"),
            0 => {
                let (order, limit, offset) = (self.pick(&["ASC", "DESC"]), self.rng.u8(..6), self.rng.u8(..3));
                let modifiers = format!("ORDER BY {order}({x}) {y} LIMIT {limit} OFFSET {offset}");
                format!("SELECT {distinct} {x} {y} {dataset} {{ {group} {named} }} {modifiers}")
            }
            1 => {
                // `spareval` tells rows apart by the inner nodes of their paths, too.
                let counted = if group.contains('/') { y } else { self.pick(&["*", y]) };
                format!("SELECT {x} (COUNT({distinct} {counted}) AS {result}) {dataset} {{ {group} }} GROUP BY {x}")
            }
            2 => {
                let function = self.pick(&["MIN", "MAX", "SUM", "AVG"]);
                let aggregate = format!("({function}({distinct} {y}) AS {result})");
                format!("SELECT {x} {aggregate} {dataset} {{ {group} {named} }} GROUP BY {x} HAVING (COUNT(*) < 9)")
            }
            3 if self.is_connected => format!("SELECT ?a (COUNT(*) AS {result}) {dataset} {{ {group} }} GROUP BY ?a"),
            3 => format!("SELECT (COUNT({distinct} {x}) AS {result}) {dataset} {{ {group} }}"),
            4 => format!("SELECT {distinct} {x} {dataset} {{ {group} }}"),
            _ => format!("SELECT {distinct} {x} {y} {dataset} {{ {group} }}"),
        }
    }

    fn group(&mut self, index: PatternContext) -> String {
        let mut parts = if self.rng.u8(..5) > 0 || index.is_correlated { vec![self.triples()] } else { Vec::new() };
        for _ in 0..self.rng.u8(0..=index.depth.min(2)) {
            parts.push(self.part(index));
        }
        if parts.is_empty() {
            parts.push(self.path_pattern());
        }
        if index.depth > 0 && self.rng.u8(..6) == 0 {
            parts.push(format!("FILTER({})", self.condition(0)));
        }
        parts.join(" ")
    }

    fn part(&mut self, index: PatternContext) -> String {
        if self.uses_sparql_12 && self.rng.u8(..3) == 0 {
            return self.sparql_12_part(index);
        }
        let inner = index.deeper();
        match self.rng.u8(..15) {
            0 | 1 => format!("OPTIONAL {{ {} }}", self.group(inner)),
            // This condition is tested on the joined row, so it may read the variables of either side.
            2 => format!("OPTIONAL {{ {} FILTER({}) }}", self.triples(), self.condition(1)),
            3 | 4 => format!("{{ {} }} UNION {{ {} }}", self.group(inner), self.group(inner)),
            5 if !index.is_correlated => format!("MINUS {{ {} }}", self.group(inner)),
            6 if !index.is_correlated => format!("{{ {} }}", self.select(inner, "")),
            7 => format!("FILTER {} EXISTS {{ {} }}", self.pick(&["", "NOT"]), self.group(index.correlated())),
            8 | 9 => format!("FILTER({})", self.condition(2)),
            10 => format!("BIND({} AS {})", self.value(), self.assigned_variable()),
            11 if !index.is_correlated => {
                let ((x, y), count) = (self.two_variables(), self.rng.u8(..4));
                let rows: Vec<String> = (0..count).map(|_| format!("({} {})", self.cell(), self.cell())).collect();
                format!("VALUES ({x} {y}) {{ {} }}", rows.join(" "))
            }
            12 if self.uses_graphs => {
                let graph = if self.rng.bool() { "?g".into() } else { format!(":g{}", self.rng.usize(..GRAPHS)) };
                format!("GRAPH {graph} {{ {} }}", self.group(index.correlated()))
            }
            12 | 14 if self.service.is_some() && !index.is_correlated => {
                let body = self.group(index.correlated());
                format!("SERVICE <{}> {{ {body} }}", self.service.as_deref().unwrap_or_default())
            }
            13 if !index.is_correlated => self.path_pattern(),
            _ => format!("{{ {} }}", self.group(inner)),
        }
    }

    fn sparql_12_part(&mut self, index: PatternContext) -> String {
        let ((x, y), (z, w)) = (self.two_variables(), self.two_variables());
        let (predicate, other) = (self.predicate(), self.predicate());
        match self.rng.u8(..10) {
            0 => format!("{x} {predicate} {y} ~ {z} ."),
            1 => format!("<< {x} {predicate} {y} ~ {z} >> {other} {w} ."),
            2 => format!("{z} {w} <<( {} {predicate} {y} )>> .", self.node()),
            3 => format!("{z} {other} <<( {x} {w} {y} )>> ."),
            4 => format!("{x} {predicate} 'b \"c\"'@en--{} .", self.pick(&["ltr", "rtl"])),
            5 => format!(
                "BIND({}({x}) AS {})",
                self.pick(&["SUBJECT", "OBJECT", "LANGDIR", "isTRIPLE"]),
                self.assigned_variable()
            ),
            6 => format!("FILTER(sameTerm({z}, TRIPLE({x}, {predicate}, {y})) || hasLANGDIR({w}))"),
            7 if !index.is_correlated => {
                format!("{x} {predicate} {y} . LATERAL {{ {} }}", self.group(index.correlated()))
            }
            8 if !index.is_correlated => {
                let top = format!("SELECT {x} ?l {{ {x} {other} ?l FILTER(isIRI(?l)) }} ORDER BY ?l LIMIT 2");
                format!("{x} {predicate} {y} . LATERAL {{ {} }}", top.replace("?l", &self.assigned_variable()))
            }
            _ => format!("{x} {predicate} {y} . {z} {other} {y} ."),
        }
    }

    fn triples(&mut self) -> String {
        let count = [1, 1, 1, 2, 2, 3][self.rng.usize(..6)];
        let triple = |_| {
            let (subject, object) = self.two_variables();
            let subject = if self.rng.u8(..8) == 0 { self.node() } else { subject.into() };
            let object = if self.rng.u8(..6) == 0 { self.constant() } else { object.into() };
            let predicate = if self.rng.u8(..12) == 0 { self.pick(&VARIABLES).into() } else { self.predicate() };
            format!("{subject} {predicate} {object} .")
        };
        (0..count).map(triple).collect::<Vec<_>>().join(" ")
    }

    fn path_pattern(&mut self) -> String {
        let (x, y) = self.two_variables();
        let step = self.step(2);
        // `spareval` finds no path of length zero from a constant that is not in the graph, and
        // drops the duplicates of alternatives; so constants get `+`, and alternatives a modifier.
        match self.rng.u8(..6) {
            0 => format!("{} ({step})+ {y} .", self.node()),
            1 => format!("{x} ({step})+ {} .", self.constant()),
            2 => format!("{x} ({step})+ {x} ."),
            3 => format!("{x} {}/({step}){} {y} .", self.predicate(), self.pick(&["*", "+", "?"])),
            _ => format!("{x} ({step}){} {y} .", self.pick(&["*", "+", "?"])),
        }
    }

    fn step(&mut self, depth: u8) -> String {
        match if depth == 0 { 0 } else { self.rng.u8(..9) } {
            4 => format!("^({})", self.step(depth - 1)),
            5 => format!("({})/({})", self.step(depth - 1), self.step(depth - 1)),
            6 => format!("({})|({})", self.step(depth - 1), self.step(depth - 1)),
            7 => format!("!({}|{})", self.predicate(), self.predicate()),
            8 => format!("{}/{}*", self.predicate(), self.predicate()),
            _ => self.predicate(),
        }
    }

    fn condition(&mut self, depth: u8) -> String {
        let (x, y) = self.two_variables();
        match self.rng.u8(..if depth == 0 { 6 } else { 9 }) {
            0 => format!("BOUND({x})"),
            1 if self.has_awkward_terms => format!("!sameTerm({x}, {y})"),
            2 | 4 if self.has_awkward_terms => {
                format!("STR({x}) = {}", Literal::from(awkward::literal(&mut self.rng).value()))
            }
            1 => format!("{x} {} {y}", self.pick(&["!=", "="])),
            2 => format!("{x} > {}", self.rng.u8(..3)),
            3 => format!("{}({x})", self.pick(&["isIRI", "isBlank", "isLiteral"])),
            4 => {
                let first = self.constant();
                let second = if self.rng.bool() { first.clone() } else { self.constant() };
                format!("{x} IN ({first}, {second}, {})", self.node())
            }
            5 => format!("sameTerm({x}, {})", self.constant()),
            6 => format!("!({})", self.condition(depth - 1)),
            _ => {
                format!("({}) {} ({})", self.condition(depth - 1), self.pick(&["&&", "||"]), self.condition(depth - 1))
            }
        }
    }

    fn value(&mut self) -> String {
        let (x, y) = self.two_variables();
        match self.rng.u8(..5) {
            0 => x.into(),
            1 | 3 if self.has_awkward_terms => format!("STR({x})"),
            1 => format!("({x} + 1) * 2"),
            2 => format!("COALESCE({x}, {y})"),
            3 => format!("EXISTS {{ {} }}", self.triples()),
            _ => self.constant(),
        }
    }

    fn cell(&mut self) -> String {
        if self.rng.u8(..4) == 0 { "UNDEF".into() } else { self.constant() }
    }

    fn constant(&mut self) -> String {
        if self.has_awkward_terms && self.rng.bool() {
            return awkward::literal(&mut self.rng).to_string();
        }
        if self.has_awkward_terms {
            return self.node();
        }
        if self.rng.u8(..4) == 0 { self.pick(&["1", "2", "\"a\""]).into() } else { self.node() }
    }

    fn node(&mut self) -> String {
        format!(":n{}", self.rng.usize(..NODES))
    }

    /// Now and then one that no member has.
    fn predicate(&mut self) -> String {
        format!(":p{}", if self.rng.u8(..30) == 0 { PREDICATES } else { self.rng.usize(..PREDICATES) })
    }

    fn assigned_variable(&mut self) -> String {
        self.assigned += 1;
        format!("?v{}", self.assigned)
    }

    fn two_variables(&mut self) -> (&'static str, &'static str) {
        if self.is_connected {
            let other = self.pick(&VARIABLES[1..]);
            return if self.rng.bool() { (VARIABLES[0], other) } else { (other, VARIABLES[0]) };
        }
        let first = self.rng.usize(..VARIABLES.len());
        (VARIABLES[first], VARIABLES[(first + self.rng.usize(1..VARIABLES.len())) % VARIABLES.len()])
    }

    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.rng.usize(..options.len())]
    }
}
