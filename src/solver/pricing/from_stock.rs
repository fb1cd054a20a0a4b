//! A family's best plan when the stock on hand is paid for, and may move between its points.
//!
//! A spare unit gets a worth, at which no more units are wanted than are given up.

use super::node::Holding;
use super::prepared::{Prepared, Priced};
use crate::solver::context::{Context, Halt};
use crate::solver::measures::Measure;

const MOST_WORTHS: usize = 16;
const MOST_CHANGES: usize = 8;

/// The best plan at one worth.
struct Trial {
    worth: f64,
    priced: Priced,
    /// Units wanted from other sites, less those given up.
    excess: f64,
}

impl Prepared<'_> {
    pub(super) fn best_from_stock(
        &mut self,
        hint: &[Holding],
        context: &Context,
    ) -> Result<Priced, Halt> {
        let priced = || self.gauge.family.points.iter().filter(|point| point.price() > 0.0);
        let dearest = priced().map(|point| point.price()).fold(0.0, f64::max);
        let least_saving =
            priced().map(|point| self.gauge.tariff.saving(point.spec)).fold(dearest, f64::min);
        // Most items need some new units, and a spare one is then worth just what it saves.
        let buying = least_saving.max(0.0) * (1.0 - 1e-14);
        let last = self.gauge.worth.filter(|&worth| worth > 0.0).unwrap_or(buying);
        let mut trials = vec![self.trial(last, hint, context)?];
        let rises = trials[0].excess > 0.0;
        let outward = if rises {
            vec![(1.4 * last).min(buying), buying, dearest]
        } else {
            vec![last / 1.4, last / 8.0, 0.0]
        };
        for worth in outward {
            let latest = &trials[trials.len() - 1];
            if (rises && latest.excess > 0.0 && worth > latest.worth)
                || (!rises && latest.excess < 0.0)
            {
                trials.push(self.trial(worth, &latest.priced.held, context)?);
            }
        }
        while let Some(worth) = self.next_worth(&trials).filter(|_| trials.len() < MOST_WORTHS) {
            trials.push(self.trial(worth, &trials[trials.len() - 1].priced.held, context)?);
        }
        let tightest = trials.iter().max_by(|a, b| a.priced.bound.total_cmp(&b.priced.bound));
        let (worth, bound) = tightest.map_or((0.0, 0.0), |trial| (trial.worth, trial.priced.bound));
        self.gauge.worth = Some(worth);
        let mut plans: Vec<_> = trials.into_iter().map(|trial| trial.priced.held).collect();
        plans.sort_by(|a, b| self.value(a).total_cmp(&self.value(b)));
        let gap = self.value(&plans[0]) - bound;
        if gap > 1e-3 * self.dearest_unit() {
            self.balance(&mut plans, gap, context)?;
        }
        let held = plans.into_iter().min_by(|a, b| self.value(a).total_cmp(&self.value(b)));
        Ok(Priced { held: held.unwrap_or_default(), bound })
    }

    /// Plans can jump past the stock on hand as the worth moves. This adds or removes single units.
    fn balance(&self, plans: &mut [Vec<Holding>], gap: f64, context: &Context) -> Result<(), Halt> {
        let nodes = self.nodes(gap, &plans[0], context)?;
        for plan in plans {
            let mut others = Vec::new();
            nodes.iter().for_each(|node| node.other_leaves(plan, &mut others));
            for _ in 0..MOST_CHANGES {
                let changed = others.iter().map(|&(at, held)| self.changed(plan, at, held));
                let best = changed
                    .map(|plan| (self.value(&plan), plan))
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                let Some((_, better)) = best.filter(|best| best.0 < self.value(plan)) else {
                    break;
                };
                *plan = better;
            }
        }
        Ok(())
    }

    /// The plan with another holding at a point that supplies no others.
    pub fn changed(&self, plan: &[Holding], at: usize, held: Holding) -> Vec<Holding> {
        let mut plan = plan.to_vec();
        plan[at] = held;
        self.settle(&mut plan);
        plan
    }

    fn trial(&mut self, worth: f64, hint: &[Holding], context: &Context) -> Result<Trial, Halt> {
        self.gauge.worth = Some(worth);
        let mut priced = self.best_of(&self.nodes(0.0, hint, context)?);
        let points = self.gauge.family.points.iter().zip(&priced.held);
        let excess = points
            .map(|(point, held)| self.gauge.tariff.wanted_at(point.spec, held.stock, worth))
            .sum();
        self.settle(&mut priced.held);
        Ok(Trial { worth, priced, excess })
    }

    /// Where the bound's tangents on either side of its peak cross (Kelley, 1960), if it may be higher there.
    fn next_worth(&self, trials: &[Trial]) -> Option<f64> {
        let by_worth = |a: &&Trial, b: &&Trial| a.worth.total_cmp(&b.worth);
        let low = trials.iter().filter(|trial| trial.excess > 0.0).max_by(by_worth)?;
        let high = trials.iter().filter(|trial| trial.excess <= 0.0).min_by(by_worth)?;
        let (rise, fall) = [low, high].map(|it| it.excess * self.prices[0][Measure::Money]).into();
        let along = (high.priced.bound - low.priced.bound - fall * (high.worth - low.worth))
            / (rise - fall);
        let gain = low.priced.bound + rise * along - low.priced.bound.max(high.priced.bound);
        let is_inside = along > 0.0 && low.worth + along < high.worth;
        (is_inside && gain > 1e-3 * self.dearest_unit()).then_some(low.worth + along)
    }
}
