//! The demo, and the web page in a real browser.

mod browser;
mod demo;
mod page;

use crate::support::daemon::Daemon;
use crate::support::eventually;

/// The demo, once it has rolled out its own plan.
fn started_demo(args: &[&str]) -> Daemon {
    let args = [&["demo", "--listen", "127.0.0.1:0"], args].concat();
    let demo = Daemon::configured("").start_as(&args);
    eventually("the demo to finish its plan", || demo.log().contains("Ctrl-C").then_some(()));
    demo
}
