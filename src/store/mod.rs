//! The daemon's history and journal, in SQLite.
