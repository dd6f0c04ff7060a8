//! The polymorphic bind join.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Plan;
use futures::TryStreamExt;

use super::partners::with_partners;
use crate::rows::{JoinIndex, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// Heling and Acosta's polymorphic bind join: the left's values go to the right as keys.
///
/// Each member of the right gets them in the form that it takes, which is VALUES, a brTPF block,
/// or one TPF request for each. Give the right's access [`BindPolicy::Always`](fedplan::BindPolicy::Always)
/// to have it as published; otherwise a member is read whole where that is faster.
///
/// ```
/// use fedexec::fedcore::{Context, Federation, Member, MemberId};
/// use fedexec::fedplan::{Access, Plan, Target};
/// use fedexec::fedsource::{MemorySource, RdfFormat};
/// use fedexec::operators::BindJoin;
/// use fedexec::oxrdf::{NamedNode, Variable};
/// use fedexec::spargebra::term::{GraphNamePattern, QuadPattern};
/// use fedexec::{Executor, TryStreamExt};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
/// let federation = Federation::new([
///     Member::new("books", turtle("<urn:frankenstein> <urn:by> <urn:mary> .")?),
///     Member::new("people", turtle("<urn:mary> <urn:name> 'Mary' . <urn:bram> <urn:name> 'Bram' .")?),
/// ])?;
/// let scan = |member: MemberId, [subject, predicate, object]: [&str; 3]| {
///     let pattern = QuadPattern {
///         subject: Variable::new_unchecked(subject).into(),
///         predicate: NamedNode::new_unchecked(predicate).into(),
///         object: Variable::new_unchecked(object).into(),
///         graph_name: GraphNamePattern::DefaultGraph,
///     };
///     Plan::access(Access::new(vec![pattern], [Target::new(member, federation[member].capabilities())]))
/// };
/// let books = scan(MemberId(0), ["book", "urn:by", "who"]);
/// let names = scan(MemberId(1), ["who", "urn:name", "name"]);
///
/// let join = BindJoin::new(books.clone(), names.clone());
/// let rows = Executor::new(federation).execute_operator(join, &[books, names], &Context::default());
/// let rows: Vec<_> = rows.try_collect().await?;
/// assert_eq!(rows.len(), 1);
/// assert_eq!(rows[0]["name"].to_string(), "\"Mary\"");
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct BindJoin {
    left: Arc<Plan>,
    right: Arc<Plan>,
}

impl BindJoin {
    /// The join of two plans.
    pub fn new(left: Arc<Plan>, right: Arc<Plan>) -> Self {
        Self { left, right }
    }
}

impl PhysicalOperator for BindJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let left_rows = execution.evaluate(&self.left, input.without_limit());
        let demand = input.demand().as_guess();
        with_partners(execution, left_rows, &self.right, input, demand, join)
    }
}

pub(super) fn join(mut chunk: JoinIndex, mut partners: TableStream) -> TableStream {
    Box::pin(try_stream! {
        while let Some(table) = partners.try_next().await? {
            for (joined, _) in chunk.prepare(&table).join(&table) {
                checkpoint().await;
                yield joined;
            }
        }
    })
}
