//! The limits that public services have published for each client.

use url::Url;

/// Each host, and the requests that it allows in flight.
const PARALLEL_REQUESTS: [(&str, usize); 6] = [
    // https://www.mediawiki.org/wiki/Wikidata_Query_Service/User_Manual#Query_limits
    ("query.wikidata.org", 5),
    ("query-main.wikidata.org", 5),
    ("query-scholarly.wikidata.org", 5),
    // The announced hosts of the same two graphs on QLever are taken to have the same limit.
    ("query-next.wikidata.org", 5),
    ("query-scholarly-next.wikidata.org", 5),
    // https://www.dbpedia.org/resources/sparql/
    ("dbpedia.org", 50),
];

/// The requests that may be in flight to a URL's host, if the user allows `wanted`.
pub(super) fn max_in_flight(url: &Url, wanted: usize) -> usize {
    let published = PARALLEL_REQUESTS.iter().find(|(host, _)| url.host_str() == Some(host));
    published.map_or(wanted, |(_, limit)| wanted.min(*limit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_published_limit_lowers_the_cap_and_never_raises_it() {
        let cap = |url: &str, wanted| max_in_flight(&url.parse().unwrap(), wanted);
        assert_eq!(cap("https://query.wikidata.org/sparql", 8), 5);
        assert_eq!(cap("https://query.wikidata.org/sparql", 2), 2);
        assert_eq!(cap("https://example.org/sparql", 8), 8);
    }
}
