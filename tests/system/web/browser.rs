//! Drives headless Chromium through chromedriver.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::support::{can_run, eventually, is_root};

/// WebDriver's key for a reference to an element.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";
/// Names a folder for pictures.
const SCREENSHOTS: &str = "PATHWEIGHT_SCREENSHOTS";

const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
pub const RIGHT: &str = "\u{e014}";

pub struct Browser {
    driver: Child,
    /// The driver's address, and then that of the session.
    url: String,
    client: reqwest::Client,
    runtime: Runtime,
    folder: TempDir,
}

impl Browser {
    /// `None` means that the test is skipped.
    pub fn start() -> Option<Self> {
        can_run(false, &["chromedriver"]).then_some(())?;
        let folder = TempDir::new().unwrap();
        let log = folder.path().join("driver.log");
        let mut driver = Command::new("chromedriver");
        driver.arg("--port=0").env("TMPDIR", folder.path()).stdout(File::create(&log).unwrap());
        let mut browser = Self {
            driver: driver.spawn().unwrap(),
            url: String::new(),
            client: reqwest::Client::builder().no_proxy().build().unwrap(),
            runtime: Runtime::new().unwrap(),
            folder,
        };
        browser.url = eventually("chromedriver to listen", || {
            let log = fs::read_to_string(&log).ok()?;
            let port = log.split_once("successfully on port ")?.1.split_once('.')?.0;
            Some(format!("http://127.0.0.1:{port}"))
        });
        let profile =
            format!("--user-data-dir={}", browser.folder.path().join("profile").display());
        let mut args = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-dev-shm-usage",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            &profile,
        ];
        // Chromium does not start as root with its sandbox on.
        args.extend(is_root().then_some("--no-sandbox"));
        let wanted = json!({
            "goog:chromeOptions": {"args": args},
            "goog:loggingPrefs": {"browser": "ALL"},
        });
        let session = browser.post("/session", json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.url += &format!("/session/{}", session["sessionId"].as_str().unwrap());
        browser.emulate(1440, 860, "light");
        Some(browser)
    }

    pub fn emulate(&self, width: u32, height: u32, scheme: &str) {
        let scale = if std::env::var_os(SCREENSHOTS).is_some() { 1.5 } else { 1.0 };
        let screen =
            json!({"width": width, "height": height, "deviceScaleFactor": scale, "mobile": false});
        let media = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        for (command, params) in [("setDeviceMetricsOverride", screen), ("setEmulatedMedia", media)]
        {
            self.post(
                "/goog/cdp/execute",
                json!({"cmd": format!("Emulation.{command}"), "params": params}),
            );
        }
    }

    fn call(&self, method: Method, path: &str, body: Option<Value>) -> Result<Value, String> {
        let mut request = self.client.request(method, format!("{}{path}", self.url));
        if let Some(body) = body {
            request = request.json(&body);
        }
        let reply = self.runtime.block_on(async { request.send().await?.json::<Value>().await });
        let value = reply.map_err(|error| error.to_string())?["value"].take();
        if value.get("error").is_some() { Err(value["message"].to_string()) } else { Ok(value) }
    }

    fn post(&self, path: &str, body: Value) -> Value {
        self.call(Method::POST, path, Some(body)).unwrap()
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({"url": url}));
    }

    pub fn run(&self, script: &str) -> Value {
        self.post("/execute/sync", json!({"script": script, "args": []}))
    }

    /// The value of a JavaScript expression, once the map has drawn what it was given.
    pub fn evaluate(&self, expression: &str) -> Value {
        let frame =
            "new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))";
        self.run(&format!("return {frame}.then(() => {expression})"))
    }

    /// The text of each match that is on show.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let shown = "(part) => part.checkVisibility()";
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        let texts =
            self.evaluate(&format!("{all}.filter({shown}).map((part) => part.textContent.trim())"));
        serde_json::from_value(texts).unwrap()
    }

    pub fn wait_for(&self, selector: &str, text: &str) {
        eventually(&format!("{selector} to show {text:?}"), || {
            self.texts(selector).iter().any(|shown| shown.contains(text)).then_some(())
        });
    }

    /// Acts on the first match. A redraw may replace it at any moment, so this tries until it works.
    fn act(&self, selector: &str, action: &str, body: &Value) {
        eventually(&format!("{selector} to take a {action}"), || {
            let query = json!({"using": "css selector", "value": selector});
            let found = self.call(Method::POST, "/element", Some(query)).ok()?;
            let path = format!("/element/{}/{action}", found[ELEMENT].as_str()?);
            self.call(Method::POST, &path, Some(body.clone())).ok()
        });
    }

    pub fn click(&self, selector: &str) {
        self.act(&format!("{selector}:not(:disabled)"), "click", &json!({}));
    }

    /// Clicks the map half-way between two routers: on their link or, if they are one, on that router.
    pub fn click_map(&self, a: &str, b: &str) {
        let [a, b] = [a, b].map(|name| {
            let dot = json!(format!(".router[data-name={}]", json!(name)));
            eventually(&format!("{name} to be on the map"), || {
                let found = self.evaluate(&format!(
                    "document.querySelector({dot})?.getBoundingClientRect().toJSON()"
                ));
                let middle = |start: &str, size: &str| {
                    Some(found[start].as_f64()? + found[size].as_f64()? / 2.0)
                };
                middle("x", "width").zip(middle("y", "height"))
            })
        });
        let to = json!({"type": "pointerMove", "x": (a.0 + b.0) as i32 / 2, "y": (a.1 + b.1) as i32 / 2, "duration": 0});
        let actions =
            json!([to, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}]);
        self.post(
            "/actions",
            json!({"actions": [{"type": "pointer", "id": "mouse", "actions": actions}]}),
        );
    }

    /// Presses keys, wherever the focus is.
    pub fn press(&self, keys: &str) {
        let stroke =
            |key: char| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
        let actions = Vec::from_iter(keys.chars().flat_map(stroke));
        self.post(
            "/actions",
            json!({"actions": [{"type": "key", "id": "keys", "actions": actions}]}),
        );
    }

    /// The id of what has the focus.
    pub fn focus(&self) -> Value {
        self.evaluate("document.activeElement.id")
    }

    /// Presses Tab until something has the focus.
    pub fn tab_to(&self, id: &str) {
        let has_arrived = |_| {
            self.press(TAB);
            self.focus() == id
        };
        assert!((0..60).any(has_arrived), "Tab does not reach #{id}");
    }

    /// Replaces the text of a field.
    pub fn type_in(&self, selector: &str, text: &str) {
        self.act(selector, "clear", &json!({}));
        self.act(selector, "value", &json!({"text": text}));
    }

    /// Fails on an exception, a breach of the content security policy, or a request to elsewhere.
    pub fn assert_clean(&self) {
        let log = self.post("/se/log", json!({"type": "browser"}));
        let is_refusal = |entry: &Value| {
            entry["source"] == "network" && entry["message"].as_str().unwrap().contains("/v1/")
        };
        let entries = log.as_array().unwrap().iter();
        let faults: Vec<_> = entries.filter(|e| e["level"] == "SEVERE" && !is_refusal(e)).collect();
        assert!(faults.is_empty(), "{faults:#?}");
        let origins =
            "performance.getEntriesByType('resource').map((entry) => new URL(entry.name).origin)";
        assert_eq!(self.evaluate(&format!("[...new Set({origins})]")), self.evaluate("[origin]"));
    }

    /// Saves a picture in the folder `PATHWEIGHT_SCREENSHOTS`, if that is set.
    pub fn photograph(&self, name: &str) {
        if let Some(folder) = std::env::var_os(SCREENSHOTS)
            && let Ok(Value::String(png)) = self.call(Method::GET, "/screenshot", None)
        {
            let path = PathBuf::from(folder).join(format!("{name}.png"));
            fs::write(path, BASE64_STANDARD.decode(png).unwrap()).unwrap();
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.photograph(&format!("failure-{}", self.driver.id()));
        }
        // Ending the session ends Chromium, which would outlive its driver.
        drop(self.call(Method::DELETE, "", None));
        drop(self.driver.kill());
        drop(self.driver.wait());
    }
}
