//! CPU time, which other work on the machine disturbs less than the clock.

/// Linux shows CPU time to programs in these.
const TICKS_A_SECOND: f64 = 100.0;

/// The user and system seconds of all children that have ended, or 0 where the system does not say.
pub fn children_seconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields = stat.rsplit(") ").next().unwrap_or_default().split(' ');
    let ticks = fields.skip(13).take(2).filter_map(|ticks| ticks.parse::<f64>().ok());
    ticks.sum::<f64>() / TICKS_A_SECOND
}
