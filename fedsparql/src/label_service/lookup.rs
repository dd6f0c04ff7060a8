//! One variable that the label service binds, and the pattern that finds its value.

use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern};

use crate::algebra::{children_mut, in_scope_variables, rename_variables};
use crate::{QueryError, QueryParser, Syntax};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TextKind {
    Aliases,
    Label,
    Description,
}

impl TextKind {
    /// Aliases come first, since their suffix ends in that of labels.
    const ALL: [Self; 3] = [Self::Aliases, Self::Label, Self::Description];

    pub(super) fn of(predicate: &NamedNodePattern) -> Option<Self> {
        let NamedNodePattern::NamedNode(predicate) = predicate else { return None };
        Self::ALL.into_iter().find(|kind| kind.predicate() == predicate.as_str())
    }

    fn predicate(self) -> &'static str {
        match self {
            Self::Aliases => "http://www.w3.org/2004/02/skos/core#altLabel",
            Self::Label => "http://www.w3.org/2000/01/rdf-schema#label",
            Self::Description => "http://schema.org/description",
        }
    }

    fn suffix(self) -> &'static str {
        match self {
            Self::Aliases => "AltLabel",
            Self::Label => "Label",
            Self::Description => "Description",
        }
    }
}

pub(super) struct LabelLookup {
    pub(super) subject: TermPattern,
    pub(super) kind: TextKind,
    pub(super) target: Variable,
    /// Tags of letters, digits and hyphens, the preferred one first.
    pub(super) languages: Vec<String>,
}

impl LabelLookup {
    /// The lookup that a name such as `?itemLabel` asks for.
    pub(super) fn named_by(target: Variable, languages: &[String]) -> Option<Self> {
        let (kind, subject) =
            TextKind::ALL.into_iter().find_map(|kind| Some((kind, target.as_str().strip_suffix(kind.suffix())?)))?;
        let subject = Variable::new(subject).ok()?.into();
        Some(Self { subject, kind, target, languages: languages.to_vec() })
    }

    pub(super) fn subject_variable(&self) -> Option<&Variable> {
        if let TermPattern::Variable(variable) = &self.subject { Some(variable) } else { None }
    }

    /// The rows of a pattern, each once, with a value for the target. New variables start with `stem`.
    pub(super) fn after(&self, rows: GraphPattern, stem: &str) -> Result<GraphPattern, QueryError> {
        let text = self.template(in_scope_variables(&rows).contains(&self.target));
        let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } =
            QueryParser::new().with_syntax(Syntax::Strict).parse(&text)?
        else {
            return Ok(rows);
        };
        let mut pattern = *inner;
        rename_variables(&mut pattern, &mut |variable| {
            *variable = match (variable.as_str(), self.subject_variable()) {
                ("subject", Some(subject)) => subject.clone(),
                ("target" | "bound", _) => self.target.clone(),
                (name, _) => Variable::new_unchecked(format!("{stem}_{name}")),
            };
        });
        // The template starts with the empty pattern, in whose place the rows go.
        let mut start = &mut pattern;
        while !matches!(start, GraphPattern::Bgp { .. }) {
            let Some(first) = children_mut(start).into_iter().next() else { return Ok(rows) };
            start = first;
        }
        *start = rows;
        Ok(pattern)
    }

    /// Each text is written after its language's rank and tag, so that MIN picks the one to show.
    fn template(&self, may_be_bound: bool) -> String {
        let subject = match &self.subject {
            TermPattern::NamedNode(name) => name.to_string(),
            _ => "?subject".to_owned(),
        };
        let tags: Vec<String> = self.languages.iter().map(|tag| format!("'{tag}'")).collect();
        let texts = format!("?key <{}> ?text FILTER(LANG(?text) IN ({}))", self.kind.predicate(), tags.join(", "));
        let candidates = match self.kind {
            TextKind::Aliases => format!(
                "{{ SELECT ?key ?tag (GROUP_CONCAT(STR(?text); SEPARATOR = ', ') AS ?shown) \
                 {{ {texts} BIND(LANG(?text) AS ?tag) }} GROUP BY ?key ?tag }}"
            ),
            _ => format!("{{ {texts} }} BIND(LANG(?text) AS ?tag) BIND(STR(?text) AS ?shown)"),
        };
        let rank = format!("STR(100000 + STRLEN(STRBEFORE(',{},', CONCAT(',', ?tag, ','))))", self.languages.join(","));
        let own = if may_be_bound { "?bound, " } else { "" };
        let fallback = match self.kind {
            TextKind::Label => format!(", REPLACE(STR({subject}), '^http://www[.]wikidata[.]org/entity/', '')"),
            _ => String::new(),
        };
        // An unbound key would join with every label. No member is sent a call of IRI, so the join
        // is made with keys, and no server groups all its labels.
        format!(
            "SELECT * {{
               BIND(COALESCE(IF(isIRI({subject}), IRI({subject}), IF(isBlank({subject}), {subject}, <urn:x:none>)), <urn:x:none>) AS ?key)
               OPTIONAL {{ SELECT ?key (MIN(CONCAT({rank}, ?tag, ' ', ?shown)) AS ?best) {{ {candidates} }} GROUP BY ?key }}
               BIND(COALESCE({own}STRLANG(STRAFTER(?best, ' '), SUBSTR(STRBEFORE(?best, ' '), 7)){fallback}) AS ?target)
             }}"
        )
    }
}
