//! What a check finds.

use std::fmt;

use fedcore::{Fragment, Language, MemberError};

/// What a check has found out about one member.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MemberCheck {
    /// This is the member's name.
    pub name: String,
    /// This says whether it has answered a probe and a request for triples.
    pub answers: bool,
    /// This is the language of its interface.
    pub language: Language,
    /// This is its server's software, if that was recognised.
    pub engine: Option<String>,
    /// This is the most rows that one response holds, if a limit is declared or was met.
    pub row_cap: Option<usize>,
    /// This says whether the summary agrees with its data.
    pub summary: Agreement,
    /// This says whether its fragments agree with their origins.
    pub fragments: Agreement,
    /// The list is empty if nothing is amiss.
    pub problems: Vec<Problem>,
}

/// Whether a declaration agrees with the data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Agreement {
    /// Nothing is declared of this member.
    NotDeclared,
    /// It agrees.
    Agrees,
    /// There were too many triples to compare, but their numbers are equal.
    CountsAgree,
    /// It does not agree.
    Stale,
    /// It could not be compared.
    Unknown,
}

/// Something that is amiss with a member.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Problem {
    /// The member has failed, or has not answered in time.
    NoAnswer(MemberError),
    /// The summary's lifetime is over.
    SummaryExpired,
    /// The summary differs from the data, as the text says.
    StaleSummary(String),
    /// The member could not be summarised again, for this reason.
    SummaryUnchecked(String),
    /// The origin has triples of a fragment that the replica lacks.
    #[non_exhaustive]
    MissingTriples {
        /// This is the fragment.
        fragment: Fragment,
        /// This is the number of those triples.
        count: u64,
    },
    /// The replica has this many triples that are in no origin's fragment.
    ExtraTriples(u64),
    /// A fragment could not be compared with its origin.
    #[non_exhaustive]
    FragmentUnchecked {
        /// This is the fragment.
        fragment: Fragment,
        /// This says why.
        reason: String,
    },
}

impl Problem {
    /// Returns what the user can change to end the problem.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::NoAnswer(_) => {
                "start its server, correct its address or credentials, allow more time, or remove it from the federation"
            }
            Self::SummaryExpired | Self::StaleSummary(_) => "make the summary again",
            Self::SummaryUnchecked(_) => "allow more triples or time, or make the summary again",
            Self::MissingTriples { .. } => "copy the fragment again, or remove its declaration",
            Self::ExtraTriples(_) => "copy its fragments again, or declare all that it holds",
            Self::FragmentUnchecked { .. } => "make the origin a member that answers, or allow more triples or time",
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let triples = |count: u64| if count == 1 { "1 triple".to_owned() } else { format!("{count} triples") };
        match self {
            Self::NoAnswer(error) => write!(f, "it does not answer: {}", error.cause),
            Self::SummaryExpired => f.write_str("the summary has expired"),
            Self::StaleSummary(change) => write!(f, "the summary is stale: {change}"),
            Self::SummaryUnchecked(reason) => write!(f, "the summary could not be checked: {reason}"),
            Self::MissingTriples { fragment, count } => {
                write!(f, "its copy of {} from {} lacks {}", fragment.pattern, fragment.origin, triples(*count))
            }
            Self::ExtraTriples(count) => write!(f, "it has {} beyond its origins' fragments", triples(*count)),
            Self::FragmentUnchecked { fragment, reason } => {
                write!(f, "its copy of {} from {} could not be checked: {reason}", fragment.pattern, fragment.origin)
            }
        }
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotDeclared => "-",
            Self::Agrees => "agrees",
            Self::CountsAgree => "counts agree",
            Self::Stale => "stale",
            Self::Unknown => "unknown",
        })
    }
}
