//! SERVICE.

use std::sync::Arc;

use fedcore::algebra::in_scope_variables;
use fedcore::{Notice, Subquery};
use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::NamedNodePattern;

use super::link::Link;
use super::tap::{Question, Tap};
use crate::error::{Error, Result};
use crate::operators::{Input, bind_or_check, collect};
use crate::run::{Rows, Run, lock};
use crate::table::Table;
use crate::terms::Id;

/// Services that one clause asks at once.
const PARALLEL_SERVICES: usize = 8;

#[derive(Clone)]
struct Service {
    run: Arc<Run>,
    plan: Arc<Plan>,
    pattern: Arc<GraphPattern>,
    silent: bool,
}

pub(crate) fn service(
    run: &Arc<Run>,
    plan: &Arc<Plan>,
    (name, pattern, silent): (&NamedNodePattern, &Arc<GraphPattern>, bool),
    input: Input,
) -> Rows {
    let service = Service { run: Arc::clone(run), plan: Arc::clone(plan), pattern: Arc::clone(pattern), silent };
    match name {
        NamedNodePattern::NamedNode(iri) => service.at(Ok(iri.clone()), &input),
        NamedNodePattern::Variable(name) => service.at_each(name.clone(), input),
    }
}

impl Service {
    fn at_each(self, name: Variable, input: Input) -> Rows {
        let Some(keys) = input.keys.clone().filter(|keys| keys.column(&name).is_some()) else {
            return self.at(Err(Error::ServiceUnbound(name)), &input);
        };
        let others: Vec<Variable> = keys.variables().iter().filter(|v| **v != name).cloned().collect();
        let names: Vec<Id> = keys.distinct(std::slice::from_ref(&name)).values(&name).collect();
        let each = stream::iter(names).map(move |id| {
            let own: Vec<bool> = keys.values(&name).map(|value| value == id).collect();
            let own = (!others.is_empty()).then(|| Arc::new(keys.filter(|row| own[row]).distinct(&others)));
            let iri = match self.run.store.terms().get(id) {
                Some(Term::NamedNode(iri)) => Ok(iri.clone()),
                _ => Err(Error::ServiceUnbound(name.clone())),
            };
            let name = name.clone();
            let rows = self.at(iri, &Input { keys: own, limit: None, ..input.clone() });
            rows.map_ok(move |table| bind_or_check(&table, &name, &vec![id; table.len()])).boxed()
        });
        each.flatten_unordered(PARALLEL_SERVICES).boxed()
    }

    fn at(&self, iri: Result<NamedNode>, input: &Input) -> Rows {
        let rows = match iri.and_then(|iri| self.tap(iri)) {
            Ok(tap) => tap.rows(input),
            Err(error) => stream::iter([Err(error)]).boxed(),
        };
        if !self.silent {
            return rows;
        }
        let (run, variables) = (Arc::clone(&self.run), in_scope_variables(&self.pattern));
        let all_or_nothing = async move {
            match collect(rows, variables, &run.store.budget).await {
                Err(error @ (Error::Member(_) | Error::ServiceUnbound(_))) => {
                    run.context.notify(Notice::Warning(format!("SERVICE SILENT went on without {error}")));
                    Ok(Table::unit())
                }
                other => other.map(|all| all.table),
            }
        };
        stream::once(all_or_nothing).boxed()
    }

    fn tap(&self, iri: NamedNode) -> Result<Arc<Tap>> {
        let run = &self.run;
        let mut services = lock(&run.links.services);
        let key = (self.plan.id(), iri);
        if let Some(tap) = services.get(&key) {
            return Ok(Arc::clone(tap));
        }
        let number = run.executor.federation.len() + services.len();
        let link = Link::new(number, run.executor.service(&key.1)?, &run.store, false);
        let body = Subquery::new((*self.pattern).clone(), in_scope_variables(&self.pattern)).as_written();
        let question = Question::Service(Arc::new(body));
        let context = run.profile.as_ref().map_or_else(|| run.context.clone(), |p| p.counting(key.0, &run.context));
        Ok(Arc::clone(services.entry(key).or_insert(Tap::new(&link, question, context))))
    }
}
