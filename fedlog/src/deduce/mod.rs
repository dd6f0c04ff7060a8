//! From the asks of a window to BGPs: first a graph of deduced patterns, then its components.

mod claims;
mod extract;
mod graph;
mod hash_joins;
mod loops;
mod minepi;
mod offer;
mod probes;
mod published;

use std::time::Duration;

use self::hash_joins::Rule;
use self::probes::Probes;
use crate::window::Window;
use crate::{Bgp, Concepts, Method};

pub(crate) struct Settings {
    pub(crate) method: Method,
    pub(crate) gap: Duration,
    pub(crate) concepts: Option<Concepts>,
}

pub(crate) struct Deduced {
    pub(crate) bgp: Bgp,
    /// The asks of the window that it explains.
    pub(crate) asks: Vec<usize>,
}

/// The window's asks must be in order of time.
pub(crate) fn deduce(window: &Window, settings: &Settings) -> Vec<Deduced> {
    let Window { asks, terms, .. } = window;
    match settings.method {
        Method::Refined => {
            let probes = Probes::among(asks);
            let mut graph = loops::trace(asks, &probes, settings.gap);
            probes::remove_from(&mut graph);
            probes::tie_samples(&mut graph);
            hash_joins::add(&mut graph, Rule::Refined(&probes), settings);
            extract::merge_strays(&mut graph);
            extract::bgps(&graph, terms, true)
        }
        Method::Lift => extract::bgps(&published::trace(asks, settings.gap, false), terms, false),
        Method::Feta => {
            let mut graph = published::trace(asks, settings.gap, true);
            hash_joins::add(&mut graph, Rule::Published, settings);
            extract::bgps(&graph, terms, false)
        }
        Method::Minepi { support, nested_loops } => minepi::episodes(window, settings.gap, support, nested_loops),
    }
}
