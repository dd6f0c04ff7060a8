//! Large queries and large answers.

use fedexec::{Engine, Error};
use fedplan::Strategy;
use fedsource::MemorySource;

use super::{endpoints, quads, query, repeated, run};

/// The number of rows, on a thread with a stack of 2 MiB.
fn rows_on_a_small_stack(strategy: Strategy, text: String) -> Result<usize, Error> {
    let work = move || {
        let member = |trig| MemorySource::new(quads(trig));
        let builder = Engine::builder().member("one", member(":a :p :a .")).member("two", member(":a :p :a ; :q 1 ."));
        let engine = builder.strategy(strategy).build()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(run(&engine, query(&text))).map(|(rows, _)| rows.len())
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap()
}

#[test]
fn queries_near_the_limits_run_on_a_small_stack() {
    let nested =
        |open: &str, depth: usize| format!("SELECT * {{ {} ?s :p ?o {} }}", open.repeat(depth), "}".repeat(depth));
    let cases = [
        (format!("SELECT * {{ ?s :p ?o {} }}", repeated(480, "OPTIONAL { ?s :q ?v# }")), 1),
        (format!("SELECT * {{ ?s :p ?o {} }}", repeated(480, "BIND(# AS ?v#)")), 1),
        (format!("SELECT * {{ ?s :q ?n FILTER(?n {} > 0) }}", "+ 1".repeat(480)), 1),
        (format!("SELECT * {{ ?s :q ?n FILTER({} false) }}", repeated(3000, "?n = # ||")), 1),
        (format!("SELECT * {{ {} {{}} }}", "{ ?s :p ?o } UNION ".repeat(3000)), 3001),
        (format!("SELECT * {{ {} }}", repeated(300, "?s :p ?o# .")), 1),
        (format!("SELECT * {{ ?s {} :q ?n }}", ":p/".repeat(300)), 1),
        (format!("SELECT * {{ :a {}:p{} ?o }}", "(".repeat(100), ")+".repeat(100)), 1),
        (nested("?s :p ?o OPTIONAL {", 200), 1),
        (nested("?s :p ?o FILTER EXISTS {", 100), 1),
    ];
    for strategy in [Strategy::adaptive(), Strategy::atomic()] {
        for (text, rows) in &cases {
            assert_eq!(rows_on_a_small_stack(strategy.clone(), text.clone()), Ok(*rows), "{text:.80}");
        }
    }
}

#[test]
fn queries_past_the_limits_are_refused() {
    let text = format!("SELECT * {{ ?s :p ?o {} }}", repeated(5000, "OPTIONAL { ?s :q ?v# }"));
    assert!(matches!(rows_on_a_small_stack(Strategy::adaptive(), text), Err(Error::Query(_))));
}

#[tokio::test]
async fn the_memory_budget_stops_what_must_be_held_and_nothing_else() {
    let engine = endpoints(&[&repeated(300, ":s# :a # ."), &repeated(300, ":t# :b # .")])
        .memory_budget(1 << 20)
        .build()
        .unwrap();
    let product = "{ ?s :a ?a . ?t :b ?b }";
    let error = run(&engine, query(&format!("SELECT * {product} ORDER BY ?a"))).await.unwrap_err();
    assert!(matches!(error, Error::Memory { .. }), "{error}");
    assert_eq!(run(&engine, query(&format!("SELECT * {product}"))).await.unwrap().0.len(), 90_000);
    let top = run(&engine, query(&format!("SELECT ?a ?b {product} ORDER BY DESC(?a) ?b LIMIT 2"))).await;
    assert_eq!(top.unwrap().0, ["299 0", "299 1"]);
}
