//! Simulated routers behind real SSH, for faults, scale and the demo.
