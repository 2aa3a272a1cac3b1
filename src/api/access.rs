//! Decides who may make a request: by token, or, where there are none, by where it comes from.

use std::net::IpAddr;
use std::sync::Arc;

use axum::body::HttpBody;
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::middleware::Next;
use axum::response::Response;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::error::ApiError;
use super::tokens::{Holder, Role, TokenFile};

/// The author of every change in a daemon without tokens.
const ANONYMOUS: &str = "anonymous";

/// A browser sends none of these to another origin without asking first, and we never agree.
const BODY_TYPES: [&str; 8] = [
    "application/json",
    "application/yaml",
    "application/x-yaml",
    "text/yaml",
    "text/x-yaml",
    "text/csv",
    "application/xml",
    "text/xml",
];

/// How requests are judged.
pub enum Access {
    Tokens(TokenFile),
    /// Any program on this machine may write, but no web page of another origin.
    Loopback,
}

/// How a token is presented.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Bearer,
    /// As a password, which a browser can ask for. It then sends it unasked, so only the API's
    /// documentation accepts this.
    Basic,
}

/// Guards the API. A safe method needs the read role, a decision the approve role, and all else the write role.
pub async fn api(
    State(access): State<Arc<Access>>,
    mut request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let holder = match &*access {
        Access::Tokens(tokens) => {
            identify(tokens, secret(&request, Scheme::Bearer), Scheme::Bearer).await?
        }
        Access::Loopback => {
            check_host(&request)?;
            check_origin(&request)?;
            check_content_type(&request)?;
            Holder { name: ANONYMOUS.to_owned(), role: Role::Write }
        }
    };
    tracing::Span::current().record("caller", &holder.name);
    // By the route's pattern, since a flow or a link may have any name.
    let route = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
    let needed = match route {
        _ if request.method().is_safe() => Role::Read,
        _ if route.ends_with("/approve") || route.ends_with("/abort") => Role::Approve,
        _ => Role::Write,
    };
    if holder.role < needed {
        return Err(ApiError::ReadOnly { token: holder.name, role: holder.role });
    }
    request.extensions_mut().insert(holder);
    Ok(next.run(request).await)
}

/// Guards the OpenAPI document and its page, which a person reaches by a link.
pub async fn documentation(
    State(access): State<Arc<Access>>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    match &*access {
        Access::Tokens(tokens) => {
            let secret = secret(&request, Scheme::Bearer).or(secret(&request, Scheme::Basic));
            identify(tokens, secret, Scheme::Basic).await?;
        }
        Access::Loopback => check_host(&request)?,
    }
    Ok(next.run(request).await)
}

async fn identify(
    tokens: &TokenFile,
    secret: Option<Vec<u8>>,
    challenge: Scheme,
) -> Result<Holder, ApiError> {
    let secret = secret.ok_or(ApiError::NoToken(challenge))?;
    tokens.holder(&secret).await.ok_or(ApiError::UnknownToken(challenge))
}

fn secret(request: &Request, scheme: Scheme) -> Option<Vec<u8>> {
    let (name, value) = request.headers().get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    match scheme {
        Scheme::Bearer if name.eq_ignore_ascii_case("bearer") => Some(value.trim().into()),
        Scheme::Basic if name.eq_ignore_ascii_case("basic") => {
            let pair = BASE64_STANDARD.decode(value.trim()).ok()?;
            pair.splitn(2, |&byte| byte == b':').nth(1).map(<[u8]>::to_vec)
        }
        _ => None,
    }
}

/// A header that is not text counts as present, and matches nothing.
fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// HTTP/2 carries the host in the URI.
fn host(request: &Request) -> &str {
    let in_uri = request.uri().authority().map(Authority::as_str);
    in_uri.or_else(|| header(request, HOST.as_str())).unwrap_or_default()
}

/// Whether the host of a URL can only mean this machine.
pub fn is_loopback_host(host: &str) -> bool {
    let address = host.trim_start_matches('[').trim_end_matches(']').parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.to_canonical().is_loopback())
}

/// A page whose own name was pointed at loopback is same-origin to the browser, but sends that name.
fn check_host(request: &Request) -> Result<(), ApiError> {
    let host = host(request);
    match host.parse::<Authority>() {
        Ok(authority) if is_loopback_host(authority.host()) => Ok(()),
        _ => Err(ApiError::ForeignHost { host: host.to_owned() }),
    }
}

fn check_origin(request: &Request) -> Result<(), ApiError> {
    let is_ours = |origin: &str| {
        origin.split_once("://").is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(host(request)))
    };
    // A script or image tag sends no `Origin`.
    let site = header(request, "sec-fetch-site");
    if header(request, ORIGIN.as_str()).is_none_or(is_ours)
        && matches!(site, None | Some("same-origin" | "none"))
    {
        return Ok(());
    }
    Err(ApiError::ForeignOrigin)
}

fn check_content_type(request: &Request) -> Result<(), ApiError> {
    let is_allowed = match header(request, CONTENT_TYPE.as_str()) {
        Some(value) => {
            let essence = value.split(';').next().unwrap_or_default().trim();
            BODY_TYPES.iter().any(|allowed| allowed.eq_ignore_ascii_case(essence))
        }
        None => request.body().is_end_stream(),
    };
    if is_allowed || request.method().is_safe() { Ok(()) } else { Err(ApiError::ContentType) }
}
