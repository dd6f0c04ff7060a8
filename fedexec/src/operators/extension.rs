//! A user's operator as a plan node.

use std::sync::Arc;

use fedplan::{Extension, Operator, Plan};

use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator};

type Constructor = dyn Fn(&Operator) -> Box<dyn PhysicalOperator> + Send + Sync;

/// A node with the same solutions and inputs as `replaced`, which are computed by your operator.
/// `explain` shows it under `name`.
///
/// `build` is called when the plan starts to run, with the node's [inputs](Operator::inputs) as
/// later rules have left them. Those are the plans that the operator may evaluate. It must do all
/// that the replaced operator does: if that is a [join](Operator::Join) with filters, it must apply them.
/// For an operator with a condition, use [`extension_from`].
///
/// The operator never gets [`Demand::AtMost`](crate::runtime::Demand::AtMost), so it can hand its
/// [`Input`] on as it is.
///
/// ```
/// use std::sync::Arc;
///
/// use fedexec::fedplan::{Operator, Plan, PlanRule, RuleContext};
/// use fedexec::operators::{SymmetricHashJoin, extension};
///
/// struct UseHashJoins;
///
/// impl PlanRule for UseHashJoins {
///     fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
///         let Operator::Join { operands, filters } = node.operator() else { return None };
///         let build = |inputs: &[Arc<Plan>]| SymmetricHashJoin::new(inputs[0].clone(), inputs[1].clone());
///         (operands.len() == 2 && filters.is_empty()).then(|| extension("MyJoin", node, build))
///     }
/// }
///
/// let engine = fedexec::Engine::builder().rule(UseHashJoins).build()?;
/// # Ok::<_, fedexec::Error>(())
/// ```
pub fn extension<O: PhysicalOperator>(
    name: &'static str,
    replaced: &Plan,
    build: impl Fn(&[Arc<Plan>]) -> O + Send + Sync + 'static,
) -> Arc<Plan> {
    extension_from(name, replaced, move |operator| build(&operator.inputs().into_iter().cloned().collect::<Vec<_>>()))
}

/// As [`extension`], but `build` gets the whole replaced operator as later rules have left it.
///
/// Take conditions from there, and not from the node that your rule saw. A condition with EXISTS
/// holds plans, which later rules replace.
pub fn extension_from<O: PhysicalOperator>(
    name: &'static str,
    replaced: &Plan,
    build: impl Fn(&Operator) -> O + Send + Sync + 'static,
) -> Arc<Plan> {
    let constructor: Box<Constructor> = Box::new(move |operator| Box::new(UserOperator(build(operator))));
    Plan::new(Operator::Extension(Extension::new(name, replaced.operator().meaning().clone(), Arc::new(constructor))))
}

/// `None` if the node was not made by [`extension`].
pub(super) fn user_operator(node: &Extension) -> Option<Box<dyn PhysicalOperator>> {
    let constructor = node.implementation.downcast_ref::<Box<Constructor>>()?;
    Some(constructor(&node.replaces))
}

/// Keeps from a user's operator the parts of an input that are easy to hand on wrongly.
struct UserOperator<O>(O);

impl<O: PhysicalOperator> PhysicalOperator for UserOperator<O> {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        self.0.evaluate(execution, input.without_limit().with_upcoming(Vec::new()).with_streaming(false))
    }

    fn close(&self) {
        self.0.close();
    }
}
