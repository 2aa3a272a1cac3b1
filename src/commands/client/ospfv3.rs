//! Follows a plan on into OSPFv3, where the daemon keeps that in step.

use super::connection::Refused;
use super::follow::{POLL, exit_of};
use super::{Client, show};
use crate::api::{OSPFV3, StatusView};
use crate::commands::exit::{self, Exit};
use crate::state::{RolloutRecord, RolloutState};

impl Client {
    /// Tells what came of a rollout and of the one in OSPFv3 that follows it.
    pub(super) async fn outcome(
        &self,
        rollout: &RolloutRecord,
        no_wait: bool,
    ) -> Result<(String, Exit), Refused> {
        let (text, exit, plan) = (show::outcome(rollout), exit_of(rollout), rollout.entry.plan_id);
        if no_wait || rollout.entry.state != RolloutState::Succeeded {
            return Ok((text, exit));
        }
        let following = loop {
            let status: StatusView = self.daemon.get("/v1/status").await?;
            let Some(view) = status.ospfv3 else { return Ok((text, exit)) };
            if view.follows_plan_id >= Some(plan) {
                break view
                    .rollout
                    .filter(|it| it.entry.stamp.created_at >= rollout.entry.stamp.created_at);
            }
            if let Some(error) = view.error.filter(|_| view.refused_plan_id >= Some(plan)) {
                return Ok((format!("{text}IPv6 stays on its paths: {error}\n"), Exit::Unmet));
            }
            tokio::time::sleep(POLL).await;
        };
        let Some(following) = following else { return Ok((text, exit)) };
        exit::note("OSPFv3 follows.");
        let client = Self { daemon: self.daemon.under(OSPFV3), json: self.json };
        let followed = client.follow(following, false).await?;
        let hint = match followed.entry.state {
            RolloutState::Succeeded => String::new(),
            _ => format!("Commands for OSPFv3 take --url {}\n", client.daemon.url()),
        };
        let exit = if matches!(exit, Exit::Success) { exit_of(&followed) } else { exit };
        Ok((format!("{text}\nIn OSPFv3:\n{}{hint}", show::outcome(&followed)), exit))
    }
}
