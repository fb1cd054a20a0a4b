//! A sum of independent counts, kept as factors for as long as that is possible.

use super::batches::sum_of;
use super::{Distribution, Flow, QueueShare};

/// Thinning a sum thins each factor, which is free for a Poisson count or a queue. Only stock
/// at a supplier forces the factors into one distribution.
#[derive(Clone, Debug, Default)]
pub(crate) struct Count {
    poisson_mean: f64,
    flows: Vec<Flow>,
    queues: [Option<QueueShare>; 3],
    rest: Option<Distribution>,
}

impl Count {
    pub fn plus_poisson(mut self, mean: f64) -> Self {
        self.poisson_mean += mean;
        self
    }

    pub fn plus_flow(mut self, flow: Flow) -> Self {
        match self.flows.iter_mut().find(|other| other.ratio == flow.ratio) {
            Some(same) => same.mean += flow.mean,
            None if flow.ratio == 1.0 => self.poisson_mean += flow.mean,
            None => self.flows.push(flow),
        }
        self
    }

    pub fn plus(self, other: Self) -> Self {
        let sum =
            other.flows.into_iter().fold(self.plus_poisson(other.poisson_mean), Self::plus_flow);
        let mut sum = other.queues.into_iter().flatten().fold(sum, Self::plus_queue);
        sum.rest = match (sum.rest, other.rest) {
            (Some(ours), Some(theirs)) => Some(ours.convolve(&theirs)),
            (ours, theirs) => ours.or(theirs),
        };
        sum
    }

    pub fn plus_queue(mut self, queue: QueueShare) -> Self {
        if queue.is_poisson() {
            return self.plus_poisson(queue.mean());
        }
        match self.queues.iter_mut().find(|slot| slot.is_none()) {
            Some(slot) => *slot = Some(queue),
            // A long chain of shops would otherwise convolve all of them again at every site.
            None => return Self::from(self.distribution()).plus_queue(queue),
        }
        self
    }

    /// Keeps each unit with probability `share`.
    pub fn thin(&self, share: f64) -> Self {
        let thinned =
            |flow: &Flow| Flow { mean: flow.mean * share, ratio: 1.0 + (flow.ratio - 1.0) * share };
        Self {
            poisson_mean: self.poisson_mean * share,
            flows: self.flows.iter().map(thinned).collect(),
            queues: self.queues.map(|slot| slot.map(|queue| queue.thin(share))),
            rest: self.rest.as_ref().map(|rest| rest.thin(share)),
        }
    }

    pub fn mean(&self) -> f64 {
        let queues: f64 = self.queues.iter().flatten().map(QueueShare::mean).sum();
        let flows: f64 = self.flows.iter().map(|flow| flow.mean).sum();
        self.poisson_mean + flows + queues + self.rest.as_ref().map_or(0.0, Distribution::mean)
    }

    pub fn distribution(&self) -> Distribution {
        let mut queues = self.queues;
        // Two tails make a long head, so the heaviest come last, when little is left to convolve.
        let scale = |slot: &Option<QueueShare>| slot.map_or(0.0, |queue| queue.tail_scale());
        queues.sort_by(|a, b| scale(a).total_cmp(&scale(b)));
        let poisson = Flow { mean: self.poisson_mean, ratio: 1.0 };
        let mut sum = match self.flows[..] {
            [] => Distribution::poisson(poisson.mean),
            _ => sum_of(self.flows.iter().copied().chain([poisson])),
        };
        for queue in queues.iter().flatten() {
            sum = sum.convolve(&queue.distribution());
        }
        self.rest.iter().fold(sum, |sum, rest| sum.convolve(rest))
    }
}

impl From<Distribution> for Count {
    fn from(distribution: Distribution) -> Self {
        Self { rest: Some(distribution), ..Self::default() }
    }
}
