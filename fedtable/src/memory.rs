//! Turns the rows of a table into triples in memory.

use std::path::Path;

use fedsource::MemorySource;
use oxrdf::GraphName;
use oxrdf::vocab::xsd;

use crate::cell::Cell;
use crate::rule::Rule;
use crate::{TableError, TableMapping};

/// The rules of a table that is no database's, over its columns and then the row's number.
pub(crate) struct FileRules {
    pub(crate) names: Vec<String>,
    pub(crate) rules: Vec<Rule>,
}

impl FileRules {
    /// `url` names the subjects if there is no mapping.
    pub(crate) fn new(mut names: Vec<String>, mappings: &[TableMapping], url: &str) -> Result<Self, TableError> {
        // A column that really has this name is read in its place.
        let is_taken = names.iter().any(|name| name == TableMapping::ROW_NUMBER);
        if is_taken && mappings.is_empty() {
            names.iter_mut().filter(|name| *name == TableMapping::ROW_NUMBER).for_each(|name| name.push_str("number"));
        }
        let mappings = TableMapping::or_direct(mappings, url, &names);
        let has_name = names.iter().any(|name| name == TableMapping::ROW_NUMBER);
        names.push(if has_name { String::new() } else { TableMapping::ROW_NUMBER.to_owned() });
        let rules = mappings.iter().map(|mapping| Rule::of(mapping, &names)).collect::<Result<Vec<_>, _>>()?.concat();
        Ok(Self { names, rules })
    }

    /// The columns that some rule reads.
    pub(crate) fn read_columns<'a>(rules: impl IntoIterator<Item = &'a Rule>) -> Vec<usize> {
        let mut columns: Vec<usize> =
            rules.into_iter().flat_map(|rule| &rule.0).flat_map(|map| map.columns()).copied().collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// Each row comes with its number among the rows of data, and with the one by which a user finds it.
    pub(crate) fn load(
        &self,
        rows: impl Iterator<Item = Result<(usize, usize, Vec<Option<Cell>>), TableError>>,
    ) -> Result<MemorySource, TableError> {
        let triples = rows.map(|row| {
            let (number, shown, mut cells) = row?;
            cells.resize(self.names.len() - 1, None);
            cells.push(Cell::new(number, xsd::INTEGER));
            let triples = self.rules.iter().filter_map(|rule| rule.triple(&cells, &self.names).transpose());
            triples.collect::<Result<Vec<_>, _>>().map_err(|error| error.at(format_args!("row {shown}")))
        });
        let mut failure = None;
        let triples = triples.map_while(|row| row.map_err(|error| failure = Some(error)).ok()).flatten();
        let source = MemorySource::new(triples.map(|triple| triple.in_graph(GraphName::DefaultGraph)));
        failure.map_or(Ok(source), Err)
    }
}

pub(crate) fn file_url(path: &Path) -> String {
    let url = std::path::absolute(path).ok().and_then(|path| url::Url::from_file_path(path).ok());
    url.map_or_else(|| "urn:table".to_owned(), String::from)
}
