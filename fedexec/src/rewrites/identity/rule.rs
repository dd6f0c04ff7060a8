//! The rule that lets each triple pattern match under all names.

use std::sync::Arc;

use fedcore::algebra::{
    expression_variables, functions, is_extension, is_volatile, quad_variables, same_term, subexpressions,
};
use fedplan::{Operator, Plan, PlanRule, PreparedQuery, RuleContext};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::classes::Classes;
use super::rename::{RowOrder, is_renaming, renamed};

/// Each spelling of a pattern is probed, which tells its size. Past this many, names travel as keys instead.
const MOST_SPELLINGS: usize = 32;

/// Splits basic graph patterns into single patterns, and gives canonical names to the rows of each,
/// to those of a SERVICE, and to computed IRIs. It comes before all other rules.
///
/// No join is left to a member, because even inside one member the two sides may use different names.
pub(crate) struct MergeNames {
    classes: Arc<Classes>,
    /// For each position of a quad, the variable that takes the place of what cannot be sent there.
    stand_ins: [Variable; 4],
}

/// What members are asked in place of one pattern.
struct Spellings {
    patterns: Vec<QuadPattern>,
    /// The stand-ins for constants, with the names that each may take.
    names: Vec<(Variable, Vec<NamedNode>)>,
    /// The stand-ins for repeated variables, with the variable that each must equal once both are renamed.
    repeats: Vec<(Variable, Variable)>,
}

impl MergeNames {
    /// The constants of the query must have been resolved.
    pub(crate) fn new(classes: Arc<Classes>, query: &PreparedQuery) -> Self {
        // The query's own fresh variables end in a digit. Taking one from a copy leaves their numbers as they are.
        let unused = query.clone().fresh_variable();
        let stand_ins =
            ["s", "p", "o", "g"].map(|position| Variable::new_unchecked(format!("{}{position}", unused.as_str())));
        Self { classes, stand_ins }
    }

    pub(crate) fn classes(&self) -> &Arc<Classes> {
        &self.classes
    }

    /// The patterns that the rewritten plan has in place of these, and that members must be selected for.
    pub(crate) fn bgps(&self, bgps: &[Vec<QuadPattern>]) -> Vec<Vec<QuadPattern>> {
        bgps.iter().map(|bgp| bgp.iter().flat_map(|quad| self.spellings(quad).patterns).collect()).collect()
    }

    fn spellings(&self, quad: &QuadPattern) -> Spellings {
        let mut spellings = Spellings { patterns: vec![quad.clone()], names: Vec::new(), repeats: Vec::new() };
        let terms = terms_of(quad);
        for (position, stand_in) in self.stand_ins.iter().enumerate() {
            let choices: Vec<NamedNodePattern> = match &terms[position] {
                Some(NamedNodePattern::NamedNode(name)) => {
                    let Some(class) = self.classes.of(name) else { continue };
                    if spellings.patterns.len() * class.names.len() <= MOST_SPELLINGS {
                        class.names.iter().cloned().map(Into::into).collect()
                    } else {
                        spellings.names.push((stand_in.clone(), class.names.clone()));
                        vec![stand_in.clone().into()]
                    }
                }
                Some(NamedNodePattern::Variable(variable)) if terms[..position].contains(&terms[position]) => {
                    spellings.repeats.push((stand_in.clone(), variable.clone()));
                    vec![stand_in.clone().into()]
                }
                _ => continue,
            };
            let each = |quad| choices.iter().map(move |choice| with_term(quad, position, choice.clone()));
            spellings.patterns = spellings.patterns.iter().flat_map(each).collect();
        }
        spellings
    }

    /// The matches of one pattern in the graph of canonical names.
    fn pattern(&self, quad: &QuadPattern) -> Arc<Plan> {
        let Spellings { patterns, names, repeats } = self.spellings(quad);
        let branches = patterns.into_iter().map(|pattern| Plan::new(Operator::Bgp(vec![pattern])));
        let mut operands = vec![Plan::union(branches.collect())];
        for (stand_in, names) in names {
            operands
                .push(Plan::values(vec![stand_in], names.into_iter().map(|name| vec![Some(name.into())]).collect()));
        }
        let rows = Plan::join(operands, Vec::new());
        let columns = rows.variables().to_vec();
        let rows = renamed(rows, columns, RowOrder::Any, &self.classes);
        let mut rows = Plan::join(vec![rows], repeats.into_iter().map(|(a, b)| same_term(a, b)).collect());
        let variables = quad_variables([quad]);
        if **rows.variables() != *variables {
            rows = Plan::project(rows, variables);
        }
        // Triples that differ only in names are one triple.
        Plan::new(Operator::Distinct(rows))
    }
}

impl PlanRule for MergeNames {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        match node.operator() {
            Operator::Bgp(quads) => Some(Plan::join(quads.iter().map(|quad| self.pattern(quad)).collect(), Vec::new())),
            Operator::Join { operands, filters } => {
                // The patterns become operands of this join, so that they are ordered with the others.
                let flattened = operands.iter().flat_map(|operand| match operand.operator() {
                    Operator::Join { operands, filters } if filters.is_empty() => operands.as_slice(),
                    _ => std::slice::from_ref(operand),
                });
                let filtered = |operand| with_filters_inside(operand, filters).unwrap_or_else(|| Arc::clone(operand));
                Some(Plan::join(flattened.map(filtered).collect(), filters.clone()))
            }
            Operator::Service { name, .. } => {
                // The address of a service must not be replaced by another of its names.
                let columns = node.variables().iter().filter(|&column| *name != column.clone().into());
                Some(renamed(Arc::clone(node), columns.cloned().collect(), RowOrder::Any, &self.classes))
            }
            Operator::Extend { variable, value, .. } if functions(&value.expression).any(may_make_iri) => {
                Some(renamed(Arc::clone(node), vec![variable.clone()], RowOrder::Kept, &self.classes))
            }
            _ => None,
        }
    }
}

fn may_make_iri(function: &Function) -> bool {
    *function == Function::Iri || is_extension(function)
}

/// Copies below a pattern's renaming the filters that names make no difference to, so that members can apply them.
fn with_filters_inside(operand: &Arc<Plan>, filters: &[Expression]) -> Option<Arc<Plan>> {
    let Operator::Distinct(renaming) = operand.operator() else { return None };
    let is_decided = |filter: &&Expression| expression_variables(filter).is_subset(operand.certain());
    let filters: Vec<Expression> = filters.iter().filter(is_decided).filter(|f| ignores_names(f)).cloned().collect();
    if filters.is_empty() || !is_renaming(renaming) {
        return None;
    }
    let mut renaming = renaming.operator().clone();
    for input in renaming.inputs_mut() {
        *input = Plan::join(vec![Arc::clone(input)], filters.clone());
    }
    Some(Plan::new(Operator::Distinct(Plan::new(renaming))))
}

/// Whether a condition has the same value for all IRIs: it neither compares two nor reads the text of one.
fn ignores_names(condition: &Expression) -> bool {
    let tells_iris_apart = |part: &Expression| match part {
        Expression::NamedNode(_) => true,
        Expression::FunctionCall(function, _) => {
            matches!(
                function,
                Function::Str | Function::Iri | Function::Datatype | Function::StrDt | Function::Custom(_)
            )
        }
        _ => false,
    };
    expression_variables(condition).len() == 1
        && !is_volatile(condition)
        && !subexpressions(condition).any(tells_iris_apart)
}

/// The subject, predicate, object and graph, where they are IRIs or variables.
fn terms_of(quad: &QuadPattern) -> [Option<NamedNodePattern>; 4] {
    let node = |term: &TermPattern| match term {
        TermPattern::NamedNode(name) => Some(name.clone().into()),
        TermPattern::Variable(variable) => Some(variable.clone().into()),
        _ => None,
    };
    let graph = match &quad.graph_name {
        GraphNamePattern::NamedNode(name) => Some(name.clone().into()),
        GraphNamePattern::Variable(variable) => Some(variable.clone().into()),
        GraphNamePattern::DefaultGraph => None,
    };
    [node(&quad.subject), Some(quad.predicate.clone()), node(&quad.object), graph]
}

/// The quad with another term at one of the positions of [`terms_of`].
fn with_term(quad: &QuadPattern, position: usize, term: NamedNodePattern) -> QuadPattern {
    let mut quad = quad.clone();
    match position {
        0 => quad.subject = term.into(),
        1 => quad.predicate = term,
        2 => quad.object = term.into(),
        _ => quad.graph_name = term.into(),
    }
    quad
}
