//! Makes a doctest of each Rust block in the manual. `.ci/doc_links.py` fails if a page is missing here.

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/extending.md")]
struct Extending;

#[doc = include_str!("../../docs/replicas.md")]
struct Replicas;

#[doc = include_str!("../../docs/servers.md")]
struct Servers;

#[doc = include_str!("../../docs/summaries.md")]
struct Summaries;

#[doc = include_str!("../../docs/tutorial.md")]
struct Tutorial;

#[doc = include_str!("../../docs/services.md")]
struct Services;
