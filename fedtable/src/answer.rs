//! An answer as an Arrow table with real types.

use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, LargeStringBuilder};
use arrow_array::types::{Date32Type, Decimal128Type, Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{ArrayRef, ArrowPrimitiveType, BooleanArray, PrimitiveArray, RecordBatch, RecordBatchOptions};
use arrow_schema::{Field, Schema};
use jiff::civil::DateTime;
use oxrdf::{Term, Variable};

use crate::error::TableError;
use crate::value::Value;

/// A float holds every integer up to this one.
const EXACT_IN_FLOAT: u128 = 1 << 53;
const DECIMAL_DIGITS: u8 = 38;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// Collects rows, and gives each column the type that all its [values](Value) have, or else text.
///
/// ```
/// use fedcore::oxrdf::{Literal, Variable};
///
/// let mut table = fedtable::AnswerTable::new(&[Variable::new("year")?]);
/// table.push(&[Some(Literal::from(1818).into())]);
/// table.push(&[None]);
/// assert_eq!(table.finish()?.column(0).data_type().to_string(), "Int64");
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct AnswerTable {
    columns: Vec<ColumnBuilder>,
    rows: usize,
    keeps_terms: bool,
}

/// The text of each cell is kept until the end, since the last row may still make the column text.
#[derive(Debug)]
struct ColumnBuilder {
    name: String,
    texts: LargeStringBuilder,
    values: Values,
}

/// The values so far. What stands in the place of a null means nothing.
#[derive(Debug)]
enum Values {
    Unknown,
    Booleans(Vec<bool>),
    Integers(Vec<i128>),
    Floats(Vec<f64>),
    /// Days since 1970.
    Dates(Vec<i32>),
    /// Microseconds since 1970.
    DateTimes(Vec<i64>),
    Timestamps(Vec<i64>),
    Texts,
}

impl AnswerTable {
    /// Starts a table with these columns.
    pub fn new(variables: &[Variable]) -> Self {
        let column = |variable: &Variable| ColumnBuilder {
            name: variable.as_str().to_owned(),
            texts: LargeStringBuilder::new(),
            values: Values::Unknown,
        };
        Self { columns: variables.iter().map(column).collect(), rows: 0, keeps_terms: false }
    }

    /// Keeps every term whole, as N-Triples writes it.
    #[must_use]
    pub fn keeping_terms(self, keeps_terms: bool) -> Self {
        Self { keeps_terms, ..self }
    }

    /// Adds a row.
    pub fn push(&mut self, row: &[Option<Term>]) {
        for (index, column) in self.columns.iter_mut().enumerate() {
            match row.get(index).and_then(Option::as_ref) {
                None => column.texts.append_null(),
                Some(term) if self.keeps_terms => column.texts.append_value(term.to_string()),
                Some(term) => {
                    if !matches!(column.values, Values::Texts) {
                        column.values.set(column.texts.len(), &Value::of(term));
                    }
                    column.texts.append_value(Value::text(term));
                }
            }
        }
        self.rows += 1;
    }

    /// Returns the table.
    ///
    /// # Errors
    ///
    /// Fails if Arrow refuses the columns.
    pub fn finish(self) -> Result<RecordBatch, TableError> {
        let column = |own: ColumnBuilder| {
            let array = own.values.into_array(own.texts);
            (Field::new(own.name, array.data_type().clone(), true), array)
        };
        let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = self.columns.into_iter().map(column).unzip();
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), arrays, &options).map_err(TableError::new)
    }
}

impl Values {
    fn set(&mut self, row: usize, value: &Value<'_>) {
        let fits_float = |integer: &i128| integer.unsigned_abs() <= EXACT_IN_FLOAT;
        match (&*self, value) {
            (Self::Unknown, Value::Boolean(_)) => *self = Self::Booleans(Vec::new()),
            (Self::Unknown, Value::Integer(_)) => *self = Self::Integers(Vec::new()),
            (Self::Unknown, Value::Float(_)) => *self = Self::Floats(Vec::new()),
            (Self::Unknown, Value::Date(_)) => *self = Self::Dates(Vec::new()),
            (Self::Unknown, Value::DateTime(_)) => *self = Self::DateTimes(Vec::new()),
            (Self::Unknown, Value::Timestamp(_)) => *self = Self::Timestamps(Vec::new()),
            (Self::Integers(all), Value::Float(_)) if all.iter().all(fits_float) => {
                *self = Self::Floats(all.iter().map(|own| *own as f64).collect())
            }
            _ => {}
        }
        match (&mut *self, value) {
            (Self::Booleans(all), Value::Boolean(value)) => put(all, row, *value),
            (Self::Integers(all), Value::Integer(value))
                if value.unsigned_abs() < 10u128.pow(DECIMAL_DIGITS.into()) =>
            {
                put(all, row, *value)
            }
            (Self::Floats(all), Value::Integer(value)) if fits_float(value) => put(all, row, *value as f64),
            (Self::Floats(all), Value::Float(value)) => put(all, row, *value),
            (Self::Dates(all), Value::Date(day)) => {
                put(all, row, (day.duration_since(EPOCH.date()).as_hours() / 24) as i32)
            }
            (Self::DateTimes(all), Value::DateTime(time)) => {
                put(all, row, time.duration_since(EPOCH).as_micros() as i64)
            }
            (Self::Timestamps(all), Value::Timestamp(time)) => put(all, row, time.as_microsecond()),
            _ => *self = Self::Texts,
        }
    }

    fn into_array(self, mut texts: LargeStringBuilder) -> ArrayRef {
        let texts = texts.finish();
        let present = || texts.iter().map(|text| text.is_some());
        match self {
            Self::Unknown | Self::Texts => Arc::new(texts),
            Self::Booleans(all) => Arc::new(with_nulls(all, present()).collect::<BooleanArray>()),
            Self::Integers(all) if all.iter().all(|own| i64::try_from(*own).is_ok()) => {
                Arc::new(array::<Int64Type>(all.into_iter().map(|own| own as i64), present()))
            }
            Self::Integers(all) => Arc::new(
                array::<Decimal128Type>(all, present())
                    .with_data_type(arrow_schema::DataType::Decimal128(DECIMAL_DIGITS, 0)),
            ),
            Self::Floats(all) => Arc::new(array::<Float64Type>(all, present())),
            Self::Dates(all) => Arc::new(array::<Date32Type>(all, present())),
            Self::DateTimes(all) => Arc::new(array::<TimestampMicrosecondType>(all, present())),
            Self::Timestamps(all) => Arc::new(array::<TimestampMicrosecondType>(all, present()).with_timezone("UTC")),
        }
    }
}

fn put<T: Default + Clone>(all: &mut Vec<T>, row: usize, value: T) {
    all.resize(row, T::default());
    all.push(value);
}

fn with_nulls<T>(
    values: impl IntoIterator<Item = T>,
    present: impl Iterator<Item = bool>,
) -> impl Iterator<Item = Option<T>> {
    let mut values = values.into_iter();
    present.map(move |is_present| values.next().filter(|_| is_present))
}

fn array<T: ArrowPrimitiveType>(
    values: impl IntoIterator<Item = T::Native>,
    present: impl Iterator<Item = bool>,
) -> PrimitiveArray<T> {
    with_nulls(values, present).collect()
}
