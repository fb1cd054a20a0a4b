//! The units in a repair shop over time: Kolmogorov's equations for M(t)/M/c, by uniformisation
//! (Jensen, 1953), which adds only positive terms.

use super::count::{Count, NEGLIGIBLE, mean, trim};
use super::rate::Rate;
use crate::model::Limit;

/// A stretch with more jumps than this is cut up, so that its Poisson weights stay within floats.
const MOST_JUMPS: f64 = 400.0;

/// A shop's arrivals, and what it can do.
pub(super) struct Shop {
    pub(super) arrivals: Rate,
    pub(super) repair_time: f64,
    /// Unset: nothing ever queues.
    pub(super) channels: Option<u32>,
}

impl Shop {
    pub(super) fn new(arrivals: Rate, repair_time: f64, channels: Option<u32>) -> Self {
        let peak = arrivals.peak() * repair_time;
        let channels = channels.filter(|&it| f64::from(it) < peak + 9.0 * peak.sqrt() + 16.0);
        Self { arrivals, repair_time, channels }
    }

    /// About the most units that it may hold until `end`.
    pub(super) fn reach(&self, end: f64) -> f64 {
        let busy = self.arrivals.peak() * self.repair_time;
        let Some(channels) = self.channels.map(f64::from) else { return busy + 9.0 * busy.sqrt() };
        let (mut backlog, mut most) = (0.0_f64, 0.0_f64);
        for (length, rate) in self.arrivals.pieces(0.0, end) {
            backlog = (backlog + length * (rate - channels / self.repair_time)).max(0.0);
            most = most.max(backlog);
        }
        let tail = |load: f64| 35.0 / (1.0 - load / channels).max(0.0);
        let wandering = 9.0 * (2.0 * self.arrivals.events(0.0, end)).sqrt();
        channels + most + tail(self.arrivals.steady * self.repair_time) + tail(busy).min(wandering)
    }

    /// The multiplications that following it until `end` takes, roughly.
    pub(super) fn effort(&self, end: f64, moments: f64) -> f64 {
        let jumps =
            |channels| (self.arrivals.peak() + f64::from(channels) / self.repair_time) * end;
        self.channels.map_or(0.0, |it| 3.0 * self.reach(end) * (2.0 * jumps(it) + 12.0 * moments))
    }

    /// Its steady state, which lasts until its arrivals first change.
    pub(super) fn start(&self) -> State<'_> {
        let load = self.arrivals.steady * self.repair_time;
        let mut terms = Vec::new();
        if let Some(channels) = self.channels.map(|it| it as usize) {
            terms = Count::poisson(load, channels + 1).terms;
            while terms.len() > channels && terms[terms.len() - 1] > NEGLIGIBLE * 1e-2 {
                terms.push(terms[terms.len() - 1] * load / channels as f64);
            }
            let total: f64 = terms.iter().sum();
            terms.iter_mut().for_each(|term| *term /= total);
        }
        let (now, spare) = (self.arrivals.first_change(), Default::default());
        State { shop: self, now, mean: load, terms, spare }
    }
}

pub(super) struct State<'a> {
    shop: &'a Shop,
    now: f64,
    /// Of the Poisson count, where nothing queues.
    mean: f64,
    /// P(n units), where some may.
    terms: Vec<f64>,
    spare: [Vec<f64>; 2],
}

impl State<'_> {
    /// The count at `time`, which must not lie before the last one.
    pub(super) fn at(
        &mut self,
        time: f64,
        length: usize,
        go_on: &impl Fn() -> Result<(), Limit>,
    ) -> Result<Count, Limit> {
        let Shop { arrivals, repair_time, channels } = self.shop;
        for (span, rate) in arrivals.pieces(self.now, time) {
            let Some(channels) = *channels else {
                self.mean += (rate * repair_time - self.mean) * -(-span / repair_time).exp_m1();
                continue;
            };
            let jumps = span * (rate + f64::from(channels) / repair_time);
            let parts = (jumps / MOST_JUMPS).ceil();
            for part in 0..parts as u64 {
                if part > 0 {
                    go_on()?;
                }
                self.advance(rate * repair_time, channels.into(), jumps / parts);
            }
        }
        self.now = self.now.max(time);
        Ok(match channels {
            None => Count::poisson(self.mean, length),
            Some(_) => Count {
                terms: self.terms[..length.min(self.terms.len())].to_vec(),
                mean: mean(&self.terms),
            },
        })
    }

    /// p ← Σₖ Poisson(k; jumps)·p·Pᵏ, where one jump of P is an arrival, a repair or nothing.
    fn advance(&mut self, load: f64, channels: f64, jumps: f64) {
        let [after, next] = &mut self.spare;
        std::mem::swap(after, &mut self.terms);
        self.terms.clear();
        let (mut weight, mut weights) = ((-jumps).exp(), 0.0);
        for count in 1_u32.. {
            self.terms.resize(self.terms.len().max(after.len()), 0.0);
            self.terms.iter_mut().zip(&*after).for_each(|(sum, term)| *sum += weight * term);
            weights += weight;
            weight *= jumps / f64::from(count);
            if weight < NEGLIGIBLE && f64::from(count) > jumps {
                break;
            }
            jump(after, next, load, channels);
            std::mem::swap(after, next);
        }
        // The floor keeps emptied states clear of subnormal numbers, which are slow.
        self.terms.iter_mut().for_each(|term| *term = (*term / weights).max(1e-100));
        trim(&mut self.terms);
    }
}

fn jump(before: &mut Vec<f64>, after: &mut Vec<f64>, load: f64, channels: f64) {
    let scale = (load + channels).recip();
    let grows = before[before.len() - 1] > NEGLIGIBLE * 1e-5;
    let length = before.len() + usize::from(grows);
    before.resize(length + 1, 0.0);
    after.clear();
    after.push((channels * before[0] + before[1]) * scale);
    after.extend(before.windows(3).zip(1..).map(|(near, units)| {
        let busy = |units: i32| f64::from(units).min(channels);
        (load * near[0] + (channels - busy(units)) * near[1] + busy(units + 1) * near[2]) * scale
    }));
}
