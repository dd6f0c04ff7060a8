//! How a query fails.

use std::time::Duration;

use fedcore::sparql::QueryError;
use fedcore::{BudgetExceeded, FederationError, MemberError};
use oxrdf::{NamedNode, Variable};

/// Why there is no answer, or no more of it.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query is no SPARQL query, or is past a limit.
    #[error(transparent)]
    Query(#[from] QueryError),
    /// The query cannot be run as it was asked: it has another form than the method expects, calls
    /// an unknown function, or is given a value for a variable that cannot take one.
    #[error("{0}")]
    Unusable(String),
    /// The members make no federation.
    #[error(transparent)]
    Federation(#[from] FederationError),
    /// A member or a SERVICE failed.
    #[error(transparent)]
    Member(#[from] MemberError),
    /// The time for the whole query ran out.
    #[error("no complete answer in {} s{}", limit.as_secs_f64(), waiting(pending))]
    #[non_exhaustive]
    Timeout {
        /// That time.
        limit: Duration,
        /// The members that had not answered, with their URLs.
        pending: Vec<String>,
    },
    /// The query needs more than its memory budget.
    #[error("the query needs more than its memory budget of {budget} bytes")]
    #[non_exhaustive]
    Memory {
        /// That budget, in bytes.
        budget: usize,
    },
    /// The [`ServicePolicy`](crate::ServicePolicy) does not allow this SERVICE.
    #[error("SERVICE {0} is not a member, and only members may be asked")]
    ServiceRefused(String),
    /// Nothing binds the variable of a SERVICE before it is reached.
    #[error("SERVICE {0} needs an IRI for its variable in every row")]
    ServiceUnbound(Variable),
    /// The query cannot be answered without sending the values of a confidential member to a public one.
    #[error("{member} may not be sent the values of a confidential member, and {cause}; {CONFIDENTIAL_ADVICE}")]
    #[non_exhaustive]
    Confidential {
        /// The public member.
        member: String,
        /// Why there is no other way.
        cause: String,
    },
    /// A row does not fit the type that it is [read as](crate::Solutions::typed).
    #[error("row {row}{}: {cause}", column.as_ref().map(|name| format!(", column {name}")).unwrap_or_default())]
    #[non_exhaustive]
    Row {
        /// The row's number, from 1.
        row: u64,
        /// The column, unless the row as a whole does not fit.
        column: Option<String>,
        /// What is wrong with it.
        cause: String,
    },
    /// Links give one thing more names than [`SameAs`](crate::SameAs) allows.
    #[error("{name} has more than {limit} names, by {}; a wrong link may join different things", linking(members))]
    #[non_exhaustive]
    TooManyNames {
        /// One of the names.
        name: NamedNode,
        /// The most that are allowed.
        limit: usize,
        /// The members whose links were followed, with their URLs.
        members: Vec<String>,
    },
}

impl From<BudgetExceeded> for Error {
    fn from(error: BudgetExceeded) -> Self {
        Self::Memory { budget: error.limit }
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

fn linking(members: &[String]) -> String {
    if members.is_empty() { "prefix rules".into() } else { format!("the links of {}", members.join(", ")) }
}

fn waiting(members: &[String]) -> String {
    if members.is_empty() { String::new() } else { format!("; still waiting for {}", members.join(", ")) }
}

pub(crate) const CONFIDENTIAL_ADVICE: &str =
    "if it may see them, set confidential = true for it, or confidential = false for the other";

impl Error {
    /// The status with which a web service should answer: 400 for a bad query, 403 for a forbidden one, 502 if a
    /// member failed, 504 if the time ran out, and else 500.
    pub fn http_status(&self) -> u16 {
        match self {
            Self::Query(_) | Self::Unusable(_) | Self::ServiceUnbound(_) => 400,
            Self::ServiceRefused(_) | Self::Confidential { .. } => 403,
            Self::Member(_) => 502,
            Self::Timeout { .. } => 504,
            _ => 500,
        }
    }

    /// The HTTP status with which a member has refused, such as 401 for a caller's credentials.
    pub fn member_status(&self) -> Option<u16> {
        let Self::Member(error) = self else { return None };
        if let fedcore::SourceErrorKind::Status(status) = error.cause.kind() { Some(status) } else { None }
    }

    /// The message for a client of your service, which names the members but does not say where they are.
    pub fn public_message(&self, federation: &fedcore::Federation) -> String {
        without_locations(self.to_string(), federation)
    }

    pub(crate) fn confidential(public: &fedcore::Member, cause: impl ToString) -> Self {
        Self::Confidential { member: format!("member {}", public.label()), cause: cause.to_string() }
    }
}

pub(crate) fn without_locations(text: String, federation: &fedcore::Federation) -> String {
    federation.iter().fold(text, |text, (_, member)| {
        fedcore::text::without_location(&text, member.name(), member.description().location.as_deref())
    })
}
