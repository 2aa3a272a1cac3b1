//! `apply` and `restore`: show, ask, change, follow.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use reqwest::Method;

use super::connection::{Call, Refused};
use super::{Client, show};
use crate::api::{
    Accepted, PlanDocument, Preview, Problem, StatusView, StoredTopology, TopologyDocument,
    TrafficDocument, TrafficView,
};
use crate::commands::exit::{self, Exit, Failure};
use crate::controller::{PlanView, RolloutRef, TopologyView};
use crate::format::Document;
use crate::network::{Plan, PlanSpec, Topology, TopologySpec, Traffic, TrafficSpec};
use crate::state::{PlanId, RolloutState};

#[derive(Clone, Copy, clap::Args)]
pub struct Changing {
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
    /// Show the changes and the commands for each router, and stop
    #[arg(long, conflicts_with_all = ["yes", "no_wait"])]
    pub(super) dry_run: bool,
    /// Do not follow the rollout
    #[arg(long)]
    pub(super) no_wait: bool,
}

fn to_json(document: &impl serde::Serialize) -> Result<Vec<u8>, Failure> {
    serde_json::to_vec(document).map_err(Failure::unmet)
}

impl Changing {
    pub(super) fn confirm(self, question: &str) -> Result<(), Failure> {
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
    pub(super) fn present(&self, text: impl Display) -> Result<(), Failure> {
        if self.json {
            exit::note(text);
            return Ok(());
        }
        exit::print(text)
    }

    pub async fn apply(&self, file: &Path, changing: Changing) -> Result<Exit, Refused> {
        let mut document = Document::load(file).map_err(Failure::bad_input)?;
        document.notes.iter().for_each(exit::note);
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
        let (plan, traffic) = (document.plan.take(), document.traffic.take());
        let check = |plan: &PlanSpec| match Plan::new(plan, &topology) {
            Ok(_) => Ok(()),
            Err(problems) => Err(Failure::bad_input(document.locate(&problems))),
        };
        let given =
            given.filter(|given| current.as_ref().is_none_or(|view| view.topology != *given));
        let differences = given.as_ref().map(|given| {
            show::differences(
                current.as_ref().map_or(&TopologySpec::default(), |view| &view.topology),
                given,
            )
        });
        let Some(plan) = plan else {
            if let Some(traffic) = traffic {
                Traffic::new(&traffic, &topology)
                    .map_err(|it| Failure::bad_input(document.locate(&it)))?;
                if given.is_some() {
                    let why = "a new topology and traffic are applied together only with a plan; add one, or apply them in turn";
                    return Err(Failure::bad_input(why).into());
                }
                return self.apply_traffic(traffic, changing).await;
            }
            return match (given.zip(differences), current) {
                (Some(new), current) => {
                    self.apply_topology(new, current.map(|view| view.id), changing).await
                }
                (None, current) => {
                    Ok(self.result(&current, "The daemon has this topology already.\n")?)
                }
            };
        };
        let (mut query, mut preface) = (String::new(), String::new());
        if let Some(differences) = differences {
            query = format!("with_topology=true&topology_id={}", current.map_or(0, |view| view.id));
            preface = format!(
                "The topology changes, together with the plan:\n{}\n",
                show::list(&differences)
            );
        }
        let body = to_json(&PlanDocument { plan: plan.clone().into(), topology: given, traffic })?;
        let change =
            self.daemon.call(Method::POST, &format!("/v1/plans?{query}")).document(body.clone());
        let trial = self.daemon.call(Method::POST, &format!("/v1/plans?{query}&dry_run=true"));
        let ended = self.change_plan(trial.document(body), change, preface, changing).await;
        // The daemon saw the plan as JSON. Checking it here places its faults in the file.
        if matches!(ended, Err(Refused::Problem(Problem { status: 400, .. }))) {
            check(&plan)?;
        }
        ended
    }

    async fn apply_topology(
        &self,
        (topology, differences): (TopologySpec, Vec<String>),
        replaces: Option<i64>,
        changing: Changing,
    ) -> Result<Exit, Refused> {
        let body = to_json(&TopologyDocument { topology })?;
        let trial =
            self.daemon.call(Method::PUT, "/v1/topology?dry_run=true").document(body.clone());
        let StoredTopology { preview, .. } = trial.send().await?;
        let mut text = format!("The topology changes:\n{}", show::list(&differences));
        if let Some(preview) = &preview {
            text +=
                &format!("\nThe current plan is solved again on it:\n{}", show::preview(preview));
            if !preview.queues_rollout {
                text += "\nNo rollout follows.\n";
            } else if changing.dry_run {
                text += &show::commands(&preview.commands);
            }
        }
        if changing.dry_run {
            let has_weights = preview.as_ref().is_none_or(|view| view.report.status.is_success());
            self.result(
                &serde_json::json!({"topology_changes": differences, "plan": preview}),
                text,
            )?;
            return Ok(if has_weights { Exit::Success } else { Exit::Unmet });
        }
        self.present(text)?;
        changing.confirm("Replace the topology?")?;
        let call = self.daemon.call(Method::PUT, "/v1/topology").replacing(replaces);
        let mut stored: StoredTopology = call.document(body).send().await?;
        self.present(format_args!(
            "Stored topology {}.\n{}",
            stored.view.id,
            show::degraded(&stored.view.degraded)
        ))?;
        let (outcome, exit) = self.conclude(&mut stored.view.rollout, changing).await?;
        self.result(&stored, outcome)?;
        if let Some(status) = stored.plan_status.filter(|status| !status.is_success()) {
            let status = status.as_str();
            return Err(Failure::unmet(format_args!(
                "the current plan has no weights on this topology: its status is {status}"
            ))
            .into());
        }
        Ok(exit)
    }

    async fn apply_traffic(
        &self,
        traffic: TrafficSpec,
        changing: Changing,
    ) -> Result<Exit, Refused> {
        let body = to_json(&TrafficDocument { traffic })?;
        let trial =
            self.daemon.call(Method::PUT, "/v1/traffic?dry_run=true").document(body.clone());
        let tried: TrafficView = trial.send().await?;
        let preview =
            tried.preview.as_ref().filter(|it| it.queues_rollout || !it.report.status.is_success());
        let text =
            preview.map_or_else(|| "This traffic starts no rollout.\n".to_owned(), show::preview);
        if changing.dry_run {
            return Ok(self.result(&tried, text)?);
        }
        self.present(text)?;
        changing.confirm("Replace the traffic matrix?")?;
        let mut stored: TrafficView =
            self.daemon.call(Method::PUT, "/v1/traffic").document(body).send().await?;
        let (outcome, exit) = self.conclude(&mut stored.rollout, changing).await?;
        self.result(&stored, format_args!("Stored matrix {}.\n{outcome}", stored.id))?;
        Ok(if preview.is_some_and(|it| !it.report.status.is_success()) {
            Exit::Unmet
        } else {
            exit
        })
    }

    pub async fn restore(&self, id: PlanId, changing: Changing) -> Result<Exit, Refused> {
        let PlanView { plan, .. } = self.daemon.get(&format!("/v1/plans/{id}")).await?;
        let change = self.daemon.call(Method::POST, &format!("/v1/plans/{id}/restore"));
        // A script that undoes a change must not stop at a question.
        let changing = Changing { yes: changing.yes || !io::stdin().is_terminal(), ..changing };
        let trial = self.daemon.call(Method::POST, "/v1/plans?dry_run=true");
        let trial = trial.document(to_json(&PlanDocument { plan, topology: None, traffic: None })?);
        self.change_plan(trial, change, String::new(), changing).await
    }

    /// Shows the `trial`, and makes the `change` only over the plan that the trial was about.
    async fn change_plan(
        &self,
        trial: Call<'_>,
        change: Call<'_>,
        preface: String,
        changing: Changing,
    ) -> Result<Exit, Refused> {
        let preview: Preview = trial.send().await?;
        let text = preface + &show::preview(&preview.view);
        if changing.dry_run {
            return Ok(self.result(&preview, text + &show::commands(&preview.view.commands))?);
        }
        self.present(text)?;
        changing.confirm("Apply this plan?")?;
        let mut accepted: Accepted = change.replacing(preview.view.replaces).send().await?;
        let is_new = preview.view.replaces != Some(accepted.view.id);
        exit::note(format_args!(
            "{} plan {}.",
            if is_new { "Stored as" } else { "It is already" },
            accepted.view.id
        ));
        if accepted.queued && accepted.view.report.weights != preview.view.report.weights {
            exit::note("warning: the network has changed since the preview, and so have the costs");
        }
        let earlier = accepted.view.rollout.filter(|_| !accepted.queued);
        if earlier.is_some_and(|earlier| earlier.state.has_ended()) {
            let flows = self.daemon.get::<StatusView>("/v1/status").await?.flows;
            self.result(
                &accepted,
                format_args!(
                    "No rollout is started, and nothing is sent.\n{}",
                    show::flow_line(flows)
                ),
            )?;
            // Where the mode is `off`, nobody expects the routers to follow the plan.
            let is_skipped = earlier.is_some_and(|it| it.state == RolloutState::Skipped);
            return Ok(if !is_skipped && flows.is_some_and(|it| it.missed() > 0) {
                Exit::Unmet
            } else {
                Exit::Success
            });
        }
        earlier
            .iter()
            .for_each(|it| exit::note(format_args!("Its rollout {} is under way already.", it.id)));
        let (outcome, exit) = self.conclude(&mut accepted.view.rollout, changing).await?;
        self.result(&accepted, outcome)?;
        Ok(exit)
    }

    /// Follows the rollout that a change caused, and says how it ended.
    pub(super) async fn conclude(
        &self,
        caused: &mut Option<RolloutRef>,
        changing: Changing,
    ) -> Result<(String, Exit), Refused> {
        let Some(caused) = caused else { return Ok((String::new(), Exit::Success)) };
        let rollout = self.follow(self.rollout(caused.id).await?, changing.no_wait).await?;
        caused.state = rollout.entry.state;
        self.outcome(&rollout, changing.no_wait).await
    }
}
