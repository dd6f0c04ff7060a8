//! The map of a federation.

use fedcore::{Context, Federation, Member};
use fedsource::explore::Explorer;
use fedsource::{MemorySource, RdfFormat, SparqlEndpoint, Tpf};
use testbed::host::{Host, Interface, Link};

use crate::engine::{quads, repeated};

#[tokio::test(flavor = "multi_thread")]
async fn counts_links_and_samples() {
    let link = Link::default();
    let people = Host::publish(quads(&repeated(300, ":p# a :Person ; :bornIn :t# .")), 100, &link).await.unwrap();
    let towns = Host::publish(quads(&repeated(900, ":t# :size # .")), 100, &link).await.unwrap();
    let books = MemorySource::new(quads(":b :author :p1 ; :cites :nobody ; :title '<script>alert(1)</script>' ."));
    let federation = Federation::new([
        Member::new("<b>books", books.clone()),
        Member::new("people", SparqlEndpoint::new(&people.url(Interface::Sparql)).unwrap()),
        Member::new("towns", Tpf::new(&towns.url(Interface::Tpf)).unwrap()),
        Member::new("secret", books).with_confidential(true),
    ]);
    let map = Explorer::default().with_budget(250).explore(&federation.unwrap(), &Context::default()).await.unwrap();

    let sizes: Vec<_> = map.members.iter().map(|member| (member.triples, member.sampled)).collect();
    assert_eq!(sizes, [(3, false), (600, false), (250, true), (3, false)]);
    assert_eq!(
        (&*map.members[1].classes[0].iri, map.members[1].classes[0].instances),
        ("http://example.org/Person", 300)
    );
    let links: Vec<_> = map.links.iter().map(|link| [&*link.from, &link.predicate[19..], &link.to]).collect();
    assert_eq!(links, [["<b>books", "author", "people"], ["people", "bornIn", "towns"]]);

    let page = map.to_html();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<b>"));
    let void = MemorySource::from_reader(map.to_void().as_bytes(), RdfFormat::Turtle).unwrap();
    assert_eq!(void.quads().filter(|quad| quad.predicate.as_str().ends_with("#linkPredicate")).count(), 2);
}
