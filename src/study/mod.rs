//! The simulations of the paper's Section V.
