//! The classes of the IRIs that one query has met, found by a breadth-first search along links.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use fedcore::{Context, Federation, MemberId, MemoryBudget, Reservation};
use futures::TryStreamExt;
use hashbrown::HashMap;
use indexmap::IndexSet;
use oxrdf::NamedNode;

use super::links::{Link, LinkSources, Secrecy};
use super::settings::SameAs;
use crate::error::{Error, Result};
use crate::rows::lock;
use crate::runtime::checkpoint;

/// The bytes that a known IRI takes beside its text.
const NAME_OVERHEAD: usize = 96;

/// Two or more IRIs that name one thing.
#[derive(Default)]
pub(crate) struct Class {
    /// The canonical name comes first.
    pub(super) names: Vec<NamedNode>,
    /// The members whose links hold the class together.
    pub(crate) linked_by: BTreeSet<MemberId>,
}

/// What one query knows of classes. Its operators share it, so that an IRI is looked up once.
pub(crate) struct Classes {
    settings: Arc<SameAs>,
    sources: LinkSources,
    federation: Federation,
    budget: MemoryBudget,
    known: Mutex<KnownClasses>,
}

struct KnownClasses {
    /// The value is `None` for an IRI that is its thing's only name.
    by_name: HashMap<NamedNode, Option<Arc<Class>>>,
    memory: Reservation,
}

impl Classes {
    pub(crate) fn new(
        settings: Arc<SameAs>,
        sources: LinkSources,
        federation: Federation,
        budget: MemoryBudget,
    ) -> Self {
        let known = Mutex::new(KnownClasses { by_name: HashMap::new(), memory: budget.reserve() });
        Self { settings, sources, federation, budget, known }
    }

    /// Whether no IRI can have another name.
    pub(crate) fn is_trivial(&self) -> bool {
        self.sources.is_empty() && !self.settings.has_prefix_rules()
    }

    /// The class of an IRI that has been [resolved](Self::resolve), unless it has no other name.
    pub(crate) fn of(&self, name: &NamedNode) -> Option<Arc<Class>> {
        lock(&self.known).by_name.get(name)?.clone()
    }

    /// The canonical name of an IRI that has been resolved.
    pub(super) fn canonical(&self, name: &NamedNode) -> NamedNode {
        self.of(name).map_or_else(|| name.clone(), |class| class.names[0].clone())
    }

    /// Finds the classes of these IRIs. Each round asks for the links of the names that the last one found.
    pub(crate) async fn resolve(&self, mut names: Vec<NamedNode>, secrecy: Secrecy, context: &Context) -> Result<()> {
        {
            let known = lock(&self.known);
            names.retain(|name| !known.by_name.contains_key(name));
        }
        let context = context.with_budget(self.budget.clone());
        let mut search = Search::new(self);
        for name in names {
            search.index(name)?;
        }
        let mut asked = 0;
        while asked < search.names.len() {
            search.follow_known_links(asked).await?;
            let frontier: Vec<NamedNode> = search.names.iter().skip(asked).cloned().collect();
            asked = search.names.len();
            let mut answers = self.sources.look_up(&frontier, secrecy, &context);
            while let Some(links) = answers.try_next().await? {
                for Link { ends, member } in links {
                    if ends.iter().any(|end| search.names.contains(end)) {
                        search.unite(ends, Some(member))?;
                    }
                }
                checkpoint().await;
            }
        }
        self.keep(search)
    }

    fn keep(&self, search: Search<'_>) -> Result<()> {
        let mut known = lock(&self.known);
        for part in search.parts.into_iter().filter(|part| !part.indexes.is_empty()) {
            let mut names: Vec<NamedNode> = part.indexes.iter().map(|&index| search.names[index].clone()).collect();
            known.memory.add(names.iter().map(weight).sum())?;
            let class = (names.len() > 1).then(|| {
                names.sort_by_cached_key(|name| self.settings.rank(name));
                Arc::new(Class { names: names.clone(), linked_by: part.linked_by })
            });
            for name in names {
                // A search that ran beside this one may have ended first, and rows may rest on what it found.
                known.by_name.entry(name).or_insert_with(|| class.clone());
            }
        }
        Ok(())
    }
}

/// The names that one search has reached, as disjoint sets.
struct Search<'a> {
    classes: &'a Classes,
    names: IndexSet<NamedNode>,
    /// For each name, the index of its set among the parts.
    part_of: Vec<usize>,
    parts: Vec<Part>,
    memory: Reservation,
}

#[derive(Default)]
struct Part {
    indexes: Vec<usize>,
    linked_by: BTreeSet<MemberId>,
}

impl<'a> Search<'a> {
    fn new(classes: &'a Classes) -> Self {
        let memory = classes.budget.reserve();
        Self { classes, names: IndexSet::new(), part_of: Vec::new(), parts: Vec::new(), memory }
    }

    /// The index of a name, which is added if it is new.
    fn index(&mut self, name: NamedNode) -> Result<usize> {
        let bytes = weight(&name);
        let (index, is_new) = self.names.insert_full(name);
        if is_new {
            self.memory.add(bytes)?;
            self.part_of.push(index);
            self.parts.push(Part { indexes: vec![index], ..Part::default() });
        }
        Ok(index)
    }

    /// Follows prefix rules and probed links from the names at `first` and later, as far as they lead.
    async fn follow_known_links(&mut self, first: usize) -> Result<()> {
        let mut next = first;
        while let Some(name) = self.names.get_index(next).cloned() {
            for spelling in self.classes.settings.spellings(&name) {
                self.unite([name.clone(), spelling], None)?;
            }
            for (other, member) in self.classes.sources.probed(&name) {
                self.unite([name.clone(), other.clone()], Some(*member))?;
            }
            next += 1;
            checkpoint().await;
        }
        Ok(())
    }

    fn unite(&mut self, [a, b]: [NamedNode; 2], member: Option<MemberId>) -> Result<()> {
        let (a, b) = (self.index(a)?, self.index(b)?);
        if a == b {
            return Ok(());
        }
        let mut both = [self.part_of[a], self.part_of[b]];
        both.sort_by_key(|&part| self.parts[part].indexes.len());
        let [smaller, larger] = both;
        if smaller != larger {
            let moved = std::mem::take(&mut self.parts[smaller]);
            moved.indexes.iter().for_each(|&index| self.part_of[index] = larger);
            self.parts[larger].indexes.extend(moved.indexes);
            self.parts[larger].linked_by.extend(moved.linked_by);
        }
        let part = &mut self.parts[larger];
        part.linked_by.extend(member);
        let limit = self.classes.settings.max_class_size;
        if part.indexes.len() <= limit {
            return Ok(());
        }
        // The earliest name is one that the query or its rows have, so the user can recognise it.
        let name = self.names[part.indexes.iter().copied().min().unwrap_or(a)].clone();
        let members = part.linked_by.iter().map(|&member| self.classes.federation[member].label()).collect();
        Err(Error::TooManyNames { name, limit, members })
    }
}

fn weight(name: &NamedNode) -> usize {
    2 * name.as_str().len() + NAME_OVERHEAD
}
