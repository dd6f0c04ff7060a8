//! A mapping whose columns have been found in a table: one rule for each triple that a row may give.

use std::borrow::Cow;

use fedcore::value::Typed;
use fedcore::{IriPrefixes, Lookup, Probe, VariableStats};
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{GraphNameRef, Literal, NamedNode, Term};
use spargebra::term::TermPattern;

use crate::cell::{Cell, Cells};
use crate::mapping::{LiteralKind, ObjectKind};
use crate::template::Template;
use crate::{TableError, TableMapping};

/// The datatypes whose texts are checked.
const CHECKED: &str = "boolean decimal integer long int short byte double float date dateTime dateTimeStamp time gYear \
    gYearMonth duration dayTimeDuration yearMonthDuration nonNegativeInteger positiveInteger negativeInteger \
    nonPositiveInteger unsignedLong unsignedInt unsignedShort unsignedByte";

/// The subject, the predicate and the object of one triple.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Rule(pub(crate) [TermMap; 3]);

/// How a row gives one term. Columns are indexes into the table's.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum TermMap {
    Constant(NamedNode),
    Iri(Template, Vec<usize>),
    Literal(LiteralKind, [usize; 1]),
}

impl Rule {
    /// # Errors
    ///
    /// Fails if the mapping names a column that the table lacks, or has twice.
    pub(crate) fn of(mapping: &TableMapping, names: &[String]) -> Result<Vec<Self>, TableError> {
        let index = |name: &String| match names.iter().enumerate().filter(|(_, own)| *own == name).collect::<Vec<_>>()[..]
        {
            [(index, _)] => Ok(index),
            [] => {
                let known: Vec<_> = names.iter().filter(|own| *own != TableMapping::ROW_NUMBER).take(40).collect();
                Err(TableError::new(format_args!("there is no column {name:?}; the columns are {known:?}")))
            }
            _ => Err(TableError::new(format_args!("several columns are named {name:?}"))),
        };
        let iri = |template: &Template| {
            Ok(TermMap::Iri(template.clone(), template.columns.iter().map(index).collect::<Result<_, _>>()?))
        };
        let subject = iri(&mapping.subject)?;
        let rule = |predicate: NamedNode, object| Self([subject.clone(), TermMap::Constant(predicate), object]);
        let mut rules: Vec<Self> =
            mapping.classes.iter().map(|class| rule(rdf::TYPE.into(), TermMap::Constant(class.clone()))).collect();
        for column in &mapping.columns {
            rules.push(rule(
                column.predicate.clone(),
                match &column.object {
                    ObjectKind::Iri(template) => iri(template)?,
                    ObjectKind::Literal(kind) => TermMap::Literal(kind.clone(), [index(&column.name)?]),
                },
            ));
        }
        Ok(rules)
    }

    /// The triple of a row of a file or a frame, unless one of its cells is empty.
    pub(crate) fn triple(&self, cells: &Cells, names: &[String]) -> Result<Option<oxrdf::Triple>, TableError> {
        let [subject, predicate, object] = &self.0;
        let term = |map: &TermMap| map.term(&map.with_plain_texts(cells), names);
        let (Some(subject), Some(predicate)) = (term(subject)?, term(predicate)?) else { return Ok(None) };
        Ok(term(object)?.and_then(|object| oxrdf::Triple::from_terms(subject, predicate, object).ok()))
    }

    /// Whether it may give a triple that a lookup matches.
    pub(crate) fn may_match(&self, lookup: &Lookup) -> bool {
        let terms = [lookup.subject(), lookup.predicate(), lookup.object()];
        let is_possible = |(map, term): (&TermMap, Option<&Term>)| term.is_none_or(|term| map.may_give(term));
        lookup.graph() == Some(GraphNameRef::DefaultGraph) && self.0.iter().zip(terms).all(is_possible)
    }

    /// Whether both may give the same triple.
    pub(crate) fn may_meet(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own.may_meet(other))
    }

    /// What the rules that match a probe show of the terms of its variables.
    pub(crate) fn variable_stats(rules: &[&Self], probe: &Probe) -> Vec<VariableStats> {
        let ends = [(0, &probe.pattern.subject), (2, &probe.pattern.object)];
        let stats = |(position, term): (usize, &TermPattern)| {
            let TermPattern::Variable(variable) = term else { return None };
            let maps = || rules.iter().map(|rule| &rule.0[position]);
            let prefixes = maps().filter_map(|map| match map {
                TermMap::Constant(iri) => Some(iri.as_str().to_owned()),
                TermMap::Iri(template, _) => Some(template.texts[0].clone()),
                TermMap::Literal(..) => None,
            });
            let has_literals = maps().any(|map| matches!(map, TermMap::Literal(..)));
            let fan_out = (position == 0).then_some(rules.len() as f64);
            Some(VariableStats::new(variable.clone(), fan_out, Some(IriPrefixes::new(prefixes, has_literals))))
        };
        ends.into_iter().filter_map(stats).collect()
    }
}

impl TermMap {
    pub(crate) fn columns(&self) -> &[usize] {
        match self {
            Self::Constant(_) => &[],
            Self::Iri(_, columns) => columns,
            Self::Literal(_, column) => column,
        }
    }

    /// Gives a cell its [plain text](Cell::plain_text) if it is a whole float in a template, or if its own text does
    /// not fit the mapped datatype.
    fn with_plain_texts<'a>(&self, cells: &'a Cells) -> Cow<'a, Cells> {
        let plain_text = |cell: &Cell| match self {
            Self::Iri(..) if cell.datatype == xsd::DOUBLE => cell.plain_text().filter(|text| !text.contains('.')),
            Self::Literal(LiteralKind::Typed(datatype), _) if checked_name(datatype.as_str()).is_some() => {
                cell.plain_text().filter(|_| Typed::parse(&cell.text, datatype.as_str()).is_none())
            }
            _ => None,
        };
        let mut respelled = Cow::Borrowed(cells);
        for column in self.columns() {
            if let Some(text) = cells[*column].as_ref().and_then(plain_text) {
                respelled.to_mut()[*column] = Cell::new(text, xsd::STRING);
            }
        }
        respelled
    }

    /// The row's term, unless one of its cells is empty.
    pub(crate) fn term(&self, cells: &Cells, names: &[String]) -> Result<Option<Term>, TableError> {
        let unfit = |column: usize, text: &str, kind: &str| {
            TableError::new(format_args!("{text:?} is no {kind}")).at(format_args!("column {}", names[column]))
        };
        Ok(match self {
            Self::Constant(iri) => Some(iri.clone().into()),
            Self::Iri(template, columns) => {
                let texts = columns.iter().map(|column| Some(&*cells[*column].as_ref()?.text));
                let Some(texts) = texts.collect::<Option<Vec<_>>>() else { return Ok(None) };
                let iri = template.fill(&texts);
                if template.is_verbatim() && (iri != texts[0] || NamedNode::new(&iri).is_err()) {
                    return Err(unfit(columns[0], texts[0], "absolute IRI"));
                }
                Some(NamedNode::new_unchecked(iri).into())
            }
            Self::Literal(kind, [column]) => {
                let Some(Cell { text, datatype }) = &cells[*column] else { return Ok(None) };
                let literal = match kind {
                    LiteralKind::Natural => Literal::new_typed_literal(text, *datatype),
                    LiteralKind::Typed(datatype) => Literal::new_typed_literal(text, datatype.clone()),
                    LiteralKind::Tagged(tag) => Literal::new_language_tagged_literal_unchecked(text, tag),
                };
                if let Some(name) = checked_name(literal.datatype().as_str())
                    && Typed::parse(text, literal.datatype().as_str()).is_none()
                {
                    return Err(unfit(*column, text, &format!("xsd:{name}")));
                }
                Some(literal.into())
            }
        })
    }

    /// All lists of texts that its columns may have if it gives this term. `None` if they are too many to list.
    pub(crate) fn texts_of(&self, term: &Term) -> Option<Vec<Vec<String>>> {
        Some(match (self, term) {
            (Self::Constant(own), Term::NamedNode(iri)) if own == iri => vec![Vec::new()],
            (Self::Iri(template, _), Term::NamedNode(iri)) => template.cells_of(iri.as_str())?,
            (Self::Literal(kind, _), Term::Literal(literal)) if is_of_kind(literal, kind) => {
                vec![vec![literal.value().to_owned()]]
            }
            _ => Vec::new(),
        })
    }

    pub(crate) fn may_give(&self, term: &Term) -> bool {
        self.texts_of(term).is_none_or(|texts| !texts.is_empty())
    }

    /// Whether both may give the same term.
    pub(crate) fn may_meet(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(iri), map) | (map, Self::Constant(iri)) => map.may_give(&iri.clone().into()),
            (Self::Iri(own, _), Self::Iri(other, _)) => own.may_meet(other),
            (Self::Literal(own, _), Self::Literal(other, _)) => match (own, other) {
                (LiteralKind::Natural, kind) | (kind, LiteralKind::Natural) => !matches!(kind, LiteralKind::Tagged(_)),
                _ => own == other,
            },
            _ => false,
        }
    }

    /// Whether different texts always give different terms.
    pub(crate) fn is_injective(&self) -> bool {
        !matches!(self, Self::Iri(template, _) if !template.is_injective())
    }
}

/// The name of an XSD datatype whose texts can be checked.
pub(crate) fn checked_name(datatype: &str) -> Option<&str> {
    let name =
        datatype.strip_prefix("http://www.w3.org/2001/XMLSchema#").filter(|_| datatype != xsd::STRING.as_str())?;
    CHECKED.split(' ').any(|own| own == name).then_some(name)
}

fn is_of_kind(literal: &Literal, kind: &LiteralKind) -> bool {
    !literal.value().is_empty()
        && match kind {
            LiteralKind::Natural => literal.language().is_none(),
            LiteralKind::Typed(datatype) => literal.datatype() == datatype.as_ref(),
            LiteralKind::Tagged(tag) => literal.language() == Some(tag) && literal.datatype() == rdf::LANG_STRING,
        }
}
