//! Surveys and readings of made-up databases.
