//! `pathweight demo`.

use std::process::Command;

use super::started_demo;
use crate::support::daemon::Daemon;
use crate::support::{can_run, pathweight, run};

#[test]
fn once_it_rolls_out_to_a_mix_of_platforms_and_exits() {
    let ran = pathweight(&["demo", "--once", "--listen", "127.0.0.1:0"], "");
    assert_eq!(ran.code, Some(0), "{ran:?}");
    for expected in ["simulated", "netconf-ietf", "cisco-iosxr", "step 1/", "succeeded", "perfect"]
    {
        assert!(ran.stdout.contains(expected), "no {expected:?} in {}", ran.stdout);
    }
}

#[test]
fn its_plan_ends_an_overload_and_its_curl_line_works() {
    if !can_run(false, &["curl"]) {
        return;
    }
    let mut demo = started_demo(&[]);
    let plan = demo.get("/v1/plans/current").expect(200);
    let peak = |key: &str| {
        let loads = plan["loads"].as_array().unwrap().iter();
        let share = |load: &serde_json::Value| {
            Some(load[key].as_f64()? * load["utilization"].as_f64()? / load["load"].as_f64()?)
        };
        loads.filter_map(share).fold(0.0, f64::max)
    };
    assert!(peak("load") < 1.0 && peak("previous_load") > 1.0);
    assert!(plan["summary"]["moved_traffic"].as_f64() > Some(0.0), "it has background traffic");

    let log = demo.log();
    let line = log.lines().find(|line| line.trim_start().starts_with("curl ")).unwrap();
    let ran = run(Command::new("sh").args(["-c", line]).env("no_proxy", "*"), "");
    assert_eq!(ran.json()["rollout"]["state"], "succeeded", "{ran:?}");
    assert!(ran.json()["summary"]["changes"].as_u64() > Some(0));
    assert_eq!(demo.metric("pathweight_running_precision_ratio"), Some(1.0));
    assert_eq!(demo.stop(), Some(0));
}

#[test]
fn a_busy_port_or_an_outside_address_is_refused_with_the_reason() {
    let other = Daemon::configured("rollout: {mode: off}").start();
    let busy = pathweight(&["demo", "--once", "--listen", other.address()], "");
    assert!(busy.code == Some(1) && busy.stderr.contains("--listen"), "{busy:?}");
    let outside = pathweight(&["demo", "--once", "--listen", "0.0.0.0:0"], "");
    assert!(outside.code == Some(2) && outside.stderr.contains("loopback"), "{outside:?}");
}
