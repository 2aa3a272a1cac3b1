//! A router's own id and interfaces, from its command line.

mod isis;
mod ospf;

use std::collections::BTreeSet;

pub use self::isis::read as isis;
pub use self::ospf::read as ospf;
use super::capture::Instance;
use super::lines::{Line, lines, screen};
use super::shell::{is_blank, says_not_running};
use super::{Identity, NodeId, ParseError, Port, Query};

/// What the replies say of every process that they show.
#[derive(Default)]
pub struct Found {
    ids: Vec<(Instance, NodeId)>,
    ports: Vec<(Instance, Port)>,
}

impl Found {
    /// With `all_vrfs`, the replies may hold processes of VRFs that they do not name.
    pub fn choose(mut self, query: Query<'_>, all_vrfs: bool) -> Result<Identity, ParseError> {
        if all_vrfs {
            // IOS names a process's VRF in only one command, and not always.
            let in_vrfs = Vec::from_iter(
                self.ids.iter().map(|it| it.0.clone()).filter(|it| it.vrf.is_some()),
            );
            let instances = self
                .ids
                .iter_mut()
                .map(|it| &mut it.0)
                .chain(self.ports.iter_mut().map(|it| &mut it.0));
            for instance in instances {
                if let Some(known) = in_vrfs.iter().find(|it| it.process == instance.process) {
                    instance.clone_from(known);
                }
            }
            if let (Some(vrf), None) = (query.vrf, query.process) {
                self.ids.retain(|(instance, _)| instance.vrf.is_some());
                self.ports.retain(|(instance, _)| instance.vrf.is_some());
                if !self.ids.iter().any(|(instance, _)| instance.answers(query)) {
                    return Err(ParseError::UnknownVrf(vrf.to_owned()));
                }
            }
        }
        self.ports.retain(|(instance, _)| instance.answers(query));
        let processes =
            BTreeSet::from_iter(self.ports.iter().filter_map(|it| it.0.process.clone()));
        if processes.len() > 1 {
            return Err(ParseError::several_processes(processes));
        }
        let query =
            Query { process: processes.first().map(String::as_str).or(query.process), ..query };
        self.ids.retain(|(instance, _)| instance.answers(query));
        let ids = BTreeSet::from_iter(self.ids.iter().map(|&(_, id)| id));
        match Vec::from_iter(ids)[..] {
            [] => Err(ParseError::NotRunning),
            [id] => {
                Ok(Identity { id, ports: self.ports.into_iter().map(|(_, port)| port).collect() })
            }
            _ => {
                let name =
                    |(it, id): (Instance, NodeId)| it.process.unwrap_or_else(|| id.to_string());
                Err(ParseError::several_processes(BTreeSet::from_iter(
                    self.ids.into_iter().map(name),
                )))
            }
        }
    }
}

/// Gives a reply's lines to a reader, which tells whether they have the shape that was asked for.
fn read_reply(
    (command, reply): (&str, &str),
    read: impl FnOnce(&mut dyn Iterator<Item = Line>) -> Result<bool, ParseError>,
) -> Result<(), ParseError> {
    if is_blank(reply) || says_not_running(reply) || read(&mut lines(&screen(reply)))? {
        Ok(())
    } else {
        Err(ParseError::unexpected(command, reply))
    }
}

/// The interface of a line such as `Ethernet1 is up, line protocol is up`.
fn interface_heading(line: &Line) -> Option<&str> {
    let (name, state) = line.text.split_once(" is ")?;
    let is_state = ["up", "down", "admin"].iter().any(|it| state.starts_with(it));
    (is_state && !name.contains(' ')).then_some(name)
}
