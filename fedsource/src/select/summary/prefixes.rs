//! A few prefixes that cover many IRIs.

use std::collections::BTreeSet;

use fedcore::IriPrefixes;

/// More prefixes than this would make the file large and add little precision.
const MAX_PREFIXES: usize = 24;
/// While IRIs are being added, the prefixes are shortened whenever there are more than this.
const MAX_COLLECTED: usize = 4096;

/// A set of prefixes that covers every IRI that was added. The more varied the IRIs are, the shorter the
/// prefixes become.
#[derive(Debug, Default)]
pub(super) struct PrefixSet {
    prefixes: BTreeSet<String>,
}

impl PrefixSet {
    /// Adds the part of an IRI that precedes its last segment.
    pub(super) fn add_iri(&mut self, iri: &str) {
        self.add_prefix(&iri[..iri.rfind(is_separator).map_or(0, |end| end + 1)]);
    }

    pub(super) fn add_prefix(&mut self, prefix: &str) {
        // The prefix is cut at its first non-ASCII character, because the string functions of servers
        // differ on those.
        let prefix = &prefix[..prefix.find(|c: char| !c.is_ascii()).unwrap_or(prefix.len())];
        if !self.prefixes.contains(prefix) {
            self.prefixes.insert(prefix.to_owned());
        }
        if self.prefixes.len() > MAX_COLLECTED {
            self.shorten_to(MAX_COLLECTED / 2);
        }
    }

    pub(super) fn finish(mut self) -> Vec<String> {
        self.shorten_to(MAX_PREFIXES);
        self.prefixes.into_iter().collect()
    }

    /// Removes the last segment from the deepest prefixes until at most `most` are left.
    fn shorten_to(&mut self, most: usize) {
        loop {
            let minimal = IriPrefixes::new(std::mem::take(&mut self.prefixes), false);
            self.prefixes.extend(minimal.prefixes().iter().cloned());
            if self.prefixes.len() <= most {
                return;
            }
            let depth = |prefix: &String| prefix.matches(is_separator).count();
            let deepest = self.prefixes.iter().map(depth).max();
            let shorter =
                |prefix: &String| if Some(depth(prefix)) == deepest { parent(prefix) } else { prefix }.to_owned();
            self.prefixes = self.prefixes.iter().map(shorter).collect();
        }
    }
}

fn is_separator(c: char) -> bool {
    matches!(c, '/' | '#' | ':')
}

/// The longest proper prefix that ends a segment.
fn parent(prefix: &str) -> &str {
    let body = prefix.strip_suffix(is_separator).unwrap_or(prefix);
    &body[..body.rfind(is_separator).map_or(0, |end| end + 1)]
}

#[cfg(test)]
mod tests {
    use oxrdf::NamedNodeRef;

    use super::*;

    #[test]
    fn every_iri_stays_covered_by_few_prefixes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for variety in [2, 5, 40, 9000] {
            let mut part = || format!("{}{}", rng.u32(..variety), ["/", "#", ":", "é", ""][rng.usize(..5)]);
            let iris: Vec<String> =
                (0..6000).map(|_| format!("http://{}{}{}{}", part(), part(), part(), part())).collect();
            let mut prefixes = PrefixSet::default();
            iris.iter().for_each(|iri| prefixes.add_iri(iri));
            let iri_prefixes = IriPrefixes::new(prefixes.finish(), false);
            assert!(iri_prefixes.prefixes().len() <= MAX_PREFIXES);
            assert!(iris.iter().all(|iri| iri_prefixes.admits(NamedNodeRef::new_unchecked(iri).into())));
        }
    }

    #[test]
    fn numbers_inside_a_path_are_cut_and_hosts_are_kept() {
        let mut prefixes = PrefixSet::default();
        (0..100).for_each(|n| prefixes.add_iri(&format!("http://a.example/item/{n}/price")));
        prefixes.add_iri("http://b.example/x");
        assert_eq!(prefixes.finish(), ["http://a.example/item/", "http://b.example/"]);
    }
}
