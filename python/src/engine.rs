//! The engine as Python holds it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use fedcore::oxrdf::Variable;
use fedcore::{Context, Member};
use fedexec::fedplan::Strategy;
use fedexec::fedsource::Http;
use fedexec::fedsource::config::{FederationConfig, SameAsConfig};
use fedexec::fedsource::explore::Explorer;
use fedexec::{OnError, QueryRequest, SameAs, fedtable};
use pyo3::prelude::*;

use crate::errors::{config_error, exception, query_error};
use crate::frame::MappedFrame;
use crate::run::Run;
use crate::task::{wait, wait_blocking};
use crate::values::WrittenTerm;

#[pyclass(frozen)]
pub(crate) struct Engine {
    engine: fedexec::Engine,
    is_partial: bool,
}

#[derive(FromPyObject)]
struct Settings {
    file: Option<PathBuf>,
    sources: Vec<String>,
    prefixes: BTreeMap<String, String>,
    contact: Option<String>,
    partial: bool,
    strategy: String,
    same_as: bool,
    provenance: Option<String>,
    memory: Option<usize>,
}

#[derive(FromPyObject)]
struct Request {
    text: String,
    values: Vec<(String, WrittenTerm)>,
    lists: Vec<(String, Vec<WrittenTerm>)>,
    members: Option<Vec<String>>,
    timeout: Option<f64>,
}

impl Request {
    fn into_request(self) -> PyResult<QueryRequest> {
        let mut request = self.members.into_iter().fold(QueryRequest::new(self.text), QueryRequest::with_members);
        for (name, value) in self.values {
            request = request.param(&name, value.into_term()?);
        }
        for (name, values) in self.lists {
            request = request
                .param_list(&name, values.into_iter().map(WrittenTerm::into_term).collect::<PyResult<Vec<_>>>()?);
        }
        let timeout = self
            .timeout
            .map(Duration::try_from_secs_f64)
            .transpose()
            .map_err(|_| query_error("a timeout is a number of seconds above 0"))?;
        Ok(timeout.into_iter().fold(request, QueryRequest::with_timeout))
    }
}

impl Settings {
    fn config(&self) -> PyResult<FederationConfig> {
        let mut config =
            self.file.as_ref().map(FederationConfig::from_path).transpose().map_err(config_error)?.unwrap_or_default();
        if let Some(contact) = &self.contact {
            config = config.with_http(Http::builder().contact(contact).build().map_err(config_error)?);
        }
        self.sources.iter().try_for_each(|source| config.add_source(source)).map_err(config_error)?;
        Ok(if self.partial { config.skipping_faults() } else { config })
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, settings: Settings, frames: Vec<MappedFrame<'_>>) -> PyResult<Self> {
        let config = settings.config()?;
        let declared = settings
            .prefixes
            .iter()
            .try_fold(config.parser(), |parser, (name, iri)| parser.with_prefix(name.trim_end_matches(':'), iri));
        let parser = declared.map_err(config_error)?;
        let mut builder = fedexec::Engine::builder()
            .parser(parser.clone())
            .strategy(settings.strategy.parse::<Strategy>().map_err(config_error)?)
            .on_error(if settings.partial { OnError::Partial } else { OnError::Fail })
            .service_connector(config.service_connector());
        if let Some(same_as) = config.same_as().cloned().or_else(|| settings.same_as.then(SameAsConfig::default)) {
            builder = builder.same_as(SameAs::from(&same_as));
        }
        if let Some(column) = &settings.provenance {
            builder = builder.provenance(Variable::new(column).map_err(config_error)?);
        }
        builder = settings.memory.into_iter().fold(builder, fedexec::EngineBuilder::memory_budget);
        builder = builder.members(wait_blocking(py, move || fedexec::open_members(&config))?.map_err(config_error)?);
        for frame in frames {
            let (name, batches, mapping) = (frame.name.clone(), frame.batches()?, frame.mapping(&parser)?);
            let source = wait_blocking(py, move || fedtable::from_arrow(&name, &batches, mapping.as_slice()))?;
            let source = source.map_err(|error| config_error(format_args!("member {}: {error}", frame.name)))?;
            builder = builder.members([Member::new(frame.name, source).with_confidential(frame.confidential)]);
        }
        Ok(Self { engine: builder.build().map_err(exception)?, is_partial: settings.partial })
    }

    fn members(&self) -> Vec<String> {
        self.engine.federation().iter().map(|(_, member)| member.name().to_owned()).collect()
    }

    fn prepare(&self, request: Request, keeps_requests: bool) -> PyResult<Run> {
        Ok(Run::new(self.engine.clone(), request.into_request()?, keeps_requests))
    }

    /// The plan as text and as JSON.
    fn explain(&self, py: Python<'_>, request: Request, analyze: bool) -> PyResult<(String, String)> {
        let (engine, request) = (self.engine.clone(), request.into_request()?);
        let explaining =
            async move { if analyze { engine.analyze(request).await } else { engine.explain(request).await } };
        let explanation = wait(py, None, explaining)?.map_err(exception)?;
        Ok((explanation.to_string(), explanation.to_json()))
    }

    /// The map as text, JSON, VoID and HTML, and the report as JSON.
    fn explore(&self, py: Python<'_>) -> PyResult<[String; 5]> {
        let (engine, explorer) = (self.engine.clone(), Explorer::default().skipping_failures(self.is_partial));
        let exploring = async move {
            let context = Context::default();
            let map = explorer.explore(engine.federation(), &context).await?;
            Ok([map.to_string(), map.to_json(), map.to_void(), map.to_html(), context.report().to_json(None)])
        };
        wait(py, None, exploring)?.map_err(exception)
    }
}
