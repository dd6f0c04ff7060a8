//! Writes the findings as text, JSON, Graphviz, HTML or tables of fragments.

mod dot;
mod fragments;
mod html;
mod json;
mod prefixes;
mod text;
