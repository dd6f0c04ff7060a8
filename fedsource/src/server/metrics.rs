//! The figures that a server gives to the `metrics` crate.

use std::time::Duration;

use fedcore::{Observer, RequestRecord};
use metrics::{counter, histogram};

/// An observer that counts the requests to each member by their outcome, through the `metrics` crate.
#[derive(Debug, Clone, Copy, Default)]
pub struct MemberMetrics;

impl Observer for MemberMetrics {
    fn request(&self, record: &RequestRecord) {
        let member = record.member.clone().unwrap_or_default();
        let outcome = match record.status {
            Some(..400) => "ok",
            Some(400..500) => "refused",
            Some(_) => "failed",
            None => "unanswered",
        };
        counter!("fedq_member_requests_total", "member" => member.clone(), "outcome" => outcome).increment(1);
        counter!("fedq_member_bytes_total", "member" => member.clone()).increment(record.bytes);
        histogram!("fedq_member_request_seconds", "member" => member).record(record.duration);
    }
}

pub(super) fn count_served(route: &'static str, outcome: &'static str, duration: Duration) {
    counter!("fedq_requests_total", "route" => route, "outcome" => outcome).increment(1);
    histogram!("fedq_request_seconds", "route" => route).record(duration);
}

pub(super) fn count_gap(member: &str) {
    counter!("fedq_member_left_out_total", "member" => member.to_owned()).increment(1);
}
