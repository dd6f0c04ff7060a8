//! The rewrite that makes a plan's rows carry their marks.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::algebra::with_stack;
use fedplan::{Access, Aggregate, Exists, Formula, Operator, PhysicalPlan, Plan};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{AggregateFunction, Expression};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::closure::MarkedClosure;
use super::exists::ExistsMarks;
use super::marks::{Mark, MemberSet, word_for};
use super::merge::MergeRows;
use super::names::MemberNames;
use crate::error::{Error, Result};
use crate::operators::PathPattern;
use crate::rewrites::identity::{Classes, is_renaming};

/// Gives a finished plan one more column, with the names of each row's members.
///
/// `classes` are those by which the plan renames IRIs, if it does.
pub(crate) fn add_provenance(
    plan: &mut PhysicalPlan,
    variable: &Variable,
    classes: Option<&Arc<Classes>>,
) -> Result<()> {
    let mut tracer = Tracer { classes, columns: 0, named: HashMap::new() };
    let mut named = |rows: &Arc<Plan>| -> Result<Arc<Plan>> {
        let traced = tracer.trace(rows)?;
        let (inner, mark) = tracer.with_one_mark(traced);
        // The query may use the variable inside, as long as it does not select it.
        let inner = Plan::project(inner, plan.variables.iter().chain([&mark]).cloned().collect());
        Ok(MemberNames { inner, mark, result: variable.clone() }.into_plan())
    };
    plan.root = match plan.root.operator() {
        // The engine looks for a LIMIT at the top when a replica takes over.
        limit @ Operator::Slice { inner, .. } => with_inputs(limit, [named(inner)?]),
        _ => named(&plan.root)?,
    };
    plan.variables.push(variable.clone());
    Ok(())
}

/// A plan whose rows each rest on the `constant` members, and on those in their `marks`.
struct Traced {
    plan: Arc<Plan>,
    constant: MemberSet,
    marks: Vec<Variable>,
}

impl Traced {
    fn constant(plan: &Arc<Plan>, constant: MemberSet) -> Self {
        Self { plan: Arc::clone(plan), constant, marks: Vec::new() }
    }

    fn marked(plan: Arc<Plan>, mark: Variable) -> Self {
        Self { plan, constant: MemberSet::new(), marks: vec![mark] }
    }

    /// The same rows with only these columns and the marks.
    fn projected(self, variables: &[Variable]) -> Self {
        Self { plan: Plan::project(self.plan, [variables, &self.marks].concat()), ..self }
    }
}

struct Tracer<'a> {
    classes: Option<&'a Arc<Classes>>,
    columns: usize,
    /// The traced plan of each named subquery, with the column of its marks.
    named: HashMap<Arc<str>, (Arc<Plan>, Variable)>,
}

impl Tracer<'_> {
    fn trace(&mut self, node: &Arc<Plan>) -> Result<Traced> {
        if let Some(classes) = self.classes.filter(|_| is_renaming(node)) {
            let renamed = self.joined(node, 1)?;
            return Ok(self.with_links(renamed, classes));
        }
        let mut traced = with_stack(|| self.without_tests(node))?;
        if let Some(formula) = node.operator().formula() {
            for test in &formula.exists {
                traced = self.with_test(traced, test, formula, node)?;
            }
        }
        Ok(traced)
    }

    fn without_tests(&mut self, node: &Arc<Plan>) -> Result<Traced> {
        Ok(match node.operator().meaning() {
            Operator::Values { .. } | Operator::Parameters { .. } => Traced::constant(node, MemberSet::new()),
            Operator::Access(access) if access.targets.len() <= 1 => Traced::constant(node, members_of(access)),
            Operator::Access(access) => self.holders(access)?,
            Operator::Service { name: NamedNodePattern::NamedNode(name), .. } => {
                Traced::constant(node, [name.as_str().to_owned()].into())
            }
            Operator::Service { name: NamedNodePattern::Variable(name), .. } => {
                let result = self.new_column();
                Traced::marked(marked(Traced::marked(Arc::clone(node), name.clone()), &result), result)
            }
            Operator::Join { operands, .. } => self.joined(node, operands.len())?,
            Operator::BindJoin { .. } | Operator::HashJoin { .. } | Operator::Lateral { .. } => self.joined(node, 2)?,
            Operator::Filter { .. }
            | Operator::Extend { .. }
            | Operator::MatchTerm { .. }
            | Operator::Minus { .. }
            | Operator::Order { .. }
            | Operator::IncrementalSort { .. }
            | Operator::Slice { .. }
            | Operator::SolveEquality { .. } => self.joined(node, 1)?,
            Operator::LeftJoin { left, right, .. } | Operator::SilentServiceJoin { left, service: right, .. } => {
                let (mut left, mut right) = (self.trace(left)?, self.trace(right)?);
                if !right.constant.is_subset(&left.constant) {
                    let (plan, mark) = self.with_one_mark(right);
                    right = Traced::marked(plan, mark);
                }
                left.marks.extend(right.marks);
                Traced { plan: with_inputs(node.operator(), [left.plan, right.plan]), ..left }
            }
            Operator::NamedSubquery { name, inner } => self.named_subquery(name, inner)?,
            Operator::Union(branches) => self.union(branches)?,
            Operator::Project { inner, variables } => self.trace(inner)?.projected(variables),
            Operator::Distinct(inner) => {
                let inner = self.trace(inner)?;
                self.distinct(inner, node.variables())
            }
            Operator::DistributedJoin { patterns, .. } => {
                // The plain join also gives the solutions inside one member, which the DISTINCT above merges.
                let each = patterns.iter().map(|accesses| Plan::new(Operator::Distinct(Plan::union(accesses.clone()))));
                self.trace(&Plan::join(each.collect(), Vec::new()))?
            }
            Operator::Group { inner, keys, aggregates, groups } => {
                let inner = self.trace(inner)?;
                // Without GROUP BY there is a row even if no member has given one.
                if inner.marks.is_empty() && groups.is_none() {
                    return Ok(Traced { plan: with_inputs(node.operator(), [inner.plan]), ..inner });
                }
                let (mark, result) = (self.new_column(), self.new_column());
                let concatenation = AggregateFunction::GroupConcat { separator: None };
                let mut union = Aggregate::new(result.clone(), Some((concatenation, mark.clone())));
                union.distinct = true;
                let aggregates = aggregates.iter().cloned().chain([union]).collect();
                let (inner, keys, groups) = (marked(inner, &mark), keys.clone(), groups.clone());
                Traced::marked(Plan::new(Operator::Group { inner, keys, aggregates, groups }), result)
            }
            Operator::PartialGroup { inner, partial, .. } => self.partial_group(node, inner, &partial.keys)?,
            Operator::Closure { start, end, graph, step, from, to } => {
                let step = self.trace(step)?;
                if step.marks.is_empty() {
                    return Ok(Traced { plan: with_inputs(node.operator(), [step.plan]), ..step });
                }
                let ((step, mark), result) = (self.with_one_mark(step), self.new_column());
                let (ends, edge) = ([start.clone(), end.clone()], [from.clone(), to.clone()]);
                let pattern = PathPattern { ends, step, edge, graph: graph.clone(), label: Some(mark) };
                Traced::marked(MarkedClosure { pattern, result: result.clone() }.into_plan(), result)
            }
            Operator::ZeroLength { nodes, .. } => {
                // A key that is known to be a node is not looked up, and so gets no mark here.
                let nodes = self.trace(nodes)?;
                let (nodes, mark) = self.with_one_mark(nodes);
                Traced::marked(with_inputs(node.operator().meaning(), [nodes]), mark)
            }
            _ => return Err(Error::Unusable("the plan has an operator whose provenance cannot be traced".into())),
        })
    }

    /// For an operator whose rows each have one row of its first `count` inputs behind them.
    fn joined(&mut self, node: &Arc<Plan>, count: usize) -> Result<Traced> {
        let (mut inputs, mut constant, mut marks) = (Vec::new(), MemberSet::new(), Vec::new());
        for input in node.operator().inputs().into_iter().take(count) {
            let traced = self.trace(input)?;
            inputs.push(traced.plan);
            constant.extend(traced.constant);
            marks.extend(traced.marks);
        }
        Ok(Traced { plan: with_inputs(node.operator(), inputs), constant, marks })
    }

    /// All places share one traced plan, and each has the marks in a column of its own.
    fn named_subquery(&mut self, name: &Arc<str>, inner: &Arc<Plan>) -> Result<Traced> {
        if !self.named.contains_key(name) {
            let traced = self.trace(inner)?;
            let (inner, mark) = self.with_one_mark(traced);
            self.named.insert(Arc::clone(name), (inner, mark));
        }
        let (rows, mark) = self.named[name].clone();
        let rows = Plan::new(Operator::NamedSubquery { name: Arc::clone(name), inner: rows });
        let result = self.new_column();
        Ok(Traced::marked(marked(Traced::marked(rows, mark), &result), result).projected(inner.variables()))
    }

    fn union(&mut self, branches: &[Arc<Plan>]) -> Result<Traced> {
        let branches = branches.iter().map(|branch| self.trace(branch)).collect::<Result<Vec<_>>>()?;
        let constant = branches.first().map(|first| first.constant.clone()).unwrap_or_default();
        if branches.iter().all(|branch| branch.marks.is_empty() && branch.constant == constant) {
            return Ok(Traced::constant(&Plan::union(branches.into_iter().map(|b| b.plan).collect()), constant));
        }
        let mark = self.new_column();
        Ok(Traced::marked(Plan::union(branches.into_iter().map(|branch| marked(branch, &mark)).collect()), mark))
    }

    fn distinct(&mut self, rows: Traced, variables: &[Variable]) -> Traced {
        if rows.marks.is_empty() {
            return Traced { plan: Plan::new(Operator::Distinct(rows.plan)), ..rows };
        }
        let ((inner, mark), result) = (self.with_one_mark(rows), self.new_column());
        Traced::marked(
            MergeRows { inner, variables: variables.into(), mark, result: result.clone() }.into_plan(),
            result,
        )
    }

    /// Asks each member of an access by itself, so that a row names all that hold it.
    fn holders(&mut self, access: &Access) -> Result<Traced> {
        let requested = access.requested();
        let rows = self.union(&at_each_member(access, &requested))?;
        Ok(self.distinct(rows, &requested).projected(&access.columns))
    }

    /// Members count their own rows, so each is also asked which of the groups it has.
    fn partial_group(&mut self, node: &Arc<Plan>, inner: &Arc<Plan>, keys: &[Variable]) -> Result<Traced> {
        let Operator::Access(access) = inner.operator().meaning() else {
            // The keys are computed, so it takes all rows to know them.
            let rows = self.trace(&inner.copied())?;
            return Ok(self.with_holders(node, rows, keys));
        };
        let mut distinct_keys = Access::clone(access);
        distinct_keys.is_distinct = true;
        let mut branches = at_each_member(&distinct_keys, keys);
        if keys.is_empty() {
            let first_row =
                |inner| Plan::new(Operator::Slice { inner, start: 0, length: Some(1), partition: Vec::new() });
            branches = branches.into_iter().map(first_row).collect();
        } else if access.targets.len() == 1 {
            return Ok(Traced::constant(node, members_of(access)));
        }
        let rows = self.union(&branches)?;
        Ok(self.with_holders(node, rows, keys))
    }

    /// Marks each partial group with the members of the rows that have its keys.
    fn with_holders(&mut self, groups: &Arc<Plan>, rows: Traced, keys: &[Variable]) -> Traced {
        let holders = self.distinct(rows, keys);
        let (right, mark) = self.with_one_mark(holders);
        Traced::marked(Plan::new(Operator::LeftJoin { left: Arc::clone(groups), right, condition: None }), mark)
    }

    /// Adds the members whose triples make one EXISTS of the node's formula true.
    fn with_test(&mut self, mut rows: Traced, test: &Exists, formula: &Formula, node: &Plan) -> Result<Traced> {
        let holds = Expression::from(test.mark.clone());
        let is_filter = matches!(node.operator().meaning(), Operator::Filter { .. });
        if is_filter && formula.expression == Expression::Not(Box::new(holds.clone())) {
            return Ok(rows);
        }
        let solutions = self.trace(&test.pattern)?;
        if is_filter && formula.expression == holds && solutions.marks.is_empty() {
            rows.constant.extend(solutions.constant);
            return Ok(rows);
        }
        let (mut test, result) = (test.clone(), self.new_column());
        let (pattern, mark) = self.with_one_mark(solutions);
        test.pattern = pattern;
        rows.marks.push(result.clone());
        Ok(Traced { plan: ExistsMarks { inner: rows.plan, test, mark, result }.into_plan(), ..rows })
    }

    /// Adds the members whose links have renamed a row's IRIs, or the constants of its pattern.
    fn with_links(&mut self, rows: Traced, classes: &Arc<Classes>) -> Traced {
        let Traced { plan: inner, mut constant, marks } = rows;
        let quads = inner.nodes().filter_map(|node| node.as_access()).flat_map(|access| &access.quads);
        for class in quads.flat_map(iris_of).filter_map(|name| classes.of(name)) {
            constant.extend(class.linked_by.iter().copied().map(word_for));
        }
        let result = self.new_column();
        let mark = Mark { inner, constant, marks, classes: Some(Arc::clone(classes)), result: result.clone() };
        Traced::marked(mark.into_plan(), result)
    }

    /// The same rows with all their members in one column.
    fn with_one_mark(&mut self, rows: Traced) -> (Arc<Plan>, Variable) {
        if let ([only], true) = (rows.marks.as_slice(), rows.constant.is_empty()) {
            return (rows.plan, only.clone());
        }
        let result = self.new_column();
        (marked(rows, &result), result)
    }

    /// No query can use the name, since SPARQL allows no dot in one.
    fn new_column(&mut self) -> Variable {
        self.columns += 1;
        Variable::new_unchecked(format!("from.{}", self.columns))
    }
}

/// The rows with all their members in the column `result`, which is never unbound.
fn marked(rows: Traced, result: &Variable) -> Arc<Plan> {
    let Traced { plan: inner, constant, marks } = rows;
    Mark { inner, constant, marks, classes: None, result: result.clone() }.into_plan()
}

/// The operator with others in place of its first inputs.
fn with_inputs(operator: &Operator, inputs: impl IntoIterator<Item = Arc<Plan>>) -> Arc<Plan> {
    let mut operator = operator.clone();
    for (input, new) in operator.inputs_mut().into_iter().zip(inputs) {
        *input = new;
    }
    Plan::new(operator)
}

fn members_of(access: &Access) -> MemberSet {
    access.targets.iter().map(|target| word_for(target.member)).collect()
}

fn at_each_member(access: &Access, columns: &[Variable]) -> Vec<Arc<Plan>> {
    let mut shared = access.clone();
    shared.columns = columns.to_vec();
    let targets = std::mem::take(&mut shared.targets);
    let at = |target| {
        let mut own = shared.clone();
        own.targets.push(target);
        Plan::access(own)
    };
    targets.into_iter().map(at).collect()
}

fn iris_of(quad: &QuadPattern) -> Vec<&NamedNode> {
    let mut iris = Vec::new();
    for end in [&quad.subject, &quad.object] {
        if let TermPattern::NamedNode(name) = end {
            iris.push(name);
        }
    }
    if let NamedNodePattern::NamedNode(name) = &quad.predicate {
        iris.push(name);
    }
    if let GraphNamePattern::NamedNode(name) = &quad.graph_name {
        iris.push(name);
    }
    iris
}
