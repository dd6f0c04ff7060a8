//! Small answers from members that are too large to read, beside Comunica.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::clients::{Client, Comunica, Measure};
use crate::data::{Layout, with_prefix};
use crate::stage::Stage;
use crate::{Options, ROUND_TRIP, print_header};

const BOOKS: usize = 200_000;
const QUERIES: [(&str, &str); 5] = [
    ("lookup", "SELECT * { ?author :name 'author 7' . ?book :author ?author ; :title ?title ; :year ?year }"),
    (
        "equality in a filter",
        "SELECT * { ?town :name 'town 5' . ?author :bornIn ?town . ?book :author ?writer FILTER(?writer = ?author) }",
    ),
    ("first ten by order", "SELECT * { ?book :title ?title . ?review :of ?book } ORDER BY DESC(?title) LIMIT 10"),
    ("count by group", "SELECT ?stars (COUNT(*) AS ?reviews) { ?review :stars ?stars } GROUP BY ?stars"),
    (
        "OPTIONAL",
        "SELECT * { ?town :name 'town 5' . ?author :bornIn ?town . ?book :author ?author OPTIONAL { ?review :of ?book } }",
    ),
];

pub(crate) async fn run(options: &Options) -> Result<()> {
    let stage = Stage::new(Layout::Vertical.members(BOOKS), ROUND_TRIP).await?;
    let central = Client::Central(stage.central.clone());
    let federated = Client::Federated { sources: stage.sources.clone(), summary: None };
    let mut comunica = Comunica::default();
    print_header(&["Query", "Rows", "fedq (ms)", "Requests", "kB", "Comunica (ms)", "Requests", "kB"]);
    for (name, query) in QUERIES {
        let query = with_prefix(query);
        let ours = federated.measure(&stage, &query)?;
        ensure!(ours.digest == central.measure(&stage, &query)?.digest, "wrong answer to {query}");
        let limit = Duration::from_secs(options.limit);
        let theirs = match options.without_comunica {
            true => None,
            false => comunica.measure(&stage, &query, limit)?.filter(|theirs| theirs.rows == ours.rows),
        };
        println!("| {name} | {} | {} | {} |", ours.rows, cells(ours), theirs.map_or("– | – | –".into(), cells));
    }
    Ok(())
}

fn cells(measure: Measure) -> String {
    format!("{:.0} | {} | {:.0}", measure.seconds * 1e3, measure.requests, measure.bytes as f64 / 1e3)
}
