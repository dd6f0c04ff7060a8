//! Detects whether a URL belongs to a TPF server, a brTPF server or neither.

use std::sync::Arc;

use fedcore::{Context, Language, Source, SourceError, SourceErrorKind};
use oxrdf::{NamedOrBlankNode, Term};

use super::limits::FragmentSettings;
use super::page::FragmentPage;
use super::selector::{FragmentSelector, VARIABLES};
use super::server::{FragmentServer, may_be_wrong_address};
use super::{BrTpf, Tpf, terms};
use crate::http::MemberClient;
use crate::quad_position::SUBJECT;

/// The size limit for the response to the bare URL. Fuseki answers that URL with its whole dataset,
/// whereas no page of a fragment is nearly this large.
const LARGEST_FIRST_PAGE: u64 = 8 << 20;

/// Returns a source for the client's URL, if the response to that URL has a search form.
pub(crate) async fn recognize(
    client: &MemberClient,
    context: &Context,
) -> Result<Option<Arc<dyn Source>>, SourceError> {
    let page =
        match FragmentPage::fetch(&client.with_size_limit(LARGEST_FIRST_PAGE), client.url().clone(), context).await {
            Ok(page) => page,
            Err(error) if may_be_wrong_address(&error) || error.kind() == SourceErrorKind::TooLarge => return Ok(None),
            Err(error) => return Err(error),
        };
    let Some(form) = &page.form else { return Ok(None) };
    let with_first_page = |server: Arc<FragmentServer>| {
        server.form.get_or_init(|| form.clone());
        server.limits().page_arrived(page.size());
        server
    };
    let plain = with_first_page(tpf_server(client));
    Ok(Some(if obeys_values(&plain, &page, context).await {
        Arc::new(BrTpf { server: with_first_page(brtpf_server(client)) })
    } else {
        Arc::new(Tpf { server: plain })
    }))
}

/// Returns a source for a server whose language is already known, if that is the language of TPF or
/// brTPF.
pub(crate) fn of_language(client: &MemberClient, language: Language) -> Option<Arc<dyn Source>> {
    match language {
        Language::TriplePattern => Some(Arc::new(Tpf { server: tpf_server(client) })),
        Language::TriplePatternValues => Some(Arc::new(BrTpf { server: brtpf_server(client) })),
        _ => None,
    }
}

fn tpf_server(client: &MemberClient) -> Arc<FragmentServer> {
    FragmentServer::new(client.clone(), FragmentSettings::default())
}

fn brtpf_server(client: &MemberClient) -> Arc<FragmentServer> {
    FragmentServer::new(client.clone(), FragmentSettings { takes_values: true, ..FragmentSettings::default() })
}

/// Tests whether the server supports brTPF, which its search form does not say. The test binds one of
/// the page's subjects and checks that only the triples of that subject come back.
async fn obeys_values(server: &FragmentServer, page: &FragmentPage, context: &Context) -> bool {
    let subjects = || page.data.iter().filter(|quad| quad.graph_name.is_default_graph()).map(|quad| &quad.subject);
    let fits = |subject: &&NamedOrBlankNode| terms::fits_values(&Term::from((*subject).clone()));
    let Some(subject) = subjects().rfind(fits).filter(|one| subjects().any(|other| other != *one)) else {
        return false;
    };
    let selector = FragmentSelector {
        values: Some(format!("({}) {{ ({subject}) }}", VARIABLES[SUBJECT])),
        ..FragmentSelector::default()
    };
    let answer = server.first_page(&selector, context).await.ok().flatten();
    answer.is_some_and(|answer| !answer.data.is_empty() && answer.data.iter().all(|quad| quad.subject == *subject))
}
