//! 95% intervals from independent replications.

use crate::model::Estimate;

/// The running mean and spread of one figure, by Welford's method.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub(super) mean: f64,
    squares: f64,
}

impl Moments {
    /// Adds the `count`th value.
    pub(super) fn add(&mut self, value: f64, count: f64) {
        let step = value - self.mean;
        self.mean += step / count;
        self.squares += step * (value - self.mean);
    }
}

/// Σ part / Σ whole over the replications. A mean of their own ratios would be biased.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ratio {
    part: Moments,
    whole: Moments,
    products: f64,
}

impl Ratio {
    pub(super) fn add(&mut self, part: f64, whole: f64, count: f64) {
        let step = part - self.part.mean;
        self.part.add(part, count);
        self.whole.add(whole, count);
        self.products += step * (whole - self.whole.mean);
    }

    /// Unset while the whole is 0.
    pub(super) fn pooled(&self) -> Option<Moments> {
        let whole = Some(self.whole.mean).filter(|&whole| whole > 0.0)?;
        let mean = self.part.mean / whole;
        // The delta method: the spread of (part − mean·whole) / whole.
        let squares =
            self.part.squares - 2.0 * mean * self.products + mean * mean * self.whole.squares;
        Some(Moments { mean, squares: squares.max(0.0) / (whole * whole) })
    }

    /// Keeps the spread, and takes the means of `centre`.
    pub(super) fn centre_on(&mut self, centre: &Self) {
        (self.part.mean, self.whole.mean) = (centre.part.mean, centre.whole.mean);
    }

    pub(super) fn mean_whole(&self) -> f64 {
        self.whole.mean
    }
}

/// Turns the moments of a number of replications into intervals.
#[derive(Clone, Copy, Debug)]
pub(super) struct Confidence {
    count: f64,
    t: f64,
}

impl Confidence {
    /// Needs two replications or more.
    pub(super) fn new(replications: u32) -> Self {
        Self { count: replications.into(), t: student_quantile(replications - 1) }
    }

    /// The interval of a figure that lies between 0 and `ceiling`. `episode` is about what one
    /// rare episode, such as a stock-out, would add to one replication's value.
    ///
    /// Student's interval is too narrow near a bound, where a figure is the sum of a few episodes.
    /// So this is the score interval of a Poisson count, (x − μ)² = t²·w·μ, with x the distance from
    /// the bound and w = variance/x, widened for episodes that never came up. With many episodes
    /// both changes vanish.
    pub(super) fn interval(&self, moments: Moments, ceiling: f64, episode: f64) -> Estimate {
        let Self { count, t } = *self;
        let mean = moments.mean.clamp(0.0, ceiling);
        let error = t * (moments.squares / (count * (count - 1.0))).sqrt();
        let distance = mean.min(ceiling - mean);
        let shift = if distance > 0.0 { error * (error / distance) / 2.0 } else { 0.0 };
        let unseen = t * t * episode / count;
        let away = (error.hypot(shift) + shift).hypot(unseen);
        let toward = (error.hypot(shift) - shift).hypot(unseen);
        let (below, above) = if distance == mean { (toward, away) } else { (away, toward) };
        Estimate {
            mean,
            low: (mean - below).max(0.0),
            high: (mean + above).min(ceiling).min(f64::MAX),
        }
    }

    /// The interval of one minus a share.
    pub(super) fn complement(&self, share: Moments, episode: f64) -> Estimate {
        let Estimate { mean, low, high } = self.interval(share, 1.0, episode);
        Estimate { mean: 1.0 - mean, low: 1.0 - high, high: 1.0 - low }
    }
}

/// The 97.5% point of Student's t: tabulated, then by the Cornish–Fisher series in 1/freedom.
fn student_quantile(freedom: u32) -> f64 {
    const FIRST: [f64; 5] = [12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582];
    const SERIES: [f64; 5] = [1.959_964, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    let series = || SERIES.iter().rev().fold(0.0, |sum, term| sum / f64::from(freedom) + term);
    FIRST.get(freedom as usize - 1).copied().unwrap_or_else(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moments_of(values: &[f64]) -> Moments {
        let mut moments = Moments::default();
        (1..).zip(values).for_each(|(count, &value)| moments.add(value, count.into()));
        moments
    }

    #[test]
    fn quantiles_match_the_published_table() {
        for (freedom, t) in [(1, 12.706), (6, 2.447), (15, 2.131), (30, 2.042), (120, 1.980)] {
            assert!((student_quantile(freedom) - t).abs() < 6e-4, "{freedom}");
        }
    }

    #[test]
    fn far_from_a_bound_the_interval_is_students() {
        let found = Confidence::new(3).interval(
            moments_of(&[1e6 - 1.0, 1e6, 1e6 + 1.0]),
            f64::INFINITY,
            0.0,
        );
        let half = 4.302_653 / 3.0_f64.sqrt();
        assert!((found.high - 1e6 - half).abs() < 1e-4 && (1e6 - found.low - half).abs() < 1e-4);
    }

    #[test]
    fn an_event_that_never_came_up_leaves_room_for_itself() {
        let found = Confidence::new(16).complement(moments_of(&[0.0; 16]), 0.001);
        assert_eq!((found.mean, found.high), (1.0, 1.0));
        assert!(found.low < 1.0 - 3.0 * 0.001 / 16.0, "the rule of three: {found:?}");
    }

    #[test]
    fn a_ratio_pools_its_replications() {
        let mut ratio = Ratio::default();
        assert!(ratio.pooled().is_none());
        ratio.add(1.0, 1.0, 1.0);
        ratio.add(0.0, 9.0, 2.0);
        assert_eq!(ratio.pooled().map(|pooled| pooled.mean), Some(0.1));
    }
}
