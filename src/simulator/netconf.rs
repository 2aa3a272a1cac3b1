//! The NETCONF agents of simulated routers.

use super::machine::Changes;
use super::server::{Login, Responder, Treatment};
use super::{Point, yang};
use crate::router::Platform::{NetconfIosxe, NetconfIosxr, NetconfJunos};
use crate::router::{Decoder, Element, Framing};

const BASE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
const DEFAULT_TIMER: u32 = 600;

/// An `error-tag`, and the session that holds the lock where that is the trouble.
type Refusal = (&'static str, Option<u64>);

pub(super) struct Agent {
    login: Login,
    decoder: Decoder,
    greeted: bool,
    candidate: Changes,
}

impl Agent {
    pub fn new(login: Login) -> Self {
        Self { login, decoder: Decoder::default(), greeted: false, candidate: Vec::new() }
    }

    fn capabilities(&self) -> &'static [&'static str] {
        match self.login.machine().platform {
            NetconfJunos => {
                &["base:1.0", "capability:candidate:1.0", "capability:confirmed-commit:1.0"]
            }
            NetconfIosxr => {
                &["base:1.1", "capability:candidate:1.0", "capability:confirmed-commit:1.1"]
            }
            NetconfIosxe => &[
                "base:1.0",
                "base:1.1",
                "capability:writable-running:1.0",
                "capability:rollback-on-error:1.0",
            ],
            _ => &[
                "base:1.0",
                "base:1.1",
                "capability:candidate:1.0",
                "capability:confirmed-commit:1.1",
                "capability:startup:1.0",
            ],
        }
    }

    fn has(&self, capability: &str) -> bool {
        self.capabilities().iter().any(|own| own.contains(capability))
    }

    fn perform(&mut self, operation: &Element, treatment: Treatment) -> Result<Element, Refusal> {
        let (machine, session) = (self.login.machine(), self.login.id);
        let (staged, obeys) = (self.has("candidate"), treatment == Treatment::Obey);
        let on_target = operation.find(if staged { "target/candidate" } else { "target/running" });
        match operation.name.as_str() {
            _ if treatment == Treatment::Refuse => return Err(("operation-failed", None)),
            "get-config" => {
                return filtered(&Element::nest("data", [yang::configuration(machine)]), operation);
            }
            "get" => return filtered(&Element::nest("data", yang::state(machine)), operation),
            name if name.starts_with("get-") => {
                return yang::junos_state(machine, name).ok_or(("operation-not-supported", None));
            }
            "close-session" => {}
            "lock" if on_target.is_some() => {
                machine.lock(session).map_err(|holder| ("lock-denied", Some(holder)))?;
            }
            "unlock" => machine.unlock(session),
            "edit-config" if on_target.is_some() => {
                if let Some(holder) = machine.holder().filter(|&holder| holder != session) {
                    return Err(("in-use", Some(holder)));
                }
                let config = operation.find("config").ok_or(("missing-element", None))?;
                let changes = yang::changes(machine, config).map_err(|tag| (tag, None))?;
                match (obeys, staged) {
                    (false, _) => {}
                    (true, true) => self.candidate.extend(changes),
                    (true, false) => machine.commit(&changes),
                }
            }
            "commit" if staged => {
                let changes = std::mem::take(&mut self.candidate);
                if obeys && operation.find("confirmed").is_some() {
                    let seconds =
                        operation.text_at("confirm-timeout").and_then(|it| it.parse().ok());
                    let bound = (machine.platform != NetconfJunos).then_some(session);
                    machine.start_timer(seconds.unwrap_or(DEFAULT_TIMER), bound);
                    machine.change(&changes);
                } else if obeys {
                    machine.commit(&changes);
                }
            }
            "cancel-commit" if self.has("confirmed-commit:1.1") => {
                machine.revert().then_some(()).ok_or(("operation-failed", None))?;
            }
            "discard-changes" if staged => self.candidate.clear(),
            "copy-config" | "save-config" if machine.needs_saving() => {
                if obeys {
                    machine.save();
                }
            }
            _ => return Err(("operation-not-supported", None)),
        }
        Ok(Element::new("ok"))
    }

    fn frame(&self, message: &str) -> Vec<u8> {
        if !self.login.quirky || self.decoder.framing == Framing::EndMarker {
            return self.decoder.framing.encode(message);
        }
        let chunk = |bytes: &[u8]| [format!("\n#{}\n", bytes.len()).as_bytes(), bytes].concat();
        message.as_bytes().chunks(41).flat_map(chunk).chain(*b"\n##\n\n").collect()
    }
}

/// The part of the data that an operation's filter selects.
pub fn filtered(data: &Element, operation: &Element) -> Result<Element, Refusal> {
    let Some(filter) = operation.find("filter") else { return Ok(data.clone()) };
    let data = yang::resolved(data).map_err(|tag| (tag, None))?;
    let selected = select(&data, filter).filter(|_| !filter.children.is_empty());
    Ok(Element::nest("data", selected.map(|it| it.children).unwrap_or_default()))
}

/// Applies a subtree filter (RFC 6241, section 6).
fn select(data: &Element, filter: &Element) -> Option<Element> {
    if filter.children.is_empty() {
        return (filter.text.is_empty() || filter.text == data.text).then(|| data.clone());
    }
    let apply = |wanted: &Element, child: &Element| {
        let same = (&wanted.name, &wanted.namespace) == (&child.name, &child.namespace);
        same.then(|| select(child, wanted)).flatten()
    };
    let mut conditions = filter.children.iter().filter(|wanted| !wanted.text.is_empty());
    let holds = conditions.all(|wanted| data.children.iter().any(|it| apply(wanted, it).is_some()));
    if filter.children.iter().all(|wanted| !wanted.text.is_empty()) {
        return holds.then(|| data.clone());
    }
    let pick = |child| filter.children.iter().find_map(|wanted| apply(wanted, child));
    let children: Vec<Element> = data.children.iter().filter_map(pick).collect();
    let (namespace, attributes) = (data.namespace.clone(), data.attributes.clone());
    (holds && !children.is_empty()).then(|| Element {
        namespace,
        attributes,
        ..Element::nest(&data.name, children)
    })
}

fn rpc_error(severity: &str, (tag, holder): Refusal) -> Element {
    let parts = [Element::leaf("error-tag", tag), Element::leaf("error-severity", severity)];
    let info = holder.map(|id| Element::nest("error-info", [Element::leaf("session-id", id)]));
    Element::nest("rpc-error", parts).with(info)
}

impl Responder for Agent {
    fn greeting(&mut self) -> Vec<u8> {
        let standard =
            self.capabilities().iter().map(|name| format!("urn:ietf:params:netconf:{name}"));
        let all = standard.chain(yang::module(self.login.machine().platform));
        let listed = Element::nest("capabilities", all.map(|uri| Element::leaf("capability", uri)));
        let hello = Element::nest("hello", [listed, Element::leaf("session-id", self.login.id)]);
        let banner =
            if self.login.quirky { "Ask <noc@example.net>\n<!-- <hello> -->\n" } else { "" };
        Framing::EndMarker.encode(&format!("{banner}{}", hello.within(BASE)))
    }

    fn push(&mut self, bytes: &[u8]) {
        self.decoder.push(bytes);
    }

    fn next_request(&mut self) -> Option<String> {
        let message = String::from_utf8_lossy(&self.decoder.next_message().ok()??).into_owned();
        if std::mem::replace(&mut self.greeted, true) {
            return Some(message);
        }
        if self.has("base:1.1") && message.contains("base:1.1") {
            self.decoder.framing = Framing::Chunked;
        }
        self.next_request()
    }

    fn point(&self, request: &str) -> Option<Point> {
        let rpc = Element::parse(request).ok()?;
        let operation = rpc.children.first()?;
        Some(match operation.name.as_str() {
            // An empty request is the client's test that it is heard, and any answer will do.
            _ if operation.find("filter").is_some_and(|it| it.children.is_empty()) => return None,
            name if name.starts_with("get") => Point::Read,
            "lock" => Point::Lock,
            "edit-config" => Point::Edit,
            "commit" if self.candidate.is_empty() && self.login.machine().has_timer() => {
                Point::Confirm
            }
            "commit" => Point::Commit,
            "copy-config" | "save-config" => Point::Save,
            _ => return None,
        })
    }

    fn answer(&mut self, request: &str, treatment: Treatment) -> Vec<u8> {
        // Kept as it came, since it is checked against schemas. OpenConfig nests more `config`s in it.
        if request.contains("<edit-config")
            && let Some((config, _)) =
                request.split_once("<config>").and_then(|it| it.1.rsplit_once("</config>"))
        {
            self.login.machine().record(config.to_owned());
        }
        let rpc = Element::parse(request).unwrap_or_default();
        let operation = rpc.children.first().ok_or(("malformed-message", None));
        let outcome = operation.and_then(|operation| self.perform(operation, treatment));
        let warning = self.login.quirky.then(|| rpc_error("warning", ("resource-denied", None)));
        let body = outcome.unwrap_or_else(|refusal| rpc_error("error", refusal));
        let reply = Element::nest("rpc-reply", warning).with([body]).within(BASE);
        self.frame(&Element { attributes: rpc.attributes, ..reply }.to_string())
    }
}
