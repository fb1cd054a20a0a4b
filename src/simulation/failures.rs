//! When failures come, where, and how many at once.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1, Gamma};

use super::Random;
use crate::model::{StockPoint, System, Violations};

/// Every point's batches as one Poisson stream, which keeps them out of the calendar.
pub(super) struct Failures {
    mean_gap: f64,
    sources: Vec<Source>,
    by_rate: WeightedAliasIndex<f64>,
}

/// Where a batch comes from.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) row: u32,
    /// The batch only looks at the shelves, and takes nothing.
    pub(super) is_probe: bool,
}

impl Failures {
    /// The stream with `rate(row)` units failing at each row. Unset where nothing ever fails.
    pub(super) fn new(
        system: &System,
        rate: impl Fn(usize) -> f64,
    ) -> Result<Option<Self>, Violations> {
        Self::merge(system, streams(system, false, rate))
    }

    /// The stream at drawn `rates`, among probes that come at the mean rates.
    ///
    /// Counting real demands would weight each draw by its rate. Probes weight all draws alike.
    pub(super) fn with_probes(system: &System, rates: &[f64]) -> Result<Option<Self>, Violations> {
        let probes = streams(system, true, |row| system.points()[row].failure_rate);
        Self::merge(system, streams(system, false, |row| rates[row]).chain(probes))
    }

    fn merge(
        system: &System,
        streams: impl Iterator<Item = (Source, f64)>,
    ) -> Result<Option<Self>, Violations> {
        let (sources, rates): (Vec<Source>, Vec<f64>) = streams
            .map(|(source, rate)| {
                (source, rate / Batches::of(&system.points()[source.row as usize]).mean())
            })
            .filter(|&(_, rate)| rate > 0.0)
            .unzip();
        let total: f64 = rates.iter().sum();
        if !total.recip().is_finite() {
            return Ok(None);
        }
        let by_rate = WeightedAliasIndex::new(rates.iter().map(|rate| rate / total).collect())
            .map_err(|cause| {
                let cause = format_args!("the failure rates cannot be sampled: {cause}");
                Violations::one("system.stock_points", cause)
            })?;
        Ok(Some(Self { mean_gap: total.recip(), sources, by_rate }))
    }

    pub(super) fn draw_gap(&self, random: &mut Random) -> f64 {
        self.mean_gap * random.sample::<f64, _>(Exp1)
    }

    pub(super) fn draw_source(&self, random: &mut Random) -> Source {
        self.sources[self.by_rate.sample(random)]
    }
}

fn streams(
    system: &System,
    is_probe: bool,
    rate: impl Fn(usize) -> f64,
) -> impl Iterator<Item = (Source, f64)> {
    system.order().iter().map(move |&row| (Source { row, is_probe }, rate(row as usize)))
}

/// The logarithmic batch sizes that give demand a variance of `ratio` times its mean.
#[derive(Clone, Copy)]
pub(super) struct Batches {
    pub(super) ratio: f64,
}

impl Batches {
    /// Keeps a shelf's counts within their 32 bits.
    const LARGEST: f64 = 1e9;

    pub(super) fn of(point: &StockPoint) -> Self {
        Self { ratio: point.lumpiness() }
    }

    pub(super) fn are_single(self) -> bool {
        self.ratio <= 1.0
    }

    pub(super) fn mean(self) -> f64 {
        if self.are_single() { 1.0 } else { (self.ratio - 1.0) / self.ratio.ln() }
    }

    /// A geometric count whose parameter is itself random (Kemp, 1981).
    pub(super) fn draw(self, random: &mut Random) -> u32 {
        if self.are_single() {
            return 1;
        }
        let log_more = (-self.ratio.powf(-random.random::<f64>())).ln_1p();
        let others = (-random.random::<f64>()).ln_1p() / log_more;
        1 + others.min(Self::LARGEST) as u32
    }
}

/// Below this coefficient of variation, the spread is lost in rounding.
const LEAST_CV: f64 = 1e-9;

/// The Gamma distribution with this mean and coefficient of variation. Unset: it has no spread.
pub(super) fn gamma(mean: f64, cv: f64) -> Option<Gamma<f64>> {
    // shape·scale = mean, and 1/shape = cv².
    Gamma::new((cv * cv).recip(), mean * cv * cv).ok().filter(|_| cv >= LEAST_CV)
}

fn rate_prior(point: &StockPoint) -> Option<Gamma<f64>> {
    gamma(point.failure_rate, point.failure_rate_cv)
}

pub(super) fn has_uncertain_rates(system: &System) -> bool {
    system.points().iter().any(|point| rate_prior(point).is_some())
}

/// One draw of every row's failure rate.
pub(super) fn draw_rates(system: &System, random: &mut Random) -> Vec<f64> {
    let mut rates = vec![0.0; system.points().len()];
    for &row in system.order() {
        let point = &system.points()[row as usize];
        rates[row as usize] = rate_prior(point).map_or(point.failure_rate, |it| it.sample(random));
    }
    rates
}

/// Whether failures at these `rates` bring some shop more work than its channels can do.
pub(super) fn swamp_a_shop(system: &System, rates: &[f64]) -> bool {
    let mut demand = rates.to_vec();
    let mut loads = vec![0.0; system.shops().len()];
    for row in system.demand_order() {
        let (point, node) = (&system.points()[row], system.node(row));
        for part in system.parts(row) {
            demand[part.row as usize] += demand[row] * point.local_share() * part.cause_probability;
        }
        if let Some(shop) = node.shop {
            loads[shop as usize] += demand[row] * point.local_share() * point.mean_repair_time();
        }
        if let Some(supplier) = node.supplier {
            demand[supplier as usize] += demand[row] * (1.0 - point.local_share());
        }
    }
    let mut shops = system.shops().iter().zip(loads);
    shops.any(|(shop, load)| shop.channels.is_some_and(|channels| load >= channels.into()))
}

/// By row: the largest variance-to-mean ratio among the failures that reach it.
pub(super) fn largest_ratios(system: &System) -> Vec<f64> {
    let mut ratios = vec![1.0_f64; system.points().len()];
    for row in system.demand_order() {
        let (point, node) = (&system.points()[row], system.node(row));
        if point.failure_rate > 0.0 {
            ratios[row] = ratios[row].max(Batches::of(point).ratio);
        }
        let parts = system.parts(row).iter().map(|part| part.row);
        for next in parts.chain(node.supplier.filter(|_| node.orders > 0.0)) {
            ratios[next as usize] = ratios[next as usize].max(ratios[row]);
        }
    }
    ratios
}
