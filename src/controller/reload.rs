//! Takes new settings and routers while the daemon runs.

use std::sync::Arc;

use super::{Controller, Settings};
use crate::rollout;
use crate::router::Fleet;

impl Controller {
    /// Runs the executor, and runs it anew after each change of its settings, as a restart would.
    pub(super) async fn execute(self: Arc<Self>) {
        // A file that was edited while the daemon was stopped may forbid what a rollout would send.
        while self.until_ready().await.is_ok() && !self.stopping.is_cancelled() {
            let _turn = self.executing.lock().await;
            let (settings, stopping) = (self.settings(), self.stopping.child_token());
            let context = rollout::Context {
                store: self.store.clone(),
                collector: self.collector.clone(),
                settings: settings.rollout.clone(),
                interval: settings.drift.interval,
                stopping: stopping.clone(),
                host: self.clone(),
            };
            let interrupt = async {
                self.status.wait_for(|status| status.is_reconfiguring).await;
                stopping.cancel();
                std::future::pending().await
            };
            tokio::select! {
                biased;
                () = interrupt => {}
                () = rollout::run(context) => {}
            }
            if !stopping.is_cancelled() {
                // The mode is `off`, and there is nothing more to do under it.
                let _ = self
                    .unless_stopping(self.status.wait_for(|status| status.is_reconfiguring))
                    .await;
            }
        }
    }

    /// Reads the watched files and the routers now.
    pub fn reload(&self) {
        self.reread_files.notify_one();
        self.reread_routers.notify_one();
        self.ospfv3.iter().for_each(|follower| follower.reload());
    }

    /// Puts the settings that can change in force, and these routers if any are given.
    pub async fn reconfigure(&self, settings: Settings, fleet: Option<Fleet>) {
        let old_fleet = fleet.as_ref().map(|_| self.collector.fleet());
        if let Some(follower) = &self.ospfv3 {
            follower
                .adopt(
                    Settings {
                        discovery: Default::default(),
                        notify: Vec::new(),
                        ..settings.clone()
                    },
                    fleet.clone(),
                )
                .await;
        }
        self.adopt(settings, fleet).await;
        self.note_config_error(None);
        if let Some(fleet) = old_fleet {
            fleet.disconnect().await;
        }
    }

    pub fn note_config_error(&self, error: Option<String>) {
        self.status.update(|status| status.config_error = error);
    }

    async fn adopt(&self, new: Settings, fleet: Option<Fleet>) {
        let _turn = self.change_turn.lock().await;
        let (old, Settings { rollout, drift, discovery, solver, notify, .. }) =
            (self.settings(), new);
        let mut _executor = None;
        // A step in progress is cut short only for what the executor depends on.
        if fleet.is_some() || rollout != old.rollout || drift != old.drift {
            self.status.update(|status| status.is_reconfiguring = true);
            _executor = Some(self.executing.lock().await);
        }
        if let Some(fleet) = fleet {
            *self.collector.identities.lock().await = Default::default();
            self.collector.set_fleet(fleet);
        }
        // No rollout may be queued under the old mode and stored under the new.
        let _store = self.store.begin().await;
        self.settings.set(Arc::new(Settings {
            rollout,
            drift,
            discovery,
            solver,
            notify,
            ..Settings::clone(&old)
        }));
        self.status.update(|status| status.is_reconfiguring = false);
        self.reassess.notify_one();
    }
}
