//! A method of deduction of the user's own.

use std::collections::HashMap;
use std::time::SystemTime;

use oxrdf::{Term, Variable};
use spargebra::term::{TermPattern, TriplePattern};

use super::extract::ExplainedBgp;
use super::window::ClientWindow;
use crate::model::bgp::{Join, JoinKind, TriplePosition, terms};
use crate::model::canonical::{NumberedTerm, connected_bgps};
use crate::model::request::triple;
use crate::model::subquery::{LoggedSubquery, PatternSlot, SubqueryPurpose, TermFingerprint};

/// Deduces BGPs from the requests of one client. The analyzer reads, unrolls, windows and counts for it.
///
/// ```
/// use fedlog::{Analyzer, Deduction, DeductionMethod, UnrolledSubquery};
///
/// /// Takes each subquery for a whole query.
/// struct AsSent;
///
/// impl DeductionMethod for AsSent {
///     fn deduce(&self, subqueries: &[UnrolledSubquery]) -> Vec<Deduction> {
///         subqueries.iter().enumerate().map(|(index, own)| Deduction::new(own.patterns.clone(), [index])).collect()
///     }
/// }
///
/// let entry = fedlog::Entry::new(std::time::SystemTime::now(), "/data?predicate=urn:name");
/// let findings = Analyzer::new().with_own_method(AsSent).analyze([Ok(entry)]);
/// assert_eq!(findings.bgps[0].patterns[0].to_string(), "?a <urn:name> ?b");
/// ```
pub trait DeductionMethod: Send + Sync + 'static {
    /// Returns the BGPs behind the subqueries of one window, which are in order of time.
    fn deduce(&self, subqueries: &[UnrolledSubquery]) -> Vec<Deduction>;
}

/// Patterns as a client has sent them, for one binding, with all pages and repetitions merged.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct UnrolledSubquery {
    /// The patterns, with the binding filled in.
    pub patterns: Vec<TriplePattern>,
    /// The values that the answers gave each variable.
    pub values: Vec<(Variable, Vec<TermFingerprint>)>,
    /// When it was first requested.
    pub time: SystemTime,
    /// Whether it is an ASK or a count.
    pub is_probe: bool,
}

/// Patterns that are joined by the names of their variables, and the subqueries that show them.
#[derive(Debug, Clone)]
pub struct Deduction {
    patterns: Vec<TriplePattern>,
    subqueries: Vec<usize>,
}

impl Deduction {
    /// Describes a BGP, with the indexes of its subqueries. It is counted once those have left the window.
    pub fn new(patterns: Vec<TriplePattern>, subqueries: impl IntoIterator<Item = usize>) -> Self {
        Self { patterns, subqueries: subqueries.into_iter().collect() }
    }
}

pub(super) fn deduce(method: &dyn DeductionMethod, window: &ClientWindow) -> Vec<ExplainedBgp> {
    let shown: Vec<_> = window.subqueries.iter().map(|subquery| unrolled(subquery, &window.terms)).collect();
    let mut all = Vec::new();
    for Deduction { patterns, mut subqueries } in method.deduce(&shown) {
        subqueries.retain(|index| *index < shown.len());
        let (patterns, joins) = numbered(&patterns);
        for (mut bgp, _) in connected_bgps(&patterns, &joins) {
            let accesses = subqueries.iter().flat_map(|index| &window.subqueries[*index].accesses);
            bgp.providers = accesses.map(|access| access.provider.to_string()).collect();
            all.push(ExplainedBgp { bgp, subqueries: subqueries.clone() });
        }
    }
    all
}

fn unrolled(subquery: &LoggedSubquery, terms: &HashMap<TermFingerprint, Term>) -> UnrolledSubquery {
    // No client's variable has a dash in its name.
    let variable = |output| {
        Variable::new_unchecked(
            subquery.name(PatternSlot::Output(output)).map_or_else(|| format!("v-{output}"), str::to_owned),
        )
    };
    let term = |slot| match slot {
        PatternSlot::Input(input) => terms[&subquery.inputs[input].value].clone().into(),
        PatternSlot::Output(output) => variable(output).into(),
    };
    UnrolledSubquery {
        patterns: subquery.shape.patterns.iter().map(|slots| triple(slots.map(term))).collect(),
        values: subquery
            .outputs
            .iter()
            .enumerate()
            .map(|(output, values)| (variable(output), values.clone()))
            .collect(),
        time: subquery.span.first.system_time(),
        is_probe: subquery.purpose != SubqueryPurpose::Data,
    }
}

/// Each variable has the number of its first place, and a join from there to each later one.
fn numbered(patterns: &[TriplePattern]) -> (Vec<[NumberedTerm; 3]>, Vec<Join>) {
    let mut first = HashMap::<TermPattern, (usize, TriplePosition)>::new();
    let mut joins = Vec::new();
    let mut number = |term: &TermPattern, to| {
        Term::try_from(term.clone()).map(NumberedTerm::Constant).unwrap_or_else(|()| {
            let from = *first.entry(term.clone()).or_insert(to);
            joins.push(Join { from, to, kind: JoinKind::Other, confidence: 1.0 });
            NumberedTerm::Variable(3 * from.0 + from.1 as usize)
        })
    };
    let pattern = |(index, terms): (usize, [TermPattern; 3])| {
        TriplePosition::ALL.map(|at| number(&terms[at as usize], (index, at)))
    };
    (patterns.iter().map(terms).enumerate().map(pattern).collect(), joins)
}
