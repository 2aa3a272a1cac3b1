//! The page itself: tokens, names, large maps and its policy.

use serde_json::{Value, json};

use super::browser::{Browser, ENTER};
use super::{example, offline};

#[test]
fn a_token_is_asked_for_and_names_stay_text() {
    let Some(browser) = Browser::start() else { return };
    let (router, flow) = ("<img src=x>", "</desc><b>\"true\": 1</b>");
    let links = json!([{"a": router, "b": "101", "cost": 1}, {"a": "101", "b": "NO", "cost": 1}]);
    let [reader, writer] = ["r", "w"].map(|letter| letter.repeat(40));
    let daemon = offline(json!({"topology": {"links": links}}), "api: {token_file: tokens}")
        .with_file("tokens", format!("viewer read {reader}\noperator write {writer}\n"))
        .with_token(&writer)
        .start();
    let flows = json!([{"name": flow, "path": [router, "101", "NO"], "demand": 2.5e9}]);
    let stored = daemon.post("/v1/plans", json!({"plan": {"flows": flows}})).expect(201);
    let sign_in = |secret: &str| {
        browser.type_in("#token", secret);
        browser.click("#use-token");
    };

    browser.open(daemon.url());
    browser.wait_for("#token-reason", "needs a token");
    sign_in("wrong");
    browser.wait_for("#token-reason", "does not know that token");
    sign_in(&reader);
    browser.wait_for("#map .name", router);
    browser.wait_for("#summary", "No router has been read");
    assert_eq!(browser.texts("#flows strong"), [flow]);
    assert_eq!(browser.texts("#flows .path"), [format!("{router} → 101 → NO")]);
    assert!(browser.texts("main img, main b").is_empty());

    // The page's own YAML, with a blank line added, is the same plan.
    browser.click("#tab-steer");
    browser.click("#yaml summary");
    browser.tab_to("plan-text");
    browser.press(ENTER);
    browser.wait_for("#draft-notice", "viewer");
    browser.click("#open-token");
    sign_in(&writer);
    browser.wait_for("#draft-result", "No flow is added, changed or removed");
    browser.click("#apply");
    browser.wait_for("#rollout h2", "of plan 1");
    assert_eq!(daemon.get("/v1/plans/current").expect(200)["id"], stored["id"]);
    browser.assert_clean();
}

#[test]
fn a_large_map_gives_its_labels_room_and_brings_what_is_picked_into_view() {
    let Some(browser) = Browser::start() else { return };
    let name = |index: usize| format!("pop{}", index % 200);
    let link = |a, b| json!({"a": name(a), "b": name(b), "cost": 10 + a % 7});
    let ring = (0..200).map(|index| link(index, index + 1));
    let mut links: Vec<Value> =
        ring.chain((0..200).step_by(4).map(|a| link(a, a + 10 + a % 24))).collect();
    links.extend((1..=2).map(
        |area| json!({"a": name(50 * area), "b": format!("edge{area}"), "cost": 1, "area": area}),
    ));
    links.iter_mut().filter(|link| link["area"].is_null()).for_each(|link| link["area"] = json!(0));
    let daemon = offline(json!({"topology": {"links": links}}), "").start();
    let path = Vec::from_iter((0..6).map(name));
    daemon
        .post("/v1/plans", json!({"plan": {"flows": [{"name": "slow", "path": path}]}}))
        .expect(201);
    let names = || {
        let overlaps = browser.evaluate(
            "[...document.querySelectorAll('#map text')].map((text) => text.getBoundingClientRect())
                .filter((a, i, all) => all.slice(0, i).some((b) =>
                    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)).length",
        );
        assert_eq!(overlaps, 0);
        let names = browser.texts("#map .name");
        (names.len() as f64 / browser.texts("#map .router").len() as f64, names)
    };

    browser.open(daemon.url());
    browser.wait_for("#map .name", "pop");
    let (afar, _) = names();
    assert_eq!(
        browser.texts("#legend li:has(.area)"),
        ["area 0.0.0.0", "area 0.0.0.1", "area 0.0.0.2"]
    );
    let colours = "new Set([...document.querySelectorAll('.areas path')].map((band) => getComputedStyle(band).stroke)).size";
    assert_eq!(browser.evaluate(colours), 3);
    browser.photograph("large");

    browser.type_in("#search", "P123");
    browser.wait_for("#matches [aria-selected=true]", "pop123");
    browser.press(ENTER);
    browser.wait_for("#inspector h2", "pop123");
    browser.wait_for("#map .tag", "pop123");
    browser.click("#back");
    let (close, shown) = names();
    assert!(afar < 0.5 && close > 0.8 && shown.contains(&name(123)), "{afar} {close} {shown:?}");

    browser.type_in("#search", &format!("slo{ENTER}"));
    browser.wait_for("#map .route", "");
    let (_, shown) = names();
    assert!(path.iter().all(|router| shown.contains(router)), "{shown:?}");
    browser.photograph("large-flow");
    browser.assert_clean();
}

#[test]
fn the_page_allows_nothing_inline_or_from_elsewhere() {
    let daemon = offline(example("topology"), "").start();
    let page = daemon.get("/");
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.contains("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
    for directive in policy.split(';') {
        let mut sources = directive.split_whitespace().skip(1);
        assert!(sources.all(|source| ["'none'", "'self'"].contains(&source)), "{directive}");
    }
}
