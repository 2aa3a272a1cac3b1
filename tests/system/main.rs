//! Tests of the `pathweight` binary and of the public library. One program, so that it links once.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::print_stderr,
    reason = "a test fails by panicking"
)]

mod api;
mod architecture;
mod daemon;
mod formats;
mod lab;
mod manual;
mod routers;
mod solve;
mod study;
mod support;
mod web;
