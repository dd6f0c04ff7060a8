//! How Virtuoso writes literals, and in which forms it finds them.

use std::collections::BTreeMap;

use fedcore::algebra::{and, call, equal, or};
use fedcore::sparql::explicit_string;
use fedcore::value::canonical_form;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, Variable};
use spargebra::algebra::{Expression, Function};
use spargebra::term::GroundTerm;

use crate::endpoint::dialect::interface::{VALUES_ROWS, WKT_LITERAL};

const GEOMETRY: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.openlinksw.com/schemas/virtrdf#Geometry");
pub(super) const DURATIONS: [NamedNodeRef<'_>; 3] = [xsd::DURATION, xsd::DAY_TIME_DURATION, xsd::YEAR_MONTH_DURATION];
const WITH_YEAR: [NamedNodeRef<'_>; 4] = [xsd::DATE_TIME, xsd::DATE, xsd::G_YEAR_MONTH, xsd::G_YEAR];
const WITHOUT_YEAR: [NamedNodeRef<'_>; 4] = [xsd::TIME, xsd::G_MONTH_DAY, xsd::G_MONTH, xsd::G_DAY];
/// These come in another spelling than that of `STR`, or than ours.
const RESPELT: [NamedNodeRef<'_>; 3] = [xsd::BOOLEAN, xsd::DOUBLE, xsd::FLOAT];
/// It writes 15 places of a decimal. No function gives the others, but they count in a match.
const DECIMAL_MARGIN: &str = "0.00000000000001";

/// The valid literal for one that it has written.
pub(super) fn read(written: &Literal) -> Option<Literal> {
    let (text, datatype) = (written.value(), written.datatype());
    let (sign, magnitude) = text.strip_prefix('-').map_or(("", text), |magnitude| ("-", magnitude));
    let valid = if DURATIONS.contains(&datatype) && !magnitude.starts_with('P') {
        // An integer counts months, and any other number seconds.
        let is_months = magnitude.parse::<u64>().is_ok();
        if is_months { format!("{sign}P{magnitude}M") } else { format!("{sign}PT{}S", magnitude.parse::<f64>().ok()?) }
    } else if is_before_year_one(written)
        && magnitude.find(|c: char| !c.is_ascii_digit()).unwrap_or(magnitude.len()) == 3
    {
        format!("-0{magnitude}")
    } else {
        return stored_form(written).filter(|_| RESPELT.contains(&datatype));
    };
    let valid = Literal::new_typed_literal(valid, datatype);
    Some(stored_form(&valid).unwrap_or(valid))
}

/// It forgets how a value was written, but not its datatype.
pub(super) fn stored_form(literal: &Literal) -> Option<Literal> {
    let canonical = canonical_form(literal)?;
    (canonical.value() != literal.value()).then(|| Literal::new_typed_literal(canonical.value(), literal.datatype()))
}

pub(super) fn is_missed(literal: &Literal) -> bool {
    let datatype = literal.datatype();
    [GEOMETRY, WKT_LITERAL].contains(&datatype)
        || DURATIONS.contains(&datatype)
        || WITHOUT_YEAR.contains(&datatype)
        || is_before_year_one(literal)
}

pub(super) fn scan(variable: &Variable, literal: &Literal) -> Option<Expression> {
    let datatype = literal.datatype();
    let has_datatype = equal(call(Function::Datatype, variable.clone()), datatype.into_owned());
    if [GEOMETRY, WKT_LITERAL].contains(&datatype) {
        // DATATYPE gives the one of these two that the answer does not have.
        return Some(equal(call(Function::Str, variable.clone()), Literal::from(literal.value())));
    }
    if is_before_year_one(literal) {
        return Some(and(has_datatype, starts_with(variable, "-")));
    }
    (RESPELT.contains(&datatype) || DURATIONS.contains(&datatype)).then_some(has_datatype)
}

/// A condition that holds for each literal whose `STR` is not the text that it is [read] with.
pub(super) fn has_other_text(variable: &Variable) -> Expression {
    let datatypes = [xsd::DOUBLE, xsd::FLOAT].into_iter().chain(DURATIONS);
    let each = datatypes.map(|datatype| equal(call(Function::Datatype, variable.clone()), datatype.into_owned()));
    each.fold(starts_with(variable, "-"), or)
}

pub(super) fn starts_with(variable: &Variable, start: &str) -> Expression {
    Expression::FunctionCall(
        Function::StrStarts,
        vec![call(Function::Str, variable.clone()), Literal::from(start).into()],
    )
}

fn is_before_year_one(literal: &Literal) -> bool {
    WITH_YEAR.contains(&literal.datatype()) && literal.value().starts_with('-')
}

/// The condition by which it finds a literal, in any of these spellings, from its index.
pub(super) fn filter(variable: &Variable, spellings: &[Literal]) -> Expression {
    let near = |only: &Literal| key_condition(variable, only.clone().into(), only.datatype());
    let listed = || one_of(variable, spellings.iter().map(|spelling| as_key(spelling).into()).collect());
    spellings.first().and_then(near).unwrap_or_else(listed)
}

/// A lone constant would be put in place of its variable in the answer, so it is listed twice.
pub(super) fn one_of(variable: &Variable, mut list: Vec<Expression>) -> Expression {
    if let [only] = &list[..] {
        list.push(only.clone());
    }
    Expression::In(Box::new(variable.clone().into()), list)
}

pub(super) fn key_condition(stored: &Variable, key: Expression, datatype: NamedNodeRef<'_>) -> Option<Expression> {
    (datatype == xsd::DECIMAL).then(|| {
        let margin = Expression::from(Literal::new_typed_literal(DECIMAL_MARGIN, xsd::DECIMAL));
        let [stored, key, margin] = [stored.clone().into(), key, margin].map(Box::new);
        let least = Box::new(Expression::Subtract(key.clone(), margin.clone()));
        let greatest = Box::new(Expression::Add(key, margin));
        and(Expression::Greater(stored.clone(), least), Expression::Less(stored, greatest))
    })
}

/// Version 7.2.16 finds nothing for two floats, and a block of equal booleans ends a UNION. It finds both
/// as other numbers of the same value.
fn as_key(literal: &Literal) -> Literal {
    match (literal.datatype(), literal.value()) {
        (xsd::BOOLEAN, "true") => 1.into(),
        (xsd::BOOLEAN, "false") => 0.into(),
        (xsd::FLOAT, text) => text.parse::<f32>().map_or_else(|_| literal.clone(), |float| f64::from(float).into()),
        _ => literal.clone(),
    }
}

/// It fails on a column that holds several datatypes, so each mix gets blocks of its own.
pub(super) fn values_blocks(rows: &[Vec<GroundTerm>]) -> Vec<Vec<Vec<GroundTerm>>> {
    let key = |term: &GroundTerm| if let GroundTerm::Literal(own) = term { as_key(own).into() } else { term.clone() };
    let mut by_datatypes: BTreeMap<Vec<&str>, Vec<Vec<GroundTerm>>> = BTreeMap::new();
    for row in rows {
        by_datatypes.entry(row.iter().map(datatype).collect()).or_default().push(row.iter().map(key).collect());
    }
    by_datatypes.values().flat_map(|rows| rows.chunks(VALUES_ROWS)).map(padded).collect()
}

/// A lone row would be put in place of the variables in the answer, and a column whose rows all have
/// one tagged text finds nothing. One more row prevents both. What that finds is dropped later.
fn padded(block: &[Vec<GroundTerm>]) -> Vec<Vec<GroundTerm>> {
    let other = |(column, term): (usize, &GroundTerm)| match term {
        GroundTerm::Literal(text) if block.iter().all(|row| row[column] == *term) => {
            let other_text = |tag| Literal::new_language_tagged_literal_unchecked(format!("{}~", text.value()), tag);
            text.language().map_or_else(|| term.clone(), |tag| other_text(tag).into())
        }
        _ => term.clone(),
    };
    let padding: Vec<GroundTerm> = block[0].iter().enumerate().map(other).collect();
    let is_needed = block.len() == 1 || padding != block[0];
    block.iter().cloned().chain(is_needed.then_some(padding)).collect()
}

/// The datatype as Virtuoso groups it: both spellings of a string may share a column.
fn datatype(term: &GroundTerm) -> &str {
    match term {
        GroundTerm::Literal(literal) if *literal == explicit_string(literal.value()) => xsd::STRING.as_str(),
        GroundTerm::Literal(literal) => literal.datatype().as_str(),
        _ => "",
    }
}
