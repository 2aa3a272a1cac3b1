//! `apply` and `restore`: show, ask, change, follow.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use reqwest::Method;

use super::connection::{Call, Refused};
use super::{Client, follow, show};
use crate::api::{Accepted, PlanDocument, Preview, Problem, StoredTopology, TopologyDocument};
use crate::commands::exit::{self, Exit, Failure};
use crate::controller::{PlanView, RolloutRef, TopologyView};
use crate::format::Document;
use crate::network::{Plan, PlanSpec, Topology, TopologySpec};
use crate::store::PlanId;

#[derive(Clone, Copy, clap::Args)]
pub struct Changing {
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
    /// Show the changes and the commands for each router, and stop
    #[arg(long, conflicts_with_all = ["yes", "no_wait"])]
    dry_run: bool,
    /// Do not follow the rollout
    #[arg(long)]
    no_wait: bool,
}

fn to_json(document: &impl serde::Serialize) -> Result<Vec<u8>, Failure> {
    serde_json::to_vec(document).map_err(Failure::unmet)
}

impl Changing {
    fn confirm(self, question: &str) -> Result<(), Failure> {
        if self.yes {
            return Ok(());
        }
        let mut answer = String::new();
        let asked = write!(io::stderr(), "\n{question} [y/N] ");
        match asked.and_then(|()| io::stdin().read_line(&mut answer)) {
            Ok(1..) if ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) => Ok(()),
            Ok(1..) => Err(Failure::unmet("not applied")),
            _ => {
                // No answer has ended the question's line.
                exit::note("");
                Err(Failure::bad_input("there is nobody to ask; add --yes to apply it unasked"))
            }
        }
    }
}

impl Client {
    /// Shows what a question is about. Under `--json`, standard output is kept for the result.
    fn present(&self, text: impl Display) -> Result<(), Failure> {
        if self.json {
            exit::note(text);
            return Ok(());
        }
        exit::print(text)
    }

    pub async fn apply(&self, file: &Path, changing: Changing) -> Result<Exit, Refused> {
        let mut document = Document::load(file).map_err(Failure::bad_input)?;
        document.notes.iter().for_each(exit::note);
        if document.topology.is_none() && document.plan.is_none() {
            let file = file.display();
            return Err(Failure::bad_input(format_args!("{file}: it holds only traffic")).into());
        }
        let current = match self.daemon.get::<TopologyView>("/v1/topology").await {
            Err(Refused::Problem(Problem { status: 404, .. })) => None,
            other => Some(other?),
        };
        let given = document.topology.take();
        let spec = given.as_ref().or(current.as_ref().map(|view| &view.topology));
        let spec =
            spec.ok_or_else(|| Failure::unmet("the daemon has no topology; apply one first"))?;
        let topology = Topology::new(spec.clone())
            .map_err(|problems| Failure::bad_input(document.locate(&problems)))?;
        document.name_routers(&topology);
        let plan = document.plan.take();
        let check = |plan: &PlanSpec| match Plan::new(plan, &topology) {
            Ok(_) => Ok(()),
            Err(problems) => Err(Failure::bad_input(document.locate(&problems))),
        };
        if let Some(given) = given {
            // A slip in the plan must not leave half the file applied.
            plan.iter().try_for_each(check)?;
            if let Some(exit) =
                self.apply_topology(given, current, changing, plan.is_some()).await?
            {
                return Ok(exit);
            }
        }
        let plan = plan.unwrap_or_default();
        let body = to_json(&PlanDocument { plan: plan.clone().into() })?;
        let change = self.daemon.call(Method::POST, "/v1/plans").document(body.clone());
        let ended = self.change_plan(body, change, changing).await;
        // The daemon saw the plan as JSON. Checking it here places its faults in the file.
        if matches!(ended, Err(Refused::Problem(Problem { status: 400, .. }))) {
            check(&plan)?;
        }
        ended
    }

    /// Gives the exit status, unless the plan that `follows` is still to be applied.
    async fn apply_topology(
        &self,
        topology: TopologySpec,
        current: Option<TopologyView>,
        changing: Changing,
        follows: bool,
    ) -> Result<Option<Exit>, Refused> {
        if let Some(current) = current.as_ref().filter(|current| current.topology == topology) {
            let unchanged = || self.result(current, "The daemon has this topology already.\n");
            return Ok((!follows).then(unchanged).transpose()?);
        }
        let empty = TopologySpec::default();
        let differences =
            show::differences(current.as_ref().map_or(&empty, |view| &view.topology), &topology);
        let summary = format!(
            "The topology changes, and the current plan is solved again on it:\n{}",
            show::list(&differences)
        );
        if changing.dry_run {
            self.result(&serde_json::json!({"topology_changes": differences}), summary)?;
            if follows {
                return Err(Failure::unmet(
                    "the plan cannot be tried until the daemon has its topology",
                )
                .into());
            }
            return Ok(Some(Exit::Success));
        }
        self.present(summary)?;
        changing.confirm("Replace the topology?")?;
        let call =
            self.daemon.call(Method::PUT, "/v1/topology").replacing(current.map(|view| view.id));
        let mut stored: StoredTopology =
            call.document(to_json(&TopologyDocument { topology })?).send().await?;
        self.present(format_args!(
            "Stored topology {}.\n{}",
            stored.view.id,
            show::degraded(&stored.view.degraded)
        ))?;
        if follows {
            return Ok(None);
        }
        let (outcome, exit) = self.conclude(&mut stored.view.rollout, changing).await?;
        self.result(&stored, outcome)?;
        Ok(Some(exit))
    }

    pub async fn restore(&self, id: PlanId, changing: Changing) -> Result<Exit, Refused> {
        let PlanView { plan, .. } = self.daemon.get(&format!("/v1/plans/{id}")).await?;
        let change = self.daemon.call(Method::POST, &format!("/v1/plans/{id}/restore"));
        // A script that undoes a change must not stop at a question.
        let changing = Changing { yes: changing.yes || !io::stdin().is_terminal(), ..changing };
        self.change_plan(to_json(&PlanDocument { plan })?, change, changing).await
    }

    /// Previews `document`, and makes the `change` only over the plan that the preview was about.
    async fn change_plan(
        &self,
        document: Vec<u8>,
        change: Call<'_>,
        changing: Changing,
    ) -> Result<Exit, Refused> {
        let trial = self.daemon.call(Method::POST, "/v1/plans?dry_run=true").document(document);
        let preview: Preview = trial.send().await?;
        let mut text = show::preview(&preview.view);
        if let Some(id) = preview.view.replaces {
            let replaced: PlanView = self.daemon.get(&format!("/v1/plans/{id}")).await?;
            text += &show::dropped_flows(&replaced.plan, &preview.view);
        }
        if changing.dry_run {
            return Ok(self.result(&preview, text + &show::commands(&preview.view))?);
        }
        self.present(text)?;
        changing.confirm("Apply this plan?")?;
        let mut accepted: Accepted = change.replacing(preview.view.replaces).send().await?;
        let verb = if accepted.changed { "Stored as" } else { "It is already" };
        exit::note(format_args!("{verb} plan {}.", accepted.view.id));
        if accepted.changed && accepted.view.report.weights != preview.view.report.weights {
            exit::note("warning: the network has changed since the preview, and so have the costs");
        }
        let (outcome, exit) = self.conclude(&mut accepted.view.rollout, changing).await?;
        self.result(&accepted, outcome)?;
        Ok(exit)
    }

    /// Follows the rollout that a change caused, and says how it ended.
    async fn conclude(
        &self,
        caused: &mut Option<RolloutRef>,
        changing: Changing,
    ) -> Result<(String, Exit), Refused> {
        let Some(caused) = caused else { return Ok((String::new(), Exit::Success)) };
        let rollout = self.follow(self.rollout(caused.id).await?, changing.no_wait).await?;
        caused.state = rollout.entry.state;
        Ok((show::outcome(&rollout), follow::exit_of(caused.state)))
    }
}
