//! Everything that asks a point for a unit, where that is not one Poisson stream.

use crate::model::System;
use crate::probability::{Batches, Flow};

/// Failures at one site, or the part of them that reaches a supplier.
#[derive(Clone, Copy)]
struct Stream {
    rate: f64,
    /// v, the variance over the mean.
    ratio: f64,
    /// cv² of the rate. Each row's rate is unsure independently of the others'.
    doubt: f64,
}

/// The streams that reach one point. Its repairs and its orders are the same mix, since a batch
/// takes one route.
pub(in crate::solver) struct Demand {
    streams: Vec<Stream>,
    pub rate: f64,
    /// The variance over the mean of all streams together.
    pub ratio: f64,
    /// cv² of `rate`.
    pub doubt: f64,
}

impl Demand {
    /// The point must have some demand.
    pub fn at(system: &System, row: usize) -> Self {
        Self::of(system, [(row, 1.0)])
    }

    /// The repairs that reach a shop.
    pub fn of_shop(system: &System, shop: usize) -> Self {
        let users = system.shops()[shop].users.iter().map(|&row| row as usize);
        Self::of(system, users.map(|row| (row, system.points()[row].local_share())))
    }

    /// These shares of the demand at these rows.
    fn of(system: &System, shares: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let (mut pending, mut streams) = (Vec::from_iter(shares), Vec::new());
        while let Some((row, share)) = pending.pop() {
            let point = &system.points()[row];
            let (rate, doubt) = (share * point.failure_rate, point.failure_rate_cv.powi(2));
            streams.extend((rate > 0.0).then(|| Stream { rate, ratio: point.lumpiness(), doubt }));
            let children = system.children(row).iter().map(|&child| child as usize);
            pending
                .extend(children.map(|at| (at, share * (1.0 - system.points()[at].local_share()))));
        }
        streams.sort_by(|a, b| a.ratio.total_cmp(&b.ratio).then(a.doubt.total_cmp(&b.doubt)));
        streams.dedup_by(|next, kept| {
            let alike = next.ratio == kept.ratio && next.doubt == 0.0;
            kept.rate += if alike { next.rate } else { 0.0 };
            alike
        });
        let rate: f64 = streams.iter().map(|stream| stream.rate).sum();
        let mean =
            |of: fn(&Stream, f64) -> f64| streams.iter().map(|it| of(it, it.rate / rate)).sum();
        let excess: f64 = mean(|stream, share| share * (stream.ratio - 1.0));
        let doubt = mean(|stream, share| share * share * stream.doubt);
        Self { streams, rate, ratio: 1.0 + excess, doubt }
    }

    /// The units under way where none waits for another, `mean` in all. Each stream is negative
    /// binomial, and an unsure rate adds (mean × cv)² to its variance.
    pub fn flows(&self, mean: f64) -> impl Iterator<Item = Flow> {
        self.streams.iter().filter(move |_| mean > 0.0).map(move |stream| {
            let mean = mean * (stream.rate / self.rate);
            Flow { mean, ratio: stream.ratio + mean * stream.doubt }
        })
    }

    pub fn batches(&self) -> Batches {
        let kinds = self.streams.chunk_by(|a, b| a.ratio == b.ratio).map(|alike| Flow {
            mean: alike.iter().map(|stream| stream.rate).sum(),
            ratio: alike[0].ratio,
        });
        Batches::new(&kinds.collect::<Vec<_>>())
    }

    /// The ratio that all streams have, if they have one.
    pub fn only_ratio(&self) -> Option<f64> {
        let (first, last) = (self.streams.first()?, self.streams.last()?);
        (first.ratio == last.ratio).then_some(first.ratio)
    }

    pub fn largest_ratio(&self) -> f64 {
        self.streams.last().map_or(1.0, |stream| stream.ratio)
    }

    /// About the steps that each term of a distribution takes.
    pub fn steps_per_term(&self) -> f64 {
        let kinds = self.streams.chunk_by(|a, b| a.ratio == b.ratio);
        let nodes: f64 = kinds.map(|alike| 12.0 * (alike[0].ratio.ln() / 1.5).ceil()).sum();
        self.streams.len() as f64 + 2.0 * nodes
    }
}
