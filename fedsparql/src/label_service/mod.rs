//! Wikidata's label service as standard SPARQL, so that labels come from the whole federation.

mod lookup;

use std::collections::BTreeSet;
use std::mem::take;

use lookup::{LabelLookup, TextKind};
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::QueryError;
use crate::algebra::{
    certain_variables, children, children_mut, expression_variables, expressions, in_scope_variables, join,
    rename_variables, subpatterns, tested_patterns_mut, with_stack,
};

const SERVICE: &str = "http://wikiba.se/ontology#label";
const LANGUAGE_PARAMETER: &str = "http://wikiba.se/ontology#language";

/// Replaces each `SERVICE wikibase:label` by optional lookups of labels, descriptions and aliases.
///
/// One inside another SERVICE is left for that server.
///
/// # Errors
///
/// If the service has no language, or asks for something that it does not offer.
pub fn expand_label_service(pattern: &mut GraphPattern) -> Result<(), QueryError> {
    if !subpatterns(pattern).any(is_label_service) {
        return Ok(());
    }
    let mut underscores = 0;
    rename_variables(pattern, &mut |variable| {
        underscores = underscores.max(variable.as_str().bytes().take_while(|byte| *byte == b'_').count());
    });
    let mut expansion = LabelExpansion { stem: "_".repeat(underscores + 1), lookups: 0 };
    let mut pending = PendingLabels::default();
    expansion.group(pattern, &mut pending)
}

fn is_label_service(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Service { name: NamedNodePattern::NamedNode(name), .. } if name.as_str() == SERVICE)
}

/// What the services that have been taken out still ask for.
#[derive(Default)]
struct PendingLabels {
    /// The lookups that a service spells out, and whose subject is not in scope yet.
    manual: Vec<LabelLookup>,
    /// The languages of the first service that spells out none, and so goes by the names of variables.
    automatic: Option<Vec<String>>,
}

struct LabelExpansion {
    /// No variable of the query starts with this.
    stem: String,
    lookups: usize,
}

impl LabelExpansion {
    /// A service runs last in its group, so that it sees what an OPTIONAL after it binds.
    fn group(&mut self, pattern: &mut GraphPattern, outer: &mut PendingLabels) -> Result<(), QueryError> {
        let mut own = PendingLabels::default();
        self.take_services(pattern, &mut own)?;
        let in_scope = in_scope_variables(pattern);
        for lookup in own.manual {
            if lookup.subject_variable().is_none_or(|subject| in_scope.contains(subject)) {
                self.attach(pattern, &lookup)?;
            } else {
                outer.manual.push(lookup);
            }
        }
        outer.automatic = outer.automatic.take().or(own.automatic);
        Ok(())
    }

    fn take_services(&mut self, pattern: &mut GraphPattern, pending: &mut PendingLabels) -> Result<(), QueryError> {
        for tested in tested_patterns_mut(pattern) {
            self.group(tested, &mut PendingLabels::default())?;
        }
        let is_own_service = is_label_service(pattern);
        with_stack(|| match pattern {
            GraphPattern::Service { inner, .. } if is_own_service => {
                read_service(inner, pending)?;
                *pattern = GraphPattern::default();
                Ok(())
            }
            GraphPattern::Service { .. } => Ok(()),
            GraphPattern::Project { inner, variables } => self.select(inner, variables),
            GraphPattern::Union { left, right } => [left, right].into_iter().try_for_each(|b| self.group(b, pending)),
            GraphPattern::Group { inner, .. } => self.group(inner, pending),
            GraphPattern::LeftJoin { left, right, .. } | GraphPattern::Minus { left, right } => {
                self.take_services(left, pending)?;
                self.group(right, pending)
            }
            GraphPattern::Join { left, right } => {
                self.take_services(left, pending)?;
                self.take_services(right, pending)?;
                *pattern = join(take(left), take(right));
                Ok(())
            }
            _ => children_mut(pattern).into_iter().try_for_each(|child| self.take_services(child, pending)),
        })
    }

    fn select(&mut self, pattern: &mut GraphPattern, selected: &[Variable]) -> Result<(), QueryError> {
        let mut pending = PendingLabels::default();
        self.group(pattern, &mut pending)?;
        let Some(languages) = pending.automatic else { return Ok(()) };
        let mut wanted: BTreeSet<Variable> = selected.iter().cloned().collect();
        wanted.extend(spine(pattern).flat_map(variables_read_by));
        for operator in spine(pattern) {
            if let GraphPattern::Extend { variable, .. } = operator {
                wanted.remove(variable);
            }
        }
        let lookups = wanted.into_iter().filter_map(|target| LabelLookup::named_by(target, &languages));
        lookups.into_iter().try_for_each(|lookup| self.attach(pattern, &lookup))
    }

    /// Adds a lookup as high as the operators that read it allow, where the fewest rows are left.
    fn attach(&mut self, pattern: &mut GraphPattern, lookup: &LabelLookup) -> Result<(), QueryError> {
        let target = &lookup.target;
        let has_subject = |part: &GraphPattern| {
            lookup.subject_variable().is_none_or(|subject| in_scope_variables(part).contains(subject))
        };
        let reads_target = |part: &GraphPattern| spine(part).any(|below| variables_read_by(below).contains(target));
        let is_grouped_with_subject = matches!(&*pattern, GraphPattern::Group { inner, .. }
            if has_subject(pattern)
                && !reads_target(inner)
                && !in_scope_variables(inner).contains(target)
                && !expressions(pattern).into_iter().any(|value| expression_variables(value).contains(target)));
        if let GraphPattern::Group { variables, .. } = pattern
            && is_grouped_with_subject
        {
            // A subject has one label, so the label need not be a key.
            variables.retain(|key| key != target);
        }
        let goes_below = matches!(pattern, GraphPattern::OrderBy { .. }) || reads_target(pattern);
        let has_subject_below = spine(pattern).skip(1).any(has_subject);
        if goes_below && has_subject_below {
            let first = children_mut(pattern).into_iter().next();
            return first.map_or(Ok(()), |first| with_stack(|| self.attach(first, lookup)));
        }
        if has_subject(pattern) && !certain_variables(pattern).contains(target) {
            self.lookups += 1;
            *pattern = lookup.after(take(pattern), &format!("{}label{}", self.stem, self.lookups))?;
        }
        Ok(())
    }
}

/// An operator, its first input, and so on, as far as they belong to one SELECT.
fn spine(top: &GraphPattern) -> impl Iterator<Item = &GraphPattern> {
    use GraphPattern::{Extend, Filter, Group, Join, LeftJoin, Minus, OrderBy};
    std::iter::successors(Some(top), |operator| match operator {
        Extend { .. }
        | Filter { .. }
        | Group { .. }
        | Join { .. }
        | LeftJoin { .. }
        | Minus { .. }
        | OrderBy { .. } => children(operator).first().copied(),
        _ => None,
    })
}

fn variables_read_by(operator: &GraphPattern) -> BTreeSet<Variable> {
    let mut read: BTreeSet<Variable> = expressions(operator).into_iter().flat_map(expression_variables).collect();
    if let GraphPattern::Group { variables, .. } = operator {
        read.extend(variables.iter().cloned());
    }
    read
}

fn read_service(body: &GraphPattern, pending: &mut PendingLabels) -> Result<(), QueryError> {
    let refuse = |fault: &str| QueryError::Unsupported(format!("SERVICE wikibase:label {fault}"));
    let GraphPattern::Bgp { patterns } = body else { return Err(refuse("may hold only triple patterns")) };
    let is_language = |triple: &&TriplePattern| matches!(&triple.predicate, NamedNodePattern::NamedNode(name) if name.as_str() == LANGUAGE_PARAMETER);
    let (parameters, lookups): (Vec<_>, Vec<_>) = patterns.iter().partition(is_language);
    let mut languages = Vec::new();
    for parameter in &parameters {
        let TermPattern::Literal(list) = &parameter.object else {
            return Err(refuse("needs its languages as a string"));
        };
        languages.extend(list.value().split(',').map(|tag| tag.trim().to_ascii_lowercase()));
    }
    if parameters.is_empty() {
        return Err(refuse("needs `bd:serviceParam wikibase:language \"en\"`, or another list of languages"));
    }
    // This drops `[AUTO_LANGUAGE]`, which Wikidata's page replaces by its reader's language.
    languages.retain(|tag| !tag.is_empty() && tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-'));
    if languages.is_empty() {
        languages.push("en".to_owned());
    }
    for triple in &lookups {
        let (Some(kind), TermPattern::Variable(target)) = (TextKind::of(&triple.predicate), &triple.object) else {
            return Err(refuse("binds only variables, by rdfs:label, skos:altLabel or schema:description"));
        };
        let (subject, target) = (triple.subject.clone(), target.clone());
        pending.manual.push(LabelLookup { subject, kind, target, languages: languages.clone() });
    }
    // Wikidata goes by the names of variables too, unless the service spells out its lookups.
    if lookups.is_empty() {
        pending.automatic.get_or_insert(languages);
    }
    Ok(())
}
