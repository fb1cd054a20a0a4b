//! The exact steady state, by convolution over the bases.
//!
//! With kᵢ of base i's units at the depot and zᵢ missing in all, a state's weight is
//!
//! D(Σk) · Πᵢ θᵢ^kᵢ/kᵢ! · awayᵢ(zᵢ − kᵢ) · ψᵢ(zᵢ),
//!
//! where D(n) is n! times the depot's weight. Only ψᵢ depends on base i's stock, so summing out the
//! other bases leaves a view of base i that serves for every level of its own.

use super::network::{Base, Network};
use super::wide::{self, Wide};
use crate::model::{CostCurve, Figures, Limit};
use crate::solver::context::Context;

/// Weights held at once: about half a gigabyte.
const MOST_STORED: f64 = 3e7;
/// What handling one weight costs beside the sums that it is in, in multiplications.
const EFFORT_PER_TERM: f64 = 12.0;

pub(super) struct SteadyState<'a> {
    pub views: Vec<View<'a>>,
    /// The chance that the depot has no unit.
    pub depot_empty: f64,
}

/// One base, with the others' stock fixed.
pub(super) struct View<'a> {
    pub base: &'a Base<'a>,
    /// The mean number of its units that the depot has.
    pub at_depot: f64,
    /// The weight of each number missing, but for ψ.
    missing: Vec<Wide>,
}

/// What one stock level gives at one base.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub figures: Figures,
    pub mean_missing: f64,
    /// The failure rate, as a share of the whole fleet's.
    pub working_share: f64,
}

/// One base's own factors.
struct Chain {
    /// θᵏ/k!.
    shares: Vec<Wide>,
    away: Vec<Wide>,
    /// The weight of k units at the depot, summed over the rest, but for D.
    at_depot: Vec<Wide>,
}

impl Chain {
    fn new(base: &Base, stock: u32, reach: u32, context: &Context) -> Result<Self, Limit> {
        let terms = |most, stock| base.terms(most, stock) as usize;
        let shares =
            wide::running_product(terms(base.most_at_depot, reach), |k| base.depot_share / k);
        let away = base.away.weights(terms(base.away.most(), reach), context)?;
        let rest = wide::correlate(&away, &base.slowdown(stock), shares.len(), context)?;
        Ok(Self { at_depot: wide::product(&shares, &rest), shares, away })
    }
}

impl<'a> Network<'a> {
    /// About the multiplications in [`Self::steady_state`]. Infinite if it would not fit in memory.
    pub fn effort(&self, reach: &[u32]) -> f64 {
        let (mut effort, mut stored, mut so_far) = (0.0, 0.0, 1.0);
        for (base, &reach) in self.bases.iter().zip(reach) {
            let at_depot = base.terms(base.most_at_depot, reach);
            let away = base.terms(base.away.most(), reach);
            effort += base.away.effort(away) + at_depot * (3.0 * so_far + 2.0 * away);
            stored += so_far + 4.0 * (at_depot + away);
            so_far = (so_far + at_depot - 1.0).min(self.depot.most() + 1.0);
        }
        let effort = effort + self.depot.effort(so_far) + EFFORT_PER_TERM * stored;
        if stored > MOST_STORED { f64::INFINITY } else { effort }
    }

    /// The state at `stock`. Each view serves for its base's own stock up to `reach`, which is no
    /// less than `stock`.
    pub fn steady_state(
        &'a self,
        stock: &[u32],
        reach: &[u32],
        context: &Context,
    ) -> Result<SteadyState<'a>, Limit> {
        let chains = (self.bases.iter().enumerate())
            .map(|(at, base)| Chain::new(base, stock[at], reach[at], context))
            .collect::<Result<Vec<_>, _>>()?;
        let room = chains.iter().map(|chain| chain.shares.len() - 1).sum::<usize>() + 1;
        let depot = self.depot.weights(room, context)?;

        // before[i](n): the bases before i have n units at the depot.
        let mut before = vec![vec![Wide::ONE]];
        for (at, chain) in chains[..chains.len() - 1].iter().enumerate() {
            before.push(wide::convolve(&before[at], &chain.at_depot, depot.len(), context)?);
        }
        // after(n): D summed over the bases after i, when the rest have n units at the depot.
        let mut after = wide::product(&depot, &wide::running_product(depot.len(), |n| n));
        let (mut views, mut whole, mut unneeded) = (Vec::new(), Wide::ONE, 0);
        for (at, (chain, before)) in chains.iter().zip(&before).enumerate().rev() {
            let base = &self.bases[at];
            let others = wide::correlate(before, &after, chain.shares.len(), context)?;
            whole = wide::dot(others.iter().zip(&chain.at_depot));
            let chances = wide::chances(&others, &chain.at_depot);
            let at_depot = (0..).zip(chances).map(|(k, chance)| f64::from(k) * chance).sum();
            let count = base.terms(base.most_missing(), reach[at]) as usize;
            let missing = wide::convolve(
                &wide::product(&others, &chain.shares),
                &chain.away,
                count,
                context,
            )?;
            views.push(View { base, at_depot, missing });
            unneeded += chain.shares.len() - 1;
            after = wide::correlate(&chain.at_depot, &after, room - unneeded, context)?;
        }
        views.reverse();
        let empty = chains.iter().fold(Wide::ONE, |weight, chain| weight * chain.at_depot[0]);
        Ok(SteadyState { views, depot_empty: empty.share_of(whole).min(1.0) })
    }
}

impl View<'_> {
    /// About the multiplications in [`Self::at`].
    pub fn effort(&self) -> f64 {
        EFFORT_PER_TERM * self.missing.len() as f64
    }

    pub fn at(&self, stock: u32) -> Outcome {
        let (base, spec) = (self.base, self.base.spec);
        let on_curve =
            |curve: &Option<CostCurve>, units| curve.as_ref().map_or(0.0, |c| c.at(units));
        let mut figures = Figures { stock, ..Figures::default() };
        let (mut short, mut failures_met, mut failures_missed, mut mean_missing) =
            (0.0, 0.0, 0.0, 0.0);
        for (missing, chance) in (0..).zip(wide::chances(&self.missing, &base.slowdown(stock))) {
            mean_missing += chance * f64::from(missing);
            if missing < stock {
                failures_met += chance;
                figures.on_hand += chance * f64::from(stock - missing);
                figures.holding_cost +=
                    chance * on_curve(&spec.holding_cost_curve, stock - missing);
            } else {
                // A failure sees each state as often as that state has failures.
                failures_missed += chance * base.working_share(stock, missing.into());
                short += chance * f64::from(missing > stock);
                figures.backorders += chance * f64::from(missing - stock);
                figures.shortage_cost +=
                    chance * on_curve(&spec.shortage_cost_curve, missing - stock);
            }
        }
        let working_share = f64::max(failures_met + failures_missed, f64::MIN_POSITIVE);
        figures.ready_rate = f64::max(1.0 - short, 0.0);
        figures.fill_rate =
            if spec.failure_rate > 0.0 { failures_met / working_share } else { 1.0 };
        figures.holding_cost += spec.holding_cost.unwrap_or(0.0) * figures.on_hand;
        figures.shortage_cost += spec.shortage_cost.unwrap_or(0.0) * figures.backorders;
        Outcome { figures, mean_missing, working_share }
    }
}
