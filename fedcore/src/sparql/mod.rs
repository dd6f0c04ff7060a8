//! SPARQL text in and out.
