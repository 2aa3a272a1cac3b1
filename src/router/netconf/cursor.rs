//! Walks a configuration, and remembers the way, so that an edit can go back along it.
//!
//! An edit thus uses the namespaces and the keys exactly as the router gave them.

use super::{BASE, Element};
use crate::network::{Cost, MAX_NAME_BYTES};
use crate::router::attachment::{Change, parse_cost};

/// A place in a configuration, which need not exist yet.
#[derive(Clone)]
pub struct Cursor<'a> {
    /// The elements from the top down to here, each with only its keys inside.
    trail: Vec<Element>,
    element: Option<&'a Element>,
}

/// Where one cost is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leaf {
    trail: Vec<Element>,
    name: &'static str,
    /// Its list entry exists only for its sake, and goes with it.
    owns_entry: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(data: &'a Element) -> Self {
        Self { trail: Vec::new(), element: Some(data) }
    }

    fn step(&self, name: &str, element: Option<&'a Element>, keys: Vec<Element>) -> Self {
        let namespace = element.and_then(|element| element.namespace.clone());
        let mut trail = self.trail.clone();
        trail.push(Element { namespace, ..Element::nest(name, keys) });
        Self { trail, element }
    }

    fn children(&self, name: &str) -> impl Iterator<Item = &'a Element> {
        let children = self.element.into_iter().flat_map(|element| &element.children);
        // Junos keeps what has been deactivated, and marks it.
        children.filter(move |child| child.name == name && child.attribute("inactive").is_none())
    }

    /// The container at a path such as `a/b`.
    pub fn at(&self, path: &str) -> Self {
        let step = |cursor: Self, name| cursor.step(name, cursor.children(name).next(), Vec::new());
        path.split('/').fold(self.clone(), step)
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
        parent.children(name).filter_map(entry).collect()
    }

    /// The entry with these keys, whether or not it exists.
    pub fn entry(&self, name: &str, keys: Vec<Element>) -> Self {
        let names: Vec<&str> = keys.iter().map(|key| key.name.as_str()).collect();
        let has = |entry: &Self, key: &Element| entry.identity(&key.name) == Some(key.identity());
        let mut entries = self.entries(name, &names).into_iter();
        let found = entries.find(|entry| keys.iter().all(|key| has(entry, key)));
        found.unwrap_or_else(|| self.step(name, None, keys))
    }

    pub fn exists(&self) -> bool {
        self.element.is_some()
    }

    fn find(&self, path: &str) -> Option<&'a Element> {
        let below = |element: &'a Element, name| Self::new(element).children(name).next();
        path.split('/').try_fold(self.element?, below)
    }

    pub fn has(&self, path: &str) -> bool {
        self.find(path).is_some()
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
        Leaf { trail: self.trail.clone(), name, owns_entry: false }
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
    for Change { place: Leaf { mut trail, name, owns_entry }, from, to, .. } in changes {
        let last = match to {
            Some(cost) => Element::leaf(name, cost),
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
