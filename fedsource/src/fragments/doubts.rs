//! Data that looks like controls.
//!
//! In a format without graphs, a statement about the page, its fragment or its dataset may be a control,
//! a triple of the data, or both. Mostly the server's own numbers show that no triple is missing. If they
//! do not, the server is asked for its count of each such statement.

use fedcore::{Context, Notice, SourceError};
use futures::future::try_join_all;
use indexmap::{IndexMap, IndexSet};
use oxrdf::{NamedOrBlankNode, Quad, Term};

use super::page::FragmentPage;
use super::selector::FragmentSelector;
use super::server::FragmentServer;

/// The statements that were dropped from the pages of one fragment, and that its pattern matches.
#[derive(Default)]
pub(super) struct DoubtfulStatements {
    by_subject: IndexMap<NamedOrBlankNode, IndexSet<Quad>>,
    triples_read: u64,
    count: Option<u64>,
}

impl DoubtfulStatements {
    pub(super) fn add_page(&mut self, page: &FragmentPage, is_wanted: impl Fn(&Quad) -> bool) {
        self.triples_read += page.data.len() as u64;
        self.count = page.count;
        if page.is_full() {
            return;
        }
        for statement in page.like_data.iter().filter(|own| is_wanted(own)) {
            self.by_subject.entry(statement.subject.clone()).or_default().insert(statement.clone());
        }
    }

    /// After the last page, whether none of them is data.
    pub(super) fn are_settled(&self) -> bool {
        self.by_subject.is_empty() || self.count == Some(self.triples_read)
    }

    /// After the last page, those that are data.
    pub(super) async fn into_data(self, server: &FragmentServer, context: &Context) -> Result<Vec<Quad>, SourceError> {
        let mut data = Vec::new();
        if self.are_settled() {
            return Ok(data);
        }
        for (subject, statements) in self.by_subject {
            if statements.len() > 1
                && count(server, [Some(subject.clone().into()), None, None], context).await? == Some(0)
            {
                continue;
            }
            let counts = statements.iter().map(|own| {
                let terms = [own.subject.clone().into(), own.predicate.clone().into(), own.object.clone()];
                count(server, terms.map(Some), context)
            });
            let counts = try_join_all(counts).await?;
            if counts.iter().any(|count| !matches!(count, Some(0 | 1))) {
                let warning = "has no usable counts, so statements about its own URLs are all taken for controls";
                context.notify(Notice::Warning(format!("{} {warning}", server.client.url())));
            }
            data.extend(statements.into_iter().zip(counts).filter(|(_, count)| *count == Some(1)).map(|(own, _)| own));
        }
        Ok(data)
    }
}

async fn count(
    server: &FragmentServer,
    terms: [Option<Term>; 3],
    context: &Context,
) -> Result<Option<u64>, SourceError> {
    let page = server.first_page(&FragmentSelector { terms, ..FragmentSelector::default() }, context).await?;
    Ok(page.map_or(Some(0), |page| page.count))
}
