//! TPF and brTPF requests, and their pages.

use fedcore::algebra::in_scope_variables;
use fedcore::sparql::parse_query;
use oxrdf::{GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, TermRef, Variable};
use oxrdfio::{RdfFormat, RdfParser};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use super::branch::{BindingTable, UnionBranch, branches, triple};
use super::parameters::{LoggedParameters, parameter};
use super::{LoggedQueryForm, metadata};
use crate::model::body::LoggedBody;
use crate::model::canonical::writable_iri;
use crate::model::rows::{FingerprintCell, FingerprintRows};

const HYDRA: &str = "http://www.w3.org/ns/hydra/core#";
const NAMES: [[&str; 2]; 3] = [["subject", "s"], ["predicate", "p"], ["object", "o"]];

pub(crate) struct FragmentRequest {
    pub(crate) terms: [TermPattern; 3],
    pub(crate) values: Option<BindingTable>,
    /// The page number, counted from 1.
    pub(crate) page: usize,
}

impl FragmentRequest {
    /// Reads a fragment request from its parameters. Without a term, it may be a request for anything on
    /// the web server, so it counts only if it has the empty fields of the search form, or its answer has that form.
    pub(super) fn of(parameters: &LoggedParameters<'_>, answer: Option<&LoggedBody>) -> Result<Option<Self>, String> {
        let given = |[long, short]: [&str; 2]| {
            // Sites use one-letter parameters for much else, so they count only with a term in them.
            let short =
                parameter(parameters, &[short]).filter(|text| text.contains(':') || text.starts_with(['"', '?']));
            parameter(parameters, &[long]).or(short).filter(|text| !text.is_empty())
        };
        let is_page = |page: &LoggedBody| {
            RdfFormat::from_media_type(&page.media_type).is_some()
                && memchr::memmem::find(&page.bytes, HYDRA.as_bytes()).is_some()
        };
        let has_empty_fields =
            NAMES.iter().all(|[name, _]| parameters.iter().any(|(own, value)| own == name && value.is_empty()));
        if !NAMES.into_iter().filter_map(given).any(looks_like_term)
            && !has_empty_fields
            && !answer.is_some_and(is_page)
        {
            return Ok(None);
        }
        // No client can write this name, so it stays apart from the client's own.
        let unnamed = |name| Ok(Variable::new_unchecked(format!("-{name}")).into());
        let [subject, predicate, object] = NAMES.map(|names| given(names).map_or_else(|| unnamed(names[1]), term));
        let terms = [subject?, predicate?, object?];
        if matches!(terms[1], TermPattern::Literal(_)) {
            return Err("the predicate is a literal".to_owned());
        }
        let values = parameter(parameters, &["values"]).filter(|text| !text.is_empty()).map(values).transpose()?;
        let page = parameter(parameters, &["page"]).and_then(|page| page.parse().ok()).unwrap_or(1).max(1);
        Ok(Some(Self { terms, values, page }))
    }

    /// Returns a query for the same pattern, with the variables but not the rows of its bindings.
    pub(super) fn into_query(self) -> Query {
        let mut terms = self.terms;
        if let TermPattern::NamedNode(predicate) = &terms[1] {
            terms[1] = writable_iri(predicate.as_str()).into();
        }
        let mut pattern = GraphPattern::Bgp { patterns: vec![triple(terms)] };
        if let Some(BindingTable { variables, .. }) = self.values {
            let left = Box::new(GraphPattern::Values { variables, bindings: Vec::new() });
            pattern = GraphPattern::Join { left, right: Box::new(pattern) };
        }
        let variables = in_scope_variables(&pattern);
        let pattern = GraphPattern::Project { inner: Box::new(pattern), variables };
        Query::Select { dataset: None, pattern, base_iri: None }
    }

    pub(super) fn branch(&self) -> UnionBranch {
        let mut branch = UnionBranch::of_patterns(vec![self.terms.clone()]);
        branch.tables.extend(self.values.clone());
        branch.is_later_page = self.page > 1;
        branch.has_names = false;
        branch
    }

    /// Returns the matching triples of a page, as far as it can be read; `None` if it is not RDF.
    pub(super) fn rows(&self, page: &LoggedBody, provider: &str) -> Option<FingerprintRows> {
        // Servers put graphs into what they call Turtle, and TriG includes Turtle.
        let format = match RdfFormat::from_media_type(&page.media_type)? {
            RdfFormat::Turtle | RdfFormat::N3 | RdfFormat::NTriples => RdfFormat::TriG,
            format => format,
        };
        let parser = RdfParser::from_format(format).lenient();
        let parser = parser.clone().with_base_iri(provider).unwrap_or(parser);
        let stripped = metadata::strip(&page.bytes, format == RdfFormat::NQuads);
        let mut rows = FingerprintRows {
            has_next_page: stripped.as_ref().is_some_and(|(_, has_next)| *has_next),
            ..FingerprintRows::default()
        };
        let mut positions = Vec::new();
        for (position, term) in self.terms.iter().enumerate() {
            if let TermPattern::Variable(variable) = term {
                positions.push(position);
                rows.variables.push(variable.clone());
            }
        }
        for quad in parser.for_slice(stripped.as_ref().map_or(&page.bytes, |(data, _)| data)) {
            match quad {
                Ok(quad) if is_control(&quad, provider) => {
                    rows.has_next_page |=
                        matches!(quad.predicate.as_str().strip_prefix(HYDRA), Some("next" | "nextPage"));
                }
                Ok(quad) => {
                    let found = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
                    if self.matches(found) {
                        rows.rows.push(
                            positions.iter().map(|position| FingerprintCell::of(Some(found[*position]))).collect(),
                        );
                    }
                }
                Err(error) if rows.fault.is_none() => rows.cut(&error),
                Err(_) => {}
            }
        }
        Some(rows)
    }

    fn matches(&self, found: [TermRef<'_>; 3]) -> bool {
        self.terms.iter().zip(found).all(|(asked, found)| match asked {
            TermPattern::NamedNode(node) => found == node.as_ref().into(),
            TermPattern::Literal(literal) => found == literal.as_ref().into(),
            _ => true,
        })
    }
}

/// Returns whether a quad describes the page or the search form, and so is not data.
fn is_control(quad: &Quad, provider: &str) -> bool {
    let is_page =
        |iri: &str| iri.strip_prefix(provider).is_some_and(|rest| rest.starts_with('?') || rest == "#dataset");
    quad.predicate.as_str().starts_with(HYDRA)
        || matches!(&quad.graph_name, GraphName::NamedNode(graph) if graph.as_str().ends_with("#metadata"))
        || matches!(&quad.subject, NamedOrBlankNode::NamedNode(subject) if is_page(subject.as_str()))
}

/// Returns whether the text is a term, and not the words of a form such as a message's subject.
fn looks_like_term(text: &str) -> bool {
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|first: char| first.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    };
    let is_iri = |(scheme, rest): (&str, &str)| is_scheme(scheme) && (rest.starts_with("//") || !rest.contains(' '));
    text.starts_with(['"', '?', '<']) || text.starts_with("_:") || text.split_once(':').is_some_and(is_iri)
}

/// Reads Hydra's explicit representation. IRIs are taken as they come, as servers take them.
fn term(text: &str) -> Result<TermPattern, String> {
    let iri = |text: &str| {
        NamedNode::new_unchecked(text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text))
    };
    if let Some(name) = text.strip_prefix('?').or_else(|| text.starts_with("_:").then_some(text)) {
        return Ok(Variable::new_unchecked(name).into());
    }
    let Some(quoted) = text.strip_prefix('"') else { return Ok(iri(text).into()) };
    let (value, suffix) = quoted.rsplit_once('"').ok_or("a literal has no closing quote")?;
    let literal = match (suffix.strip_prefix('@'), suffix.strip_prefix("^^")) {
        (Some(language), _) => {
            Literal::new_language_tagged_literal(value, language).map_err(|error| error.to_string())?
        }
        (_, Some(datatype)) => Literal::new_typed_literal(value, iri(datatype)),
        _ if suffix.is_empty() => Literal::new_simple_literal(value),
        _ => return Err("a literal is followed by neither a language nor a datatype".to_owned()),
    };
    Ok(Term::from(literal).into())
}

fn values(block: &str) -> Result<BindingTable, String> {
    let table = match parse_query(&format!("SELECT * {{ VALUES {block} }}")) {
        Ok(Query::Select { pattern, .. }) => {
            branches(&pattern, LoggedQueryForm::Select).pop().and_then(|mut only| only.tables.pop())
        }
        _ => None,
    };
    table.ok_or_else(|| "the values parameter is not a VALUES block".to_owned())
}
