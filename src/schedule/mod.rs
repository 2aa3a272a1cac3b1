//! From two sets of weights to loop-free steps.
