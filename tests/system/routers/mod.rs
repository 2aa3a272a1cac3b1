//! Tests of routers.
