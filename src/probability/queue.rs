//! The M/M/c repair shop, and one stream's share of the units in it.

use super::NEGLIGIBLE;
use super::distribution::{Distribution, Tail};
use super::terms::Terms;

/// A shop in steady state: P(n) ∝ σⁿ/n! up to c units, and geometric beyond.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Queue {
    /// σ, the mean number of busy channels.
    load: f64,
    channels: u32,
    /// C, the probability that every channel is busy.
    full: f64,
    /// 1 − C, kept apart because C may round to 1.
    not_full: f64,
    /// The mean number waiting, given that every channel is busy.
    backlog: f64,
}

impl Queue {
    /// Needs `load` below `channels`. `variability` is the repair time's squared coefficient of
    /// variation, which stretches the backlog: r/(1 − r) = ρ/(1 − ρ)·(1 + cs²)/2.
    pub fn new(load: f64, channels: u32, variability: f64) -> Self {
        let spare = f64::from(channels) - load;
        let odds_not_full = below_full(load, channels) * spare / f64::from(channels);
        let full = 1.0 / (1.0 + odds_not_full);
        let backlog = load / spare * (1.0 + variability) / 2.0;
        Self { load, channels, full, not_full: odds_not_full * full, backlog }
    }

    /// The mean number of units that wait for a channel.
    pub fn mean_waiting(&self) -> f64 {
        self.full * self.backlog
    }

    /// C, the probability that a unit must wait.
    pub fn chance_to_wait(&self) -> f64 {
        self.full
    }

    /// The units of a stream that brings these shares of the load and of the arrivals.
    pub fn share(self, of_load: f64, of_arrivals: f64) -> QueueShare {
        QueueShare { queue: self, of_load, of_arrivals }
    }
}

/// Σ P(n)/P(c) over n < c, cut off where the shop is as good as never full.
fn below_full(load: f64, channels: u32) -> f64 {
    const NEVER_FULL: f64 = 1e200;
    let (mut sum, mut term) = (0.0, 1.0);
    for n in (1..=channels).rev() {
        term *= f64::from(n) / load;
        sum += term;
        if sum > NEVER_FULL || term < sum * NEGLIGIBLE {
            break;
        }
    }
    sum.min(NEVER_FULL)
}

/// The count with generating function Σ_{n<c} pₙ·vⁿ + C·vᶜ·(1 − r)/(1 − r·w), where v thins by the
/// share of the load and w by the share of the arrivals.
#[derive(Clone, Copy, Debug)]
pub(crate) struct QueueShare {
    queue: Queue,
    of_load: f64,
    of_arrivals: f64,
}

impl QueueShare {
    pub fn mean(&self) -> f64 {
        self.in_repair() + self.queue.mean_waiting() * self.of_arrivals
    }

    pub fn chance_to_wait(&self) -> f64 {
        self.queue.full
    }

    /// The mean of the geometric tail.
    pub fn tail_scale(&self) -> f64 {
        if self.is_poisson() { 0.0 } else { self.queue.backlog * self.of_arrivals }
    }

    fn in_repair(&self) -> f64 {
        self.queue.load * self.of_load
    }

    /// Whether the limit on channels makes no difference.
    pub(super) fn is_poisson(&self) -> bool {
        self.queue.full < NEGLIGIBLE || self.in_repair() < NEGLIGIBLE * NEGLIGIBLE
    }

    pub(super) fn thin(self, share: f64) -> Self {
        Self { of_load: self.of_load * share, of_arrivals: self.of_arrivals * share, ..self }
    }

    pub fn distribution(&self) -> Distribution {
        if self.is_poisson() {
            return Distribution::poisson(self.mean());
        }
        let tail = Tail { mass: self.queue.full, scale: self.tail_scale() };
        if self.queue.channels == 1 {
            let head = self.queue.not_full + tail.mass * (1.0 - self.of_load) / (1.0 + tail.scale);
            let mass = tail.mass * (self.of_load + (1.0 - self.of_load) * tail.ratio());
            return Distribution {
                head: Terms { start: 0, values: vec![head] },
                tail: Tail { mass, ..tail },
            };
        }
        let mut busy = Terms::binomial(self.queue.channels as usize - 1, self.of_load);
        let head = self.while_not_full(&busy);
        busy.add_trial(self.of_load);
        Distribution::with_tail_from(head, &busy, tail)
    }

    /// The count while the wait for a channel is `wait` times its mean among units that wait: the
    /// stream's share of the busy channels, and a Poisson count of its arrivals during the wait.
    pub fn given_wait(&self, wait: f64) -> Distribution {
        let channels = self.queue.channels as usize;
        if self.is_poisson() {
            self.distribution()
        } else if wait > 0.0 {
            let busy = Distribution::from(Terms::binomial(channels, self.of_load));
            busy.convolve(&Distribution::poisson(self.tail_scale() * wait))
        } else {
            let mut terms = self.while_not_full(&Terms::binomial(channels - 1, self.of_load));
            let total: f64 = terms.values.iter().sum();
            terms.values.iter_mut().for_each(|value| *value /= total);
            terms.into()
        }
    }

    /// The terms f of Σ_{n<c} pₙ·vⁿ, in one pass however many channels there are.
    ///
    /// Differentiating gives f_k = (k + 1)/(θσ)·f_{k+1} + p_{c−1}·Binomial(c − 1, θ)(k). Starting it
    /// where the binomial ends loses a multiple of Poisson(θσ), which the total mass 1 − C fixes.
    fn while_not_full(&self, binomial: &Terms) -> Terms {
        let Queue { load, channels, full, not_full, .. } = self.queue;
        let one_idle = full * (f64::from(channels) - load) / load;
        let poisson = Terms::poisson(self.in_repair());
        let counts = poisson.start.min(binomial.start)..binomial.end();
        let mut values = vec![0.0; counts.len()];
        let mut term = 0.0;
        for (value, k) in values.iter_mut().zip(counts.clone()).rev() {
            term = (k + 1) as f64 / self.in_repair() * term + one_idle * binomial.at(k);
            *value = term;
        }
        let lost = not_full - values.iter().sum::<f64>();
        let poisson_mass: f64 = counts.clone().map(|k| poisson.at(k)).sum();
        if lost > 0.0 && poisson_mass > 0.0 {
            for (value, k) in values.iter_mut().zip(counts.clone()) {
                *value += lost / poisson_mass * poisson.at(k);
            }
        }
        Terms { start: counts.start, values }
    }
}
