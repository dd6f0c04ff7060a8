//! Arrow tables on their way in and out.

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_pyarrow::FromPyArrow;
use fedcore::sparql::QueryParser;
use fedexec::fedsource::config::TableConfig;
use fedexec::fedtable::{Column, TableMapping};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::config_error;
use crate::values::iri;

/// A whole answer, which any library can take through Arrow's PyCapsule interface.
#[pyclass(frozen)]
pub(crate) struct Table(pub(crate) RecordBatch);

#[pymethods]
impl Table {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface leaves it to the reader to cast.
        drop(requested_schema);
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), c"arrow_array_stream")
    }
}

/// A `fedq.Table`.
#[derive(FromPyObject)]
pub(crate) struct MappedFrame<'py> {
    frame: Bound<'py, PyAny>,
    pub(crate) name: String,
    pub(crate) confidential: bool,
    subject: Option<String>,
    classes: Vec<String>,
    columns: Vec<MappedColumn>,
}

#[derive(FromPyObject)]
struct MappedColumn {
    name: String,
    predicate: String,
    datatype: Option<String>,
    language: Option<String>,
    iri: Option<String>,
}

impl MappedFrame<'_> {
    pub(crate) fn batches(&self) -> PyResult<Vec<RecordBatch>> {
        let batches = RecordBatchStreamReader::from_pyarrow_bound(&self.frame)
            .map_err(|error| config_error(format_args!("member {}: {error}", self.name)))?;
        batches.collect::<Result<_, _>>().map_err(config_error)
    }

    pub(crate) fn mapping(&self, parser: &QueryParser) -> PyResult<Option<TableMapping>> {
        let template = |text: &String| TableConfig::expand_template(text.clone(), parser);
        let Some(subject) = &self.subject else { return Ok(None) };
        let mut mapping = TableMapping::new(&template(subject)).map_err(config_error)?;
        for class in &self.classes {
            mapping = mapping.with_class(iri(class, parser)?);
        }
        for own in &self.columns {
            let column = Column::new(&own.name, iri(&own.predicate, parser)?);
            mapping = mapping.with_column(match (&own.datatype, &own.language, &own.iri) {
                (None, None, None) => column,
                (Some(datatype), None, None) => column.with_datatype(iri(datatype, parser)?),
                (None, Some(tag), None) => column.with_language(tag).map_err(config_error)?,
                (None, None, Some(text)) => column.with_iri(&template(text)).map_err(config_error)?,
                _ => {
                    return Err(config_error(format_args!(
                        "column {}: give only one of datatype, language and iri",
                        own.name
                    )));
                }
            });
        }
        Ok(Some(mapping))
    }
}
