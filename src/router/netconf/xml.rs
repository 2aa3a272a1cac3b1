//! A small XML tree, read by roxmltree and written by quick-xml.

use std::fmt;
use std::io;
use std::sync::Arc;

use quick_xml::events::{BytesEnd, BytesStart, BytesText, Event};
use quick_xml::{Reader, Writer};

/// Converting, writing and dropping a tree all recurse.
const DEEPEST: usize = 64;
const MOST_NODES: u32 = 4_000_000;
/// Each element that uses a namespace may get a copy of it.
const LONGEST_NAMESPACE: usize = 256;

/// An element, known by its local name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Element {
    pub name: String,
    /// `None` stands for that of its parent.
    pub namespace: Option<Arc<str>>,
    pub attributes: Vec<(String, String)>,
    pub text: String,
    pub children: Vec<Element>,
}

impl Element {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn leaf(name: &str, text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::new(name) }
    }

    /// The elements of a path such as `a/b/c`, each inside the last, with these in the innermost.
    pub fn nest(path: &str, children: impl IntoIterator<Item = Self>) -> Self {
        match path.split_once('/') {
            Some((name, rest)) => Self::new(name).with([Self::nest(rest, children)]),
            None => Self::new(path).with(children),
        }
    }

    pub fn with(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    pub fn within(self, namespace: &str) -> Self {
        Self { namespace: Some(namespace.into()), ..self }
    }

    pub fn with_attribute(mut self, name: &str, value: impl ToString) -> Self {
        self.attributes.push((name.to_owned(), value.to_string()));
        self
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        check_size(text)?;
        let options = roxmltree::ParsingOptions { nodes_limit: MOST_NODES, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(text, options);
        Ok(Self::convert(document.map_err(|error| error.to_string())?.root_element(), None))
    }

    fn convert(node: roxmltree::Node<'_, '_>, outer: Option<&Arc<str>>) -> Self {
        let own = node.tag_name().namespace().unwrap_or_default();
        let namespace =
            outer.filter(|outer| ***outer == *own).cloned().unwrap_or_else(|| own.into());
        let pieces = node.children().filter(roxmltree::Node::is_text).filter_map(|it| it.text());
        let text = pieces.collect::<String>().trim().to_owned();
        let mut attributes: Vec<_> =
            node.attributes().map(|it| (it.name().to_owned(), it.value().to_owned())).collect();
        // An identity such as `ospf:ospfv2` needs its prefix wherever it is sent back.
        if let Some((prefix, _)) = text.split_once(':')
            && let Some(uri) = node.lookup_namespace_uri(Some(prefix))
        {
            attributes.push((format!("xmlns:{prefix}"), uri.to_owned()));
        }
        let elements = node.children().filter(roxmltree::Node::is_element);
        let children = elements.map(|child| Self::convert(child, Some(&namespace))).collect();
        let name = node.tag_name().name().to_owned();
        Self { name, namespace: Some(namespace), attributes, text, children }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// Every element at a path below this one.
    pub fn all(&self, path: &str) -> Vec<&Self> {
        path.split('/').fold(vec![self], |found, name| {
            found.iter().flat_map(|it| &it.children).filter(|child| child.name == name).collect()
        })
    }

    pub fn find(&self, path: &str) -> Option<&Self> {
        self.all(path).first().copied()
    }

    pub fn text_at(&self, path: &str) -> Option<&str> {
        self.find(path).map(|element| element.text.as_str())
    }

    /// Its text, less the prefix of an identity.
    pub fn identity(&self) -> &str {
        self.text.rsplit(':').next().unwrap_or_default()
    }

    /// Every element of this name at any depth, in the order written.
    pub fn descendants(&self, name: &str) -> Vec<&Self> {
        let (mut found, mut waiting) = (Vec::new(), vec![self]);
        while let Some(element) = waiting.pop() {
            found.extend((element.name == name).then_some(element));
            waiting.extend(element.children.iter().rev());
        }
        found
    }

    fn write(&self, out: &mut Writer<Vec<u8>>, outer: Option<&str>) -> io::Result<()> {
        let namespace = self.namespace.as_deref().or(outer);
        let mut start = BytesStart::new(self.name.as_str());
        if let Some(own) = namespace.filter(|&own| Some(own) != outer) {
            start.push_attribute(("xmlns", own));
        }
        for (name, value) in &self.attributes {
            start.push_attribute((name.as_str(), value.as_str()));
        }
        if self.text.is_empty() && self.children.is_empty() {
            return out.write_event(Event::Empty(start));
        }
        out.write_event(Event::Start(start))?;
        out.write_event(Event::Text(BytesText::new(&self.text)))?;
        self.children.iter().try_for_each(|child| child.write(out, namespace))?;
        out.write_event(Event::End(BytesEnd::new(self.name.as_str())))
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = Writer::new(Vec::new());
        self.write(&mut out, None).map_err(|_| fmt::Error)?;
        f.write_str(&String::from_utf8_lossy(&out.into_inner()))
    }
}

fn check_size(text: &str) -> Result<(), String> {
    let (mut reader, mut depth) = (Reader::from_str(text), 0_usize);
    loop {
        let event = reader.read_event().map_err(|error| error.to_string())?;
        if let Event::Start(tag) | Event::Empty(tag) = &event
            && tag.attributes().with_checks(false).flatten().any(|attribute| {
                attribute.key.as_namespace_binding().is_some()
                    && attribute.value.len() > LONGEST_NAMESPACE
            })
        {
            return Err(format!("a namespace is longer than {LONGEST_NAMESPACE} bytes"));
        }
        match event {
            Event::Start(_) if depth == DEEPEST => {
                return Err(format!("elements are nested more than {DEEPEST} deep"));
            }
            Event::Start(_) => depth += 1,
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

/// A message from its root element on. Routers put banners and comments before that.
pub fn from_root<'a>(message: &'a [u8], roots: &[&str]) -> Result<&'a str, String> {
    const MOST_SKIPPED: usize = 64 << 10;
    let is_root = |after: &[u8]| {
        let mut words = after.split(|byte| byte.is_ascii_whitespace() || b"<>/".contains(byte));
        let local = words.next().and_then(|name| name.rsplit(|&byte| byte == b':').next());
        roots.iter().any(|root| local == Some(root.as_bytes()))
    };
    let mut in_comment = false;
    for start in 0..message.len().min(MOST_SKIPPED) {
        match &message[start..] {
            [b'-', b'-', b'>', ..] => in_comment = false,
            [b'<', b'!', b'-', b'-', ..] => in_comment = true,
            rest @ [b'<', after @ ..] if !in_comment && is_root(after) => {
                return str::from_utf8(rest).map_err(|error| error.to_string());
            }
            _ => {}
        }
    }
    Err(format!("it has no <{}>", roots.first().unwrap_or(&"")))
}
