//! Findings as one HTML page that needs no other file and runs no script.

mod drawing;
mod markup;
mod page;
mod rankings;
mod timeline;
