//! A generated library: publishers with their books and reviews, authors, and towns.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use fastrand::Rng;
use oxrdf::{GraphName, Literal, NamedNode, Quad, Term};
use testbed::host::Interface;

pub(crate) const VOCABULARY: &str = "http://library.example/def#";

/// A lookup, a chain, an OPTIONAL, and an aggregate over all books.
const QUERIES: [&str; 4] = [
    "SELECT * { ?author :name 'author 7' . ?book :author ?author ; :title ?title ; :year ?year }",
    "SELECT * { ?town :country 'country 3' . ?author :bornIn ?town ; :name ?name . ?book :author ?author ; :title ?title }",
    "SELECT * { ?town :name 'town 5' . ?author :bornIn ?town . ?book :author ?author
        OPTIONAL { ?review :of ?book ; :stars ?stars FILTER(?stars >= 4) } }",
    "SELECT ?country (COUNT(*) AS ?books) { ?book :author ?author . ?author :bornIn ?town . ?town :country ?country }
        GROUP BY ?country",
];

/// Paths in which no two patterns share a subject, so that a pruner may drop members.
const PATHS: [&str; 2] = [
    "SELECT * { ?town :country 'country 3' . ?author :bornIn ?town . ?book :author ?author . ?review :of ?book }",
    "SELECT * { ?review :of ?book . ?book :year 1950 }",
];

pub(crate) fn queries() -> impl Iterator<Item = String> {
    QUERIES.into_iter().map(with_prefix)
}

/// The first three queries with other constants, for a library of at least 2,000 books.
pub(crate) fn varied_queries() -> impl Iterator<Item = String> {
    (0..200).flat_map(|number| {
        let [lookup, chain, optional, _] = QUERIES.map(with_prefix);
        [
            lookup.replace("author 7", &format!("author {number}")),
            chain.replace("country 3", &format!("country {}", number % 20)),
            optional.replace("town 5", &format!("town {}", number % 20)),
        ]
    })
}

pub(crate) fn paths() -> impl Iterator<Item = String> {
    PATHS.into_iter().map(with_prefix)
}

pub(crate) fn with_prefix(query: &str) -> String {
    format!("PREFIX : <{VOCABULARY}> {query}")
}

/// How the library is spread over members.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    /// Towns, authors, books and reviews on four endpoints.
    Vertical,
    /// Everything on four endpoints, by a hash of the subject.
    Sharded,
    /// As vertical, with an undeclared copy of the books.
    Mirrored,
    /// As vertical, on an endpoint, a TPF and two brTPF servers.
    Mixed,
    /// Towns and authors on one endpoint, and each of the others a publisher's.
    Members(usize),
}

impl Layout {
    pub(crate) fn name(self) -> String {
        match self {
            Self::Members(count) => format!("{count} members"),
            other => format!("{other:?}").to_lowercase(),
        }
    }

    /// Each member's interface and data, for a library of so many books.
    pub(crate) fn members(self, books: usize) -> Vec<(Interface, Vec<Quad>)> {
        let publishers = if let Self::Members(count) = self { count - 1 } else { 4 };
        let library = Library::new(books, publishers);
        let vertical =
            || [library.towns.clone(), library.authors.clone(), library.books.concat(), library.reviews.concat()];
        let parts: Vec<Vec<Quad>> = match self {
            Self::Vertical => vertical().into(),
            Self::Mixed => {
                return [Interface::Tpf, Interface::Sparql, Interface::BrTpf, Interface::BrTpf]
                    .into_iter()
                    .zip(vertical())
                    .collect();
            }
            Self::Mirrored => vertical().into_iter().chain([library.books.concat()]).collect(),
            Self::Sharded => {
                let (all, hasher) = (vertical().concat(), BuildHasherDefault::<DefaultHasher>::default());
                (0..4)
                    .map(|shard| {
                        all.iter().filter(|quad| hasher.hash_one(&quad.subject) % 4 == shard).cloned().collect()
                    })
                    .collect()
            }
            Self::Members(_) => {
                let publishers =
                    library.books.iter().zip(&library.reviews).map(|(books, reviews)| [&books[..], reviews].concat());
                publishers.chain([[&library.towns[..], &library.authors].concat()]).collect()
            }
        };
        parts.into_iter().map(|quads| (Interface::Sparql, quads)).collect()
    }
}

struct Library {
    towns: Vec<Quad>,
    authors: Vec<Quad>,
    /// For each publisher.
    books: Vec<Vec<Quad>>,
    reviews: Vec<Vec<Quad>>,
}

impl Library {
    /// Ten books an author, ten authors a town, twenty countries, and a review for each book.
    fn new(books: usize, publishers: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let (authors, towns) = (books / 10, books / 100);
        let iri = |host: &str, kind: &str, number: usize| {
            NamedNode::new_unchecked(format!("http://{host}.example/{kind}/{number}"))
        };
        let text = |kind: &str, number: usize| Literal::from(format!("{kind} {number}"));
        let mut library = Self {
            towns: Vec::new(),
            authors: Vec::new(),
            books: vec![Vec::new(); publishers],
            reviews: vec![Vec::new(); publishers],
        };
        for number in 0..towns {
            let town = iri("places", "town", number);
            library.towns.extend([
                fact(&town, "name", text("town", number)),
                fact(&town, "country", text("country", number % 20)),
            ]);
        }
        for number in 0..authors {
            let (author, town) = (iri("people", "author", number), iri("places", "town", rng.usize(..towns)));
            library.authors.extend([fact(&author, "name", text("author", number)), fact(&author, "bornIn", town)]);
        }
        for number in 0..books {
            let (publisher, author) = (number % publishers, iri("people", "author", rng.usize(..authors)));
            let [book, review] = ["book", "review"].map(|kind| iri(&format!("publisher{publisher}"), kind, number));
            let year = Literal::from(rng.i64(1900..2025));
            library.books[publisher].extend([
                fact(&book, "title", text("book", number)),
                fact(&book, "year", year),
                fact(&book, "author", author),
            ]);
            library.reviews[publisher]
                .extend([fact(&review, "stars", Literal::from(rng.i64(1..=5))), fact(&review, "of", book)]);
        }
        library
    }
}

fn fact(subject: &NamedNode, property: &str, object: impl Into<Term>) -> Quad {
    Quad::new(
        subject.clone(),
        NamedNode::new_unchecked(format!("{VOCABULARY}{property}")),
        object,
        GraphName::DefaultGraph,
    )
}
