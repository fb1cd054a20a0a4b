//! A distribution as explicit terms followed by a geometric tail.

use super::terms::{Terms, add_convolution};
use super::{NEGLIGIBLE, Survival};

/// P(k) = mass·(1 − r)·rᵏ, held by its mean `scale` = r / (1 − r), which stays accurate near r = 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tail {
    pub mass: f64,
    pub scale: f64,
}

impl Tail {
    pub fn ratio(self) -> f64 {
        self.scale / (1.0 + self.scale)
    }

    /// What is left of the tail after its first `terms` terms.
    pub fn after(self, terms: usize) -> Self {
        let power = self.ratio().powi(i32::try_from(terms).unwrap_or(i32::MAX));
        Self { mass: self.mass * power, ..self }
    }

    /// The fewest terms after which at most `mass` is left.
    pub fn terms_until(self, mass: f64) -> usize {
        if self.mass <= mass {
            return 0;
        }
        let (mut too_few, mut enough) = (0, 1);
        while self.after(enough).mass > mass && enough < 1 << 30 {
            (too_few, enough) = (enough, 2 * enough);
        }
        while enough - too_few > 1 {
            let middle = too_few.midpoint(enough);
            if self.after(middle).mass > mass { too_few = middle } else { enough = middle }
        }
        enough
    }

    /// Adds the convolution of `input` with this tail to `out`, by out[k] = x[k] + r·out[k − 1].
    /// Returns the part that falls past the end of `out`.
    pub fn spread(self, input: &[f64], out: &mut [f64]) -> Self {
        let (ratio, first) = (self.ratio(), self.mass / (1.0 + self.scale));
        let (beside, beyond) = out.split_at_mut(input.len());
        let mut state = 0.0;
        for (sum, value) in beside.iter_mut().zip(input) {
            state = first * value + ratio * state;
            *sum += state;
        }
        for sum in beyond {
            state *= ratio;
            *sum += state;
        }
        Self { mass: state * self.scale, ..self }
    }
}

/// The distribution of a count. Its tail begins where its head ends.
#[derive(Clone, Debug)]
pub(crate) struct Distribution {
    pub(super) head: Terms,
    pub(super) tail: Tail,
}

impl From<Terms> for Distribution {
    fn from(terms: Terms) -> Self {
        Self::trimmed(terms, Tail::default())
    }
}

impl Distribution {
    pub fn poisson(mean: f64) -> Self {
        Self { head: Terms::poisson(mean), tail: Tail::default() }
    }

    /// Drops whatever is negligible at either end.
    pub(super) fn trimmed(mut head: Terms, mut tail: Tail) -> Self {
        if tail.mass < NEGLIGIBLE {
            let mut dropped = std::mem::take(&mut tail).mass;
            while let [_, .., last] = head.values[..]
                && dropped + last < NEGLIGIBLE
            {
                dropped += last;
                head.values.pop();
            }
        }
        let mut dropped = 0.0;
        let leading = head.values.iter().take_while(|&&value| {
            dropped += value;
            dropped < NEGLIGIBLE
        });
        let leading = leading.count();
        head.values.drain(..leading);
        head.start += leading;
        Self { head, tail }
    }

    pub fn mean(&self) -> f64 {
        let counts = self.head.start..;
        let head: f64 = self.head.values.iter().zip(counts).map(|(p, k)| p * k as f64).sum();
        head + self.tail.mass * (self.head.end() as f64 + self.tail.scale)
    }

    /// P(z = count).
    pub fn chance(&self, count: u32) -> f64 {
        match (count as usize).checked_sub(self.head.end()) {
            Some(beyond) => self.tail.after(beyond).mass / (1.0 + self.tail.scale),
            None => self.head.at(count as usize),
        }
    }

    /// P(z ≥ count) and E[(z − count)⁺], for a `count` above 0.
    pub fn at_least(&self, count: u32) -> (f64, f64) {
        let survival = Survival::new(self);
        (survival.above(count - 1), survival.backorders(count))
    }

    pub fn variance(&self) -> f64 {
        let (mean, Tail { mass, scale }) = (self.mean(), self.tail);
        let terms = self.head.values.iter().zip(self.head.start..);
        let head: f64 = terms.map(|(p, k)| p * (k as f64 - mean).powi(2)).sum();
        head + mass * ((self.head.end() as f64 + scale - mean).powi(2) + scale * (1.0 + scale))
    }

    /// The distribution of the sum of two independent counts.
    ///
    /// The lighter tail is written out until it is negligible; the heavier one stays geometric.
    pub fn convolve(&self, other: &Self) -> Self {
        let (heavy, light) =
            if self.tail.scale >= other.tail.scale { (self, other) } else { (other, self) };
        let (heavy_head, light_head) = (&heavy.head.values, &light.head.values);
        let written_out = light.tail.terms_until(NEGLIGIBLE);
        let mut values = vec![0.0; heavy_head.len() + light_head.len() + written_out];
        add_convolution(&mut values, heavy_head, light_head);
        let tail = if light.tail.mass > 0.0 {
            light.tail.spread(heavy_head, &mut values[light_head.len()..]);
            let mut whole = light_head.clone();
            whole.resize(light_head.len() + written_out, 0.0);
            if written_out > 0 {
                light.tail.spread(&[1.0], &mut whole[light_head.len()..]);
            }
            heavy.tail.spread(&whole, &mut values[heavy_head.len()..])
        } else {
            heavy.tail.spread(light_head, &mut values[heavy_head.len()..])
        };
        Self::trimmed(Terms { start: heavy.head.start + light.head.start, values }, tail)
    }

    /// Keeps each unit with probability `share`: Σ pₙ·Binomial(n, share).
    pub fn thin(&self, share: f64) -> Self {
        if share >= 1.0 {
            return self.clone();
        }
        let mut binomial = Terms::binomial(self.head.start, share);
        let mut head = Terms { start: binomial.start, values: Vec::with_capacity(32) };
        for &probability in &self.head.values {
            head.add(probability, &binomial);
            binomial.add_trial(share);
        }
        Self::with_tail_from(head, &binomial, Tail { scale: self.tail.scale * share, ..self.tail })
    }

    /// `head` plus a `tail` whose first term falls at a count distributed as `origin`.
    pub(super) fn with_tail_from(mut head: Terms, origin: &Terms, tail: Tail) -> Self {
        head.extend_to(origin.end());
        let tail = tail.spread(&origin.values, &mut head.values[origin.start - head.start..]);
        Self::trimmed(head, tail)
    }

    /// The distribution of (z − stock)⁺.
    pub fn excess(&self, stock: usize) -> Self {
        let Some(covered) = stock.checked_sub(self.head.start) else {
            let head = Terms { start: self.head.start - stock, values: self.head.values.clone() };
            return Self { head, tail: self.tail };
        };
        let beyond = self.head.values.get(covered + 1..).unwrap_or_default();
        let tail = self.tail.after((stock + 1).saturating_sub(self.head.end()));
        let none = (1.0 - tail.mass - beyond.iter().sum::<f64>()).max(0.0);
        Self::trimmed(Terms { start: 0, values: [&[none], beyond].concat() }, tail)
    }
}
