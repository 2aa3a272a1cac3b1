//! The commands that talk to a running daemon.

mod apply;
mod attention;
mod connection;
mod follow;
mod operations;
mod ospfv3;
mod show;

use std::fmt::Display;
use std::path::PathBuf;

use apply::Changing;
use connection::{Connection, Refused, Remote};
pub use follow::Progress;
use reqwest::Method;
use serde::Serialize;
#[cfg(test)]
pub use show::status as status_text;

use super::exit::{self, Exit, Failure};
use crate::api::{FlowsView, Problem, StatusView};
use crate::controller::RolloutRef;
use crate::planner::FlowState;
use crate::state::{PlanId, RolloutId, RolloutRecord, RolloutState};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show what a plan or topology would change, ask, and follow its rollout
    Apply {
        /// The plan, the topology or both. `-` is standard input
        file: PathBuf,
        #[command(flatten)]
        changing: Changing,
        #[command(flatten)]
        common: Common,
    },
    /// Show the daemon's plan, rollout and routers, or one rollout
    Status {
        /// A rollout's id
        rollout: Option<RolloutId>,
        /// Exit with 1 where something needs a person, and say what
        #[arg(long, conflicts_with = "rollout")]
        check: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Empty a link or a router for maintenance, in loop-free steps
    Drain(Draining),
    /// Bring a drained link or router back, with the costs that it had
    Undrain(Draining),
    /// Let no rollout start. One that is under way finishes
    Freeze {
        /// Why, for every rollout that waits
        #[arg(long, short, required_unless_present_any = ["why", "comment"], conflicts_with = "why")]
        reason: Option<String>,
        /// The same as --reason
        #[arg(value_name = "REASON")]
        why: Option<String>,
        #[command(flatten)]
        common: Common,
    },
    /// Let rollouts start again
    Unfreeze {
        #[command(flatten)]
        common: Common,
    },
    /// List who did what, newest first
    Events {
        /// List oldest first, and go on as events come
        #[arg(long, short, conflicts_with = "before")]
        follow: bool,
        /// The most to list
        #[arg(long, default_value_t = 20)]
        limit: u32,
        /// List only ids below this one
        #[arg(long, value_name = "ID")]
        before: Option<i64>,
        #[command(flatten)]
        common: Common,
    },
    /// Show where the flows run, and what that rests on
    Flows {
        /// Only the flows that are not on their paths
        #[arg(long)]
        troubled: bool,
        #[command(flatten)]
        common: Common,
    },
    /// List the daemon's plans, newest first
    History {
        /// List rollouts in place of plans
        #[arg(long)]
        rollouts: bool,
        /// List topologies in place of plans
        #[arg(long, conflicts_with = "rollouts")]
        topologies: bool,
        /// The most to list
        #[arg(long, default_value_t = 20)]
        limit: u32,
        /// List only ids below this one
        #[arg(long, value_name = "ID")]
        before: Option<i64>,
        #[command(flatten)]
        common: Common,
    },
    /// Approve a rollout that waits, and follow it
    Approve {
        /// The rollout's id
        rollout: RolloutId,
        /// Approve only if the steps are still those of this revision
        #[arg(long)]
        revision: Option<i64>,
        /// Do not follow the rollout
        #[arg(long)]
        no_wait: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Stop a rollout and those queued behind it, and roll back their steps
    Abort {
        /// The rollout's id. The default is the one in progress
        rollout: Option<RolloutId>,
        /// Do not follow the rollback
        #[arg(long)]
        no_wait: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Make an earlier plan current again, and follow its rollout
    Restore {
        /// The plan's id, from `pathweight history`
        plan: PlanId,
        #[command(flatten)]
        changing: Changing,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
pub struct Draining {
    /// A link's id, or a router's name
    name: String,
    #[command(flatten)]
    changing: Changing,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Common {
    /// Why a change is made, for the audit trail
    #[arg(long, short = 'm', value_name = "TEXT")]
    comment: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

/// One command's daemon, and its form of output.
struct Client {
    daemon: Connection,
    json: bool,
}

fn paging(limit: u32, before: Option<i64>) -> String {
    format!("limit={limit}{}", before.map_or_else(String::new, |id| format!("&before={id}")))
}

pub fn run(command: Command) -> Result<Exit, Failure> {
    let (Command::Apply { common, .. }
    | Command::Status { common, .. }
    | Command::Drain(Draining { common, .. })
    | Command::Undrain(Draining { common, .. })
    | Command::Freeze { common, .. }
    | Command::Unfreeze { common }
    | Command::Events { common, .. }
    | Command::Flows { common, .. }
    | Command::History { common, .. }
    | Command::Approve { common, .. }
    | Command::Abort { common, .. }
    | Command::Restore { common, .. }) = &command;
    let client =
        Client { daemon: common.remote.connect(common.comment.clone())?, json: common.json };
    exit::block_on(async {
        match client.run(command).await {
            Err(Refused::Unsolved(unsolved)) => {
                client.result(&unsolved, &unsolved.report).and(Ok(Exit::Unmet))
            }
            ended => Ok(ended?),
        }
    })
}

impl Client {
    async fn run(&self, command: Command) -> Result<Exit, Refused> {
        match command {
            Command::Apply { file, changing, .. } => self.apply(&file, changing).await,
            Command::Restore { plan, changing, .. } => self.restore(plan, changing).await,
            Command::Drain(it) => self.drain(&it.name, false, it.changing).await,
            Command::Undrain(it) => self.drain(&it.name, true, it.changing).await,
            Command::Freeze { reason, why, common } => {
                self.freeze(reason.or(why).or(common.comment)).await
            }
            Command::Unfreeze { .. } => self.freeze(None).await,
            Command::Events { follow, limit, before, .. } => {
                self.events(&paging(limit, before), follow).await
            }
            Command::Status { rollout: None, check, .. } => {
                let status: StatusView = self.daemon.get("/v1/status").await?;
                self.result(&status, show::status(&status))?;
                let needs = if check { attention::needs(&status) } else { Vec::new() };
                needs.iter().for_each(|need| exit::note(format_args!("needs a person: {need}")));
                Ok(if needs.is_empty() { Exit::Success } else { Exit::Unmet })
            }
            Command::Status { rollout: Some(id), .. } => {
                let rollout = self.rollout(id).await?;
                Ok(self.result(&rollout, show::rollout(&rollout))?)
            }
            Command::Flows { troubled, .. } => {
                let mut view: FlowsView = self.daemon.get("/v1/flows").await?;
                view.flows.retain(|flow| !troubled || flow.state != FlowState::OnPath);
                Ok(self.result(&view, show::flows(&view))?)
            }
            Command::History { rollouts, topologies, limit, before, .. } => {
                self.history(rollouts, topologies, limit, before).await
            }
            Command::Approve { rollout, revision, no_wait, .. } => {
                self.approve(rollout, revision, no_wait).await
            }
            Command::Abort { rollout, no_wait, .. } => self.abort(rollout, no_wait).await,
        }
    }

    /// Prints a command's one result.
    fn result(&self, value: &impl Serialize, text: impl Display) -> Result<Exit, Failure> {
        if self.json { exit::print_json(value) } else { exit::print(text) }?;
        Ok(Exit::Success)
    }

    async fn rollout(&self, id: RolloutId) -> Result<RolloutRecord, Refused> {
        self.daemon.get(&format!("/v1/rollouts/{id}")).await
    }

    async fn history(
        &self,
        rollouts: bool,
        topologies: bool,
        limit: u32,
        before: Option<i64>,
    ) -> Result<Exit, Refused> {
        let query = paging(limit, before);
        if topologies {
            let page = self.daemon.get(&format!("/v1/topologies?{query}")).await?;
            return Ok(self.result(&page, show::topologies(&page))?);
        }
        if rollouts {
            let page = self.daemon.get(&format!("/v1/rollouts?{query}")).await?;
            return Ok(self.result(&page, show::rollouts(&page))?);
        }
        let page = self.daemon.get(&format!("/v1/plans?{query}")).await?;
        Ok(self.result(&page, show::plans(&page))?)
    }

    async fn approve(
        &self,
        id: RolloutId,
        revision: Option<i64>,
        no_wait: bool,
    ) -> Result<Exit, Refused> {
        let mut call = self.daemon.call(Method::POST, &format!("/v1/rollouts/{id}/approve"));
        if revision.is_some() {
            call = call.replacing(revision);
        }
        let rollout = self.follow(call.send().await?, no_wait).await?;
        let (outcome, exit) = self.outcome(&rollout, no_wait).await?;
        self.result(&rollout, outcome)?;
        // Held again, it has new steps that nobody has approved.
        let is_held = rollout.entry.state == RolloutState::AwaitingApproval;
        Ok(if is_held { Exit::Unmet } else { exit })
    }

    async fn abort(&self, id: Option<RolloutId>, no_wait: bool) -> Result<Exit, Refused> {
        let status: StatusView = self.daemon.get("/v1/status").await?;
        let active =
            status.rollout.map(|it| RolloutRef::from(&it.entry)).filter(|it| !it.state.has_ended());
        let queued = status.queued.iter().filter(|queued| !queued.state.has_given_up());
        let mut candidates = active
            .iter()
            .chain(queued.clone())
            .map(|it| it.id)
            .filter(|&it| id.is_none_or(|id| id == it));
        let mut id =
            candidates.next().or(id).ok_or_else(|| Failure::unmet("no rollout is in progress"))?;
        let aborted = loop {
            let call = self.daemon.call(Method::POST, &format!("/v1/rollouts/{id}/abort"));
            match (call.send().await, candidates.next()) {
                // It has finished or handed over just now, and what is left to stop is behind it.
                (Err(Refused::Problem(Problem { status: 409, .. })), Some(next)) => id = next,
                (aborted, _) => break aborted?,
            }
        };
        for later in queued.filter(|later| later.id > id) {
            exit::note(format_args!(
                "Rollout {}, which was queued behind it, is aborted too.",
                later.id
            ));
        }
        let rollout = self.follow(aborted, no_wait).await?;
        self.result(&rollout, show::outcome(&rollout))?;
        let is_done =
            rollout.entry.state == RolloutState::RolledBack || !rollout.entry.state.has_ended();
        Ok(if is_done { Exit::Success } else { Exit::Unmet })
    }
}
