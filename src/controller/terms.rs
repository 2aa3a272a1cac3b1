//! What runs while the daemon leads, and what runs while it stands by.
//!
//! A term begins as a daemon does after a crash: from the database, with nothing known of the routers.

use std::sync::Arc;

use tokio::time::timeout;
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use super::{ControlError, Controller};
use crate::state::State;
use crate::store::Term;

impl Controller {
    /// Always true on SQLite.
    pub fn is_leader(&self) -> bool {
        self.store.term().is_some()
    }

    /// Runs work that only the leader may do. It is dropped if the term ends first.
    pub(super) async fn as_leader<T>(
        &self,
        work: impl Future<Output = Result<T, ControlError>>,
    ) -> Result<T, ControlError> {
        let term = self.store.term().ok_or(ControlError::Standby)?;
        term.lease.run(work).await.ok_or(ControlError::Deposed)?
    }

    /// Leads and stands by in turn, until the daemon stops.
    pub(super) async fn serve_terms(self: Arc<Self>) {
        if let Some(term) = self.store.term() {
            return self.serve_term(&term).await;
        }
        loop {
            tracing::info!("standing by");
            let term = tokio::select! {
                biased;
                () = self.stopping.cancelled() => return,
                term = self.store.elected() => term,
                never = self.stand_by() => never,
            };
            let leading = async {
                self.collector.forget();
                match term.lease.run(self.store.take_office(&term)).await {
                    Some(Ok(())) => {
                        tracing::info!(generation = term.generation, "leading");
                        self.assess().await;
                        self.serve_term(&term).await;
                    }
                    Some(Err(error)) => tracing::error!(%error, "cannot take over"),
                    None => {}
                }
            };
            let renewing = async {
                self.store.renew(&term).await;
                std::future::pending().await
            };
            tokio::select! {
                biased;
                () = renewing => {}
                () = leading => {}
            }
            if self.stopping.is_cancelled() {
                return;
            }
            term.lease.end();
            tracing::warn!(generation = term.generation, "no longer leading");
            self.status.update(|status| {
                (status.ready, status.discovery_error) = (false, None);
                status.files.clear();
            });
            self.collector.fleet().disconnect().await;
        }
    }

    /// Runs the leader's tasks, until the daemon stops or the lease ends.
    async fn serve_term(self: &Arc<Self>, term: &Term) {
        let tasks = TaskTracker::new();
        let spawn = |work: futures::future::BoxFuture<'static, ()>| {
            let lease = term.lease.clone();
            tasks.spawn(async move { lease.run(work).await }.in_current_span());
        };
        let [notifier, executor, files, poller] = [(); 4].map(|()| self.clone());
        spawn(Box::pin(async move { _ = notifier.unless_stopping(notifier.notify()).await }));
        spawn(Box::pin(executor.execute()));
        spawn(Box::pin(async move { files.watch_files().await }));
        spawn(Box::pin(async move { poller.poll_routers().await }));
        tasks.close();
        tasks.wait().await;
    }

    /// Reads the routers, so that a standby's views are of the network as it is.
    async fn stand_by(&self) -> Term {
        loop {
            let (seen, is_sending) = (self.store.state(), self.is_sending());
            let topology = |state: &State| state.topology.as_ref().map(|it| Arc::as_ptr(it).addr());
            let is_outdated = |now: &State| {
                !now.claims.iter().eq(seen.claims.iter())
                    || topology(now) != topology(&seen)
                    || self.is_sending() != is_sending
            };
            // What was read before the leader's writes would pass for drift.
            self.collector.forget();
            let reading = async {
                loop {
                    if let Some(record) = seen.topology.as_ref().filter(|_| !is_sending) {
                        self.collector.sweep(&record.topology).await;
                    }
                    self.assess_by_tables().await;
                    let _ = timeout(self.settings().drift.interval, self.reread_routers.notified())
                        .await;
                }
            };
            let assessing = async {
                loop {
                    let assessed = self.store.state();
                    self.store.wait_for(|now| !std::ptr::eq(now, &*assessed)).await;
                    self.reassess.notify_one();
                }
            };
            tokio::select! {
                biased;
                _ = self.store.wait_for(is_outdated) => {}
                () = reading => {}
                () = assessing => {}
            }
        }
    }
}
