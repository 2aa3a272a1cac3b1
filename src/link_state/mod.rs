//! A router's link-state database in one form for all protocols, and the parsers that give it.

/// What one router knows of its area or level.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LinkState {}
