//! Weights whose range exceeds a float's: a fleet's products of factorials reach 10^10000 and more.

use std::ops::Mul;

use crate::model::Limit;
use crate::solver::context::Context;

const FRACTION_BITS: u32 = 52;
const BIAS: i64 = 1023;
/// Sums worked out between two looks at the clock.
const SUMS_BETWEEN_LOOKS: usize = 64;

/// `mantissa`·2^`exponent`, with the mantissa in [1, 2) or 0. Never negative.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide {
    mantissa: f64,
    exponent: i64,
}

impl Wide {
    pub const ONE: Self = Self { mantissa: 1.0, exponent: 0 };
    /// Its exponent is below any other, yet two of them add without overflow.
    const ZERO: Self = Self { mantissa: 0.0, exponent: i64::MIN / 4 };

    fn new(value: f64, exponent: i64) -> Self {
        if value < f64::MIN_POSITIVE {
            return Self::ZERO;
        }
        let shift = (value.to_bits() >> FRACTION_BITS) as i64 - BIAS;
        Self { mantissa: value * power_of_two(-shift), exponent: exponent + shift }
    }

    /// This as a share of `whole`, which is no smaller.
    pub fn share_of(self, whole: Self) -> f64 {
        self.mantissa / whole.mantissa * power_of_two(self.exponent - whole.exponent)
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

/// 0 where a float cannot hold it.
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + BIAS).max(0) as u64) << FRACTION_BITS)
}

/// `count` weights that start at 1, where weight n is `ratio(n)` times the one before.
pub(super) fn running_product(count: usize, ratio: impl Fn(f64) -> f64) -> Vec<Wide> {
    let mut weight = Wide::ONE;
    let rest = (1..count).map(|n| {
        weight = weight * Wide::new(ratio(n as f64), 0);
        weight
    });
    std::iter::once(Wide::ONE).chain(rest).collect()
}

/// Σ a·b.
pub(super) fn dot<'a>(pairs: impl Iterator<Item = (&'a Wide, &'a Wide)> + Clone) -> Wide {
    let Some(top) = pairs.clone().map(|(a, b)| a.exponent + b.exponent).max() else {
        return Wide::ZERO;
    };
    let terms =
        pairs.map(|(a, b)| a.mantissa * b.mantissa * power_of_two(a.exponent + b.exponent - top));
    Wide::new(terms.sum(), top)
}

/// a·b term by term, as long as the shorter.
pub(super) fn product(a: &[Wide], b: &[Wide]) -> Vec<Wide> {
    a.iter().zip(b).map(|(&a, &b)| a * b).collect()
}

/// a·b term by term, scaled to sum to 1.
pub(super) fn chances<'a>(a: &'a [Wide], b: &'a [Wide]) -> impl Iterator<Item = f64> + 'a {
    let whole = dot(a.iter().zip(b));
    a.iter().zip(b).map(move |(&a, &b)| (a * b).share_of(whole))
}

/// out[n] = Σ a[k]·b[n − k], in at most `count` terms. Neither may be empty.
pub(super) fn convolve(
    a: &[Wide],
    b: &[Wide],
    count: usize,
    context: &Context,
) -> Result<Vec<Wide>, Limit> {
    each_sum(count.min(a.len() + b.len() - 1), context, |n| {
        let first = n.saturating_sub(b.len() - 1);
        dot(a[first..].iter().zip(b[..=n - first].iter().rev()))
    })
}

/// out[n] = Σ a[k]·b[n + k], in at most `count` terms.
pub(super) fn correlate(
    a: &[Wide],
    b: &[Wide],
    count: usize,
    context: &Context,
) -> Result<Vec<Wide>, Limit> {
    each_sum(count.min(b.len()), context, |n| dot(a.iter().zip(&b[n..])))
}

fn each_sum(
    count: usize,
    context: &Context,
    sum: impl Fn(usize) -> Wide,
) -> Result<Vec<Wide>, Limit> {
    let mut sums = Vec::with_capacity(count);
    for n in 0..count {
        if n.is_multiple_of(SUMS_BETWEEN_LOOKS) {
            context.poll()?;
        }
        sums.push(sum(n));
    }
    Ok(sums)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_terms_survive_a_mean_whose_exponential_overflows() {
        let terms = running_product(20_000, |n| 10_000.0 / n);
        let ones = vec![Wide::ONE; terms.len()];
        let mean: f64 = (0..).zip(chances(&terms, &ones)).map(|(n, p)| f64::from(n) * p).sum();
        assert!((mean - 10_000.0).abs() < 1e-8, "{mean}");
    }
}
