//! Each line of a filter table, sent to the server with nothing around it and nothing checked afterwards.

use std::collections::BTreeSet;

use fedcore::algebra::{call, expression_variables, extend, filter, or};
use fedcore::expression::{Allowance, Evaluator};
use fedcore::sparql::write_expression;
use fedsource::dialect::filters::{Condition, Fidelity, FilterEntry, FilterTable};
use futures::{StreamExt, stream};
use oxrdf::{Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::conditions::{on_one_term, on_two_terms};
use super::server::{SIDE_BY_SIDE, Server, group};

const SHOWN_FOR_AN_ENTRY: usize = 5;

pub(super) async fn disproved(server: &Server, table: &FilterTable) -> Vec<String> {
    let tests = tests(server);
    let mut failures = Vec::new();
    for entry in table.entries {
        let trials = try_entry(server, entry, &tests).await;
        assert!(trials.iter().any(|trial| trial.expected > 0), "the sweep has no case for {entry:?}");
        let fails =
            |trial: &&Trial| !trial.lost.is_empty() || (entry.fidelity == Fidelity::Exact && !trial.extra.is_empty());
        failures.extend(trials.iter().filter(fails).step_by(7).take(SHOWN_FOR_AN_ENTRY).map(Trial::to_string));
    }
    for function in table.functions {
        failures.extend(try_function(server, function).await);
    }
    failures
}

fn tests(server: &Server) -> Vec<Expression> {
    let constants: Vec<&Term> = server.samples().map(|(_, term)| term).filter(|term| !term.is_blank_node()).collect();
    on_one_term(&constants).iter().chain(&on_two_terms()).map(|text| parse(text)).collect()
}

fn parse(condition: &str) -> Expression {
    let GraphPattern::Filter { expr, .. } = group(&format!("FILTER({condition})")) else { panic!("{condition}") };
    expr
}

/// How the rows that the server keeps differ from the right ones.
struct Trial {
    sent: String,
    expected: usize,
    lost: Vec<String>,
    extra: Vec<String>,
}

impl std::fmt::Display for Trial {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let first =
            |rows: &[String]| rows.iter().take(4).map(|row| format!("{row:.50}")).collect::<Vec<_>>().join(", ");
        let text = format!("{} loses [{}] and adds [{}]", self.sent, first(&self.lost), first(&self.extra));
        f.write_str(&text.replace("http://www.w3.org/2001/XMLSchema#", ""))
    }
}

async fn try_entry(server: &Server, entry: &FilterEntry, tests: &[Expression]) -> Vec<Trial> {
    let mut filters = Vec::new();
    for (test, wanted) in tests.iter().flat_map(|test| entry.wanted.iter().map(move |wanted| (test, *wanted))) {
        let Some(sent) = Condition::of(test, wanted).and_then(|condition| entry.apply(&condition)) else { continue };
        let meant = wanted.of(test.clone());
        // An engine may look a lone condition up in its index, and evaluate an alternative row by row.
        filters.extend([(meant.clone(), sent.clone()), (meant, or(sent, parse("isBlank(?s)")))]);
    }
    stream::iter(&filters)
        .map(|(meant, sent)| try_filter(server, meant, sent.clone()))
        .buffered(SIDE_BY_SIDE)
        .collect()
        .await
}

async fn try_filter(server: &Server, meant: &Expression, sent: Expression) -> Trial {
    let variables = ["x", "y"].map(Variable::new_unchecked);
    let (rows, cases): (String, Vec<_>) = if expression_variables(meant).len() == 1 {
        ("?s :term ?x".into(), server.rows.iter().map(|row| (row, None)).collect())
    } else {
        let subjects: String = server.samples().map(|(subject, _)| subject.to_string()).collect();
        let pairs = server.samples().flat_map(|row| server.samples().map(move |other| (row, Some(other))));
        (format!("VALUES ?s {{ {subjects} }} ?s :term ?x VALUES ?t {{ {subjects} }} ?t :term ?y"), pairs.collect())
    };
    let mut trial = Trial { sent: write_expression(&sent), expected: 0, lost: Vec::new(), extra: Vec::new() };
    let kept: BTreeSet<Vec<Option<String>>> = match server.ask(filter(group(&rows), sent), &["s", "t"]).await {
        Ok(rows) => {
            rows.iter().map(|row| row.iter().map(|cell| cell.as_ref().map(Term::to_string)).collect()).collect()
        }
        Err(error) => return Trial { lost: vec![error], ..trial },
    };
    let mut right = Evaluator::new().compile(meant, &variables).unwrap();
    for ((subject, term), other) in cases {
        let holds = right.holds(&[Some(term), other.map(|(_, term)| term)], Allowance::UNLIMITED).unwrap();
        let is_kept = kept.contains(&vec![Some(subject.to_string()), other.map(|(subject, _)| subject.to_string())]);
        trial.expected += usize::from(holds);
        if holds != is_kept {
            let case = format!("{term}{}", other.map(|(_, term)| format!(" with {term}")).unwrap_or_default());
            if holds { &mut trial.lost } else { &mut trial.extra }.push(case);
        }
    }
    trial
}

async fn try_function(server: &Server, function: &Function) -> Vec<String> {
    let argument = Variable::new_unchecked("x");
    let value = call(function.clone(), argument.clone());
    let answer =
        server.ask(extend(group("?s :term ?x"), Variable::new_unchecked("v"), value.clone()), &["s", "v"]).await;
    let answer = match answer {
        Ok(answer) => answer,
        Err(error) => return vec![format!("{function}: {error}")],
    };
    let mut right = Evaluator::new().compile(&value, &[argument]).unwrap();
    let differences = server.rows.iter().filter_map(|(subject, term)| {
        let expected = right.value(&[Some(term)], Allowance::UNLIMITED).unwrap();
        let is_given = answer.contains(&vec![Some(subject.clone().into()), expected]);
        (!is_given).then(|| format!("{function}({term}) has another value"))
    });
    differences.collect()
}
