//! Estimates with 95% confidence intervals.

/// The 97.5th percentile of the normal distribution.
const Z: f64 = 1.959_964;
/// That of Student's t for 1 to 5 degrees of freedom, where the series is poor.
const SMALL_T: [f64; 5] = [12.706, 4.303, 3.182, 2.776, 2.571];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// The 97.5th percentile of Student's t, by the Cornish-Fisher series.
fn student(freedom: usize) -> f64 {
    SMALL_T.get(freedom.saturating_sub(1)).copied().unwrap_or_else(|| {
        let n = freedom as f64;
        Z + (Z.powi(3) + Z) / (4.0 * n)
            + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * n.powi(2))
            + (3.0 * Z.powi(7) + 19.0 * Z.powi(5) + 17.0 * Z.powi(3) - 15.0 * Z)
                / (384.0 * n.powi(3))
    })
}

impl Estimate {
    /// The mean of two or more values, with Student's interval.
    pub fn mean(values: &[f64]) -> Self {
        let n = values.len() as f64;
        let value = values.iter().sum::<f64>() / n;
        let variance = values.iter().map(|x| (x - value).powi(2)).sum::<f64>() / (n - 1.0);
        let margin = student(values.len().saturating_sub(1)) * (variance / n).sqrt();
        Self { value, low: value - margin, high: value + margin }
    }

    /// A share, with Wilson's interval, which stays honest at none and at all.
    pub fn share(hits: usize, trials: usize) -> Self {
        let n = trials as f64;
        let (value, pull) = (hits as f64 / n, Z * Z / n);
        let centre = (value + pull / 2.0) / (1.0 + pull);
        let margin = Z * ((value * (1.0 - value) + pull / 4.0) / n).sqrt() / (1.0 + pull);
        Self { value, low: (centre - margin).max(0.0), high: (centre + margin).min(1.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: &[f64], expected: &[f64]) {
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-3), "{found:?}");
    }

    #[test]
    fn percentiles_agree_with_the_tables() {
        assert_near(
            &[1, 5, 6, 10, 29, 120].map(student),
            &[12.706, 2.571, 2.447, 2.228, 2.045, 1.980],
        );
    }

    #[test]
    fn intervals_agree_with_worked_examples() {
        let mean = Estimate::mean(&[1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_near(&[mean.value, mean.low, mean.high], &[3.0, 1.037, 4.963]);
        let (half, all) = (Estimate::share(15, 30), Estimate::share(30, 30));
        assert_near(&[half.low, half.high, all.low, all.high], &[0.3315, 0.6685, 0.8865, 1.0]);
    }
}
