//! Runs of probabilities, with the negligible ones at either end left off.

use multiversion::multiversion;
use realfft::RealFftPlanner;

use super::NEGLIGIBLE;

/// A convolution with more products than this goes through a Fourier transform.
const MOST_PRODUCTS: usize = 200_000_000;

/// `values[i]` is the probability of the count `start + i`.
#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    pub start: usize,
    pub values: Vec<f64>,
}

impl Terms {
    pub fn poisson(mean: f64) -> Self {
        Self::around_mode(mean as usize, mean, |k| (mean, k + 1.0))
    }

    pub fn binomial(trials: usize, share: f64) -> Self {
        if share >= 1.0 {
            return Self { start: trials, values: vec![1.0] };
        }
        let (n, odds) = (trials as f64, share / (1.0 - share));
        let mode = (((n + 1.0) * share) as usize).min(trials);
        Self::around_mode(mode, n * share * (1.0 - share), |k| (odds * (n - k), k + 1.0))
    }

    /// Works outward from the mode, so that nothing overflows. `ratio(k)` is P(k + 1) : P(k).
    fn around_mode(mode: usize, variance: f64, ratio: impl Fn(f64) -> (f64, f64)) -> Self {
        let mut values = Vec::with_capacity(16 + 18 * variance.sqrt() as usize);
        let (mut start, mut term, mut total) = (mode, 1.0, 0.0);
        while start > 0 && term > NEGLIGIBLE {
            start -= 1;
            let (rise, fall) = ratio(start as f64);
            term *= fall / rise;
            total += term;
            values.push(term);
        }
        values.reverse();
        let (mut count, mut term) = (mode as f64, 1.0);
        while term > NEGLIGIBLE {
            total += term;
            values.push(term);
            let (rise, fall) = ratio(count);
            term *= rise / fall;
            count += 1.0;
        }
        let normaliser = total.recip();
        values.iter_mut().for_each(|value| *value *= normaliser);
        Self { start, values }
    }

    /// The first count past the terms.
    pub fn end(&self) -> usize {
        self.start + self.values.len()
    }

    pub fn at(&self, count: usize) -> f64 {
        count.checked_sub(self.start).and_then(|i| self.values.get(i)).copied().unwrap_or(0.0)
    }

    /// Turns Binomial(n, share) into Binomial(n + 1, share).
    pub fn add_trial(&mut self, share: f64) {
        let mut below = 0.0;
        for value in &mut self.values {
            (*value, below) = ((1.0 - share) * *value + share * below, *value);
        }
        // Thousands of trials each drop a term, so the threshold is lower than elsewhere.
        let smallest = NEGLIGIBLE * 1e-3;
        if share * below > smallest {
            self.values.push(share * below);
        }
        if self.values[0] < smallest {
            self.values.remove(0);
            self.start += 1;
        }
    }

    /// Adds `weight` times `other`, which must not start earlier.
    pub fn add(&mut self, weight: f64, other: &Self) {
        let offset = other.start - self.start;
        self.extend_to(other.end());
        for (sum, value) in self.values[offset..].iter_mut().zip(&other.values) {
            *sum += weight * value;
        }
    }

    pub fn extend_to(&mut self, end: usize) {
        if end > self.end() {
            self.values.resize(end - self.start, 0.0);
        }
    }
}

/// Adds the convolution of `a` and `b` to `out`.
pub(super) fn add_convolution(out: &mut [f64], a: &[f64], b: &[f64]) {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    if short.len() > 1024 && short.len() * long.len() > MOST_PRODUCTS {
        add_by_transform(out, short, long);
    } else {
        add_shifted_copies(out, short, long);
    }
}

/// The transform is scalar, so that every processor gives the same bits. Its rounding is relative to
/// the largest term, so the far ends, where there is nothing else, are left out.
fn add_by_transform(out: &mut [f64], a: &[f64], b: &[f64]) {
    let (terms, mut planner) = (a.len() + b.len() - 1, RealFftPlanner::new());
    let length = terms.next_power_of_two();
    let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
    let [mut spectrum, other] = [a, b].map(|values| {
        let (mut padded, mut spectrum) = (values.to_vec(), forward.make_output_vec());
        padded.resize(length, 0.0);
        forward.process(&mut padded, &mut spectrum).expect("buffers of the planned length");
        spectrum
    });
    spectrum.iter_mut().zip(other).for_each(|(one, other)| *one *= other / length as f64);
    let mut sums = inverse.make_output_vec();
    inverse.process(&mut spectrum, &mut sums).expect("the spectrum of a real sequence");
    let noise = 2e-15 * sums.iter().copied().fold(0.0, f64::max);
    let first = sums.iter().position(|&sum| sum > noise).unwrap_or(0);
    let last = sums[..terms].iter().rposition(|&sum| sum > noise).unwrap_or(0);
    (first..=last).for_each(|count| out[count] += sums[count].max(0.0));
}

#[multiversion(targets("x86_64+avx2"))]
fn add_shifted_copies(out: &mut [f64], weights: &[f64], values: &[f64]) {
    for (shift, weight) in weights.iter().enumerate() {
        for (sum, value) in out[shift..].iter_mut().zip(values) {
            *sum += weight * value;
        }
    }
}
