//! The SELECT for one job. It is put together as text, since the algebra cannot tell `"a"` from
//! `"a"^^xsd:string`.

use std::collections::BTreeMap;

use fedcore::algebra::{conjunction, rename_variables};
use fedcore::sparql::{write_expression, write_pattern};
use oxrdf::vocab::xsd;
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateExpression, Expression};

use super::narrow::{spellings, weaker};
use super::shape::Shape;
use crate::endpoint::bind::{any_row, is_writable};
use crate::endpoint::request::Columns;
use crate::endpoint::results::column_variable;

/// It refuses a VALUES block of 4,095 rows, and is slow well before that.
const VALUES_ROWS: usize = 1000;

/// `texts` are the columns whose text is wanted, each with the column for it.
pub(super) fn select(shape: &Shape<'_>, rows: &[Vec<Term>], texts: &[(usize, usize)], columns: &mut Columns) -> String {
    let body = body(shape, rows, columns);
    let marker = columns.unused_marker.map(|column| format!("(1 AS {})", column_variable(column)));
    let mut names =
        |variables: &[Variable]| variables.iter().map(|v| columns.rename(v).to_string()).collect::<Vec<_>>();
    let Some(counts) = &shape.counts else {
        let texts = texts.iter().map(|(of, to)| format!("(STR({}) AS {})", column_variable(*of), column_variable(*to)));
        let selected: Vec<_> = names(&shape.selected()).into_iter().chain(texts).chain(marker).collect();
        return format!("SELECT DISTINCT {} WHERE {{ {body} }}", selected.join(" "));
    };
    let keys = names(counts.keys).join(" ");
    // A string that is stored in both of its spellings counts once. A sample need not be so exact.
    let once = |(variable, name): (&Variable, String)| match counts.sample.is_some() || shape.is_resource(variable) {
        true => name,
        false => {
            format!("(IF(isLiteral({name}) && DATATYPE({name}) = {}, STR({name}), {name}) AS {name}_once)", xsd::STRING)
        }
    };
    let all: Vec<_> = shape.variables.iter().zip(names(&shape.variables)).map(once).collect();
    let all = if all.is_empty() { "(1 AS ?one)".to_owned() } else { all.join(" ") };
    let sample = counts.sample.map(|rows| format!(" LIMIT {rows}")).unwrap_or_default();
    let grouping = if keys.is_empty() { String::new() } else { format!(" GROUP BY {keys}") };
    let count = |(name, aggregate): &(Variable, AggregateExpression)| {
        let what = match aggregate {
            AggregateExpression::FunctionCall { expr: Expression::Variable(variable), distinct: true, .. } => {
                format!("DISTINCT {}", columns.rename(variable))
            }
            _ => "*".to_owned(),
        };
        format!(" (COUNT({what}) AS {})", columns.rename(name))
    };
    let counted: String = counts.aggregates.iter().map(count).collect();
    format!("SELECT {keys}{counted} WHERE {{ {{ SELECT DISTINCT {all} WHERE {{ {body} }}{sample} }} }}{grouping}")
}

fn body(shape: &Shape<'_>, rows: &[Vec<Term>], columns: &mut Columns) -> String {
    let mut pattern = conjunction(&shape.quads);
    rename_variables(&mut pattern, &mut |variable| *variable = columns.rename(variable));
    let group = write_pattern(&pattern);
    let mut body = group[1..group.len() - 1].trim().to_owned();
    for (variable, constant) in &shape.constants {
        body += &format!(" FILTER({} IN ({}))", columns.rename(variable), spellings(constant).join(", "));
    }
    let mut names = |variable: &Variable| shape.variables.contains(variable).then(|| columns.rename(variable));
    for condition in shape.conditions().filter_map(|condition| weaker(condition, &mut names)) {
        body += &format!(" FILTER({condition})");
    }
    if shape.bound.is_empty() {
        return body;
    }
    let bound: Vec<_> = shape.bound.iter().map(|variable| columns.rename(variable)).collect();
    let (listed, odd): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.iter().all(is_writable));
    let listed = values(&bound, &listed).into_iter().map(|values| format!("{values} {body}"));
    let odd = any_row(&bound, &odd).map(|condition| format!("{body} FILTER({})", write_expression(&condition)));
    match &listed.chain(odd).collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        several => format!("{{ {} }}", several.join(" } UNION { ")),
    }
}

/// A block for each mix of datatypes, since it fails on a column that holds several.
fn values(variables: &[Variable], rows: &[&Vec<Term>]) -> Vec<String> {
    let mut blocks: BTreeMap<Vec<&str>, Vec<String>> = BTreeMap::new();
    for row in rows {
        let mut written = vec![String::new()];
        for term in *row {
            let ways = match term {
                Term::Literal(literal) if literal.datatype() == xsd::STRING => spellings(literal).to_vec(),
                Term::Literal(literal) => vec![write_expression(&literal.clone().into())],
                _ => vec![term.to_string()],
            };
            written = written.iter().flat_map(|start| ways.iter().map(move |way| format!("{start} {way}"))).collect();
        }
        let kinds =
            row.iter().map(|term| if let Term::Literal(literal) = term { literal.datatype().as_str() } else { "" });
        blocks.entry(kinds.collect()).or_default().extend(written);
    }
    let names = variables.iter().map(Variable::to_string).collect::<Vec<_>>().join(" ");
    let block = |rows: &[String]| {
        // A lone row would be put in place of the variables in the answer.
        let rows = if rows.len() == 1 { &[rows, rows].concat() } else { rows };
        format!("VALUES ({names}) {{ ({}) }}", rows.join(") ("))
    };
    blocks.values().flat_map(|rows| rows.chunks(VALUES_ROWS)).map(block).collect()
}
