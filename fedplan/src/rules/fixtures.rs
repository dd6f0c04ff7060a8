//! A small federation to plan for in tests, and the text of what a rule does.

use fedcore::sparql::QueryParser;
use fedcore::{
    BatchStream, Capabilities, Context, Count, Estimate, Federation, IriPrefixes, Language, Member, MemberId,
    Selection, Source, Subquery, VariableStats,
};
use spargebra::term::{QuadPattern, TermPattern};

use crate::{Explanation, LogicalPlan, PhysicalPlan, PlanRule, Planner, PreparedQuery, Strategy};

struct StubSource(Language);

impl Source for StubSource {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(self.0)
    }

    fn evaluate(&self, _: Subquery, _: &Context) -> BatchStream {
        unreachable!("planning sends no request")
    }
}

/// The books have `:title`, `:by` and `:year`, and the people have `:name`. Both shops have `:price`
/// and `:stock`, for subjects of their own. A TPF server has `:tag`. Counting has stopped for `:mass`
/// at the books, and for `:label` at the books and the people.
fn holders(quad: &QuadPattern) -> (&'static [usize], Count) {
    let (members, count): (&[usize], u64) = match quad.predicate.to_string().as_str() {
        "<x:mass>" => return (&[0], Count::AtLeast(1000)),
        "<x:label>" => return (&[0, 1], Count::AtLeast(1000)),
        "<x:title>" | "<x:by>" => (&[0], 5000),
        "<x:year>" => (&[0], 300),
        "<x:name>" => (&[1], 900),
        "<x:price>" | "<x:stock>" => (&[2, 3], 700),
        "<x:tag>" => (&[4], 2000),
        _ => (&[], 0),
    };
    (members, Count::Exact(count))
}

pub(crate) fn plan(strategy: Strategy, query: &str) -> (PhysicalPlan, Explanation) {
    let endpoints = ["books", "people", "north", "south"].map(|name| Member::new(name, StubSource(Language::Sparql)));
    let federation =
        Federation::new(endpoints.into_iter().chain([Member::new("tags", StubSource(Language::TriplePattern))]))
            .unwrap();
    let query = PreparedQuery::new(&QueryParser::new().with_prefix("", "x:").unwrap().parse(query).unwrap());
    let logical = LogicalPlan::new(&query);
    let mut selection = Selection::default();
    for quad in logical.bgps().iter().flatten() {
        let (members, count) = holders(quad);
        for member in members {
            let mut estimate = Estimate::new(count);
            if let (TermPattern::Variable(subject), [2, 3]) = (&quad.subject, members) {
                let iri_prefixes = IriPrefixes::new([format!("x:shop{member}/")], false);
                estimate = estimate.with_stats(VariableStats::new(subject.clone(), None, Some(iri_prefixes)));
            }
            selection.insert(quad, MemberId(*member), estimate);
        }
    }
    let plan = Planner::new(&federation, &selection).with_strategy(strategy.clone()).plan(&logical);
    let explanation = Explanation::new(&plan, &selection, &federation, strategy.name());
    (plan, explanation)
}

/// The plan before and after a rule. `None` if the rule leaves it alone.
pub(crate) fn effect_under(strategy: Strategy, rule: impl PlanRule, query: &str) -> Option<String> {
    let text = plan(strategy, query).1.to_rule_trace();
    let steps: Vec<&str> = text.split("\n\n").collect();
    let after = steps.iter().position(|step| step.starts_with(&format!("After {}\n", rule.name())))?;
    Some(format!("{query}\n\n{}\n\n{}", steps[after - 1], steps[after]))
}

/// The same under the default strategy.
pub(crate) fn effect(rule: impl PlanRule, query: &str) -> Option<String> {
    effect_under(Strategy::adaptive(), rule, query)
}
