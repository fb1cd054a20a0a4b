//! A point's units in its own repair shop.

use std::sync::Arc;

use super::Demand;
use crate::probability::{Count, Distribution, Flow, QueueShare};
use crate::solver::problem::{Crowd, Problem, share};

/// No wait, then the eight Gauss-Laguerre nodes of an exponential one, in units of its mean.
pub(in crate::solver) const WAITS: usize = 9;
const WAIT_NODES: [(f64, f64); WAITS] = [
    (0.0, 0.0),
    (0.170_279_632_305_100_93, 0.369_188_589_341_634_95),
    (0.903_701_776_799_38, 0.418_786_780_814_344_7),
    (2.251_086_629_866_131, 0.175_794_986_637_172_55),
    (4.266_700_170_287_659, 0.033_343_492_261_215_794),
    (7.045_905_402_393_465_5, 0.002_794_536_235_225_683_4),
    (10.758_516_010_180_996, 9.076_508_773_358_139e-5),
    (15.740_678_641_278_004, 8.485_746_716_272_57e-7),
    (22.863_131_736_889_265, 1.048_001_174_871_515_3e-9),
];

#[derive(Clone)]
pub(super) enum InShop {
    /// This mean, in channels so many that no unit waits.
    Unlimited(f64),
    /// A share of an M/M/c queue.
    Queued(QueueShare),
    /// Limited channels with batches or an unsure rate.
    Lumpy(Arc<LumpyQueue>),
}

pub(super) struct LumpyQueue {
    count: Count,
    in_repair: f64,
    /// The mean number waiting.
    waiting: f64,
    /// The variance over the mean of the stream's own bursts, as the shop drains them.
    burst_ratio: f64,
    chance_to_wait: f64,
    /// How much longer a unit stays for each unit of its batch before it.
    wait_per_place: f64,
}

impl InShop {
    /// With `channels` the shop must be able to keep up. `demand` is unset where it is Poisson, and
    /// `travelling` is the mean of the point's units in transit.
    pub fn new(
        problem: &Problem,
        row: usize,
        channels: Option<u32>,
        demand: Option<&Demand>,
        travelling: f64,
    ) -> Self {
        let node = problem.system.node(row);
        let in_repair = node.repairs * problem.point(row).mean_repair_time();
        let Some((index, channels)) = node.shop.map(|shop| shop as usize).zip(channels) else {
            return Self::Unlimited(in_repair);
        };
        let shop = &problem.system.shops()[index];
        let of_arrivals = share(node.repairs, shop.arrivals);
        let mut queue = if shop.has_batches {
            batch_share(problem, index, channels, (in_repair, of_arrivals), demand)
        } else {
            let queue = problem.queue(index, channels);
            let units = queue.share(share(in_repair, shop.load), of_arrivals);
            if demand.is_none() {
                return Self::Queued(units);
            }
            LumpyQueue {
                count: Count::default().plus_queue(units),
                in_repair,
                waiting: queue.mean_waiting() * of_arrivals,
                burst_ratio: 1.0,
                chance_to_wait: queue.chance_to_wait(),
                wait_per_place: 0.0,
            }
        };
        // An unsure rate widens the count, but leaves the wait at that of the mean rate.
        let mean = in_repair + queue.waiting;
        if let Some(demand) = demand.filter(|demand| demand.doubt > 0.0 && mean > 0.0) {
            let known = queue.count.distribution().variance() / mean;
            let ratio = (known + (mean + 2.0 * travelling) * demand.doubt).max(1.0);
            queue.count = Count::default().plus_flow(Flow { mean, ratio });
        }
        Self::Lumpy(Arc::new(queue))
    }

    pub fn mean(&self) -> f64 {
        match self {
            Self::Unlimited(mean) => *mean,
            Self::Queued(queue) => queue.mean(),
            Self::Lumpy(queue) => queue.in_repair + queue.waiting,
        }
    }

    /// The mean that moves as units in transit do, and the count of the rest.
    pub fn split(&self) -> (f64, Count) {
        match self {
            Self::Unlimited(mean) => (*mean, Count::default()),
            Self::Queued(queue) => (0.0, Count::default().plus_queue(*queue)),
            Self::Lumpy(queue) => (0.0, queue.count.clone()),
        }
    }

    pub fn wait_per_place(&self) -> f64 {
        match self {
            Self::Unlimited(_) | Self::Queued(_) => 0.0,
            Self::Lumpy(queue) => queue.wait_per_place,
        }
    }

    /// The chance of each wait for a channel, and the count in the shop while that is the wait.
    pub fn by_wait(&self) -> Option<([f64; WAITS], [Count; WAITS])> {
        let (chance_to_wait, counts) = match self {
            Self::Unlimited(_) => return None,
            Self::Queued(queue) => {
                (queue.chance_to_wait(), WAIT_NODES.map(|node| queue.given_wait(node.0).into()))
            }
            Self::Lumpy(queue) => {
                let per_wait = queue.waiting / queue.chance_to_wait.max(f64::MIN_POSITIVE);
                let flow = |wait| Flow {
                    mean: queue.in_repair + per_wait * wait,
                    ratio: queue.burst_ratio,
                };
                (queue.chance_to_wait, WAIT_NODES.map(|at| Count::default().plus_flow(flow(at.0))))
            }
        };
        let mut chances = WAIT_NODES.map(|node| chance_to_wait * node.1);
        chances[0] = 1.0 - chance_to_wait;
        Some((chances, counts))
    }
}

/// The mean number of units that wait for one of the shop's `channels`.
pub(in crate::solver) fn mean_waiting(problem: &Problem, shop: usize, channels: u32) -> f64 {
    match problem.system.shops()[shop].has_batches {
        true => crowd(problem, shop, channels).waiting,
        false => problem.queue(shop, channels).mean_waiting(),
    }
}

/// One item's units in a shop that gets batches.
///
/// For a sole user with exponential repairs this is the batch queue itself. Otherwise it is negative
/// binomial: the item's own bursts, plus its share of how the whole queue swings beyond them.
fn batch_share(
    problem: &Problem,
    index: usize,
    channels: u32,
    (in_repair, of_arrivals): (f64, f64),
    demand: Option<&Demand>,
) -> LumpyQueue {
    let shop = &problem.system.shops()[index];
    let is_exact = shop.users.len() == 1 && problem.variability(index) == 1.0;
    let whole = demand.filter(|_| is_exact).map(|it| (it, it.batches().queue(shop.load, channels)));
    let crowd = match &whole {
        Some((demand, whole)) => moments(problem, index, channels, demand, whole),
        None => crowd(problem, index, channels),
    };
    let ratio = demand.map_or(1.0, |demand| demand.ratio);
    let further_back = (ratio - crowd.ratio) / 2.0;
    let waiting = (crowd.waiting + shop.arrivals * crowd.wait_per_place * further_back).max(0.0);
    let (waiting, total) = (of_arrivals * waiting, shop.load + crowd.waiting);
    // Units in repair part ways, and those that wait stay together.
    let drained = |ratio: f64| 1.0 + (ratio - 1.0) * (1.0 + crowd.waiting / total) / 2.0;
    let swing = (crowd.variance - drained(crowd.ratio) * total) / (total * total);
    let mean = in_repair + waiting;
    let flow = Flow { mean, ratio: (drained(ratio) + mean * swing).max(1.0) };
    LumpyQueue {
        count: whole.map_or_else(|| Count::default().plus_flow(flow), |whole| whole.1.into()),
        in_repair,
        waiting,
        burst_ratio: drained(ratio),
        chance_to_wait: crowd.chance_to_wait,
        wait_per_place: crowd.wait_per_place,
    }
}

fn crowd(problem: &Problem, shop: usize, channels: u32) -> Crowd {
    problem.crowd(shop, channels, || {
        let demand = Demand::of_shop(problem.system, shop);
        let whole = demand.batches().queue(problem.system.shops()[shop].load, channels);
        moments(problem, shop, channels, &demand, &whole)
    })
}

/// Other repair times than exponential ones stretch the wait by (v + cs²)/(v + 1) (Allen and Cunneen).
fn moments(
    problem: &Problem,
    index: usize,
    channels: u32,
    demand: &Demand,
    whole: &Distribution,
) -> Crowd {
    let shop = &problem.system.shops()[index];
    let (chance_to_wait, queued) = whole.at_least(channels);
    let stretch = (demand.ratio + problem.variability(index)) / (demand.ratio + 1.0);
    let growth = (shop.load + stretch * queued) / (shop.load + queued);
    let between_repairs = shop.load / shop.arrivals / f64::from(channels);
    Crowd {
        ratio: demand.ratio,
        waiting: stretch * queued,
        variance: whole.variance() * growth * growth,
        chance_to_wait,
        wait_per_place: chance_to_wait * between_repairs,
    }
}
