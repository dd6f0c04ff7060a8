//! The leaf that asks members.

use std::sync::Arc;

use fedcore::Context;
use fedplan::Access;
use futures::{StreamExt, stream};

use super::distinct::{without_repeated_terms, without_repeats};
use crate::error::Result;
use crate::remote::{MemberConnections, MemberScan};
use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator};

/// The solutions of an [`Access`]: those of all its members, each counted once.
///
/// Keys go to each member in the form that it takes: as VALUES to an endpoint, as a block of
/// bindings to a brTPF server, and one by one to a TPF server. Unless the access's policy forbids
/// it, a member is read whole once that is faster than its keys.
pub struct AccessScan {
    scans: Vec<Arc<MemberScan>>,
    needs_deduplication: bool,
}

impl AccessScan {
    /// A scan whose requests are recorded in `context`.
    ///
    /// # Errors
    ///
    /// If the access asks a member that the connections lack.
    pub fn new(access: &Arc<Access>, connections: &MemberConnections, context: &Context) -> Result<Self> {
        Ok(Self { scans: connections.scans(access, context)?, needs_deduplication: access.needs_deduplication() })
    }
}

impl PhysicalOperator for AccessScan {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let rows = stream::select_all(self.scans.iter().map(|scan| scan.rows(&input))).boxed();
        match (self.needs_deduplication, input.is_streamed()) {
            (false, _) => rows,
            (true, false) => without_repeats(rows, execution.budget()),
            (true, true) => without_repeated_terms(rows, Arc::clone(execution.store())),
        }
    }

    fn close(&self) {
        self.scans.iter().for_each(|scan| scan.close());
    }
}
