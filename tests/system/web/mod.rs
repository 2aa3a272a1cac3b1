//! The demo, and the web page in a real browser.

mod accessibility;
mod browser;
mod demo;
mod page;
mod running;
mod steering;

use std::fs;

use browser::Browser;

use crate::support::daemon::Daemon;
use crate::support::{eventually, project_file};

/// `cloud` and `archive` pass fra and waw by different ways, so each gets the other's as an extra path.
const PLAN: &str = "plan:
  flows:
    - {name: video, path: [lon, par, mrs, mil], demand: 60G}
    - {name: backup, path: [ams, cph, waw], demand: 70G}
    - {name: storage, path: [fra, vie, mil], demand: 45G}
    - {name: cloud, path: [fra, ber, waw], demand: 45G}
    - {name: archive, path: [zrh, fra, vie, waw], demand: 30G}
    - {name: voice, path: [mad, par, lon], demand: 25G}
";

/// The demo, once it has rolled out its own plan.
fn started_demo(args: &[&str]) -> Daemon {
    let args = [&["demo", "--listen", "127.0.0.1:0"], args].concat();
    let demo = Daemon::configured("").start_as(&args);
    eventually("the demo to finish its plan", || demo.log().contains("Ctrl-C").then_some(()));
    demo
}

fn example(name: &str) -> String {
    fs::read_to_string(project_file(&format!("examples/backbone/{name}.yaml"))).unwrap()
}

/// A daemon that only computes.
fn offline(topology: impl ToString, more_config: &str) -> Daemon {
    let config = format!("topology_file: topology.yaml\nrollout: {{mode: off}}\n{more_config}");
    Daemon::configured(config).with_file("topology.yaml", topology.to_string())
}

/// Replaces the whole plan in the Steer tab.
fn type_plan(browser: &Browser, plan: &str) {
    browser.click("#tab-steer");
    if browser.texts("#plan-text").is_empty() {
        browser.click("#yaml summary");
    }
    browser.type_in("#plan-text", plan);
}

fn can_apply(browser: &Browser) -> bool {
    !browser.texts("#apply:enabled").is_empty()
}
