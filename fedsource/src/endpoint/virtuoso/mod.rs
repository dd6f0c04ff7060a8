//! Right answers from Virtuoso.
//!
//! It is trusted to join triple patterns and to count. It repeats a triple for each graph that
//! holds it, tells `"a"` from `"a"^^xsd:string`, takes `1`, `1.0` and `true` for one term, rounds
//! doubles, and gives wrong rows for some filters and paths. So it is asked for a superset of
//! distinct rows, and conditions are decided here.

mod narrow;
mod reader;
mod shape;
mod text;

use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind, Subquery};
use oxrdf::Literal;
use oxrdf::vocab::xsd;
use spargebra::term::{QuadPattern, TermPattern};

use super::job::Job;
use super::profile::Profile;
use super::request::{Branch, Columns, Request};
use super::results::column_variable;
pub(super) use reader::Reader;
use shape::Shape;

/// It compiles each binding into SQL, and looks up the text of each IRI that it sends.
pub(super) const BINDING_TIME: Duration = Duration::from_micros(60);
pub(super) const ROW_TIME: Duration = Duration::from_micros(20);

pub(super) fn accepts(subquery: &Subquery) -> bool {
    let mut subquery = subquery.clone();
    Job::whole(0, &mut subquery);
    Shape::of(&subquery).is_some()
}

pub(super) fn request(
    jobs: &[Job],
    subqueries: &[Subquery],
    profile: &Profile,
    after: Option<usize>,
) -> Result<Request, SourceError> {
    let has_markers = jobs.len() > 1;
    let first_shared = if has_markers { jobs.len() } else { 0 };
    let (mut branches, mut selects, mut width) = (Vec::new(), Vec::new(), 1);
    for (index, job) in jobs.iter().enumerate() {
        let subquery = &subqueries[job.subquery];
        let shape = Shape::of(subquery).ok_or_else(untrusted)?;
        let mut columns = Columns::new(Some(index), first_shared.max(1));
        let rows = job.binding_rows(subquery);
        let reader = Reader::new(&shape, subquery, rows, &mut columns, profile.has_rounded).ok_or_else(untrusted)?;
        let mut select = text::select(&shape, rows, reader.texts(), &mut columns);
        if let (Some(window), None) = (job.window, &job.page) {
            select += &format!(" LIMIT {window}");
        }
        width = width.max(columns.end());
        selects.push(select);
        branches.push(Branch::Virtuoso(Box::new(reader)));
    }
    let union = || selects.iter().map(|select| format!("{{ {select} }}")).collect::<Vec<_>>().join(" UNION ");
    let text = match (after, jobs) {
        (Some(rows), _) => format!("SELECT * WHERE {{ {} }} LIMIT 1 OFFSET {rows}", union()),
        (_, [Job { page: Some(page), .. }]) if !page.is_sorted() => {
            format!("{} LIMIT {} OFFSET {}", selects[0], page.size, page.offset)
        }
        // It refuses ORDER BY with an OFFSET past its limit on sorted rows, but not in a subquery.
        (_, [Job { page: Some(page), .. }]) => {
            let order = (0..width).map(|column| column_variable(column).to_string()).collect::<Vec<_>>().join(" ");
            format!(
                "SELECT * WHERE {{ {{ {} ORDER BY {order} }} }} LIMIT {} OFFSET {}",
                selects[0], page.size, page.offset
            )
        }
        (_, [_]) => selects.concat(),
        _ => format!("SELECT * WHERE {{ {} }}", union()),
    };
    Ok(Request { text, width, branches, has_markers, has_end_row: false, is_for_virtuoso: true })
}

fn untrusted() -> SourceError {
    SourceError::new(SourceErrorKind::Unsupported, "Virtuoso is not trusted with more than joins, filters and counts")
}

/// Whether Virtuoso can be made to match just the right triples, so that its count is right.
pub(super) fn matches_exactly(quad: &QuadPattern) -> bool {
    !matches!(&quad.object, TermPattern::Literal(literal) if matches_by_value(literal))
}

fn matches_by_value(literal: &Literal) -> bool {
    literal.language().is_none() && literal.datatype() != xsd::STRING
}
