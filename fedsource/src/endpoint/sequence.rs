//! Requests one after another until some jobs are done: usually just one.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use fedcore::{Batch, SourceError, SourceErrorKind};
use oxrdf::Term;

use super::decode::JobRows;
use super::delivered::DeliveredRows;
use super::engine::ServerEngine;
use super::exchange::Event;
use super::job::{Job, is_ordered};
use super::outcome::{AnswerSummary, RequestFailure};
use super::page::ResultPage;
use super::pending_response::{Attempt, EndpointCall, PendingResponse};
use super::profile::Profile;
use super::query_text::route;
use super::recover::Recovery;

/// The text of the keys in one request. Proxies commonly refuse a body of a megabyte, and encoding may triple a text.
const MAX_KEY_BYTES: usize = 300_000;

pub(super) struct RequestSequence {
    call: Arc<EndpointCall>,
    queue: VecDeque<Job>,
    recovery: Recovery,
    /// The engine for which rows have gone out. Another's query text would give them other fingerprints.
    engine: Option<ServerEngine>,
    /// By subquery.
    delivered: HashMap<usize, DeliveredRows>,
    answer: Option<PendingResponse>,
    /// The requests for the pages that follow that answer.
    pages_ahead: VecDeque<PendingResponse>,
    ready: VecDeque<(usize, Batch)>,
}

impl RequestSequence {
    pub(super) fn new(call: Arc<EndpointCall>, jobs: Vec<Job>) -> Self {
        let recovery = Recovery::new(&call);
        Self {
            call,
            queue: jobs.into(),
            recovery,
            engine: None,
            delivered: HashMap::new(),
            answer: None,
            pages_ahead: VecDeque::new(),
            ready: VecDeque::new(),
        }
    }

    pub(super) async fn next(mut self) -> Result<Option<((usize, Batch), Self)>, SourceError> {
        loop {
            if let Some(batch) = self.ready.pop_front() {
                return Ok(Some((batch, self)));
            }
            let Some(mut answer) = self.answer.take() else {
                self.answer = self.send_next()?;
                if self.answer.is_none() {
                    return self.check_settled().map(|()| None);
                }
                continue;
            };
            match answer.exchange.next().await {
                Event::Rows(all) => {
                    all.into_iter().try_for_each(|rows| self.receive(&mut answer, rows))?;
                    self.answer = Some(answer);
                }
                Event::Restart => {
                    answer.held.clear();
                    answer.held_memory = self.call.context.reserve();
                    answer.jobs.iter().for_each(|job| self.delivered.entry(job.subquery).or_default().roll_back());
                    self.answer = Some(answer);
                }
                Event::End(Ok(summary)) => match self.call.is_cut(&answer, &summary).await {
                    Ok(false) => self.conclude(answer, &summary)?,
                    Ok(true) => self.page_past_cap(answer, &summary).await?,
                    Err(failure) => self.recover(answer, failure).await?,
                },
                Event::End(Err(failure)) => self.recover(answer, failure).await?,
            }
        }
    }

    /// `None` if no job is left.
    fn send_next(&mut self) -> Result<Option<PendingResponse>, SourceError> {
        let mut profile = self.call.connection.profile();
        if let Some(engine) = &self.engine {
            profile.engine = engine.clone();
        }
        if !profile.syntax.graphs {
            self.queue
                .retain(|job| !route(&self.call.subqueries[job.subquery], &profile).is_some_and(|way| way.is_empty()));
        }
        let jobs = self.take_jobs(&profile);
        if jobs.is_empty() {
            return Ok(None);
        }
        if let Some(mut ahead) = self.pages_ahead.pop_front_if(|ahead| ahead.is_page_of(&jobs)) {
            ahead.jobs = jobs;
            return Ok(Some(ahead));
        }
        let attempt = Attempt { is_retry: self.recovery.is_retry(), has_rows: self.engine.is_some() };
        let answer = self.call.send(jobs, profile, attempt)?;
        self.pages_ahead = self.call.send_pages_ahead(&answer, attempt)?;
        Ok(Some(answer))
    }

    /// As many jobs from the front of the queue as fit one request.
    fn take_jobs(&mut self, profile: &Profile) -> Vec<Job> {
        let (max_jobs, mut room) = self.recovery.room(profile);
        let mut bytes = if self.call.is_one_answer { usize::MAX } else { MAX_KEY_BYTES };
        let mut jobs: Vec<Job> = Vec::new();
        while let Some(mut job) = self.queue.pop_front() {
            let subquery = &self.call.subqueries[job.subquery];
            let keys = room.min(job.keys_within(subquery, bytes));
            let is_alone = job.stands_alone(subquery, profile);
            let is_repeat = jobs.iter().any(|other| other.subquery == job.subquery);
            if !jobs.is_empty() && (is_alone || is_repeat || jobs.len() >= max_jobs || job.bindings.len() > keys) {
                self.queue.push_front(job);
                break;
            }
            if job.bindings.len() > keys && job.can_split(subquery) {
                self.queue.push_front(job.split_off(keys.max(1)));
            }
            bytes = bytes.saturating_sub(job.key_bytes(subquery));
            room = room.saturating_sub(job.bindings.len());
            jobs.push(job);
            if is_alone {
                break;
            }
        }
        jobs
    }

    fn receive(&mut self, answer: &mut PendingResponse, rows: JobRows) -> Result<(), SourceError> {
        let subquery = &self.call.subqueries[answer.jobs[rows.job].subquery];
        let has_blank_node = |row: &[Option<Term>]| row.iter().flatten().any(fedcore::rdf12::has_blank_node);
        let compares = subquery.needs_blank_identity && !answer.written_for.engine.behaviour().stable_blank_labels;
        let keeps_order = is_ordered(&subquery.pattern);
        let is_behind_held = keeps_order && !answer.held.is_empty();
        if !compares || (!is_behind_held && !rows.batch.rows().any(has_blank_node)) {
            self.deliver(answer, rows);
            return Ok(());
        }
        let mut held = JobRows::new(rows.job, rows.batch.width());
        let mut free = JobRows::new(rows.job, rows.batch.width());
        for (row, fingerprint) in rows.batch.rows().zip(rows.fingerprints) {
            let part = if keeps_order || has_blank_node(row) { &mut held } else { &mut free };
            part.push(row.to_vec(), fingerprint);
        }
        answer.held_memory.add_batch(&held.batch)?;
        answer.held.push(held);
        self.deliver(answer, free);
        Ok(())
    }

    fn deliver(&mut self, answer: &PendingResponse, rows: JobRows) {
        let index = answer.jobs[rows.job].subquery;
        let batch = self.delivered.entry(index).or_default().admit(rows, self.call.subqueries[index].limit);
        if !batch.is_empty() {
            self.engine.get_or_insert_with(|| answer.written_for.engine.clone());
            self.ready.push_back((index, batch));
        }
    }

    /// Decides what follows an answer that was whole.
    fn conclude(&mut self, mut answer: PendingResponse, summary: &AnswerSummary) -> Result<(), SourceError> {
        self.recovery.passed(&answer.jobs);
        for rows in std::mem::take(&mut answer.held) {
            self.call.claim_blank_nodes(answer.exchange.number)?;
            self.deliver(&answer, rows);
        }
        for (mut job, rows) in answer.jobs.into_iter().zip(&summary.rows_of_job).rev() {
            let limit = self.call.subqueries[job.subquery].limit;
            let delivered = self.delivered.entry(job.subquery).or_default();
            let goes_on = match (&mut job.page, &mut job.window) {
                (Some(page), _) => {
                    delivered.commit();
                    page.turn(summary)?
                }
                (None, Some(window)) if *rows >= *window => {
                    delivered.roll_back();
                    *window = fedcore::next_window(*window).min(i32::MAX as usize);
                    true
                }
                (None, _) => {
                    delivered.commit();
                    false
                }
            };
            if goes_on && !delivered.has_reached(limit) {
                self.queue.push_front(job);
            }
        }
        Ok(())
    }

    async fn page_past_cap(&mut self, mut answer: PendingResponse, summary: &AnswerSummary) -> Result<(), SourceError> {
        let cap = summary.rows;
        if cap < 2 || cap < self.call.connection.profile().largest_answer {
            // No cap is so low, so the server has given up in silence.
            let message = format!("the answer stops after {cap} rows, without its end");
            let error = SourceError::new(SourceErrorKind::Incomplete, message);
            return self.recover(answer, RequestFailure::Refused(error)).await;
        }
        self.call.connection.learn(|profile| profile.row_cap = Some(cap));
        match &mut answer.jobs[..] {
            [job] => job.page = Some(ResultPage::after_cut(summary)),
            several => self.recovery.halve(several.len()),
        }
        self.requeue(answer.jobs);
        Ok(())
    }

    async fn recover(&mut self, answer: PendingResponse, failure: RequestFailure) -> Result<(), SourceError> {
        let PendingResponse { mut jobs, written_for, .. } = answer;
        self.recovery.recover(&mut jobs, &self.call.subqueries, &written_for, failure).await?;
        self.requeue(jobs);
        Ok(())
    }

    fn requeue(&mut self, jobs: Vec<Job>) {
        self.pages_ahead.clear();
        for job in jobs.into_iter().rev() {
            let delivered = self.delivered.entry(job.subquery).or_default();
            delivered.roll_back();
            if !delivered.has_reached(self.call.subqueries[job.subquery].limit) {
                self.queue.push_front(job);
            }
        }
    }

    fn check_settled(&self) -> Result<(), SourceError> {
        let is_sound = |(index, delivered): (&usize, &DeliveredRows)| {
            delivered.is_settled() || delivered.has_reached(self.call.subqueries[*index].limit)
        };
        if self.delivered.iter().all(is_sound) {
            return Ok(());
        }
        Err(SourceError::new(SourceErrorKind::Incomplete, "the answer had to be asked for again, and was another"))
    }
}
