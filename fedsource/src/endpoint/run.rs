//! Requests one after another until some jobs are done: usually just one.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use fedcore::{Batch, SourceError, SourceErrorKind};

use super::call::{Call, MAX_JOBS};
use super::decode::{Rows, Setback, Tally};
use super::exchange::{Event, Exchange};
use super::features::Features;
use super::job::Job;
use super::ledger::Ledger;
use super::page::Page;
use super::recover::Recovery;
use super::request::Request;

/// By how much a window grows when it was not enough.
const WINDOW_GROWTH: usize = 16;

pub(super) struct Run {
    call: Arc<Call>,
    queue: VecDeque<Job>,
    recovery: Recovery,
    /// By subquery.
    ledgers: HashMap<usize, Ledger>,
    flight: Option<Flight>,
    ready: VecDeque<(usize, Batch)>,
}

/// A request whose answer is being read.
struct Flight {
    jobs: Vec<Job>,
    exchange: Exchange,
    has_end_row: bool,
    /// What the server was thought to have.
    features: Features,
    /// Virtuoso's rows are distinct, and its blank nodes keep their labels.
    is_for_virtuoso: bool,
    /// Rows from the first blank node on that the caller compares. They wait for the end of the
    /// answer, since another answer could not continue them.
    held: Vec<Rows>,
}

impl Run {
    pub(super) fn new(call: Arc<Call>, jobs: Vec<Job>, is_one_answer: bool) -> Self {
        let recovery = Recovery::new(if is_one_answer { usize::MAX } else { MAX_JOBS }, is_one_answer);
        Self { call, queue: jobs.into(), recovery, ledgers: HashMap::new(), flight: None, ready: VecDeque::new() }
    }

    pub(super) async fn next(mut self) -> Result<Option<((usize, Batch), Self)>, SourceError> {
        loop {
            if let Some(batch) = self.ready.pop_front() {
                return Ok(Some((batch, self)));
            }
            let Some(mut flight) = self.flight.take() else {
                if self.queue.is_empty() {
                    return self.check_settled().map(|()| None);
                }
                self.flight = Some(self.start()?);
                continue;
            };
            match flight.exchange.next().await {
                Event::Rows(all) => {
                    all.into_iter().for_each(|rows| self.receive(&mut flight, rows));
                    self.flight = Some(flight);
                }
                Event::Restart => {
                    flight.held.clear();
                    flight.jobs.iter().for_each(|job| self.ledgers.entry(job.subquery).or_default().roll_back());
                    self.flight = Some(flight);
                }
                Event::End(Ok(tally)) => match self.is_capped(&flight, &tally).await {
                    Ok(false) => self.conclude(flight, &tally)?,
                    Ok(true) => self.page_past_cap(flight, &tally).await?,
                    Err(setback) => self.set_back(flight, setback).await?,
                },
                Event::End(Err(setback)) => self.set_back(flight, setback).await?,
            }
        }
    }

    fn start(&mut self) -> Result<Flight, SourceError> {
        let (profile, subqueries) = (self.call.endpoint.profile(), &self.call.subqueries);
        let (max_jobs, mut room) = self.recovery.room(&profile);
        let mut jobs: Vec<Job> = Vec::new();
        while let Some(mut job) = self.queue.pop_front() {
            let subquery = &subqueries[job.subquery];
            let is_alone = job.stands_alone(subquery, &profile);
            let is_repeat = jobs.iter().any(|other| other.subquery == job.subquery);
            if !jobs.is_empty() && (is_alone || is_repeat || jobs.len() >= max_jobs || job.bindings.len() > room) {
                self.queue.push_front(job);
                break;
            }
            if job.bindings.len() > room && job.can_split(subquery) {
                self.queue.push_front(job.split_off(room));
            }
            room = room.saturating_sub(job.bindings.len());
            jobs.push(job);
            if is_alone {
                break;
            }
        }
        let request = Request::new(&jobs, subqueries, &profile)?;
        let (has_end_row, is_for_virtuoso) = (request.has_end_row, request.is_for_virtuoso);
        let first_row = jobs.first().and_then(|job| job.page.as_ref()?.first_row());
        let exchange = Exchange::start(&self.call, request, first_row, self.recovery.is_retry())?;
        Ok(Flight { jobs, exchange, has_end_row, is_for_virtuoso, features: profile.features, held: Vec::new() })
    }

    fn receive(&mut self, flight: &mut Flight, rows: Rows) {
        let compares = self.call.subqueries[flight.jobs[rows.job].subquery].needs_blank_identity;
        if !flight.held.is_empty() || (compares && rows.has_blank_nodes && !flight.is_for_virtuoso) {
            flight.held.push(rows);
        } else {
            self.hand_out(flight, rows);
        }
    }

    fn hand_out(&mut self, flight: &Flight, rows: Rows) {
        let index = flight.jobs[rows.job].subquery;
        let limit = self.call.subqueries[index].limit;
        let batch = self.ledgers.entry(index).or_default().admit(rows, flight.is_for_virtuoso, limit);
        self.ready.extend((!batch.is_empty()).then_some((index, batch)));
    }

    /// Decides what follows an answer that was whole.
    fn conclude(&mut self, mut flight: Flight, tally: &Tally) -> Result<(), SourceError> {
        self.recovery.passed(&self.call, &flight.jobs);
        for rows in std::mem::take(&mut flight.held) {
            if rows.has_blank_nodes && self.call.subqueries[flight.jobs[rows.job].subquery].needs_blank_identity {
                self.call.claim_blank_nodes(flight.exchange.number)?;
            }
            self.hand_out(&flight, rows);
        }
        for (mut job, rows) in flight.jobs.into_iter().zip(&tally.rows_of_job).rev() {
            let limit = self.call.subqueries[job.subquery].limit;
            let ledger = self.ledgers.entry(job.subquery).or_default();
            let goes_on = match (&mut job.page, &mut job.window) {
                (Some(page), _) => {
                    ledger.commit();
                    page.turn(tally)
                }
                (None, Some(window)) if *rows >= *window => {
                    ledger.roll_back();
                    *window = window.saturating_mul(WINDOW_GROWTH).min(i32::MAX as usize);
                    true
                }
                (None, _) => {
                    ledger.commit();
                    false
                }
            };
            if goes_on && !ledger.has_reached(limit) {
                self.queue.push_front(job);
            }
        }
        Ok(())
    }

    async fn is_capped(&mut self, flight: &Flight, tally: &Tally) -> Result<bool, Setback> {
        self.call.endpoint.learn(|profile| profile.answer_arrived(tally.rows));
        let profile = self.call.endpoint.profile();
        let is_as_asked =
            matches!(&flight.jobs[..], [job] if job.page.is_some() || job.window == Some(tally.rows_of_job[0]));
        if is_as_asked || tally.end_row == Some(tally.rows) {
            return Ok(false);
        }
        if (flight.has_end_row && tally.end_row.is_none())
            || tally.announced_cap.is_some_and(|cap| tally.rows >= cap)
            || profile.row_cap == Some(tally.rows)
        {
            return Ok(true);
        }
        self.call.endpoint.learn(|profile| profile.reorders |= tally.end_row.is_some());
        if !profile.may_be_cap(tally.rows) {
            return Ok(false);
        }
        let request = Request::row_after(&flight.jobs, &self.call.subqueries, &profile, tally.rows);
        let exchange = request.and_then(|request| Exchange::start(&self.call, request, None, false));
        Ok(exchange.map_err(Setback::Refused)?.count_rows().await? > 0)
    }

    async fn page_past_cap(&mut self, mut flight: Flight, tally: &Tally) -> Result<(), SourceError> {
        let cap = tally.rows;
        if cap < 2 || cap < self.call.endpoint.profile().largest_answer {
            let error = SourceError::new(SourceErrorKind::Incomplete, format!("the answer stops after {cap} rows"));
            return self.set_back(flight, Setback::Broken(error)).await;
        }
        self.call.endpoint.learn(|profile| profile.row_cap = Some(cap));
        match &mut flight.jobs[..] {
            [job] => job.page = Some(Page::after_cut(tally)),
            several => self.recovery.halve(several.len()),
        }
        self.requeue(flight.jobs);
        Ok(())
    }

    async fn set_back(&mut self, flight: Flight, setback: Setback) -> Result<(), SourceError> {
        let Flight { mut jobs, features, .. } = flight;
        if matches!(setback, Setback::Rounded) {
            // With more columns, the pages start anew.
            jobs.iter_mut().for_each(|job| job.page = None);
        }
        self.recovery.recover(&self.call, &jobs, features, setback).await?;
        self.requeue(jobs);
        Ok(())
    }

    fn requeue(&mut self, jobs: Vec<Job>) {
        for job in jobs.into_iter().rev() {
            let ledger = self.ledgers.entry(job.subquery).or_default();
            ledger.roll_back();
            if !ledger.has_reached(self.call.subqueries[job.subquery].limit) {
                self.queue.push_front(job);
            }
        }
    }

    fn check_settled(&self) -> Result<(), SourceError> {
        let is_sound = |(index, ledger): (&usize, &Ledger)| {
            ledger.is_settled() || ledger.has_reached(self.call.subqueries[*index].limit)
        };
        if self.ledgers.iter().all(is_sound) {
            return Ok(());
        }
        Err(SourceError::new(SourceErrorKind::Incomplete, "the answer had to be asked for again, and was another"))
    }
}
