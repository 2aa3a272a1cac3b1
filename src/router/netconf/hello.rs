//! What a server says that it can do.

use super::xml::from_root;
use super::{BASE, Element, Framing};

pub struct Hello {
    capabilities: Vec<String>,
}

impl Hello {
    pub fn ours() -> String {
        let capability = |version| {
            Element::leaf("capability", format!("urn:ietf:params:netconf:base:{version}"))
        };
        Element::nest("hello/capabilities", ["1.0", "1.1"].map(capability)).within(BASE).to_string()
    }

    pub fn parse(message: &[u8]) -> Result<Self, String> {
        let hello = Element::parse(from_root(message, &["hello"])?)?;
        let listed = hello.all("capabilities/capability");
        let hello = Self { capabilities: listed.iter().map(|it| it.text.clone()).collect() };
        let known = hello.standard().any(|name| name.starts_with("base:1."));
        known.then_some(hello).ok_or_else(|| "it lists neither NETCONF 1.0 nor 1.1".to_owned())
    }

    /// The standard capabilities, such as `base:1.1` and `candidate:1.0`, under any of their URNs.
    fn standard(&self) -> impl Iterator<Item = &str> {
        self.capabilities.iter().filter_map(|uri| {
            let name = uri.split('?').next()?.strip_prefix("urn:ietf:params:")?;
            let name = name.trim_start_matches("xml:ns:").strip_prefix("netconf:")?;
            Some(name.trim_start_matches("capability:"))
        })
    }

    /// Whether it has a capability, given with or without a version.
    pub fn has(&self, wanted: &str) -> bool {
        self.standard().any(|name| name.replace("writeable", "writable").starts_with(wanted))
    }

    pub fn framing(&self) -> Framing {
        if self.has("base:1.1") { Framing::Chunked } else { Framing::EndMarker }
    }

    /// The namespace and the revision of the first YANG module that it lists in such a namespace.
    pub fn module(&self, fits: impl Fn(&str) -> bool) -> Option<(&str, Option<&str>)> {
        self.capabilities.iter().find_map(|uri| {
            let (namespace, parameters) = uri.split_once('?').unwrap_or((uri, ""));
            let revision = parameters.split('&').find_map(|it| it.strip_prefix("revision="));
            fits(namespace).then_some((namespace, revision))
        })
    }

    pub fn lists(&self, namespace: &str) -> bool {
        self.module(|listed| listed == namespace).is_some()
    }

    /// The module's revision, if it lists one from before this date.
    pub fn older_than(&self, namespace: &str, date: &str) -> Option<&str> {
        self.module(|listed| listed == namespace)?.1.filter(|&revision| revision < date)
    }
}
