//! The times that many calls took.

use std::fmt;
use std::time::Instant;

/// In seconds.
#[derive(Default)]
pub struct Timings(pub Vec<f64>);

impl Timings {
    pub async fn of(count: usize, mut call: impl AsyncFnMut(usize)) -> Self {
        let mut timings = Self::default();
        for index in 0..count {
            timings.add(call(index)).await;
        }
        timings
    }

    pub async fn add(&mut self, call: impl Future) {
        let start = Instant::now();
        call.await;
        self.0.push(start.elapsed().as_secs_f64());
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[((sorted.len() - 1) as f64 * share).ceil() as usize]
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// Calls a second, made one after another.
    pub fn rate(&self) -> f64 {
        self.0.len() as f64 / self.0.iter().sum::<f64>()
    }
}

impl fmt::Display for Timings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, p99, most] = [0.5, 0.99, 1.0].map(|share| self.quantile(share) * 1e3);
        write!(f, "median {median:.2} ms, p99 {p99:.2} ms, worst {most:.1} ms of {}", self.0.len())
    }
}
