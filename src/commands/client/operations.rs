//! `drain`, `undrain`, `freeze`, `unfreeze` and `events`.

use std::time::Duration;

use reqwest::Method;

use super::apply::Changing;
use super::connection::{Refused, escape};
use super::{Client, show};
use crate::api::{DrainsView, FreezeRequest, FreezeView};
use crate::commands::exit::{self, Exit, Failure};
use crate::controller::EventPage;
use crate::format::clean_name;

const POLL: Duration = Duration::from_secs(1);

impl Client {
    pub async fn drain(
        &self,
        name: &str,
        lifts: bool,
        changing: Changing,
    ) -> Result<Exit, Refused> {
        let (method, verb) =
            if lifts { (Method::DELETE, "Undrain") } else { (Method::PUT, "Drain") };
        let path = format!("/v1/drains/{}", escape(name));
        let tried: DrainsView =
            self.daemon.call(method.clone(), &format!("{path}?dry_run=true")).send().await?;
        let text = tried.preview.as_ref().map(show::drain_preview).unwrap_or_default();
        if changing.dry_run {
            return Ok(self.result(
                &tried,
                text + &tried
                    .preview
                    .as_ref()
                    .map(|it| show::commands(&it.commands))
                    .unwrap_or_default(),
            )?);
        }
        self.present(text)?;
        changing.confirm(&format!("{verb} {name}?"))?;
        let mut changed: DrainsView = self.daemon.call(method, &path).send().await?;
        let (outcome, exit) = self.conclude(&mut changed.rollout, changing).await?;
        changed.drains = self.daemon.get::<DrainsView>("/v1/drains").await?.drains;
        self.result(&changed, outcome + &show::drains(&changed.drains))?;
        // Whoever reads success may go on to pull the cable.
        let is_done = lifts
            || changed
                .drains
                .iter()
                .any(|it| it.name == clean_name(name.into()) && it.in_force == Some(true));
        Ok(if !is_done && !changing.no_wait { Exit::Unmet } else { exit })
    }

    pub async fn freeze(&self, reason: Option<String>) -> Result<Exit, Refused> {
        let call = match reason {
            Some(reason) => {
                let body = serde_json::to_vec(&FreezeRequest { reason }).map_err(Failure::unmet)?;
                self.daemon.call(Method::PUT, "/v1/freeze").document(body)
            }
            None => self.daemon.call(Method::DELETE, "/v1/freeze"),
        };
        let view: FreezeView = call.send().await?;
        let text = if view.frozen {
            "No rollout starts until `pathweight unfreeze`. One that is under way finishes.\n"
        } else {
            "Rollouts may start.\n"
        };
        Ok(self.result(&view, text)?)
    }

    pub async fn events(&self, query: &str, follows: bool) -> Result<Exit, Refused> {
        let mut page: EventPage = self.daemon.get(&format!("/v1/events?{query}")).await?;
        if !follows {
            return Ok(self.result(&page, show::events(&page))?);
        }
        let mut seen = 0;
        loop {
            for event in page.events.iter().rev().filter(|event| event.id > seen) {
                let line = if self.json {
                    serde_json::to_string(event).map_err(Failure::unmet)? + "\n"
                } else {
                    show::event(event)
                };
                exit::print(line)?;
            }
            seen = page.events.first().map_or(seen, |event| event.id.max(seen));
            tokio::time::sleep(POLL).await;
            // Ids have no gaps, so this is the page that begins after the last one seen.
            page = self.daemon.get(&format!("/v1/events?limit=100&before={}", seen + 101)).await?;
        }
    }
}
