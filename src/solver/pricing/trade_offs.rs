//! What each point of a family could trade between its own downtime and the family's value.
//!
//! A plan's value is the least plus each point's reduced cost: how much worse its choice is than its
//! best. A supplier's is shared out by demand among the points at and below it. For each point and
//! each change δ in the price of its downtime, this finds the least of its share plus δ·downtime.

use super::gauge::Gauge;
use super::prepared::Prepared;
use super::search::Site;
use crate::model::Limit;
use crate::solver::context::Context;
use crate::solver::measures::{Amounts, Measure};

/// The prices tried, as multiples of the one in force.
pub(in crate::solver) const MULTIPLES: [f64; 16] =
    [0.0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.52, 0.66, 0.8, 0.92, 1.1, 1.4, 3.0];
pub(in crate::solver) type Lanes = [f64; MULTIPLES.len()];

pub(in crate::solver) struct TradeOffs {
    /// No plan has a lower value.
    pub least: f64,
    /// By point and multiple.
    pub lanes: Vec<Lanes>,
}

impl Prepared<'_> {
    /// `in_force` is the part of each point's price of downtime that is multiplied.
    pub fn trade_offs(&self, in_force: &[f64], context: &Context) -> Result<TradeOffs, Limit> {
        let walk = Walk { gauge: &self.gauge, prices: &self.prices, in_force, context };
        let mut result =
            TradeOffs { least: -self.left_off, lanes: vec![Lanes::default(); in_force.len()] };
        for top in self.tops() {
            let (least, loss) = walk.subtree(top, &mut result.lanes)?;
            result.least += least - loss;
        }
        Ok(result)
    }
}

struct Walk<'a> {
    gauge: &'a Gauge<'a>,
    prices: &'a [Amounts],
    in_force: &'a [f64],
    context: &'a Context<'a>,
}

impl Walk<'_> {
    #[inline]
    fn changes(&self, at: usize) -> Lanes {
        MULTIPLES.map(|multiple| (multiple - 1.0) * self.in_force[at])
    }

    /// Sets the `lanes` of the subtree. Returns its least value, and the most that rounding its
    /// suppliers' stock up to the levels tried can cost.
    fn subtree(&self, site: Site, lanes: &mut [Lanes]) -> Result<(f64, f64), Limit> {
        let (family, levels) = (&self.gauge.family, self.gauge.levels(site.at, site.pipeline));
        let members = self.members(site.at);
        members.iter().for_each(|&(at, _)| lanes[at].fill(f64::MAX));
        let mut here = vec![Lanes::default(); if site.echelon.is_some() { lanes.len() } else { 0 }];
        let mut sweep = site.echelon.map(|it| (it.lowest, it.descend(family, site.pipeline)));
        let (mut least, mut loss) = (f64::MAX, 0.0);
        let mut next = Some(*levels.end()).filter(|_| !levels.is_empty());
        while let Some(stock) = next {
            let own = self.gauge.amounts(site.at, site.pipeline, stock);
            let step = site.stride(stock, &levels).min(stock - levels.start());
            next = (step > 0).then(|| stock - step);
            let unit = self.prices[site.at][Measure::Money] * self.gauge.steepest_price(site.at);
            let (mut value, mut lost) =
                (self.prices[site.at].dot(own), unit * f64::from(step.saturating_sub(1)));
            if let Some((_, sweep)) = sweep.as_mut().filter(|sweep| stock >= sweep.0) {
                let level = sweep.at(stock, self.context)?;
                for (column, &at) in site.swept().iter().enumerate() {
                    let (prices, changes) = (self.prices[at], self.changes(at));
                    let (mut best, mut lowest) = (f64::MAX, [f64::MAX; MULTIPLES.len()]);
                    self.gauge.climb(at, level.column(column), |_, amounts| {
                        let value = prices.dot(amounts);
                        best = best.min(value);
                        lower(
                            &mut lowest,
                            changes.map(|change| value + change * amounts[Measure::Downtime]),
                        );
                        lowest[MULTIPLES.len() - 1] / prices[Measure::Money]
                    });
                    (here[at], value) = (lowest.map(|lane| lane - best), value + best);
                }
            }
            for (at, pipeline) in family.pipelines_below(site.pipeline, stock, site.unswept(stock))
            {
                self.context.poll()?;
                let echelon = self.gauge.echelon(at, &pipeline, self.context)?;
                let below = self.subtree(
                    Site { at, pipeline: &pipeline, echelon: echelon.as_ref() },
                    &mut here,
                )?;
                (value, lost) = (value + below.0, lost + below.1);
            }
            if value >= f64::MAX {
                break;
            }
            (least, loss) = (least.min(value), f64::max(loss, lost));
            let own = self.changes(site.at).map(|change| change * own[Measure::Downtime]);
            for &(at, share) in &members {
                let part = if at == site.at { own } else { here[at] };
                lower(&mut lanes[at], part.map(|lane| lane + share * value));
            }
        }
        for &(at, share) in &members {
            lanes[at] = lanes[at].map(|lane| lane - share * least);
        }
        Ok((least, loss))
    }

    /// The points at and below `top`, each with its share of the reduced cost there.
    fn members(&self, top: usize) -> Vec<(usize, f64)> {
        let points = &self.gauge.family.points;
        let (mut members, mut done) = (vec![(top, 1.0)], 0);
        while let Some(&(at, share)) = members.get(done) {
            let point = &points[at];
            // A supplier's own systems gain the most from its stock, so they must bear the most.
            let own = if point.is_leaf() {
                1.0
            } else {
                point.own_share.max(point.systems.map_or(0.0, |_| 0.6))
            };
            let below = if own < 1.0 { share * (1.0 - own) / (1.0 - point.own_share) } else { 0.0 };
            members[done].1 *= own;
            members.extend(
                point
                    .children
                    .clone()
                    .map(|child| (child, below * points[child].resupply.supplier_share)),
            );
            done += 1;
        }
        members
    }
}

#[inline(always)]
fn lower(lanes: &mut Lanes, others: Lanes) {
    *lanes =
        std::array::from_fn(
            |lane| if others[lane] < lanes[lane] { others[lane] } else { lanes[lane] },
        );
}
