//! A router for tests, which answers from trees that are written in a short notation.

use std::sync::Arc;

use async_trait::async_trait;

use super::Element;
use super::hello::Hello;
use super::reply::Reply;
use super::source::Source;
use crate::router::RouterError;
use crate::simulator::filtered;

pub fn namespace(module: &str) -> String {
    match module {
        "junos" => "http://xml.juniper.net/xnm/1.1/xnm".to_owned(),
        "openconfig" => "http://openconfig.net/yang/network-instance".to_owned(),
        "conf" | "state" => format!("urn:nokia.com:sros:ns:yang:sr:{module}"),
        _ if module.starts_with("ietf-") => format!("urn:ietf:params:xml:ns:yang:{module}"),
        _ => format!("http://cisco.com/ns/yang/Cisco-IOS-{module}"),
    }
}

/// Reads words such as `a/b=text`, `a@module/b { c d=1 }` and `a[attribute:value]`.
pub fn tree(text: &str) -> Vec<Element> {
    elements(&mut text.split_whitespace().peekable())
}

fn elements(words: &mut std::iter::Peekable<std::str::SplitWhitespace<'_>>) -> Vec<Element> {
    let mut found = Vec::new();
    while let Some(word) = words.next().filter(|&word| word != "}") {
        let (path, text) = word.split_once('=').unwrap_or((word, ""));
        let children = words.next_if_eq(&"{").map(|_| elements(words)).unwrap_or_default();
        let mut steps = path.rsplit('/').map(step);
        let last = Element { text: text.to_owned(), children, ..steps.next().unwrap() };
        found.push(steps.fold(last, |inner, outer| outer.with([inner])));
    }
    found
}

fn step(word: &str) -> Element {
    if let Some((name, attribute)) = word.strip_suffix(']').and_then(|it| it.split_once('[')) {
        let (key, value) = attribute.split_once(':').unwrap();
        return step(name).with_attribute(key, value);
    }
    match word.split_once('@') {
        Some((name, module)) => Element::new(name).within(&namespace(module)),
        None => Element::new(word),
    }
}

pub fn hello(capabilities: &[impl AsRef<str>]) -> Hello {
    let listed = capabilities.iter().map(AsRef::as_ref).chain(["urn:ietf:params:netconf:base:1.0"]);
    let hello =
        Element::nest("hello/capabilities", listed.map(|uri| Element::leaf("capability", uri)));
    Hello::parse(hello.to_string().as_bytes()).unwrap()
}

/// It applies filters as a server does, and refuses a request that it has no tree for.
#[derive(Clone, Default)]
pub struct Fixture {
    pub capabilities: Vec<String>,
    pub config: String,
    /// What `<get>` selects from, and the answers to a vendor's own requests.
    pub state: String,
    pub intended: String,
}

impl Fixture {
    pub fn new(config: &str, state: &str) -> Self {
        Self { config: config.to_owned(), state: state.to_owned(), ..Self::default() }
    }

    pub fn listing(mut self, capability: impl ToString) -> Self {
        self.capabilities.push(capability.to_string());
        self
    }
}

#[async_trait]
impl Source for Fixture {
    fn hello(&self) -> Arc<Hello> {
        Arc::new(hello(&self.capabilities))
    }

    async fn fetch(&mut self, request: &Element) -> Result<Reply, RouterError> {
        let request =
            Element::parse(&request.to_string().replace("subtree-filter", "filter")).unwrap();
        let select = |text: &str| {
            let data = Element::nest("data", tree(text));
            (!text.is_empty()).then(|| filtered(&data, &request).unwrap())
        };
        let answer = match request.name.as_str() {
            "get-config" => select(&self.config),
            "get-data" => select(&self.intended),
            "get" => select(&self.state),
            own => tree(&self.state).into_iter().find(|it| own == format!("get-{}", it.name)),
        };
        let answer = answer.ok_or_else(|| RouterError::refused(&request.name, "access-denied"))?;
        Ok(Reply::parse(Element::nest("rpc-reply", [answer]).to_string().as_bytes()).unwrap())
    }
}
