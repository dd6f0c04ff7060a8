//! Writes the findings as text, JSON or Graphviz.

mod dot;
mod json;
mod prefixes;
mod text;
