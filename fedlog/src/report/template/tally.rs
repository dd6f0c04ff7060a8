//! Counts the requests of each template.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use fedcore::algebra::{query_pattern_mut, subpatterns};
use fedcore::sparql::write_query;
use indexmap::{IndexMap, IndexSet};
use oxrdf::NamedNode;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TriplePattern};

use super::distinct::DistinctCounter;
use super::generalize::{generalize, level_limits};
use super::summary::{RequestForm, Template};
use crate::Entry;
use crate::model::request::{LogRequest, path_steps};
use crate::model::subquery::fingerprint;

/// Requests to further providers count only towards a template's total.
const MAX_PROVIDERS: usize = 16;

/// The templates so far, by a hash of their queries.
#[derive(Default)]
pub(crate) struct TemplateTally {
    templates: IndexMap<u64, (Template, DistinctCounter)>,
    /// About how many bytes they take.
    size: usize,
    /// No dropped template has had more requests.
    most_dropped: u64,
}

/// The template of one request.
pub(crate) struct TemplateMatch {
    key: u64,
    /// The template, if the tally did not have it yet.
    new: Option<Box<Template>>,
}

impl TemplateTally {
    /// Finds the template of a request. This is the costly step, and several threads can take it at once.
    pub(crate) fn find(&self, request: LogRequest) -> TemplateMatch {
        let form = match &request {
            LogRequest::Fragment(_) => RequestForm::Fragment,
            LogRequest::Sparql(Query::Select { .. }) => RequestForm::Select,
            LogRequest::Sparql(Query::Ask { .. }) => RequestForm::Ask,
            LogRequest::Sparql(Query::Construct { .. }) => RequestForm::Construct,
            LogRequest::Sparql(Query::Describe { .. }) => RequestForm::Describe,
        };
        let mut query = request.into_query();
        generalize(&mut query);
        let has_limit = |pattern: &GraphPattern| matches!(pattern, GraphPattern::Slice { .. });
        let has_limit = subpatterns(query_pattern_mut(&mut query)).any(has_limit);
        let key = if has_limit {
            let mut levelled = query.clone();
            level_limits(query_pattern_mut(&mut levelled));
            fingerprint(&(form, levelled))
        } else {
            fingerprint(&(form, &query))
        };
        TemplateMatch { key, new: (!self.templates.contains_key(&key)).then(|| Box::new(describe(query, form))) }
    }

    pub(crate) fn add(&mut self, found: TemplateMatch, entry: &Entry) {
        if let Some(new) = found.new {
            self.templates.entry(found.key).or_insert_with(|| {
                self.size += size(&new);
                (Template { uncounted: self.most_dropped, ..*new }, DistinctCounter::default())
            });
        }
        let Some((template, clients)) = self.templates.get_mut(&found.key) else { return };
        template.count += 1;
        template.errors += u64::from(entry.is_error());
        if let Some(duration) = entry.duration {
            template.time = Some(template.time.unwrap_or_default().saturating_add(duration));
        }
        if let Some(bytes) = entry.bytes {
            template.bytes = Some(template.bytes.unwrap_or_default().saturating_add(bytes));
        }
        if !entry.client.is_empty() {
            clients.add(fingerprint(&entry.client));
        }
        let provider = entry.provider();
        if template.providers.len() < MAX_PROVIDERS || template.providers.contains_key(&provider) {
            *template.providers.entry(provider).or_default() += 1;
        }
    }

    /// Drops the rarer half if they take more bytes than this, as lossy counting does, and returns how many went.
    pub(crate) fn shrink_to(&mut self, capacity: usize) -> u64 {
        let before = self.templates.len();
        if self.size > capacity {
            self.templates.sort_by_cached_key(|_, (template, _)| Reverse(template.count + template.uncounted));
            while self.size > capacity / 2
                && let Some((_, (template, _))) = self.templates.pop()
            {
                self.size -= size(&template);
                self.most_dropped = self.most_dropped.max(template.count + template.uncounted);
            }
        }
        (before - self.templates.len()) as u64
    }

    /// Returns the templates, the most frequent first.
    pub(crate) fn to_templates(&self) -> Vec<Template> {
        let counted = |(template, clients): &(Template, DistinctCounter)| Template {
            client_count: clients.count(),
            ..template.clone()
        };
        let mut templates: Vec<Template> = self.templates.values().map(counted).collect();
        templates.sort_by_key(|template| Reverse(template.count));
        templates
    }
}

/// The constant stands for its sets and maps, and the factor for the copies of its IRIs.
fn size(template: &Template) -> usize {
    2000 + 3 * template.query.len() + 200 * template.patterns.len()
}

fn describe(mut query: Query, form: RequestForm) -> Template {
    let mut patterns = IndexSet::new();
    let mut needs_more = form == RequestForm::Describe;
    for part in subpatterns(query_pattern_mut(&mut query)) {
        match part {
            GraphPattern::Bgp { patterns: triples } => patterns.extend(triples.iter().cloned()),
            GraphPattern::Path { subject, path, object } => {
                patterns.extend(path_steps(subject, path, object));
                // A path of length zero matches every node of the graph, unless one end is given.
                needs_more |=
                    matches!(path, PropertyPathExpression::ZeroOrMore(_) | PropertyPathExpression::ZeroOrOne(_))
                        && [subject, object].iter().all(|end| end.to_string().starts_with("?v"));
            }
            GraphPattern::Graph { .. } | GraphPattern::Service { .. } => needs_more = true,
            _ => {}
        }
    }
    let patterns: Vec<TriplePattern> = patterns.into_iter().collect();
    let predicate = |pattern: &TriplePattern| match &pattern.predicate {
        NamedNodePattern::NamedNode(predicate) => Some(predicate.clone()),
        NamedNodePattern::Variable(_) => None,
    };
    let predicates: Option<BTreeSet<NamedNode>> = patterns.iter().map(predicate).collect();
    Template {
        query: write_query(&query),
        form,
        count: 0,
        uncounted: 0,
        client_count: 0,
        errors: 0,
        time: None,
        bytes: None,
        patterns,
        needed_predicates: predicates.filter(|predicates| !needs_more && !predicates.is_empty()),
        providers: BTreeMap::new(),
    }
}
