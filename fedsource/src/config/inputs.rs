//! Reads the `[[member.input]]` tables, which declare the positions that a member needs values for.

use std::sync::Arc;

use fedcore::sparql::QueryParser;
use fedcore::{InputPosition, IriPrefixes, Source};

use super::same_as::iri;
use super::value::{ConfigResult, ConfigTable};
use crate::wrappers::RequiredInputs;

/// The settings that say what a member with inputs can match at all.
pub(super) const KEYS: [&str; 4] = ["input", "predicates", "subjects", "objects"];

const POSITIONS: [(&str, InputPosition); 2] = [("subject", InputPosition::Subject), ("object", InputPosition::Object)];

/// Returns the source itself if there is no such table.
pub(super) fn apply(
    source: Arc<dyn Source>,
    member: &ConfigTable<'_>,
    parser: &QueryParser,
) -> ConfigResult<Arc<dyn Source>> {
    let inputs = member.list("input");
    if inputs.is_empty() {
        let holding = KEYS.iter().find_map(|key| member.get(key));
        return holding
            .map_or(Ok(source), |value| Err(value.key_error(format_args!("{} needs a [[member.input]]", value.key))));
    }
    let mut source = RequiredInputs::new(source);
    if member.get("predicates").is_some() {
        let predicates = member.list("predicates").into_iter().map(|value| iri(value, parser));
        source = source.with_predicates(predicates.collect::<ConfigResult<Vec<_>>>()?);
    }
    for (key, position) in [("subjects", InputPosition::Subject), ("objects", InputPosition::Object)] {
        let Some(list) = member.get(key) else { continue };
        let mut starts = list
            .items()
            .into_iter()
            .map(|item| item.trimmed_text().map(str::to_owned))
            .collect::<ConfigResult<Vec<_>>>()?;
        let has_literals = starts.extract_if(.., |start| start == "literals").count() > 0;
        source = source.with_terms(position, IriPrefixes::new(starts, has_literals));
    }
    for input in inputs {
        let table = input.table(&["predicate", "position"])?;
        let position =
            table.get("position").ok_or_else(|| input.error("this input has no position"))?.choice(&POSITIONS)?;
        source = match table.get("predicate") {
            Some(value) => source.for_predicate(iri(value, parser)?, position),
            None => source.for_all(position),
        };
    }
    Ok(Arc::new(source))
}
