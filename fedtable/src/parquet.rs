//! A Parquet file, of which each query reads only the columns and the row groups that it needs.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_schema::DataType;
use fedcore::algebra::quad_variables;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Description, Estimate, Language, Lookup, Probe, Reservation,
    Source, SourceError, Subquery, async_trait,
};
use fedsource::on_own_thread;
use oxrdf::vocab::xsd;
use oxrdf::{GraphNameRef, Term, Triple};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::statistics::Statistics;

use crate::cell::Cell;
use crate::memory::{FileRules, file_url};
use crate::rule::Rule;
use crate::{TableError, TableMapping};

/// Each block of keys may cost a pass over some columns, so blocks are large.
const BLOCK_SIZE: usize = 1 << 20;

/// A Parquet file. Each triple pattern reads only its columns, and only the row groups whose statistics admit its
/// keys. Clones share the file's metadata.
#[derive(Clone)]
pub struct ParquetFile(Arc<ParquetTable>);

struct ParquetTable {
    path: PathBuf,
    metadata: ArrowReaderMetadata,
    rules: FileRules,
}

/// For some columns, the texts of which a row must have one.
type Wanted = HashMap<usize, BTreeSet<String>>;

impl ParquetFile {
    /// Reads the file's metadata, which blocks. Without mappings, each row has a subject and each column a predicate.
    ///
    /// # Errors
    ///
    /// Fails if it is no Parquet file, or lacks a column.
    pub fn open(path: impl AsRef<Path>, mappings: &[TableMapping]) -> Result<Self, TableError> {
        let path = path.as_ref();
        let table = || {
            let file = File::open(path).map_err(TableError::new)?;
            let metadata = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()).map_err(TableError::new)?;
            let names = metadata.schema().fields().iter().map(|field| field.name().clone()).collect();
            Ok(ParquetTable {
                path: path.to_owned(),
                metadata,
                rules: FileRules::new(names, mappings, &file_url(path))?,
            })
        };
        Ok(Self(Arc::new(table().map_err(|error: TableError| error.in_file(path))?)))
    }
}

/// The lookups of one subquery, by their terms. They all have terms in the same positions.
struct Lookups {
    by_terms: HashMap<[Option<Term>; 3], Lookup>,
    is_fixed: [bool; 3],
}

impl Lookups {
    fn of(subquery: &Subquery) -> Result<Self, SourceError> {
        let terms = |lookup: &Lookup| [lookup.subject(), lookup.predicate(), lookup.object()].map(|term| term.cloned());
        let by_terms: HashMap<_, _> =
            Lookup::of(subquery)?.into_iter().map(|lookup| (terms(&lookup), lookup)).collect();
        let is_fixed = std::array::from_fn(|position| by_terms.keys().any(|terms| terms[position].is_some()));
        Ok(Self { by_terms, is_fixed })
    }

    /// `None` if the rule gives no triple for any of them.
    fn wanted(&self, rule: &Rule) -> Option<Wanted> {
        let matching: Vec<_> =
            self.by_terms.iter().filter(|(_, lookup)| rule.may_match(lookup)).map(|(terms, _)| terms).collect();
        let mut wanted = Wanted::new();
        for (position, map) in rule.0.iter().enumerate() {
            let texts =
                matching.iter().map(|terms| map.texts_of(terms[position].as_ref()?)).collect::<Option<Vec<_>>>();
            for (column, text) in
                texts.into_iter().flatten().flatten().flat_map(|texts| map.columns().iter().zip(texts))
            {
                wanted.entry(*column).or_default().insert(text);
            }
        }
        (!matching.is_empty()).then_some(wanted)
    }

    fn solution(&self, triple: &Triple) -> Option<fedcore::Row> {
        let terms: [Term; 3] = [triple.subject.clone().into(), triple.predicate.clone().into(), triple.object.clone()];
        let mut is_fixed = self.is_fixed.into_iter();
        let lookup = self.by_terms.get(&terms.map(|term| (is_fixed.next() == Some(true)).then_some(term)))?;
        lookup.solution(triple.as_ref().in_graph(GraphNameRef::DefaultGraph))
    }
}

impl ParquetTable {
    /// Gives each batch of rows to `emit`, until that returns false.
    fn scan(
        &self,
        subquery: &Subquery,
        mut memory: Reservation,
        emit: &mut dyn FnMut(Batch) -> bool,
    ) -> Result<(), SourceError> {
        let lookups = Lookups::of(subquery)?;
        let rules: Vec<(&Rule, Wanted)> =
            self.rules.rules.iter().filter_map(|rule| Some((rule, lookups.wanted(rule)?))).collect();
        let row_number = self.rules.names.len() - 1;
        // Only a subject with the row's number shows that no two rows give the same triple.
        let is_unique =
            |(rule, _): &(&Rule, Wanted)| rule.0[0].columns().contains(&row_number) && rule.0[0].is_injective();
        let may_repeat = !rules.iter().all(is_unique)
            || rules
                .iter()
                .enumerate()
                .any(|(at, (rule, _))| rules[..at].iter().any(|(other, _)| rule.may_meet(other)));
        let mut seen = HashSet::new();
        let mut rows_before = 0;
        for (index, group) in self.metadata.metadata().row_groups().iter().enumerate() {
            let mut number = rows_before;
            rows_before += group.num_rows();
            let live: Vec<_> = rules.iter().filter(|(_, wanted)| self.may_hold(group, wanted, number)).collect();
            let mut columns = FileRules::read_columns(live.iter().map(|(rule, _)| *rule));
            columns.retain(|column| *column != row_number);
            let mut cells = vec![None; self.rules.names.len()];
            for rows in (!live.is_empty()).then(|| self.reader(index, &columns)).transpose()?.into_iter().flatten() {
                let (rows, mut batch) = (rows.map_err(TableError::new)?, Batch::new(subquery.variables.len()));
                for row in 0..rows.num_rows() {
                    number += 1;
                    cells[row_number] = Cell::new(number, xsd::INTEGER);
                    for (array, column) in rows.columns().iter().zip(&columns) {
                        let cell = crate::arrow::cell(array, row);
                        cells[*column] =
                            cell.map_err(|error| error.at(format_args!("column {}", self.rules.names[*column])))?;
                    }
                    for (rule, _) in live.iter().filter(|(_, wanted)| has_texts(&cells, wanted)) {
                        let triple = rule
                            .triple(&cells, &self.rules.names)
                            .map_err(|error| error.at(format_args!("row {number}")))?;
                        let Some((solution, triple)) =
                            triple.and_then(|triple| Some((lookups.solution(&triple)?, triple)))
                        else {
                            continue;
                        };
                        if may_repeat {
                            if !seen.insert(crate::cell::fingerprint(&triple)) {
                                continue;
                            }
                            memory.add(2 * size_of::<u128>())?;
                        }
                        batch.push(solution);
                    }
                }
                if !emit(batch) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn reader(
        &self,
        group: usize,
        columns: &[usize],
    ) -> Result<parquet::arrow::arrow_reader::ParquetRecordBatchReader, TableError> {
        let file = File::open(&self.path).map_err(TableError::new)?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone());
        let mask = ProjectionMask::roots(builder.parquet_schema(), columns.iter().copied());
        builder.with_projection(mask).with_row_groups(vec![group]).build().map_err(TableError::new)
    }

    /// Whether the statistics of a row group admit a row with the wanted texts.
    fn may_hold(&self, group: &RowGroupMetaData, wanted: &Wanted, rows_before: i64) -> bool {
        let schema = self.metadata.parquet_schema();
        wanted.iter().all(|(column, texts)| {
            let has_number = |least: i64, most: i64| {
                texts.iter().any(|text| text.parse().is_ok_and(|own| (least..=most).contains(&own)))
            };
            let Some(field) = self.metadata.schema().fields().get(*column) else {
                return has_number(rows_before + 1, rows_before + group.num_rows());
            };
            let leaf = (0..schema.num_columns()).find(|leaf| schema.get_column_root_idx(*leaf) == *column);
            let is_text = matches!(field.data_type(), DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
            match leaf.and_then(|leaf| group.column(leaf).statistics()) {
                Some(Statistics::Int32(own)) if field.data_type().is_signed_integer() => own
                    .min_opt()
                    .zip(own.max_opt())
                    .is_none_or(|(least, most)| has_number((*least).into(), (*most).into())),
                Some(Statistics::Int64(own)) if field.data_type().is_signed_integer() => {
                    own.min_opt().zip(own.max_opt()).is_none_or(|(least, most)| has_number(*least, *most))
                }
                // Old writers compared texts as signed bytes.
                Some(all @ Statistics::ByteArray(own)) if is_text && !all.is_min_max_deprecated() => {
                    let bounds = own.min_opt().zip(own.max_opt());
                    bounds.is_none_or(|(least, most)| {
                        texts.iter().any(|text| (least.data()..=most.data()).contains(&text.as_bytes()))
                    })
                }
                _ => true,
            }
        })
    }

    fn estimate(&self, probe: &Probe) -> Estimate {
        let lookup = Lookup::new(&probe.pattern, &quad_variables([&probe.pattern]));
        let rules: Vec<&Rule> = self.rules.rules.iter().filter(|rule| rule.may_match(&lookup)).collect();
        let rows = self.metadata.metadata().file_metadata().num_rows().max(0) as u64;
        let rows_of = |rule: &&Rule| match lookup.object() {
            _ if lookup.subject().is_some() => 1,
            Some(_) if !rule.0[2].columns().is_empty() => rows.isqrt(),
            _ => rows,
        };
        let count =
            if rules.is_empty() || rows == 0 { Count::Exact(0) } else { Count::About(rules.iter().map(rows_of).sum()) };
        Rule::variable_stats(&rules, probe).into_iter().fold(Estimate::new(count), Estimate::with_stats)
    }
}

fn has_texts(cells: &[Option<Cell>], wanted: &Wanted) -> bool {
    let is_among = |cell: &Cell, texts: &BTreeSet<String>| {
        texts.contains(&cell.text) || cell.plain_text().is_some_and(|text| texts.contains(&text))
    };
    wanted.iter().all(|(column, texts)| cells[*column].as_ref().is_some_and(|cell| is_among(cell, texts)))
}

#[async_trait]
impl Source for ParquetFile {
    fn capabilities(&self) -> Capabilities {
        let usual = Capabilities::new(Language::TriplePatternValues).with_page_size(None).with_block_size(BLOCK_SIZE);
        usual.with_stable_blank_nodes(true).with_local(true)
    }

    fn description(&self) -> Description {
        Description::at(self.0.path.display().to_string())
    }

    async fn estimate(&self, probes: &[Probe], _: &Context) -> Result<Vec<Estimate>, SourceError> {
        Ok(probes.iter().map(|probe| self.0.estimate(probe)).collect())
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (table, memory) = (Arc::clone(&self.0), context.reserve());
        on_own_thread(move |emit| table.scan(&subquery, memory, emit))
    }
}

impl std::fmt::Debug for ParquetFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("ParquetFile").field(&self.0.path).finish()
    }
}
