//! Finds a good plan: the least stock that meets the floors, then moves that lower the cost.
//!
//! More stock at one base keeps more of its fleet at work and so lengthens the depot's queue. It
//! can only lower another base's rates and on-hand stock, and only raise its backorders.

use super::convolution::View;
use super::network::{Base, Network};
use crate::model::{Figures, Floor, Limit};
use crate::solver::context::{Context, Halt};
use crate::solver::measures::is_cheaper;

/// A local move must save this share of the cost. A saturated shop offers endless smaller savings.
const LEAST_SAVING: f64 = 1e-7;

/// Stock for each base that meets every floor and limit.
#[derive(Clone)]
pub(super) struct Candidate {
    pub stock: Vec<u32>,
    pub cost: f64,
}

/// A base that cannot meet a floor, with its figures at the most stock allowed.
pub(super) struct Shortfall {
    at: usize,
    figures: Figures,
}

/// Works out figures until its effort is spent, and then fails with [`Limit::SearchSize`].
pub(super) struct Meter<'a, 'p> {
    pub network: &'a Network<'a>,
    pub context: &'a mut Context<'p>,
    pub effort_left: f64,
}

impl<'a> Meter<'a, '_> {
    pub fn views(&mut self, stock: &[u32], reach: &[u32]) -> Result<Vec<View<'a>>, Limit> {
        self.spend(self.network.effort(reach))?;
        Ok(self.network.steady_state(stock, reach, self.context)?.views)
    }

    pub fn figures(&mut self, view: &View, stock: u32) -> Result<Figures, Limit> {
        self.spend(view.effort())?;
        Ok(view.at(stock).figures)
    }

    fn spend(&mut self, effort: f64) -> Result<(), Limit> {
        self.context.poll()?;
        self.effort_left -= effort;
        if self.effort_left < 0.0 { Err(Limit::SearchSize) } else { Ok(()) }
    }

    /// The plan that every feasible plan holds at least as much as.
    pub fn least_plan(&mut self) -> Result<Candidate, Halt> {
        let network = self.network;
        if let Some(reason) = overloaded_by_floors(network) {
            return Err(Halt::Infeasible(reason));
        }
        let least = network.levels(|base| base.spec.min_stock);
        let raised = self.raise_to_floors(least, &network.levels(|base| base.max_stock()))?;
        raised.map_err(|shortfall| {
            Halt::Infeasible(explain(&network.bases[shortfall.at], &shortfall))
        })
    }

    /// Raises each base to its floors, which raises the others' needs, until none moves.
    fn raise_to_floors(
        &mut self,
        mut stock: Vec<u32>,
        most: &[u32],
    ) -> Result<Result<Candidate, Shortfall>, Limit> {
        loop {
            let headroom =
                |at: usize| u32::from(self.network.bases[at].has_floor()) * (stock[at] / 4 + 8);
            let reach: Vec<u32> =
                (0..stock.len()).map(|at| most[at].min(stock[at] + headroom(at))).collect();
            let (mut raised, mut cost) = (stock.clone(), 0.0);
            for (at, view) in self.views(&stock, &reach)?.iter().enumerate() {
                let mut figures = self.figures(view, stock[at])?;
                while view.base.missed_floor(&figures).is_some() {
                    if figures.stock == most[at] {
                        return Ok(Err(Shortfall { at, figures }));
                    } else if figures.stock == reach[at] {
                        break;
                    }
                    figures = self.figures(view, figures.stock + 1)?;
                }
                raised[at] = figures.stock;
                cost += figures.cost();
            }
            if raised == stock {
                return Ok(Ok(Candidate { stock, cost }));
            }
            stock = raised;
        }
    }
}

/// A search among the plans from `least` to `most`.
pub(super) struct Search<'a, 'p> {
    pub meter: Meter<'a, 'p>,
    pub least: Vec<u32>,
    pub most: Vec<u32>,
    pub best: Candidate,
}

impl Search<'_, '_> {
    /// Keeps the feasible plan nearest to `wanted` if it costs less than `ceiling`.
    pub fn try_plan(&mut self, wanted: &[u32], ceiling: f64) -> Result<bool, Limit> {
        let bases = self.meter.network.bases.iter().enumerate();
        let start = bases.map(|(at, base)| match base.is_priced() {
            true => wanted[at].clamp(self.least[at], self.most[at]),
            false => self.least[at],
        });
        let found = self.meter.raise_to_floors(start.collect(), &self.most)?;
        let Some(better) = found.ok().filter(|found| is_cheaper(found.cost, ceiling)) else {
            return Ok(false);
        };
        self.best = better;
        self.meter.context.finish_step();
        Ok(true)
    }

    fn try_move(&mut self, wanted: &[u32]) -> Result<bool, Limit> {
        self.try_plan(wanted, self.best.cost * (1.0 - LEAST_SAVING))
    }

    /// Lets each base choose for itself, then moves each alone, and all together, while that pays.
    pub fn descend(&mut self) -> Result<(), Limit> {
        while self.try_own_choices()? {}
        let bases = &self.meter.network.bases;
        let priced: Vec<usize> = (0..bases.len()).filter(|&at| bases[at].is_priced()).collect();
        let mut moved = true;
        while std::mem::take(&mut moved) {
            for group in priced.chunks(1).chain([&priced[..]]) {
                moved |= self.push(group, -1)? || self.push(group, 1)?;
            }
        }
        Ok(())
    }

    /// Each base's cheapest level, heedless of what it does to the others.
    fn try_own_choices(&mut self) -> Result<bool, Limit> {
        let mut wanted = self.best.stock.clone();
        let reach: Vec<u32> =
            wanted.iter().zip(&self.most).map(|(&stock, &most)| most.min(2 * stock + 16)).collect();
        for (at, view) in self.meter.views(&wanted, &reach)?.iter().enumerate() {
            let mut least_cost = f64::INFINITY;
            for stock in self.least[at]..=reach[at] {
                let cost = self.meter.figures(view, stock)?.cost();
                if is_cheaper(cost, least_cost) {
                    (wanted[at], least_cost) = (stock, cost);
                }
            }
        }
        self.try_move(&wanted)
    }

    /// Moves `group` by `stride`, then by twice as much, and so on while that pays.
    fn push(&mut self, group: &[usize], mut stride: i32) -> Result<bool, Limit> {
        let mut moved = false;
        loop {
            let mut wanted = self.best.stock.clone();
            for &at in group {
                wanted[at] =
                    wanted[at].saturating_add_signed(stride).clamp(self.least[at], self.most[at]);
            }
            if wanted == self.best.stock || !self.try_move(&wanted)? {
                return Ok(moved);
            }
            (moved, stride) = (true, stride.saturating_mul(2));
        }
    }
}

/// A fleet fails at its full rate while it is ready, so ready rates alone can swamp a shop.
fn overloaded_by_floors(network: &Network) -> Option<String> {
    let ready = |base: &Base| base.min_ready_rate.unwrap_or(0.0);
    let depot_use: f64 = network.bases.iter().map(|base| base.depot_share * ready(base)).sum();
    let sender = network.bases.iter().find(|base| base.depot_share * ready(base) > 0.0);
    let depot = sender.map(|base| (base, &base.spec.supplier, network.depot, depot_use));
    let own = network.bases.iter().map(|base| (base, &base.spec.site, base.away, ready(base)));
    own.chain(depot).find_map(|(base, site, stations, share)| {
        let busy = share * stations.shop_load;
        let channels = stations.channels.filter(|&channels| busy >= f64::from(channels))?;
        Some(format!(
            "{}: no stock reaches the min_ready_rate, since fleets that ready would keep {busy:.2} \
             channels busy at {site}, which has {channels}",
            base.spec.label()
        ))
    })
}

fn explain(base: &Base, Shortfall { figures, .. }: &Shortfall) -> String {
    let (field, floor, reached) = match base.missed_floor(figures) {
        Some(Floor::FillRate) => ("min_fill_rate", base.min_fill_rate, figures.fill_rate),
        _ => ("min_ready_rate", base.min_ready_rate, figures.ready_rate),
    };
    format!(
        "{}: {field} {} is out of reach, since max_stock is {}, which reaches at most {:.6}",
        base.spec.label(),
        floor.unwrap_or_default(),
        figures.stock,
        reached
    )
}
