//! Takes the topology, the traffic and the plan from watched files.
//!
//! The files are polled by path, which no rename or symlink swap can lose. Content counts once it
//! has stood for two polls, and only if what it says differs from what the file last said.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::changes::Origin;
use super::{Caller, ControlError, Controller, Expected, FileView};
use crate::format::{Document, read_file};
use crate::planner::{Change, PlanChange};
use crate::runtime::{compute, wall_clock};
use crate::state::{FileRole, Source, State, fingerprint};

const POLL: Duration = Duration::from_secs(1);
/// The pause before the second look, when a reload was asked for.
const QUICK_POLL: Duration = Duration::from_millis(200);

/// Changes whenever the file behind a path may have. `None` where there is no file.
type Version = Option<[i64; 7]>;

fn version(file: &Metadata) -> [i64; 7] {
    let [device, inode, size] = [file.dev(), file.ino(), file.size()].map(u64::cast_signed);
    [device, inode, size, file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()]
}

struct Watched {
    role: FileRole,
    path: PathBuf,
    /// The version at the last poll.
    seen: Option<Version>,
    /// The version that was last read.
    read: Option<Version>,
    /// The topology and the matrix under which the file was refused. Others may make it good.
    refused_under: Option<[Option<i64>; 2]>,
}

/// A file's document, with the fingerprint of the part that it is watched for.
fn read(role: FileRole, path: &Path) -> Result<(Document, String), String> {
    let name = path.display().to_string();
    let bytes = read_file(path).map_err(|error| format!("{name}: {error}"))?;
    let read = if role == FileRole::Traffic { Document::read_traffic } else { Document::read };
    let document = read(&name, &bytes).map_err(|error| error.to_string())?;
    let content = match role {
        FileRole::Topology => document.topology.as_ref().map(fingerprint),
        FileRole::Plan => document.plan.as_ref().map(fingerprint),
        FileRole::Traffic => document.traffic.as_ref().map(fingerprint),
    };
    let content = content.ok_or_else(|| format!("{name}: it holds no {}", role.as_str()))?;
    Ok((document, content))
}

fn in_force(state: &State, role: FileRole) -> Option<i64> {
    match role {
        FileRole::Topology => state.topology.as_ref().map(|topology| topology.id),
        FileRole::Plan => state.plan().map(|plan| plan.entry.id),
        FileRole::Traffic => state.traffic.as_ref().map(|traffic| traffic.id),
    }
}

/// Why a file's content is not in force.
struct Unused {
    why: String,
    /// The fault is not the file's, so the same content is tried again.
    passing: bool,
}

impl Controller {
    /// Gives discovery and the files their first turn, declares the daemon ready, and watches.
    pub(super) async fn watch_files(&self) {
        let settings = self.settings();
        let paths = [
            (FileRole::Topology, &settings.topology_file),
            // Before the plan, whose objective may need it.
            (FileRole::Traffic, &settings.traffic_file),
            (FileRole::Plan, &settings.plan_file),
        ];
        let mut files = Vec::new();
        for (role, path) in paths {
            let Some(path) = path.clone() else { continue };
            let name = path.display().to_string();
            let view =
                FileView { role, path: name, error: None, loaded_at: None, loads: 0, failures: 0 };
            self.status.update(|status| drop(status.files.insert(role, view)));
            files.push(Watched { role, path, seen: None, read: None, refused_under: None });
        }
        if self.settings().discovery.follow {
            self.follow_discovery().await;
        }
        if files.is_empty() {
            return self.status.update(|status| status.ready = true);
        }
        let mut pause = QUICK_POLL;
        loop {
            for file in &mut files {
                self.poll(file).await;
            }
            if files.iter().all(|file| file.read.is_some()) || pause == POLL {
                self.status.update(|status| status.ready = true);
            }
            let unread = files.iter().any(|file| file.read.is_none());
            let wait = if unread { pause } else { POLL };
            pause = POLL;
            match self.unless_stopping(timeout(wait, self.reread_files.notified())).await {
                Err(_) => return,
                Ok(Err(_)) => {}
                Ok(Ok(())) => {
                    files.iter_mut().for_each(|file| (file.seen, file.read) = (None, None));
                    pause = QUICK_POLL;
                }
            }
        }
    }

    async fn poll(&self, file: &mut Watched) {
        let look = async || tokio::fs::metadata(&file.path).await.ok().as_ref().map(version);
        let now = Some(look().await);
        let basis = || {
            [FileRole::Topology, FileRole::Traffic].map(|role| in_force(&self.store.state(), role))
        };
        let is_due = file.read != now || file.refused_under.is_some_and(|under| under != basis());
        if std::mem::replace(&mut file.seen, now) != now || !is_due {
            return;
        }
        let (role, path) = (file.role, file.path.clone());
        let content =
            compute(move || read(role, &path)).await.unwrap_or_else(|error| Err(error.to_string()));
        if Some(look().await) != now {
            return;
        }
        let taken = match content {
            Ok((document, content)) => self.take_file(role, &file.path, document, content).await,
            Err(why) => Err(Unused { why, passing: false }),
        };
        if self.stopping.is_cancelled() {
            return;
        }
        file.read = now.filter(|_| !taken.as_ref().is_err_and(|unused| unused.passing));
        file.refused_under = (taken.is_err() && role != FileRole::Topology).then(basis);
        self.status.update(|status| {
            let Some(view) = status.files.get_mut(&role) else { return };
            match taken {
                Ok(()) => {
                    (view.error, view.loaded_at, view.loads) =
                        (None, Some(wall_clock().into()), view.loads + 1)
                }
                Err(Unused { why, passing }) if passing && view.error.as_ref() == Some(&why) => {}
                Err(Unused { why, .. }) => {
                    tracing::error!(
                        file = role.as_str(),
                        error = why,
                        "the last good state stays in force"
                    );
                    (view.error, view.failures) = (Some(why), view.failures + 1);
                }
            }
        });
    }

    async fn take_file(
        &self,
        role: FileRole,
        path: &Path,
        mut document: Document,
        content: String,
    ) -> Result<(), Unused> {
        let (state, name) = (self.store.state(), path.display().to_string());
        let mark = state.files.get(&role).cloned().unwrap_or_default();
        if mark.accepted.as_ref() == Some(&content) {
            if mark.refused.is_some() {
                self.mark_refused(role, None).await;
            }
            return Ok(());
        }
        // Content that was refused may become good, but must not override what has come since.
        let refused_at =
            mark.refused.filter(|refused| refused.0 == content).map(|refused| refused.1);
        let expected = match refused_at {
            None => Expected::Anything,
            Some(None) => Expected::Nothing,
            Some(Some(revision)) => Expected::OneOf(vec![revision]),
        };
        let origin = Origin {
            source: Source::File,
            caller: Caller { expected, ..Caller::named(&name) },
            file: Some((role, content.clone())),
        };
        if let Some(record) = state.topology.as_ref().filter(|_| role != FileRole::Topology) {
            document.name_routers(&record.topology);
        }
        let change = match role {
            FileRole::Topology => document.topology.take().unwrap_or_default().into(),
            FileRole::Plan => PlanChange::Replace(document.plan.take().unwrap_or_default()).into(),
            FileRole::Traffic => Change { traffic: document.traffic.take(), ..Change::default() },
        };
        let changed = self.accept(change, origin).await;
        let Err(error) = changed else {
            document.notes.iter().for_each(|note| tracing::info!(file = name, "{note}"));
            return Ok(());
        };
        if refused_at.is_none() && !matches!(error, ControlError::Stopping) {
            self.mark_refused(role, Some((content, in_force(&state, role)))).await;
        }
        let why = match &error {
            ControlError::Invalid(problems) => document.locate(problems).to_string(),
            ControlError::Stale { what, .. } => {
                format!(
                    "{name}: it was refused, and a later {what} has come since; edit it to try again"
                )
            }
            ControlError::NoWeights(refusal) => {
                let report = &refusal.report;
                let conflict = report.conflict.as_ref().map(|conflict| &conflict.explanation);
                let explanation =
                    report.explanation.as_ref().or(conflict).map_or("", String::as_str);
                format!("{name}: {error}. {explanation}")
            }
            _ => format!("{name}: {error}"),
        };
        Err(Unused {
            why,
            passing: matches!(error, ControlError::Store(_) | ControlError::Unreadable(_)),
        })
    }

    async fn mark_refused(&self, role: FileRole, refused: Option<(String, Option<i64>)>) {
        let mut transaction = self.store.begin().await;
        Arc::make_mut(&mut transaction.files).entry(role).or_default().refused = refused;
        if let Err(error) = transaction.commit().await {
            tracing::error!(%error, "cannot record what a watched file holds");
        }
    }
}
