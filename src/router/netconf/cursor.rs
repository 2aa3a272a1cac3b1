//! Walks a configuration, and remembers the way, so that an edit can go back along it.
//!
//! An edit thus uses the namespaces and the keys exactly as the router gave them.

use std::collections::BTreeSet;

use super::{BASE, Element};
use crate::network::{Cost, MAX_NAME_BYTES};
use crate::router::attachment::{Change, Place, parse_cost};

/// A place in a configuration, which need not exist yet.
#[derive(Clone)]
pub struct Cursor<'a> {
    /// The elements from the top down to here, each with only its keys inside.
    trail: Vec<Element>,
    element: Option<&'a Element>,
    /// The step of the trail that is there but deactivated, and so counts as absent.
    deactivated: Option<String>,
}

/// Where one cost is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leaf {
    trail: Vec<Element>,
    name: &'static str,
    /// Its list entry exists only for its sake, and goes with it.
    owns_entry: bool,
    /// What it holds while no cost is set, where that is not its absence.
    unset: Option<&'static str>,
    obstacle: Option<String>,
}

impl Leaf {
    pub fn unset_as(self, word: Option<&'static str>) -> Self {
        Self { unset: word, ..self }
    }

    /// The same place, which may not be written for this reason.
    pub fn barred(self, reason: String) -> Self {
        Self { obstacle: Some(reason), ..self }
    }
}

impl Place for Leaf {
    fn obstacle(&self) -> Option<String> {
        self.obstacle.clone()
    }

    fn shares_cost(&self, other: &Self) -> bool {
        self == other
    }
}

/// Junos keeps what has been deactivated, and marks it in one of two ways.
fn is_active(element: &Element) -> bool {
    element.attribute("inactive").is_none() && element.attribute("active") != Some("false")
}

/// Whether an entry has this key. Only an identity may differ in its prefix.
fn has_key(entry: &Element, key: &Element) -> bool {
    let is_identity = |leaf: &Element| leaf.attributes.iter().any(|it| it.0.starts_with("xmlns:"));
    entry.find(&key.name).is_some_and(|own| match is_identity(own) || is_identity(key) {
        true => own.identity() == key.identity(),
        false => own.text == key.text,
    })
}

impl<'a> Cursor<'a> {
    pub fn new(data: &'a Element) -> Self {
        Self { trail: Vec::new(), element: Some(data), deactivated: None }
    }

    fn step(&self, name: &str, element: Option<&'a Element>, keys: Vec<Element>) -> Self {
        let namespace = element.and_then(|element| element.namespace.clone());
        let mut trail = self.trail.clone();
        trail.push(Element { namespace, ..Element::nest(name, keys) });
        let parked = element.filter(|element| !is_active(element)).map(|_| name.to_owned());
        let element = element.filter(|element| is_active(element));
        Self { trail, element, deactivated: self.deactivated.clone().or(parked) }
    }

    /// Those that are deactivated too.
    fn children(&self, name: &str) -> impl Iterator<Item = &'a Element> {
        let children = self.element.into_iter().flat_map(|element| &element.children);
        children.filter(move |child| child.name == name)
    }

    /// The container at a path such as `a/b`.
    pub fn at(&self, path: &str) -> Self {
        let step = |cursor: Self, name| cursor.step(name, cursor.children(name).next(), Vec::new());
        path.split('/').fold(self.clone(), step)
    }

    /// The names of the elements inside it.
    pub fn names(&self) -> BTreeSet<&'a str> {
        self.element.iter().flat_map(|it| &it.children).map(|child| child.name.as_str()).collect()
    }

    /// A container that belongs to another module than its parent.
    pub fn at_in(&self, name: &str, namespace: &str) -> Self {
        let mut cursor = self.at(name);
        if let Some(last) = cursor.trail.last_mut() {
            last.namespace.get_or_insert_with(|| namespace.into());
        }
        cursor
    }

    /// Adds leaves that every edit below here must carry.
    pub fn carrying(mut self, leaves: impl IntoIterator<Item = Element>) -> Self {
        if let Some(last) = self.trail.last_mut() {
            last.children.extend(leaves);
        }
        self
    }

    /// The entries of the list at a path, leaving out any whose key is missing or too long for a name.
    pub fn entries(&self, path: &str, keys: &[&str]) -> Vec<Self> {
        let (parent, name) = match path.rsplit_once('/') {
            Some((parent, name)) => (self.at(parent), name),
            None => (self.clone(), path),
        };
        let is_name = |key: &&Element| key.text.len() <= MAX_NAME_BYTES;
        let entry = |element: &'a Element| {
            let keys = keys.iter().map(|key| element.find(key).filter(is_name).map(as_key));
            Some(parent.step(name, Some(element), keys.collect::<Option<_>>()?))
        };
        parent.children(name).filter_map(entry).filter(Self::exists).collect()
    }

    /// The entry with these keys, whether or not it exists.
    pub fn entry(&self, name: &str, keys: Vec<Element>) -> Self {
        let found = self.children(name).find(|entry| keys.iter().all(|key| has_key(entry, key)));
        let as_given = |key: Element| found.and_then(|it| it.find(&key.name)).map_or(key, as_key);
        self.step(name, found, keys.into_iter().map(as_given).collect())
    }

    /// The entry here that has the same keys as that one, which is of another tree.
    pub fn twin(&self, entry: &Cursor<'_>) -> Self {
        let last = entry.trail.last().cloned().unwrap_or_default();
        self.entry(&last.name, last.children)
    }

    pub fn element(&self) -> Option<&'a Element> {
        self.element
    }

    pub fn exists(&self) -> bool {
        self.element.is_some()
    }

    fn find(&self, path: &str) -> Option<&'a Element> {
        let below = |element: &'a Element, name| {
            element.children.iter().find(|child| child.name == name && is_active(child))
        };
        path.split('/').try_fold(self.element?, below)
    }

    pub fn has(&self, path: &str) -> bool {
        self.find(path).is_some()
    }

    /// Whether it has an element of this name at any depth.
    pub fn holds(&self, name: &str) -> bool {
        self.element.is_some_and(|element| !element.descendants(name).is_empty())
    }

    pub fn text(&self, path: &str) -> Option<&'a str> {
        self.find(path).map(|element| element.text.as_str())
    }

    pub fn identity(&self, path: &str) -> Option<&'a str> {
        self.find(path).map(Element::identity)
    }

    /// A key that [`Self::entries`] has found.
    pub fn key(&self, name: &str) -> String {
        self.text(name).unwrap_or_default().to_owned()
    }

    pub fn cost(&self, path: &str) -> Result<Option<Cost>, String> {
        self.text(path).map(parse_cost).transpose()
    }

    pub fn leaf(&self, name: &'static str) -> Leaf {
        let obstacle = self.at(name).deactivated.map(|step| {
            format!("its `{step}` statement is deactivated; activate it or delete it first")
        });
        Leaf { trail: self.trail.clone(), name, owns_entry: false, unset: None, obstacle }
    }

    /// A leaf in a list entry that is deleted with it, unless the entry holds something else.
    pub fn leaf_of_entry(&self, name: &'static str) -> Leaf {
        let keys = self.trail.last().map_or(0, |entry| entry.children.len());
        let others = |entry: &Element| entry.children.iter().filter(|it| it.name != name).count();
        Leaf {
            owns_entry: self.element.is_none_or(|entry| others(entry) <= keys),
            ..self.leaf(name)
        }
    }
}

/// A key as it is sent back: its text, and the prefix that the text may need.
fn as_key(element: &Element) -> Element {
    let mut key = Element { children: Vec::new(), ..element.clone() };
    key.attributes.retain(|(name, _)| name.starts_with("xmlns:"));
    key
}

/// The `<config>` of one edit that makes all these changes, and touches nothing else.
pub fn config(changes: impl Iterator<Item = Change<Leaf>>) -> Element {
    let deleted = |element: Element| {
        element.with_attribute("xmlns:nc", BASE).with_attribute("nc:operation", "delete")
    };
    let mut config = Element::new("config");
    for Change { place: Leaf { mut trail, name, owns_entry, unset, .. }, from, to, .. } in changes {
        let last = match to.map(|cost| cost.to_string()).or(unset.map(str::to_owned)) {
            Some(value) => Element::leaf(name, value),
            None if owns_entry => deleted(trail.pop().unwrap_or_default()),
            // Strict servers check the type of a leaf even as they delete it.
            None => deleted(Element::leaf(name, from.unwrap_or(1))),
        };
        graft(&mut config, &trail, last);
    }
    config
}

fn graft(parent: &mut Element, trail: &[Element], last: Element) {
    let Some((step, rest)) = trail.split_first() else { return parent.children.push(last) };
    let is_step =
        |child: &Element| child.name == step.name && child.children.starts_with(&step.children);
    let position = parent.children.iter().position(is_step).unwrap_or_else(|| {
        parent.children.push(step.clone());
        parent.children.len() - 1
    });
    graft(&mut parent.children[position], rest, last);
}
