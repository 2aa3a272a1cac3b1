//! Logs in to one router's command line.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::definition::{Definition, Pattern, any_matches};
use super::dialogue::Dialogue;
use super::prompt::Prompter;
use super::template::is_plain_word;
use crate::router::ssh::{Connection, Endpoint, Service};
use crate::router::{RouterError, RouterSettings};

/// A platform, with one router's own settings.
pub struct Dialect {
    pub(super) definition: Arc<Definition>,
    prompt: Pattern,
    launch: Option<String>,
    pub(super) vrf: Option<String>,
    pub(super) process: Option<String>,
    /// Set once the login shell has turned out to be the command line itself.
    lands_in_cli: AtomicBool,
}

impl Dialect {
    pub fn new(definition: Arc<Definition>, settings: &RouterSettings) -> Result<Self, String> {
        let own = settings.prompt.clone().map(Pattern::try_from).transpose();
        let own = own.map_err(|error| format!("prompt: {error}"))?;
        if let Some(vrf) = settings.vrf.as_ref().filter(|vrf| !is_plain_word(vrf)) {
            return Err(format!("the vrf {vrf:?} is not safe in a command"));
        }
        Ok(Self {
            vrf: settings.vrf.clone().filter(|vrf| vrf != "default"),
            process: settings.process.clone(),
            prompt: own.unwrap_or_else(|| definition.prompts.operational.clone()),
            launch: settings.launch.clone().or_else(|| definition.launch.clone()),
            lands_in_cli: AtomicBool::new(false),
            definition,
        })
    }

    pub(super) async fn log_in(&self, endpoint: &Endpoint) -> Result<Dialogue, RouterError> {
        let connection = Connection::open(endpoint).await?;
        let open = |service| {
            let (definition, shape) = (self.definition.clone(), self.prompt.clone());
            let prompter = Prompter { definition, shape, learned: String::new() };
            Dialogue::open(&connection, service, prompter, endpoint)
        };
        if let Some(launch) = &self.launch
            && !self.lands_in_cli.load(Ordering::Relaxed)
        {
            match open(Service::Program(launch)).await {
                // Only the command line refuses in these words. A Unix shell must get no commands.
                Err(RouterError::Refused { reply, .. })
                    if any_matches(&self.definition.errors, &reply) => {}
                other => return other,
            }
        }
        let opened = open(Service::Shell).await;
        self.lands_in_cli.store(opened.is_ok(), Ordering::Relaxed);
        opened
    }
}
