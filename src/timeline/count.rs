//! The first terms of a count's distribution, with its mean.
//!
//! Convolution is causal, so a shelf of s spares needs only s + 1 terms of each part of its pipeline.

use crate::model::PointMoment;

/// A tail that begins below this is left off.
pub(super) const NEGLIGIBLE: f64 = 1e-15;
/// As many terms as are not negligible.
pub(super) const WHOLE: usize = usize::MAX;

#[derive(Clone, Debug)]
pub(super) struct Count {
    /// P(0), P(1), …
    pub(super) terms: Vec<f64>,
    pub(super) mean: f64,
}

impl Count {
    pub(super) fn from_terms(mut terms: Vec<f64>) -> Self {
        trim(&mut terms);
        Self { mean: mean(&terms), terms }
    }

    pub(super) fn poisson(mean: f64, length: usize) -> Self {
        let (mut terms, mut log) = (Vec::with_capacity(length.min(16)), -mean);
        // The first terms of a large count are too small for a float.
        while log < -600.0 && terms.len() < length {
            terms.push(0.0);
            log += (mean / terms.len() as f64).ln();
        }
        let mut term = log.exp();
        while terms.len() < length && (term > NEGLIGIBLE || terms.len() as f64 <= mean) {
            terms.push(term);
            term *= mean / terms.len() as f64;
        }
        Self { terms, mean }
    }

    /// The sum of two independent counts.
    pub(super) fn plus(&self, other: &Self, length: usize) -> Self {
        let mut terms = vec![0.0; length.min(self.terms.len() + other.terms.len() - 1)];
        for (shift, weight) in self.terms.iter().enumerate().take(length).filter(|it| *it.1 > 1e-30)
        {
            terms[shift..].iter_mut().zip(&other.terms).for_each(|(sum, it)| *sum += weight * it);
        }
        Self { terms, mean: self.mean + other.mean }
    }

    /// Keeps each unit of a whole count with probability `share`: Σ pₙ·(1 − θ + θy)ⁿ, by Horner's rule.
    pub(super) fn thin(&self, share: f64, length: usize) -> Self {
        // No binomial reaches further than this.
        let most = share * self.terms.len() as f64;
        let length = length.min(self.terms.len()).min((most + 9.0 * most.sqrt()) as usize + 16);
        let mut terms = vec![0.0; length];
        if share >= 1.0 {
            terms.copy_from_slice(&self.terms[..length]);
        } else {
            for &probability in self.terms.iter().rev() {
                let mut gain = probability;
                for term in &mut terms {
                    // Subnormal numbers are slow.
                    (*term, gain) = (((1.0 - share) * *term + gain).max(1e-100), share * *term);
                }
            }
        }
        Self { terms, mean: share * self.mean }
    }

    /// (z − stock)⁺, of a whole count.
    pub(super) fn excess(&self, stock: usize) -> Self {
        let (covered, beyond) = self.terms.split_at(self.terms.len().min(stock + 1));
        Self::from_terms([&[covered.iter().sum()], beyond].concat())
    }

    /// E[z·(z + 1)]/E[z], of a whole count: twice the mean place of a unit in its line.
    pub(super) fn depth(&self) -> f64 {
        let places = self.terms.iter().zip(0..).map(|(p, z)| p * f64::from(z) * f64::from(z + 1));
        if self.mean > 0.0 { places.sum::<f64>() / self.mean } else { 1.0 }
    }

    /// The figures of a shelf with this pipeline, by backorders = mean − s + Σ_{k<s} P(z ≤ k).
    pub(super) fn figures(&self, stock: usize) -> PointMoment {
        let below = &self.terms[..stock.min(self.terms.len())];
        let (mut fill_rate, mut in_use) = (0.0, 0.0);
        for term in below {
            fill_rate += term;
            in_use += 1.0 - fill_rate;
        }
        PointMoment {
            ready_rate: f64::min(fill_rate + self.terms.get(stock).unwrap_or(&0.0), 1.0),
            fill_rate: fill_rate.min(1.0),
            backorders: (self.mean - in_use).max(0.0),
            own_backorders: 0.0,
        }
    }
}

pub(super) fn trim(terms: &mut Vec<f64>) {
    let last = terms.iter().rposition(|&term| term > NEGLIGIBLE * 1e-2);
    terms.truncate(last.unwrap_or(0) + 1);
}

pub(super) fn mean(terms: &[f64]) -> f64 {
    terms.iter().zip(0..).map(|(term, count)| term * f64::from(count)).sum()
}
