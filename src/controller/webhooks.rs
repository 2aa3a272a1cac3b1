//! Sends the audit trail to webhooks. Each reads it from the database at its own pace, so none delays a rollout.

use std::time::Duration;

use futures::future::join_all;
use hmac::{Hmac, KeyInit, Mac};
use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, Url, redirect};
use serde::Deserialize;
use sha2::Sha256;
use tokio::time::sleep;

use super::Controller;
use crate::state::{AuditEvent, AuditKind};

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// The pause before each try, in seconds.
const PAUSES: [u64; 5] = [0, 1, 4, 15, 60];

/// An entry of `notify`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Webhook {
    url: String,
    /// All kinds, where it is left out.
    events: Option<Vec<AuditKind>>,
    secret_env: Option<String>,
}

/// A chat tool's URL is itself a secret, so only its host is ever shown.
impl std::fmt::Debug for Webhook {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Url::parse(&self.url).ok().as_ref().and_then(Url::host_str).unwrap_or("?"))
    }
}

impl Webhook {
    /// Why it cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        let url =
            Url::parse(&self.url).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        url.ok_or("its url must start with http:// or https://")?;
        self.secret().map(drop)
    }

    fn secret(&self) -> Result<Option<String>, String> {
        let read = |name: &String| {
            std::env::var(name)
                .ok()
                .filter(|it| !it.is_empty())
                .ok_or(format!("${name} is not set"))
        };
        self.secret_env.as_ref().map(read).transpose()
    }

    async fn send(&self, body: &[u8]) -> Result<(), String> {
        let failed = |error: reqwest::Error| error.without_url().to_string();
        let mut client =
            Client::builder().redirect(redirect::Policy::none()).timeout(ANSWER_WITHIN);
        let url = Url::parse(&self.url).map_err(|error| error.to_string())?;
        if url.scheme() == "http" {
            // Plain HTTP must work on a machine that has no certificates, and on loopback needs no proxy.
            client = client.tls_certs_only([]).no_proxy();
        }
        let mut request =
            client.build().map_err(failed)?.post(url).header(CONTENT_TYPE, "application/json");
        if let Some(secret) = self.secret()? {
            let mut mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes())
                .map_err(|error| error.to_string())?;
            mac.update(body);
            let digits: String =
                mac.finalize().into_bytes().iter().map(|byte| format!("{byte:02x}")).collect();
            request = request.header("X-Pathweight-Signature", format!("sha256={digits}"));
        }
        let status = request.body(body.to_vec()).send().await.map_err(failed)?.status();
        if status.is_success() { Ok(()) } else { Err(format!("it answered {status}")) }
    }

    async fn deliver(&self, event: AuditEvent) -> Result<(), String> {
        // Chat tools read `<...>` as a link or a mention, and users' text must stay text.
        let text = event.text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let body =
            serde_json::to_vec(&AuditEvent { text, ..event }).map_err(|error| error.to_string())?;
        let mut outcome = Ok(());
        for pause in PAUSES {
            sleep(Duration::from_secs(pause)).await;
            outcome = self.send(&body).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }
}

impl Controller {
    /// Sends each new event to the webhooks that are configured at the time, in order.
    pub(super) async fn notify(&self) {
        let mut cursors: Vec<(Webhook, i64)> = Vec::new();
        loop {
            let (webhooks, newest) =
                (self.settings().notify.clone(), self.store.state().last_event);
            let seen = |webhook: &Webhook| {
                cursors.iter().find(|it| it.0.url == webhook.url).map_or(newest, |it| it.1)
            };
            cursors = webhooks.iter().map(|webhook| (webhook.clone(), seen(webhook))).collect();
            let sending = join_all(Vec::from_iter(
                cursors.iter_mut().map(|(webhook, seen)| self.feed(webhook, seen)),
            ));
            tokio::select! {
                biased;
                _ = self.settings.wait_for(|now| now.notify != webhooks) => {}
                _ = sending, if !webhooks.is_empty() => return,
            }
        }
    }

    async fn feed(&self, webhook: &Webhook, seen: &mut i64) {
        while !self.stopping.is_cancelled() {
            let Ok(events) = self.next_events(*seen).await else {
                sleep(ANSWER_WITHIN).await;
                continue;
            };
            for event in events {
                let id = event.id;
                if webhook.events.as_ref().is_none_or(|kinds| kinds.contains(&event.kind)) {
                    let outcome = webhook.deliver(event).await;
                    if let Err(error) = &outcome {
                        tracing::warn!(?webhook, event = id, error, "a webhook missed an event");
                    }
                    let result = if outcome.is_ok() { "sent" } else { "failed" };
                    self.counters.webhooks.with_label_values(&[result]).inc();
                }
                *seen = id;
            }
        }
    }
}
