//! Formats that are not read, told apart so that a refusal can name them.

use crate::format::error::Flaw;
use crate::format::tokens::{Syntax, top_keys};

/// How far down a format shows itself.
const MOST_LINES: usize = 200;

fn refusal(what: &str, cure: &str) -> Flaw {
    Flaw::new(0, format_args!("this is {what}, which is not read; {cure}"))
}

/// A format of several tables or sections, parts of which would pass for a table that is read.
pub(super) fn sectioned(text: &str) -> Option<Flaw> {
    let tables = "save its links as a table with the columns a,b,cost, and its demands as one with from,to,rate";
    text.lines().take(MOST_LINES).find_map(|line| {
        let line = line.trim().trim_end_matches([',', ';']);
        let section = line.strip_suffix('(').map(str::trim_end);
        if ["INTERFACES_TABLE", "NODES_TABLE", "DEMANDS_TABLE", "RSVP_LSP_TABLE"].contains(&line) {
            Some(refusal("a pyNTM model", tables))
        } else if line.starts_with("?SNDlib")
            || matches!(section, Some("NODES" | "LINKS" | "DEMANDS"))
            || line.contains("<network") && line.contains("sndlib.zib.de")
        {
            Some(refusal("an SNDlib network", tables))
        } else {
            None
        }
    })
}

/// YAML with its nodes at the top.
pub(super) fn netlab(text: &str) -> Option<Flaw> {
    let is_netlab = text.contains("nodes")
        && top_keys(Syntax::Yaml, text, &["nodes", "topology", "plan"]) == ["nodes"];
    let cure = "give the clab.yml that `netlab create -p clab` makes of it";
    is_netlab.then(|| refusal("YAML with the key nodes, as in a netlab topology", cure))
}
