//! What a run cost, and whether its answer is complete.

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
    /// The engine that its server was taken for, if any.
    pub engine: Option<String>,
    /// HTTP requests, with probes and retries.
    pub requests: u64,
    /// Requests that repeated a failed one.
    pub retries: u64,
    /// Rows received.
    pub rows: u64,
    /// Bytes received, decompressed.
    pub bytes: u64,
    /// The durations of its requests, added up.
    pub time: Duration,
    /// The shortest wait for an answer to begin.
    pub latency: Option<Duration>,
    /// Calls that it has not finished answering.
    pub pending: usize,
}

impl MemberStats {
    /// The member as messages name it.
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
        /// That replica.
        member: String,
    },
    /// A decomposition left out members or joins across members, so rows may be missing.
    Pruned {
        /// Its density, below 1.
        density: f64,
        /// The members that were not asked for a pattern that they match.
        members: Vec<String>,
    },
    /// A summary stood in for probes; the answer is complete for the data that it describes.
    SummaryUsed {
        /// When the summary was made.
        created: SystemTime,
    },
    /// Anything else; the answer is complete.
    Warning(String),
}

impl Notice {
    /// Whether the answer may differ from that over all members.
    pub fn is_incomplete(&self) -> bool {
        matches!(self, Self::MemberFailed(_) | Self::BlankNodesInReplica { .. } | Self::Pruned { .. })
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
            Self::Pruned { density, members } if members.is_empty() => {
                write!(f, "possibly incomplete: joins across members were left out (density {density:.2})")
            }
            Self::Pruned { density, members } => {
                write!(f, "possibly incomplete: pruned {} (density {density:.2})", members.join(", "))
            }
            Self::SummaryUsed { created } => match jiff::Timestamp::try_from(*created) {
                Ok(created) => write!(f, "used a summary made at {created:.0}"),
                Err(_) => f.write_str("used a summary"),
            },
            Self::Warning(message) => f.write_str(message),
        }
    }
}

/// The state of a run. It is final once the results have ended.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Each member that was asked, by name.
    pub members: Vec<MemberStats>,
    /// What the reader of the answer should know.
    pub notices: Vec<Notice>,
    /// Rows or triples handed out.
    pub rows: u64,
    /// The time from the start to the first of them.
    pub first_row: Option<Duration>,
    /// The time from the start to the end of the results, or to now.
    pub elapsed: Duration,
}

impl Report {
    /// Whether nothing was pruned and no failure was tolerated.
    pub fn is_complete(&self) -> bool {
        !self.notices.iter().any(Notice::is_incomplete)
    }

    /// The requests to all members.
    pub fn requests(&self) -> u64 {
        self.members.iter().map(|member| member.requests).sum()
    }
}
