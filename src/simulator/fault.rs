//! The ways in which a simulated router fails on request.

use clap::ValueEnum;

/// What goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Fault {
    /// It answers with an error, and does nothing.
    Refuse,
    /// It closes the connection, and does nothing.
    Drop,
    /// It does what was asked, and closes the connection in place of answering.
    LoseReply,
    /// It does nothing, and never answers on this connection again.
    Hang,
    /// It does nothing, closes every connection, and takes no new one until it is healed.
    Unreachable,
    /// It answers that all went well, and does nothing.
    Ignore,
}

/// The request at which it goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Point {
    /// Opening the CLI or the NETCONF subsystem.
    Login,
    /// Any request that reads interfaces. One read takes up to three.
    Read,
    /// Taking the lock, or entering configuration mode.
    Lock,
    /// A command or message that sets a cost.
    Edit,
    /// The commit. Where lines act at once, it is the `end` after them.
    Commit,
    /// The first request that reads interfaces after a change.
    ReadBack,
    /// The confirmation of a timed commit. FRR never reaches it.
    Confirm,
    /// Saving the configuration, on platforms that need it.
    Save,
    /// Reading the link-state database, which only simulated FRR has.
    LinkState,
}

/// A fault that will strike a later request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Injection {
    pub fault: Fault,
    pub point: Point,
    /// How many requests at that point pass first.
    pub skip: u32,
    /// How many then fail. `u32::MAX` lasts until the router is healed.
    pub times: u32,
}

/// Takes the fault, if any, that strikes this request.
pub(super) fn strike(waiting: &mut Vec<Injection>, point: Point) -> Option<Fault> {
    let mut struck = None;
    for injection in waiting.iter_mut().filter(|injection| injection.point == point) {
        if injection.skip > 0 {
            injection.skip -= 1;
        } else if struck.is_none() && injection.times > 0 {
            injection.times -= 1;
            struck = Some(injection.fault);
        }
    }
    waiting.retain(|injection| injection.times > 0);
    struck
}
