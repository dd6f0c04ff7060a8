//! Arrow's columns as cells.

use arrow_array::cast::AsArray;
use arrow_array::temporal_conversions::{as_date, as_datetime, as_time};
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, TimeUnit};
use fedsource::MemorySource;
use oxrdf::vocab::xsd;

use crate::cell::Cell;
use crate::memory::FileRules;
use crate::{TableError, TableMapping};

/// Reads Arrow batches with one schema into memory. Without mappings, each row has a subject, such as
/// `urn:table:NAME#row=1`, and each column a predicate.
///
/// # Errors
///
/// Fails if a mapped column is missing or nested, or a cell does not fit its datatype.
pub fn from_arrow(name: &str, batches: &[RecordBatch], mappings: &[TableMapping]) -> Result<MemorySource, TableError> {
    let Some(first) = batches.first() else { return Ok(MemorySource::default()) };
    if batches.iter().any(|batch| batch.schema_ref().fields() != first.schema_ref().fields()) {
        return Err(TableError::new("the batches have different columns"));
    }
    let names = first.schema().fields().iter().map(|field| field.name().clone()).collect();
    let rules = FileRules::new(names, mappings, &format!("urn:table:{}", crate::template::escape(name)))?;
    let read = FileRules::read_columns(&rules.rules);
    let rows = batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
    rules.load(rows.zip(1..).map(|((batch, row), number)| {
        let cell = |column: usize| match read.contains(&column) {
            true => cell(batch.column(column), row)
                .map_err(|error| error.at(format_args!("column {}", rules.names[column]))),
            false => Ok(None),
        };
        Ok((number, number, (0..batch.num_columns()).map(cell).collect::<Result<_, _>>()?))
    }))
}

pub(crate) fn cell(array: &dyn Array, row: usize) -> Result<Option<Cell>, TableError> {
    macro_rules! value {
        ($kind:ty) => {
            array.as_primitive::<$kind>().value(row)
        };
    }
    macro_rules! date_time {
        ($kind:ty, $zone:expr) => {
            as_datetime::<$kind>(value!($kind))
                .and_then(|at| Cell::new(format!("{}{}", moment(at), $zone), xsd::DATE_TIME))
        };
    }
    macro_rules! time {
        ($kind:ty) => {
            as_time::<$kind>(value!($kind).into()).and_then(|at| Cell::new(moment(at), xsd::TIME))
        };
    }
    if array.is_null(row) {
        return Ok(None);
    }
    Ok(match array.data_type() {
        DataType::Null => None,
        DataType::Boolean => Cell::new(array.as_boolean().value(row), xsd::BOOLEAN),
        DataType::Int8 => Cell::new(value!(Int8Type), xsd::INTEGER),
        DataType::Int16 => Cell::new(value!(Int16Type), xsd::INTEGER),
        DataType::Int32 => Cell::new(value!(Int32Type), xsd::INTEGER),
        DataType::Int64 => Cell::new(value!(Int64Type), xsd::INTEGER),
        DataType::UInt8 => Cell::new(value!(UInt8Type), xsd::INTEGER),
        DataType::UInt16 => Cell::new(value!(UInt16Type), xsd::INTEGER),
        DataType::UInt32 => Cell::new(value!(UInt32Type), xsd::INTEGER),
        DataType::UInt64 => Cell::new(value!(UInt64Type), xsd::INTEGER),
        DataType::Float16 => Cell::double(value!(Float16Type).to_f32()),
        DataType::Float32 => Cell::double(value!(Float32Type)),
        DataType::Float64 => Cell::double(value!(Float64Type)),
        DataType::Decimal32(..) => Cell::decimal(&array.as_primitive::<Decimal32Type>().value_as_string(row)),
        DataType::Decimal64(..) => Cell::decimal(&array.as_primitive::<Decimal64Type>().value_as_string(row)),
        DataType::Decimal128(..) => Cell::decimal(&array.as_primitive::<Decimal128Type>().value_as_string(row)),
        DataType::Decimal256(..) => Cell::decimal(&array.as_primitive::<Decimal256Type>().value_as_string(row)),
        DataType::Utf8 => Cell::new(array.as_string::<i32>().value(row), xsd::STRING),
        DataType::LargeUtf8 => Cell::new(array.as_string::<i64>().value(row), xsd::STRING),
        DataType::Utf8View => Cell::new(array.as_string_view().value(row), xsd::STRING),
        DataType::Binary => Cell::bytes(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Cell::bytes(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => Cell::bytes(array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => Cell::bytes(array.as_fixed_size_binary().value(row)),
        DataType::Date32 => {
            Some(in_range(as_date::<Date32Type>(value!(Date32Type).into()).and_then(|day| Cell::new(day, xsd::DATE)))?)
        }
        DataType::Date64 => {
            Some(in_range(as_date::<Date64Type>(value!(Date64Type)).and_then(|day| Cell::new(day, xsd::DATE)))?)
        }
        DataType::Timestamp(unit, zone) => {
            // With a time zone, the number counts from midnight in UTC.
            let zone = if zone.is_some() { "Z" } else { "" };
            Some(in_range(match unit {
                TimeUnit::Second => date_time!(TimestampSecondType, zone),
                TimeUnit::Millisecond => date_time!(TimestampMillisecondType, zone),
                TimeUnit::Microsecond => date_time!(TimestampMicrosecondType, zone),
                TimeUnit::Nanosecond => date_time!(TimestampNanosecondType, zone),
            })?)
        }
        DataType::Time32(TimeUnit::Second) => Some(in_range(time!(Time32SecondType))?),
        DataType::Time32(_) => Some(in_range(time!(Time32MillisecondType))?),
        DataType::Time64(TimeUnit::Microsecond) => Some(in_range(time!(Time64MicrosecondType))?),
        DataType::Time64(_) => Some(in_range(time!(Time64NanosecondType))?),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let key = cell(dictionary.keys(), row)?.and_then(|key| key.text.parse().ok());
            key.map(|key| cell(dictionary.values(), key)).transpose()?.flatten()
        }
        other => {
            return Err(TableError::new(format_args!(
                "its type {other} has no datatype in RDF; leave it out of the mapping"
            )));
        }
    })
}

/// A time or a date-time in XSD's form, without zeros at the end of its fraction.
fn moment(value: impl ToString) -> String {
    let text = value.to_string().replacen(' ', "T", 1);
    if text.contains('.') { text.trim_end_matches('0').to_owned() } else { text }
}

fn in_range(cell: Option<Cell>) -> Result<Cell, TableError> {
    cell.ok_or_else(|| TableError::new("a date or a time is out of range"))
}
