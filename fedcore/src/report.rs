//! The report on a run of a query: what it cost, and whether its answer is complete.

use std::fmt;
use std::time::{Duration, SystemTime};

use crate::MemberError;

/// The work done for one member in one run.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemberStats {
    /// The member's name.
    pub name: String,
    /// Its URL without credentials, or its path.
    pub location: Option<String>,
    /// The SPARQL engine that the member's server was identified as, if any.
    pub engine: Option<String>,
    /// The number of HTTP requests, including probes and retries.
    pub requests: u64,
    /// The number of requests that repeated a failed one.
    pub retries: u64,
    /// The number of rows received.
    pub rows: u64,
    /// The number of bytes received, after decompression.
    pub bytes: u64,
    /// The durations of its requests, added up.
    pub time: Duration,
    /// The shortest wait for an answer to begin.
    pub latency: Option<Duration>,
    /// The number of calls that the member has not finished answering.
    pub pending: usize,
}

impl MemberStats {
    /// Returns the member's name and location, formatted as in messages.
    pub fn label(&self) -> String {
        crate::error::label(&self.name, self.location.as_deref())
    }
}

/// Something that the reader of an answer should know.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// The run went on without this member, so rows may be missing or wrong.
    MemberFailed(MemberError),
    /// A replica failed and others took over; the answer is complete.
    ReplicaReplaced(MemberError),
    /// A replica has blank nodes, which cannot be matched with those in the other copies of its
    /// origin that the query uses, so rows may be missing or doubled.
    BlankNodesInReplica {
        /// The name of the replica.
        member: String,
    },
    /// Some lines of a file could not be read and were left out, so rows may be missing or wrong.
    LinesSkipped {
        /// The number of faults.
        count: usize,
        /// The first one, with its file and its place.
        first: String,
    },
    /// A decomposition left out members or joins across members, so rows may be missing.
    Pruned {
        /// The density of the decomposition, which is below 1.
        density: f64,
        /// The members that were not asked for a pattern that they match.
        members: Vec<String>,
    },
    /// A summary was used in place of probes. The answer is complete for the data that the summary
    /// describes.
    SummaryUsed {
        /// When the summary was made.
        created: SystemTime,
    },
    /// The answers to earlier probes were used, as the user has allowed. The answer is complete for the data that
    /// they describe.
    ProbesReused {
        /// When the oldest was made.
        created: SystemTime,
    },
    /// Something else is worth knowing. The answer is complete.
    Warning(String),
}

impl Notice {
    /// Returns whether the answer may differ from that over all members.
    pub fn is_incomplete(&self) -> bool {
        matches!(
            self,
            Self::MemberFailed(_) | Self::BlankNodesInReplica { .. } | Self::LinesSkipped { .. } | Self::Pruned { .. }
        )
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MemberFailed(error) => write!(f, "possibly incomplete: went on without {error}"),
            Self::ReplicaReplaced(error) => write!(f, "other replicas took over from {error}"),
            Self::BlankNodesInReplica { member } => {
                write!(f, "possibly incomplete: the blank nodes of replica {member} match none in other copies")
            }
            Self::LinesSkipped { count: 1, first } => write!(f, "possibly incomplete: left out {first}"),
            Self::LinesSkipped { count, first } => {
                write!(f, "possibly incomplete: left out {count} places that cannot be read; the first is {first}")
            }
            Self::Pruned { density, members } if members.is_empty() => {
                write!(f, "possibly incomplete: joins across members were left out (density {density:.2})")
            }
            Self::Pruned { density, members } => {
                write!(f, "possibly incomplete: pruned {} (density {density:.2})", members.join(", "))
            }
            Self::SummaryUsed { created } => write!(f, "used a summary, so complete as of {}", timestamp(*created)),
            Self::ProbesReused { created } => {
                write!(f, "used cached probes, so complete as of {}", timestamp(*created))
            }
            Self::Warning(message) => f.write_str(message),
        }
    }
}

fn timestamp(time: SystemTime) -> String {
    format!("{:.0}", jiff::Timestamp::try_from(time).unwrap_or_default())
}

/// The state of a run. It is final once the results have ended.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The statistics of each member that was asked, sorted by name.
    pub members: Vec<MemberStats>,
    /// What the reader of the answer should know.
    pub notices: Vec<Notice>,
    /// The time that source selection has taken, with its probes.
    pub selection_time: Duration,
    /// The members that the plan asks, summed over its triple patterns.
    pub selected_sources: usize,
    /// The number of rows or triples returned to the caller.
    pub rows: u64,
    /// The time from the start to the first row or triple.
    pub first_row: Option<Duration>,
    /// The time from the start to the end of the results, or to now.
    pub elapsed: Duration,
}

impl Report {
    /// Returns whether nothing was pruned and no failure was tolerated.
    pub fn is_complete(&self) -> bool {
        !self.notices.iter().any(Notice::is_incomplete)
    }

    /// Returns the time of the oldest knowledge by which a member may have been ruled out, if that is from before
    /// the run. Data that a member has gained since then may be missing.
    pub fn complete_as_of(&self) -> Option<SystemTime> {
        let created = |notice: &Notice| match notice {
            Notice::SummaryUsed { created } | Notice::ProbesReused { created } => Some(*created),
            _ => None,
        };
        self.notices.iter().filter_map(created).min()
    }

    /// Returns it as a JSON object, with the error that ended the run if there was one.
    #[cfg(feature = "results")]
    pub fn to_json(&self, error: Option<&str>) -> String {
        let member = |stats: &MemberStats| {
            serde_json::json!({
                "name": stats.name,
                "location": stats.location,
                "engine": stats.engine,
                "requests": stats.requests,
                "retries": stats.retries,
                "rows": stats.rows,
                "bytes": stats.bytes,
                "seconds": stats.time.as_secs_f64(),
            })
        };
        let report = serde_json::json!({
            "version": 1,
            "complete": error.is_none() && self.is_complete(),
            "complete_as_of": self.complete_as_of().and_then(|time| jiff::Timestamp::try_from(time).ok()),
            "error": error,
            "notices": self.notices.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "rows": self.rows,
            "requests": self.requests(),
            "seconds": self.elapsed.as_secs_f64(),
            "first_row_seconds": self.first_row.map(|time| time.as_secs_f64()),
            "members": self.members.iter().map(member).collect::<Vec<_>>(),
        });
        format!("{report:#}")
    }

    /// Returns the total number of requests to all members.
    pub fn requests(&self) -> u64 {
        self.members.iter().map(|member| member.requests).sum()
    }
}
