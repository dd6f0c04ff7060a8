//! The public test kit, with seeds from the environment.

use std::ops::Range;

pub use fedexec::testkit::*;

/// The seeds to try: `0..quick`, unless `SEEDS` gives one (`SEEDS=17`) or a range (`SEEDS=0..5000`).
///
/// # Panics
///
/// If `SEEDS` is neither.
pub fn seeds(quick: u64) -> Range<u64> {
    let Ok(text) = std::env::var("SEEDS") else { return 0..quick };
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is a number or a range of two");
    match text.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&text)..number(&text) + 1,
    }
}

/// The answer to a query must be the oracle's.
///
/// # Errors
///
/// With the query and both answers, if it is not.
pub async fn check(engine: &fedexec::Engine, data: &oxrdf::Dataset, query: &str) -> Result<AnswerRows, String> {
    let expected = ask_oracle(data, query)?;
    match ask_engine(engine, query).await {
        Ok(actual) if actual.answers(query, &expected) => Ok(actual),
        Ok(actual) => Err(format!("{query}\nexpected {expected}\ngot {actual}")),
        Err(error) => Err(format!("{query}\nexpected {expected}\ngot the error: {error}")),
    }
}
