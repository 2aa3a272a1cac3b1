//! One tree for XML and JSON, since routers give the same state in both.

use std::fmt;
use std::str::FromStr;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::ParseError;

/// With the limit on depth, this bounds the memory and the stack that a document takes.
const MOST_ELEMENTS: usize = 4_000_000;
const MOST_DEPTH: usize = 64;

/// An element, searched by paths of local names such as `links/link`.
///
/// A JSON list is one element for each item. An XML attribute is a child named `@name`.
#[derive(Debug, Default)]
pub struct Element {
    name: Box<str>,
    text: String,
    children: Vec<Element>,
}

fn bad(reason: impl fmt::Display) -> ParseError {
    ParseError::malformed("reply", reason)
}

fn too_large() -> ParseError {
    bad(format_args!("it has more than {MOST_ELEMENTS} elements, or {MOST_DEPTH} levels"))
}

impl Element {
    fn named(name: &str) -> Self {
        Self { name: name.rsplit(':').next().unwrap_or(name).into(), ..Self::default() }
    }

    fn opened(tag: &BytesStart<'_>) -> Self {
        let mut element = Self::named(tag.name().as_ref());
        for attribute in tag.attributes().with_checks(false).map_while(Result::ok) {
            let (name, text) = (attribute.key.as_ref(), attribute.value.into_owned());
            if !name.contains(':') && name != "xmlns" {
                element.children.push(Self { text, ..Self::named(&format!("@{name}")) });
            }
        }
        element
    }

    /// Reads the first XML element of a text, and tells how many bytes it takes.
    ///
    /// Prefixes need no declaration, since people paste a part of a reply.
    pub fn leading_xml(text: &str) -> Result<(Self, usize), ParseError> {
        let (mut reader, mut open, mut count) = (Reader::from_str(text), Vec::<Self>::new(), 0);
        reader.config_mut().expand_empty_elements = true;
        loop {
            match (reader.read_event().map_err(bad)?, open.last_mut()) {
                (Event::Start(tag), _) => {
                    let element = Self::opened(&tag);
                    count += 1 + element.children.len();
                    open.push(element);
                    if count > MOST_ELEMENTS || open.len() > MOST_DEPTH {
                        return Err(too_large());
                    }
                }
                (Event::Text(text), Some(element)) if !text.trim().is_empty() => {
                    element.text.push_str(&text);
                }
                (Event::CData(text), Some(element)) => element.text.push_str(&text),
                (Event::GeneralRef(name), Some(element)) => {
                    element.text.push_str(&unescape(&format!("&{};", &*name)).map_err(bad)?);
                }
                (Event::End(_), _) => match (open.pop(), open.last_mut()) {
                    (Some(element), Some(parent)) => parent.children.push(element),
                    (root, _) => {
                        return Ok((root.unwrap_or_default(), reader.buffer_position() as usize));
                    }
                },
                (Event::Eof, _) => return Err(bad("the XML is cut short")),
                _ => {}
            }
        }
    }

    pub fn from_xml(text: &str) -> Result<Self, ParseError> {
        Ok(Self::leading_xml(text)?.0)
    }

    /// Keys may repeat, as they do in Junos's JSON.
    pub fn from_json(text: &str) -> Result<Self, ParseError> {
        let mut roots = Vec::new();
        let seed = Json { name: "", siblings: &mut roots, count: &mut 0 };
        seed.deserialize(&mut serde_json::Deserializer::from_str(text)).map_err(bad)?;
        Ok(roots.pop().unwrap_or_default())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn children(&self) -> &[Self] {
        &self.children
    }

    pub fn all(&self, path: &str) -> Vec<&Self> {
        path.split('/').fold(vec![self], |parents, name| {
            let children = parents.iter().flat_map(|parent| &parent.children);
            children.filter(|child| child.name() == name).collect()
        })
    }

    /// The outermost elements of this name, at any depth. This one counts too.
    pub fn descendants(&self, name: &str) -> Vec<&Self> {
        if self.name() == name {
            return vec![self];
        }
        self.children.iter().flat_map(|child| child.descendants(name)).collect()
    }

    pub fn first(&self, path: &str) -> Option<&Self> {
        self.all(path).into_iter().next()
    }

    /// Its own text. Junos's JSON holds that under `data`.
    pub fn content(&self) -> &str {
        let data = self.children.iter().find(|child| child.name() == "data");
        data.unwrap_or(self).text.trim()
    }

    pub fn texts<'a>(&'a self, path: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.all(path).into_iter().map(Self::content).filter(|text| !text.is_empty())
    }

    pub fn text(&self, path: &str) -> Option<&str> {
        self.texts(path).next()
    }

    pub fn value<T: FromStr>(&self, path: &str) -> Option<T> {
        self.text(path)?.parse().ok()
    }

    /// Reads a leaf that a record makes no sense without.
    pub fn require<'a, T>(
        &'a self,
        path: &str,
        read: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, ParseError> {
        self.text(path).and_then(read).ok_or_else(|| {
            ParseError::malformed("link state", format_args!("<{}> has no valid {path}", self.name))
        })
    }

    /// Whether a leaf or leaf-list holds this identity, under whatever prefix.
    pub fn lists(&self, path: &str, identity: &str) -> bool {
        self.texts(path).any(|text| text.rsplit(':').next() == Some(identity))
    }
}

/// Adds the elements of one JSON value to their parent's.
struct Json<'a> {
    name: &'a str,
    siblings: &'a mut Vec<Element>,
    count: &'a mut usize,
}

impl Json<'_> {
    fn add<E: de::Error>(self, text: String, children: Vec<Element>) -> Result<(), E> {
        // Each item of a list copies the name, so a long one counts for more.
        *self.count += 1 + self.name.len() / size_of::<Element>();
        if *self.count > MOST_ELEMENTS {
            return Err(E::custom(format_args!("it has more than {MOST_ELEMENTS} values")));
        }
        self.siblings.push(Element { text, children, ..Element::named(self.name) });
        Ok(())
    }

    fn leaf<E: de::Error>(self, value: impl ToString) -> Result<(), E> {
        self.add(value.to_string(), Vec::new())
    }
}

impl<'de> DeserializeSeed<'de> for Json<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Json<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.leaf("")
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.leaf(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.leaf(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.leaf(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.leaf(format_args!("{value:e}"))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<(), E> {
        self.leaf(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { name, siblings, count } = self;
        while items.next_element_seed(Json { name, siblings, count })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let mut children = Vec::new();
        while let Some(name) = entries.next_key::<String>()? {
            let (siblings, count) = (&mut children, &mut *self.count);
            entries.next_value_seed(Json { name: &name, siblings, count })?;
        }
        children.shrink_to_fit();
        self.add(String::new(), children)
    }
}
