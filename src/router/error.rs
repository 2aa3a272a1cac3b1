//! Why a router did not do what was asked.

use std::time::Duration;

/// Why a router did not do what was asked. No variant holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RouterError {
    #[error("cannot connect to {address}: {reason}")]
    Unreachable { address: String, reason: String },
    #[error("the connection was lost during {phase}")]
    ConnectionLost { phase: &'static str },
    #[error("no answer to {phase} within {}", humantime::format_duration(*.limit))]
    Timeout { phase: &'static str, limit: Duration },
    #[error("the router refused {request:?}: {reply}")]
    Refused { request: String, reply: String },
}

impl RouterError {
    /// Whether the same request may succeed later with nothing put right by a person.
    pub const fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::Unreachable { .. } | Self::ConnectionLost { .. } | Self::Timeout { .. }
        )
    }
}
