//! A federation's servers, and a central one with all their data.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::Result;
use fedcore::Member;
use fedsource::{Http, HttpOptions};
use oxrdf::Quad;
use testbed::host::{Host, Interface, Link};

const PAGE_SIZE: usize = 100;

pub(crate) struct Stage {
    pub(crate) link: Link,
    /// Each member as `kind@URL`.
    pub(crate) sources: Vec<String>,
    pub(crate) central: String,
    _hosts: Vec<Host>,
}

impl Stage {
    /// An engine whose only member is the central server.
    pub(crate) fn reference(&self) -> Result<fedexec::Engine> {
        Ok(fedexec::Engine::builder().members(members(&[format!("sparql@{}", self.central)])?).build()?)
    }

    pub(crate) async fn new(members: Vec<(Interface, Vec<Quad>)>, round_trip: Duration) -> Result<Self> {
        let link = Link::default();
        link.set_round_trip(round_trip);
        let all: HashSet<&Quad> = members.iter().flat_map(|(_, quads)| quads).collect();
        let central = Host::publish(all.into_iter().cloned().collect(), PAGE_SIZE, &link).await?;
        let (url, mut hosts, mut sources) = (central.url(Interface::Sparql), vec![central], Vec::new());
        for (interface, quads) in members {
            let host = Host::publish(quads, PAGE_SIZE, &link).await?;
            sources.push(format!("{}@{}", interface.name(), host.url(interface)));
            hosts.push(host);
        }
        Ok(Self { link, sources, central: url, _hosts: hosts })
    }
}

/// Fresh clients of some `kind@URL` sources, which have learnt nothing and hold no connection.
pub(crate) fn members(sources: &[String]) -> Result<Vec<Member>> {
    let http = Http::builder().build()?;
    let member = |source: &String| {
        let (kind, url) = source.split_once('@').unwrap_or_default();
        let interface =
            Interface::ALL.into_iter().find(|interface| interface.name() == kind).unwrap_or(Interface::Sparql);
        Ok(Member::new(url, interface.client(url, http.clone(), HttpOptions::default())?))
    };
    sources.iter().map(member).collect()
}
