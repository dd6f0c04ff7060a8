//! SERVICE.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use fedcore::algebra::in_scope_variables;
use fedcore::{Context, Notice, Subquery};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::NamedNodePattern;

use crate::error::{Error, Result};
use crate::remote::{MemberConnections, MemberScan};
use crate::rows::{BufferedTable, Table, TableStream, TermId, lock};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// Services that one clause asks at once.
const PARALLEL_SERVICES: usize = 8;

/// A SERVICE clause. If its name is a variable, the keys must bind it, and each of its values is asked.
#[derive(Clone)]
pub struct ServiceScan {
    name: NamedNodePattern,
    body: Arc<GraphPattern>,
    is_silent: bool,
    connections: Arc<MemberConnections>,
    context: Context,
    scans: Arc<Mutex<HashMap<NamedNode, Arc<MemberScan>>>>,
}

impl ServiceScan {
    /// A clause whose requests are recorded in `context`.
    pub fn new(
        name: NamedNodePattern,
        body: Arc<GraphPattern>,
        connections: Arc<MemberConnections>,
        context: Context,
    ) -> Self {
        Self { name, body, is_silent: false, connections, context, scans: Arc::default() }
    }

    /// Makes it SERVICE SILENT: a service that fails gives one empty row, and a warning in the report.
    #[must_use]
    pub fn silent(self) -> Self {
        Self { is_silent: true, ..self }
    }

    fn ask_each(&self, name: &Variable, execution: &Execution, input: Input) -> TableStream {
        let Some(keys) = input.keys().filter(|keys| keys.column(name).is_some()).cloned() else {
            return self.ask(Err(Error::ServiceUnbound(name.clone())), execution, &input);
        };
        let others: Vec<Variable> = keys.variables().iter().filter(|variable| *variable != name).cloned().collect();
        let services: Vec<TermId> = keys.distinct(std::slice::from_ref(name)).values(name).collect();
        let (this, execution, name) = (self.clone(), execution.clone(), name.clone());
        let each = stream::iter(services).map(move |service| {
            let is_own: Vec<bool> = keys.values(&name).map(|value| value == service).collect();
            let own_keys = (!others.is_empty()).then(|| Arc::new(keys.filter(|row| is_own[row]).distinct(&others)));
            let iri = match execution.store().terms().get(service) {
                Some(Term::NamedNode(iri)) => Ok(iri.clone()),
                _ => Err(Error::ServiceUnbound(name.clone())),
            };
            let name = name.clone();
            let rows = this.ask(iri, &execution, &input.without_limit().with_keys(own_keys));
            rows.map_ok(move |table| table.with_values(&name, &vec![service; table.len()])).boxed()
        });
        each.flatten_unordered(PARALLEL_SERVICES).boxed()
    }

    fn ask(&self, iri: Result<NamedNode>, execution: &Execution, input: &Input) -> TableStream {
        let rows = match iri.and_then(|iri| self.scan(iri)) {
            Ok(scan) => scan.rows(input),
            Err(error) => stream::iter([Err(error)]).boxed(),
        };
        if !self.is_silent {
            return rows;
        }
        let execution = execution.clone();
        let variables = in_scope_variables(&self.body);
        let all_or_nothing = async move {
            match BufferedTable::collect(rows, variables, execution.budget()).await {
                Ok(all) => Ok(all.table),
                Err(error) => silenced(error, &execution),
            }
        };
        stream::once(all_or_nothing).boxed()
    }

    fn scan(&self, iri: NamedNode) -> Result<Arc<MemberScan>> {
        let mut scans = lock(&self.scans);
        if let Some(scan) = scans.get(&iri) {
            return Ok(Arc::clone(scan));
        }
        let body = Subquery::new(GraphPattern::clone(&self.body), in_scope_variables(&self.body)).as_written();
        let scan = self.connections.service_scan(&iri, body, &self.context)?;
        scans.insert(iri, Arc::clone(&scan));
        Ok(scan)
    }
}

impl PhysicalOperator for ServiceScan {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        match &self.name {
            NamedNodePattern::NamedNode(iri) => self.ask(Ok(iri.clone()), execution, &input),
            NamedNodePattern::Variable(name) => self.ask_each(name, execution, input),
        }
    }

    fn close(&self) {
        let scans = std::mem::take(&mut *lock(&self.scans));
        scans.values().for_each(|scan| scan.close());
    }
}

/// The one empty row that SERVICE SILENT gives in place of its service's failure.
pub(super) fn silenced(error: Error, execution: &Execution) -> Result<Table> {
    if !matches!(error, Error::Member(_) | Error::ServiceUnbound(_)) {
        return Err(error);
    }
    execution.context().notify(Notice::Warning(format!("SERVICE SILENT went on without {error}")));
    Ok(Table::unit())
}
