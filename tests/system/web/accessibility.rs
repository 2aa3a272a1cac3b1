//! The page under axe-core.

use serde_json::json;

use super::browser::Browser;
use super::{PLAN, example, started_demo, type_plan};

#[test]
#[ignore = "needs axe-core; .ci/checks/web.sh installs it and runs this"]
fn axe_finds_no_fault_in_any_view() {
    let axe = std::fs::read_to_string(std::env::var("PATHWEIGHT_AXE").unwrap()).unwrap();
    let (browser, demo) = (Browser::start().unwrap(), started_demo(&["--manual"]));
    browser.open(demo.url());
    browser.run(&axe);
    let faults = "axe.run({resultTypes: ['violations']}).then(({violations}) =>
        violations.flatMap(({id, nodes}) => nodes.map((node) => [id, node.html, node.failureSummary])))";
    let check = |view: &str| {
        for (width, height, scheme) in [(390, 800, "dark"), (1440, 860, "light")] {
            browser.emulate(width, height, scheme);
            assert_eq!(browser.evaluate(faults), json!([]), "{view}, {scheme}");
            assert_eq!(
                browser.evaluate("document.documentElement.scrollWidth <= innerWidth"),
                true,
                "{view}"
            );
            browser.photograph(&format!("{view}-{scheme}"));
        }
    };

    browser.click_map("fra", "zrh");
    browser.click("#what-if");
    browser.wait_for("#inspector h3", "If it fails");
    check("failure");
    browser.click("#drain");
    browser.wait_for("#confirm:enabled", "Drain");
    check("drain");
    browser.click("#tab-steer");
    for router in ["waw", "fra", "vie"] {
        browser.click_map(router, router);
    }
    browser.wait_for("#apply:enabled", "Apply");
    check("steering");
    type_plan(&browser, &example("conflict"));
    browser.wait_for("#use-repair", "repair");
    check("conflict");
    type_plan(&browser, PLAN);
    browser.click("#apply");
    browser.wait_for("#approve", "Approve");
    check("approval");
    browser.click("#abort");
    browser.click("#tab-network");
    browser.wait_for("#again", "again");
    browser.click("#flows .flow");
    browser.type_in("#search", "fra");
    check("aborted");
    browser.click("#tab-history");
    browser.click("#plan-2");
    browser.wait_for("#plans .diff", "archive");
    check("history");
    browser.click("#open-freeze");
    check("dialog");

    browser.run(
        "document.querySelector('dialog[open] form').append(document.createElement('button'))",
    );
    assert_eq!(browser.evaluate(faults)[0][0], "button-name", "axe must be able to find a fault");
}
