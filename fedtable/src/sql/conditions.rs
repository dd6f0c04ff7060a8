//! Conditions in SQL that hold for at least the rows that pass a filter.

use fedcore::value::{Typed, Value};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function};

use super::database::{ColumnType, Database, SqlColumn, Statement};
use crate::mapping::LiteralKind;

/// SPARQL may compare a number as a float, which has seven digits.
const ROUNDING: f64 = 1e-6;

/// A time zone moves a moment by less than this.
const DAYS_OF_SLACK: i64 = 2;

/// `literals_of` gives the column of a variable whose terms are literals. `None` if there is no such condition.
pub(super) fn narrowing(
    filter: &Expression,
    literals_of: &dyn Fn(&Variable) -> Option<(SqlColumn, LiteralKind)>,
    database: &dyn Database,
    statement: &mut Statement,
) -> Option<String> {
    use Expression::{Equal, FunctionCall, Greater, GreaterOrEqual, Less, LessOrEqual};
    let (operand, constant, operators): (&Expression, &Literal, &[&str]) = match filter {
        FunctionCall(Function::Contains | Function::StrStarts | Function::StrEnds, arguments) => {
            let [Expression::Variable(variable), Expression::Literal(piece)] = &arguments[..] else { return None };
            let (column, _) = literals_of(variable).filter(|(column, _)| column.kind == ColumnType::Text)?;
            let is_writable = !piece.value().is_empty() && !piece.value().contains('\0');
            return is_writable.then(|| database.contains(&column, piece.value(), statement));
        }
        Greater(a, b) | GreaterOrEqual(a, b) | Less(b, a) | LessOrEqual(b, a) => match (&**a, &**b) {
            (operand, Expression::Literal(constant)) => (operand, constant, &[">="]),
            (Expression::Literal(constant), operand) => (operand, constant, &["<="]),
            _ => return None,
        },
        Equal(a, b) => match (&**a, &**b) {
            (operand, Expression::Literal(constant)) | (Expression::Literal(constant), operand) => {
                (operand, constant, &[">=", "<="])
            }
            _ => return None,
        },
        _ => return None,
    };
    let Expression::Variable(variable) = operand else { return None };
    let (column, kind) = literals_of(variable)?;
    let value = Value::of(constant);
    let is_read_as = |datatypes: &[oxrdf::NamedNodeRef<'_>]| match &kind {
        LiteralKind::Typed(datatype) => datatypes.contains(&datatype.as_ref()),
        other => *other == LiteralKind::Natural,
    };
    let condition = |operator: &&str| {
        let sign = if *operator == ">=" { -1 } else { 1 };
        match (&value, column.kind) {
            (
                Value::Typed(Typed::Number(number), _),
                ColumnType::Integer | ColumnType::Decimal | ColumnType::Double,
            ) => {
                let number = number.to_f64();
                let bound = number + f64::from(sign) * (number.abs() * ROUNDING + f64::from(f32::MIN_POSITIVE));
                let is_number = is_read_as(&[xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE]);
                (is_number && bound.abs() < 1e18).then(|| database.compares(&column, operator, bound, statement))
            }
            (Value::Typed(Typed::Moment(_), _), ColumnType::Date | ColumnType::DateTime | ColumnType::Instant) => {
                let day: jiff::civil::Date = constant.value().get(..10)?.parse().ok()?;
                let day = day
                    .checked_add(jiff::Span::new().days(i64::from(sign) * DAYS_OF_SLACK))
                    .ok()
                    .filter(|day| day.year() > 0)?;
                is_read_as(&[xsd::DATE, xsd::DATE_TIME])
                    .then(|| database.compares_days(&column, operator, day.to_string(), statement))?
            }
            _ => None,
        }
    };
    operators.iter().filter_map(condition).reduce(|a, b| format!("{a} AND {b}"))
}
