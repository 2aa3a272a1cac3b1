//! Headings about one end of a link. Each is a side and a thing, in any order: `Device A`, `remote_port`.

use super::columns::{Column, Fit, is_among, mentions, words};
use crate::format::value::same_word;

const NEAR: &str = "a source src from local origin ingress near";
const FAR: &str = "b z target destination dest dst to egress far";
/// These name the far side too, and show that a row is one router's view of a link.
const NEIGHBOR: &str = "remote neighbor neighbour nbr peer";
const ROUTER: &str = "router device node host hostname system sys sysname switch";
const SITE: &str = "site pop";
const INTERFACE: &str = "interface intf intfce iface int if ifname port";
const COST: &str = "cost metric";
const FILLER: &str = "name id side end endpoint termination object lldp cdp";
/// LLDP's names for what a router hears of its neighbour.
const HEARD: [&str; 4] = ["device id", "system name", "port id", "port info"];
/// Words for an attribute of one end. A heading with one does not name the router.
const NO_ROUTER: &str = "ip ipv address addr rack location country region city lat latitude lon lng \
    long longitude type tenant description km";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Thing {
    Site,
    Router,
    Interface,
    Cost,
}

fn thing(word: &str) -> Option<Thing> {
    let things = [
        (SITE, Thing::Site),
        (ROUTER, Thing::Router),
        (INTERFACE, Thing::Interface),
        (COST, Thing::Cost),
    ];
    things.into_iter().find(|(list, _)| is_among(word, list)).map(|(_, thing)| thing)
}

/// 0 for the near side, and 1 for the far one.
fn side(word: &str) -> Option<usize> {
    if word == "1" || is_among(word, NEAR) {
        return Some(0);
    }
    (word == "2" || is_among(word, FAR) || is_among(word, NEIGHBOR)).then_some(1)
}

fn is_known(word: &str) -> bool {
    thing(word).is_some() || side(word).is_some() || is_among(word, FILLER)
}

/// Divides `NODEA` or `srcport`, where nothing shows the end of the first word.
fn divided(word: String) -> Vec<String> {
    let mut halves = (1..word.len()).filter_map(|at| word.split_at_checked(at));
    match halves.find(|(first, second)| is_known(first) && is_known(second)) {
        Some((first, second)) if !is_known(&word) => vec![first.to_owned(), second.to_owned()],
        _ => vec![word],
    }
}

/// The key of a link that a heading gives, if it is about one end.
pub(super) fn key(heading: &str) -> Option<(&'static str, Fit)> {
    let words: Vec<String> = words(heading).into_iter().flat_map(divided).collect();
    let has = |list| words.iter().any(|word| is_among(word, list));
    let sides: Vec<usize> = words.iter().filter_map(|word| side(word)).collect();
    if sides.len() > 1 || !words.iter().all(|word| is_known(word)) {
        return None;
    }
    let thing = match words.iter().filter_map(|word| thing(word)).max() {
        Some(thing) => thing,
        None if sides.is_empty() || has("1 2") => return None,
        // NetBox names a cable's interfaces so.
        None if has("termination") || has("side") && has("name") => Thing::Interface,
        None => Thing::Router,
    };
    let is_heard = HEARD.iter().any(|heard| same_word(heard, heading));
    let fit = match thing {
        Thing::Site | Thing::Cost if sides.is_empty() => return None,
        // The cost to a neighbour is the near end's.
        Thing::Cost if !has("a b z local remote") => return None,
        _ if sides.is_empty() => Fit::Sideless,
        Thing::Site => Fit::Site,
        _ if thing == Thing::Cost || has("id") => Fit::Loose,
        _ => Fit::Exact,
    };
    let keys = match thing {
        Thing::Site | Thing::Router => ["a", "b"],
        Thing::Interface => ["a_interface", "b_interface"],
        Thing::Cost => ["cost", "reverse_cost"],
    };
    Some((keys[sides.first().copied().unwrap_or(is_heard.into())], fit))
}

/// Whether each row is one router's view of a link, as in LLDP.
pub(super) fn lists_neighbors(columns: &[Option<Column>]) -> bool {
    let mut far = columns.iter().flatten().filter(|column| column.key == "b");
    far.any(|column| column.fit == Fit::Sideless || mentions(&column.heading, NEIGHBOR))
}

/// Gives each column that names no side the one that is left, or else no meaning.
pub(super) fn give_sides(columns: &mut [Option<Column>]) {
    for keys in [["a", "b"], ["a_interface", "b_interface"]] {
        let is_sided =
            |key| columns.iter().flatten().any(|c| c.key == key && c.fit != Fit::Sideless);
        let taken = keys.map(is_sided);
        // Beside `a` and `b` alone, nothing says whose `interface` it is.
        let is_telling = keys[0] == "a" || taken != [false; 2] || lists_neighbors(columns);
        for slot in columns.iter_mut() {
            let Some(column) = slot.as_mut().filter(|c| c.fit == Fit::Sideless) else { continue };
            let Some(usual) = keys.iter().position(|&key| key == column.key) else { continue };
            match [usual, 1 - usual].into_iter().find(|&side| is_telling && !taken[side]) {
                Some(side) => column.key = keys[side],
                None => *slot = None,
            }
        }
    }
}

/// Whether a heading that is not known may name the router at one end, as `PE A` does.
pub(super) fn may_name_router(heading: &str) -> bool {
    words(heading).iter().any(|word| side(word).is_some()) && !mentions(heading, NO_ROUTER)
}
