//! Proves who we are: with a key, an agent's keys, then a password.

use std::path::Path;

use russh::client::{AuthResult, Handle, KeyboardInteractiveAuthResponse as Challenge, Prompt};
use russh::keys::agent::client::AgentClient;
use russh::keys::{HashAlg, PrivateKeyWithHashAlg, PublicKey};
use russh::{MethodKind, MethodSet};
use secrecy::ExposeSecret;

use super::Endpoint;
use super::connection::Verifier;
use crate::router::RouterError;
use crate::router::error::excerpt;

const LOST: RouterError = RouterError::ConnectionLost { phase: "the login" };
const MOST_ROUNDS: usize = 8;

struct Login<'a> {
    handle: &'a mut Handle<Verifier>,
    endpoint: &'a Endpoint,
    offered: MethodSet,
    done: bool,
    /// What became of each try, for the error.
    tried: Vec<String>,
}

pub(super) async fn log_in(
    handle: &mut Handle<Verifier>,
    endpoint: &Endpoint,
) -> Result<(), RouterError> {
    let mut login =
        Login { handle, endpoint, offered: MethodSet::empty(), done: false, tried: Vec::new() };
    let asked = login.handle.authenticate_none(&endpoint.username).await;
    login.note(asked.map_err(|_| LOST)?, None)?;
    // A server may want a key and a password, in either order, and offers only the next.
    let (mut keys_tried, mut password_tried) = (false, false);
    while !login.done {
        let takes_password = [MethodKind::Password, MethodKind::KeyboardInteractive]
            .iter()
            .any(|method| login.offered.contains(method));
        if !keys_tried && login.offered.contains(&MethodKind::PublicKey) {
            keys_tried = true;
            login.try_keys().await?;
        } else if !password_tried && takes_password {
            password_tried = true;
            login.try_password().await?;
        } else {
            return Err(login.failure());
        }
    }
    Ok(())
}

impl Login<'_> {
    /// Gives whether the credential was accepted, at least as one of several.
    fn note(&mut self, result: AuthResult, what: Option<&str>) -> Result<bool, RouterError> {
        let AuthResult::Failure { remaining_methods, partial_success } = result else {
            self.done = true;
            return Ok(true);
        };
        // This is how russh reports that the server hung up.
        if remaining_methods.is_empty() && self.tried.is_empty() {
            return Err(LOST);
        }
        self.offered = remaining_methods;
        let verdict = if partial_success { "is not enough alone" } else { "was refused" };
        self.tried.extend(what.map(|what| format!("{what} {verdict}")));
        Ok(partial_success)
    }

    fn failure(mut self) -> RouterError {
        if self.tried.is_empty() {
            self.tried.push("no key_file, agent or password that it takes is set".to_owned());
        }
        let offered: Vec<&str> = self.offered.iter().map(<&str>::from).collect();
        self.tried.push(match offered[..] {
            [] => "then it hung up".to_owned(),
            _ => format!("it takes {}", offered.join(", ")),
        });
        self.endpoint.login_error(self.tried.join("; "))
    }

    async fn rsa_hash(&mut self, key: &PublicKey) -> Result<Option<HashAlg>, RouterError> {
        if !key.algorithm().is_rsa() {
            return Ok(None);
        }
        let announced = self.handle.best_supported_rsa_hash().await.map_err(|_| LOST)?;
        // A server too old to announce its hashes may know only SHA-1.
        Ok(match self.endpoint.legacy {
            true => announced.flatten(),
            false => announced.flatten().or(Some(HashAlg::Sha256)),
        })
    }

    async fn try_keys(&mut self) -> Result<(), RouterError> {
        let endpoint = self.endpoint;
        if let Some(key) = &endpoint.key {
            let hash = self.rsa_hash(key.public_key()).await?;
            let key = PrivateKeyWithHashAlg::new(key.clone(), hash);
            let result = self.handle.authenticate_publickey(&endpoint.username, key).await;
            if self.note(result.map_err(|_| LOST)?, Some("the key"))? {
                return Ok(());
            }
        }
        match &endpoint.agent {
            Some(socket) => self.try_agent(socket).await,
            None => Ok(()),
        }
    }

    async fn try_agent(&mut self, socket: &Path) -> Result<(), RouterError> {
        let listed = async {
            let mut agent = AgentClient::connect_uds(socket).await?;
            let identities = agent.request_identities().await?;
            Ok::<_, russh::keys::Error>((agent, identities))
        };
        let (mut agent, identities) = match listed.await {
            Ok(listed) => listed,
            Err(error) => {
                self.tried.push(format!("the agent at {} failed: {error}", socket.display()));
                return Ok(());
            }
        };
        if identities.is_empty() {
            self.tried.push("the agent has no keys".to_owned());
        }
        for identity in identities {
            let key = identity.public_key().into_owned();
            let what = format!("the agent's key {}", key.fingerprint(HashAlg::Sha256));
            let hash = self.rsa_hash(&key).await?;
            let username = self.endpoint.username.clone();
            match self.handle.authenticate_publickey_with(username, key, hash, &mut agent).await {
                Ok(result) => {
                    if self.note(result, Some(&what))? || self.offered.is_empty() {
                        break;
                    }
                }
                Err(error) => self.tried.push(format!("{what} could not sign: {error}")),
            }
        }
        Ok(())
    }

    /// Sends the password by one method only, since each refusal counts towards a lockout.
    async fn try_password(&mut self) -> Result<(), RouterError> {
        let endpoint = self.endpoint;
        let Some(source) = &endpoint.password else { return Ok(()) };
        let password = source.read().map_err(|reason| endpoint.login_error(reason))?;
        let password = password.expose_secret();
        let result = if self.offered.contains(&MethodKind::Password) {
            self.handle
                .authenticate_password(&endpoint.username, password)
                .await
                .map_err(|_| LOST)?
        } else {
            self.answer_challenges(password).await?
        };
        self.note(result, Some("the password")).map(drop)
    }

    async fn answer_challenges(&mut self, password: &str) -> Result<AuthResult, RouterError> {
        let endpoint = self.endpoint;
        let mut password = Some(password);
        let mut challenge =
            self.handle.authenticate_keyboard_interactive_start(&endpoint.username, None).await;
        for _ in 0..MOST_ROUNDS {
            let prompts = match challenge.map_err(|_| LOST)? {
                Challenge::Success => return Ok(AuthResult::Success),
                Challenge::Failure { remaining_methods, partial_success } => {
                    return Ok(AuthResult::Failure { remaining_methods, partial_success });
                }
                Challenge::InfoRequest { prompts, .. } => prompts,
            };
            let answers = prompts.iter().map(|prompt| {
                answer(prompt, &endpoint.username, &mut password).ok_or_else(|| {
                    endpoint.login_error(format!(
                        "it asked {:?}; the password is sent once, and only to a hidden prompt",
                        excerpt(&prompt.prompt)
                    ))
                })
            });
            let answers = answers.collect::<Result<_, _>>()?;
            challenge = self.handle.authenticate_keyboard_interactive_respond(answers).await;
        }
        Err(endpoint.login_error("it keeps asking questions"))
    }
}

/// The wording of a prompt varies with the AAA server, so the first hidden one gets the password.
fn answer(prompt: &Prompt, username: &str, password: &mut Option<&str>) -> Option<String> {
    let words = prompt.prompt.to_lowercase();
    if !prompt.echo || words.contains("password") {
        password.take().map(str::to_owned)
    } else {
        (words.contains("user") || words.contains("login")).then(|| username.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_password_answers_one_hidden_prompt_in_any_wording() {
        let ask = |text: &str, echo| Prompt { prompt: text.to_owned(), echo };
        let mut password = Some("secret");
        let mut reply = |prompt| answer(&prompt, "ops", &mut password);
        assert_eq!(reply(ask("Username: ", true)).as_deref(), Some("ops"));
        assert_eq!(reply(ask("Accept the terms? ", true)), None);
        assert_eq!(reply(ask("Kennwort (TACACS): ", false)).as_deref(), Some("secret"));
        assert_eq!(reply(ask("Password: ", false)), None);
    }
}
