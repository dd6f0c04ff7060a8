//! Competing starts for a join of which few rows are wanted, and whose operands are all of unknown size.
//!
//! A *start* reads one operand first, and joins its rows with the other operands. Nothing tells which
//! start is best: the first rows of one operand may all lack a partner, while those of another have one.
//! So the starts take turns until one gives a row. That start goes on to give the whole join. The
//! others are dropped, and have given no row that could now come twice.
//! Antoshenkov calls this competition ("Dynamic Query Optimization in Rdb/VMS", 1993).

use futures::{StreamExt, TryFutureExt, TryStreamExt, stream};

use crate::error::{Error, Result};
use crate::rows::{Table, TableStream};

/// Each start tries so many rows before the next one gets a turn, so that a good guess costs nothing more.
const HEAD_START: usize = 300;

/// One way to evaluate the whole join.
pub(super) struct Start {
    /// The rows of one operand.
    pub(super) chunks: TableStream,
    /// Joins a chunk with all other operands.
    pub(super) join: Box<dyn Fn(Table) -> TableStream + Send>,
}

/// What came of a start's next chunk.
enum Turn {
    /// It gave these rows, of which there is at least one.
    Found(TableStream),
    /// The chunk had this many rows, and none is part of a solution.
    Missed(usize),
    /// The operand has no more rows.
    Ended,
}

impl Start {
    async fn take_turn(&mut self) -> Result<Turn> {
        let Some(chunk) = self.chunks.try_next().await? else { return Ok(Turn::Ended) };
        let tried = chunk.len();
        let mut joined = (self.join)(chunk);
        while let Some(table) = joined.try_next().await? {
            if !table.is_empty() {
                return Ok(Turn::Found(stream::iter([Ok(table)]).chain(joined).boxed()));
            }
        }
        Ok(Turn::Missed(tried))
    }
}

/// The join's rows, by the start that finds one first. The most promising start comes first in `starts`.
pub(super) fn compete(starts: Vec<Start>) -> TableStream {
    winning_rows(starts).try_flatten_stream().boxed()
}

async fn winning_rows(starts: Vec<Start>) -> Result<TableStream> {
    let competitor = |(rank, start)| Competitor { start, rank, missed: 0 };
    let mut competitors: Vec<Competitor> = starts.into_iter().enumerate().map(competitor).collect();
    while let Some(next) = (0..competitors.len()).min_by_key(|&at| competitors[at].rows_charged()) {
        match competitors[next].start.take_turn().await {
            Ok(Turn::Found(first)) => {
                let Start { chunks, join } = competitors.remove(next).start;
                return Ok(first.chain(chunks.map_ok(join).try_flatten()).boxed());
            }
            Ok(Turn::Missed(rows)) => competitors[next].missed += rows,
            Ok(Turn::Ended) => break,
            // A member that cannot give a pattern whole may still answer the first start's keys.
            Err(Error::Member(_)) if competitors[next].rank > 0 => drop(competitors.remove(next)),
            Err(error) => return Err(error),
        }
    }
    Ok(stream::empty().boxed())
}

struct Competitor {
    start: Start,
    rank: usize,
    /// The rows that it has tried so far.
    missed: usize,
}

impl Competitor {
    /// The rows that it has tried, plus the head start of each start before it. The lowest has the next turn.
    fn rows_charged(&self) -> usize {
        self.missed + self.rank * HEAD_START
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use oxrdf::Variable;

    use super::*;
    use crate::rows::TermId;

    const CHUNK: TermId = 100;

    /// A start over the numbers below `end`, of which the `matches` are solutions. It counts the rows that it reads.
    fn start(end: TermId, matches: &'static [TermId], read: &Arc<AtomicUsize>) -> Start {
        let read = Arc::clone(read);
        let chunk = move |first: TermId| {
            read.fetch_add(CHUNK as usize, Ordering::Relaxed);
            Ok(Table::from_cells([Variable::new_unchecked("n")], (first..first + CHUNK).collect(), CHUNK as usize))
        };
        let join = move |chunk: Table| stream::iter([Ok(chunk.filter(|row| matches.contains(&chunk.row(row)[0])))]);
        Start {
            chunks: stream::iter((0..end).step_by(CHUNK as usize)).map(chunk).boxed(),
            join: Box::new(move |chunk| join(chunk).boxed()),
        }
    }

    async fn numbers(starts: Vec<Start>) -> Vec<TermId> {
        let tables: Vec<Table> = compete(starts).try_collect().await.unwrap();
        tables.iter().flat_map(|table| table.rows().map(|row| row[0])).collect()
    }

    #[tokio::test]
    async fn a_good_guess_is_the_only_start() {
        let [first, second] = [(); 2].map(|()| Arc::default());
        assert_eq!(numbers(vec![start(1000, &[250, 900], &first), start(1000, &[1], &second)]).await, [250, 900]);
        assert_eq!(second.load(Ordering::Relaxed), 0);
    }

    #[tokio::test]
    async fn all_rows_come_from_the_start_that_finds_one_first() {
        let [first, second] = [(); 2].map(|()| Arc::default());
        assert_eq!(numbers(vec![start(9000, &[8000], &first), start(1000, &[5, 990], &second)]).await, [5, 990]);
        assert_eq!(first.load(Ordering::Relaxed), 400);
    }

    #[tokio::test]
    async fn the_shortest_start_shows_that_the_join_is_empty() {
        let [first, second] = [(); 2].map(|()| Arc::default());
        assert!(numbers(vec![start(90_000, &[], &first), start(500, &[], &second)]).await.is_empty());
        assert_eq!(first.load(Ordering::Relaxed), 900);
    }
}
