//! Guessing, before any member is asked, which joins the query will begin with.

use std::collections::{HashMap, VecDeque};

use fedcore::algebra::quad_variables;
use fedcore::{Direction, Hop, Walk};
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use crate::logical::LogicalPlan;
use crate::plan::Operator;

/// Each walk is a branch of every member's probe, so a query gets only so many.
const MOST_WALKS: usize = 16;
/// A longer walk costs more, as it repeats all its earlier hops, and is less likely to stay in one member.
const MOST_HOPS: usize = 4;
/// RDF, RDFS, OWL and SKOS are used beside every other vocabulary.
const GENERAL_VOCABULARIES: &str = "http://www.w3.org/";

/// Guesses the walks that a query will take. They travel with the probes, and a member whose walks have
/// found the rows for some keys is not asked for them again. A wrong guess costs work, but no answer.
///
/// ```
/// use std::collections::HashMap;
///
/// use fedcore::Walk;
/// use fedcore::spargebra::term::QuadPattern;
/// use fedplan::strategy::{FromLikelyStarts, Lookahead};
/// use fedplan::{LogicalPlan, Strategy};
///
/// /// Goes no further than two hops.
/// struct TwoHops;
///
/// impl Lookahead for TwoHops {
///     fn walks(&self, plan: &LogicalPlan<'_>) -> HashMap<QuadPattern, Vec<Walk>> {
///         let mut walks = FromLikelyStarts.walks(plan);
///         walks.values_mut().for_each(|walks| walks.retain(|walk| walk.hops.len() <= 2));
///         walks
///     }
/// }
///
/// let strategy = Strategy::adaptive().with_lookahead(TwoHops);
/// ```
pub trait Lookahead: Send + Sync + 'static {
    /// The walks, by the triple pattern that they begin with. Each walk of several hops comes after
    /// the walk that is one hop shorter.
    fn walks(&self, plan: &LogicalPlan<'_>) -> HashMap<QuadPattern, Vec<Walk>>;
}

/// Walks along the query's triple patterns and paths, from those that are likely to be small.
///
/// In each basic graph pattern it starts at every constant subject, or else at the first constant object. A
/// class comes last among those, since it mostly has many instances. A query without any constant starts at its
/// first pattern, where people tend to put the most selective one. A walk keeps to one vocabulary, beside those
/// of the W3C, because a member seldom has the next hop in another one.
#[derive(Debug, Clone, Copy, Default)]
pub struct FromLikelyStarts;

impl Lookahead for FromLikelyStarts {
    fn walks(&self, plan: &LogicalPlan<'_>) -> HashMap<QuadPattern, Vec<Walk>> {
        let bgps = plan.bgps();
        let joins = joins_by_variable(bgps.iter().flatten());
        let along_paths: Vec<_> = plan.root().nodes().filter_map(|node| path_walks(node.operator())).collect();
        let mut starts: Vec<Start<'_>> = bgps.iter().flat_map(|bgp| constant_starts(bgp)).collect();
        if starts.is_empty() && along_paths.is_empty() {
            starts.extend(bgps.iter().flatten().next().and_then(|first| open_start(first, &joins)));
        }
        let along_patterns = starts.into_iter().map(|start| {
            let walks = continuations(&start, &joins);
            (start.pattern.clone(), walks)
        });

        let mut chosen = HashMap::<QuadPattern, Vec<Walk>>::new();
        let mut room = MOST_WALKS;
        // The probe itself brings the rows of a single hop.
        for (pattern, mut walks) in along_patterns.chain(along_paths).filter(|(_, walks)| walks.len() > 1) {
            if room < 2 {
                break;
            }
            walks.truncate(room);
            room -= walks.len();
            chosen.entry(pattern).or_default().extend(walks);
        }
        chosen
    }
}

/// A pattern as the first hop of some walks.
struct Start<'a> {
    pattern: &'a QuadPattern,
    walk: Walk,
    reaches: &'a Variable,
}

fn constant_starts(bgp: &[QuadPattern]) -> Vec<Start<'_>> {
    let mut starts = Vec::new();
    for pattern in bgp {
        for (from, hop, to) in hops(pattern) {
            if let (Ok(constant), TermPattern::Variable(reaches)) = (Term::try_from(from.clone()), to) {
                starts.push(Start { pattern, walk: Walk::new(Some(constant), hop), reaches });
            }
        }
    }
    let (from_subjects, from_objects): (Vec<_>, Vec<_>) =
        starts.into_iter().partition(|start| start.walk.hops[0].direction == Direction::Forward);
    if !from_subjects.is_empty() {
        return from_subjects;
    }
    from_objects.into_iter().min_by_key(|start| start.walk.hops[0].predicate == rdf::TYPE).into_iter().collect()
}

/// All triples of a pattern, followed towards the end that has the most joins.
fn open_start<'a>(pattern: &'a QuadPattern, joins: &Joins<'_>) -> Option<Start<'a>> {
    let both_ways = hops(pattern).filter_map(|(_, hop, to)| match to {
        TermPattern::Variable(reaches) => Some(Start { pattern, walk: Walk::new(None, hop), reaches }),
        _ => None,
    });
    both_ways.max_by_key(|start| joins.get(start.reaches).map_or(0, Vec::len))
}

/// For each variable, the hops that lead from it to another one.
type Joins<'a> = HashMap<&'a Variable, Vec<(Hop, &'a Variable)>>;

/// Variables are matched by name alone, across OPTIONAL, UNION and subqueries, which is enough for a guess.
fn joins_by_variable<'a>(patterns: impl Iterator<Item = &'a QuadPattern>) -> Joins<'a> {
    let mut joins = Joins::new();
    for (from, hop, to) in patterns.flat_map(hops) {
        if let (TermPattern::Variable(from), TermPattern::Variable(to)) = (from, to) {
            joins.entry(from).or_default().push((hop, to));
        }
    }
    joins
}

/// The first walk and all that continue it, breadth first.
fn continuations(start: &Start<'_>, joins: &Joins<'_>) -> Vec<Walk> {
    let mut walks = vec![start.walk.clone()];
    let mut visited = quad_variables([start.pattern]);
    let mut open = VecDeque::from([(start.walk.clone(), start.reaches)]);
    while let Some((walk, variable)) = open.pop_front() {
        for (hop, next) in joins.get(variable).into_iter().flatten().take(MOST_WALKS) {
            if visited.contains(next) || !keeps_to_vocabulary(&walk, hop) || visited.len() >= MOST_WALKS {
                continue;
            }
            let longer = walk.then(hop.clone());
            if !walks.contains(&longer) {
                walks.push(longer.clone());
            }
            visited.push(Variable::clone(next));
            if longer.hops.len() < MOST_HOPS {
                open.push_back((longer, next));
            }
        }
    }
    walks
}

/// The walks along a path of one predicate that has a constant at one end.
fn path_walks(operator: &Operator) -> Option<(QuadPattern, Vec<Walk>)> {
    let Operator::Closure { start, end, step, from, to, .. } = operator else { return None };
    let Operator::Bgp(quads) = step.operator() else { return None };
    let [pattern] = quads.as_slice() else { return None };
    let (constant, leaves) = match (start, end) {
        (TermPattern::NamedNode(constant), _) => (constant, from),
        (_, TermPattern::NamedNode(constant)) => (constant, to),
        _ => return None,
    };
    let (_, hop, _) = hops(pattern).find(|(near, ..)| matches!(near, TermPattern::Variable(near) if near == leaves))?;
    let first = Walk::new(Some(constant.clone().into()), hop.clone());
    let walks = std::iter::successors(Some(first), |walk| Some(walk.then(hop.clone())));
    Some((pattern.clone(), walks.take(MOST_HOPS).collect()))
}

/// The two hops along a pattern, if it has a fixed predicate and is in the default graph.
fn hops(pattern: &QuadPattern) -> impl Iterator<Item = (&TermPattern, Hop, &TermPattern)> {
    let both = match (&pattern.predicate, &pattern.graph_name) {
        (NamedNodePattern::NamedNode(predicate), GraphNamePattern::DefaultGraph) => {
            Some(Hop::along(&pattern.subject, predicate, &pattern.object))
        }
        _ => None,
    };
    both.into_iter().flatten()
}

fn keeps_to_vocabulary(walk: &Walk, next: &Hop) -> bool {
    let so_far = walk.hops.iter().find_map(|hop| vocabulary(&hop.predicate));
    so_far.zip(vocabulary(&next.predicate)).is_none_or(|(so_far, next)| so_far == next)
}

/// A predicate's namespace, unless it is a general one.
fn vocabulary(predicate: &NamedNode) -> Option<&str> {
    let iri = predicate.as_str();
    let end = iri.rfind(['#', '/', ':']).unwrap_or(0);
    (!iri.starts_with(GENERAL_VOCABULARIES)).then(|| &iri[..end])
}

#[cfg(test)]
mod tests {
    use fedcore::sparql::QueryParser;

    use super::*;
    use crate::PreparedQuery;

    /// The query's walks as sorted text, with `^` before a backward hop.
    fn walks(pattern: &str) -> Vec<String> {
        let parser = QueryParser::new().with_prefix("", "urn:a:").unwrap().with_prefix("other", "urn:b:").unwrap();
        let query = PreparedQuery::new(&parser.parse(&format!("SELECT * {{ {pattern} }}")).unwrap());
        let hop = |hop: &Hop| {
            let name = hop.predicate.as_str().rsplit([':', '#']).next().unwrap();
            if hop.direction == Direction::Backward { format!("^{name}") } else { name.to_owned() }
        };
        let text = |walk: Walk| {
            format!(
                "{} {}",
                walk.start.as_ref().map_or("any".into(), Term::to_string),
                walk.hops.iter().map(hop).collect::<Vec<_>>().join("/")
            )
        };
        let mut walks: Vec<_> =
            FromLikelyStarts.walks(&LogicalPlan::new(&query)).into_values().flatten().map(text).collect();
        walks.sort();
        walks
    }

    #[test]
    fn walks_branch_from_the_first_constant_object_and_enter_an_optional() {
        let found = walks("?x a :C ; :code '1' ; :size 'L' ; :part ?y . ?z :in ?y OPTIONAL { ?x rdfs:label ?name }");
        assert_eq!(found, ["\"1\" ^code", "\"1\" ^code/label", "\"1\" ^code/part", "\"1\" ^code/part/^in"]);
    }

    #[test]
    fn a_constant_subject_is_preferred() {
        assert_eq!(walks("?y :code '1' . :s :p ?x . ?x :q ?y"), ["<urn:a:s> p", "<urn:a:s> p/q"]);
    }

    #[test]
    fn a_class_or_else_the_first_pattern_is_the_last_resort() {
        assert_eq!(walks("?x :p ?y ; a :C"), ["<urn:a:C> ^type", "<urn:a:C> ^type/p"]);
        assert_eq!(walks("?x :code ?c ; :p ?y . ?y :q ?z"), ["any ^code", "any ^code/p", "any ^code/p/q"]);
        assert_eq!(walks("?x :p ?y . ?y :q ?z"), ["any p", "any p/q"]);
    }

    #[test]
    fn a_walk_keeps_to_its_vocabulary() {
        let found = walks(":s owl:sameAs ?x . ?x :p ?y . ?y other:q ?z . ?z :p ?far");
        assert_eq!(found, ["<urn:a:s> sameAs", "<urn:a:s> sameAs/p"]);
    }

    #[test]
    fn a_path_is_walked_from_its_constant_end() {
        assert_eq!(
            walks("?x :p* :o"),
            ["^p", "^p/^p", "^p/^p/^p", "^p/^p/^p/^p"].map(|hops| format!("<urn:a:o> {hops}"))
        );
    }

    #[test]
    fn some_queries_have_no_walk() {
        for pattern in [":s :p ?x", "?x :p ?y", "?x ?p ?y . ?y :q ?z", "GRAPH :g { :s :p ?x . ?x :q ?y }"] {
            assert_eq!(walks(pattern), [""; 0], "{pattern}");
        }
    }

    #[test]
    fn a_large_query_gets_few_walks() {
        let star: String = (0..100).map(|n| format!("?x :p{n} ?y{n} . :s{n} :q ?y{n} . ")).collect();
        assert_eq!(walks(&star).len(), MOST_WALKS);
    }
}
