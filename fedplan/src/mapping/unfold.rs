//! One triple pattern through one triple of a rule's head.

use std::collections::{HashMap, HashSet};

use fedcore::algebra::{as_conjunction, extend, filter, rename_variables, same_term};
use oxrdf::Variable;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, QuadPattern, TermPattern, TriplePattern};

use super::Rule;
use super::narrow::fixed;
use super::patterns::required_quads;

/// One way in which a member's own data gives matches of a pattern.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unfolding {
    /// A rule's body with the pattern's constants in it. Each solution binds the pattern's
    /// variables; it may bind helper variables too, and occur more than once.
    pub pattern: GraphPattern,
}

impl Unfolding {
    /// Quad patterns that each solution matches, so that none of them may be empty.
    pub fn required(&self) -> Vec<QuadPattern> {
        required_quads(&self.pattern)
    }
}

/// Makes the helper variables `?t1`, `?t2` and so on, but for those that are taken.
pub(super) struct Helpers {
    taken: HashSet<Variable>,
    made: usize,
}

impl Helpers {
    pub(super) fn avoiding(taken: impl IntoIterator<Item = Variable>) -> Self {
        Self { taken: taken.into_iter().collect(), made: 0 }
    }

    pub(super) fn fresh(&mut self) -> Variable {
        loop {
            self.made += 1;
            let variable = Variable::new_unchecked(format!("t{}", self.made));
            if !self.taken.contains(&variable) {
                return variable;
            }
        }
    }
}

/// The terms of a pattern and of a head that must be equal.
#[derive(Default)]
struct Class {
    constant: Option<GroundTerm>,
    asked: Vec<Variable>,
    head: Vec<Variable>,
}

impl Class {
    fn of(asked: TermPattern, head: TermPattern) -> Option<Self> {
        let one = |term: TermPattern| match term {
            TermPattern::Variable(variable) => (None, vec![variable]),
            TermPattern::NamedNode(iri) => (Some(iri.into()), Vec::new()),
            TermPattern::Literal(literal) => (Some(literal.into()), Vec::new()),
            _ => (None, Vec::new()),
        };
        let ((constant, asked), (other, head)) = (one(asked), one(head));
        Self { constant, asked, head }.with(Self { constant: other, ..Self::default() })
    }

    fn meets(&self, other: &Self) -> bool {
        self.asked.iter().any(|v| other.asked.contains(v)) || self.head.iter().any(|v| other.head.contains(v))
    }

    fn with(mut self, other: Self) -> Option<Self> {
        if self.constant.is_some() && other.constant.is_some() && self.constant != other.constant {
            return None;
        }
        self.constant = self.constant.or(other.constant);
        for (own, more) in [(&mut self.asked, other.asked), (&mut self.head, other.head)] {
            own.retain(|variable| !more.contains(variable));
            own.extend(more);
        }
        Some(self)
    }
}

/// The substitution that makes a pattern equal to a triple of a rule's head.
pub(super) struct Unifier {
    classes: Vec<Class>,
    /// CONSTRUCT skips a triple with an unbound variable, a literal as subject, or anything but an
    /// IRI as predicate; these conditions do the same.
    guards: Vec<Expression>,
}

impl Unifier {
    pub(super) fn of(asked: &QuadPattern, head: &TriplePattern, rule: &Rule) -> Option<Self> {
        if let (NamedNodePattern::NamedNode(a), NamedNodePattern::NamedNode(b)) = (&asked.predicate, &head.predicate)
            && a != b
        {
            return None;
        }
        let indexes = [
            (asked.subject.clone(), head.subject.clone()),
            (asked.predicate.clone().into(), head.predicate.clone().into()),
            (asked.object.clone(), head.object.clone()),
        ];
        let mut classes: Vec<Class> = Vec::new();
        for (asked, head) in indexes.clone() {
            let new = Class::of(asked, head)?;
            let met: Vec<Class> = classes.extract_if(.., |class| class.meets(&new)).collect();
            classes.push(met.into_iter().try_fold(new, Class::with)?);
        }
        let mut guards = Vec::new();
        for (index, (_, term)) in indexes.iter().enumerate() {
            let TermPattern::Variable(variable) = term else { continue };
            let call = |function| Expression::FunctionCall(function, vec![variable.clone().into()]);
            let class = classes.iter().find(|class| class.head.contains(variable))?;
            match (&class.constant, index) {
                (Some(GroundTerm::Literal(_)), _) if index < 2 || rule.resources.contains(variable) => return None,
                (Some(_), _) => {}
                (None, 0) if !rule.resources.contains(variable) => {
                    guards.push(fedcore::algebra::or(call(Function::IsIri), call(Function::IsBlank)));
                }
                (None, 1) if !rule.predicates.contains(variable) => guards.push(call(Function::IsIri)),
                (None, 2) if !rule.certain.contains(variable) => guards.push(Expression::Bound(variable.clone())),
                (None, _) => {}
            }
        }
        Some(Self { classes, guards })
    }

    pub(super) fn unfold(self, rule: &Rule, helpers: &mut Helpers) -> Unfolding {
        let is_conjunction = as_conjunction(&rule.body).is_some();
        let (mut body, mut names, mut copies) = (rule.body.clone(), HashMap::new(), Vec::new());
        for Class { constant, asked, head } in self.classes {
            match (constant, head.split_first(), asked.split_first()) {
                (Some(constant), ..) => {
                    body = head.iter().fold(body, |body, variable| fixed(body, variable, &constant));
                    copies.extend(
                        asked.iter().map(|variable| (variable.clone(), fedcore::rdf12::constant(constant.clone()))),
                    );
                }
                (None, Some((first, twins)), Some((name, aliases))) => {
                    names.insert(first.clone(), name.clone());
                    for twin in twins {
                        if is_conjunction {
                            names.insert(twin.clone(), name.clone());
                        } else {
                            body = filter(body, same_term(first.clone(), twin.clone()));
                        }
                    }
                    copies.extend(aliases.iter().map(|alias| (alias.clone(), name.clone().into())));
                }
                (None, ..) => {}
            }
        }
        body = self.guards.into_iter().fold(body, filter);
        rename_variables(&mut body, &mut |variable| {
            *variable = names.entry(variable.clone()).or_insert_with(|| helpers.fresh()).clone();
        });
        Unfolding { pattern: copies.into_iter().fold(body, |body, (variable, value)| extend(body, variable, value)) }
    }
}
