//! One family, kept ready to be solved at price after price.

use super::gauge::Gauge;
use super::linked::Linked;
use super::node::{Holding, Node};
use super::search::{Search, Site};
use crate::model::Limit;
use crate::solver::context::{Context, Halt};
use crate::solver::echelon::Echelon;
use crate::solver::linked::Links;
use crate::solver::measures::{Amounts, Measure};
use crate::solver::pipeline::Pipeline;

/// Below this risk of running short, the figures are rounding.
pub(super) const LEAST_RISK: f64 = 1e-13;
/// Levels are laid out this much further than the prices need, since prices move.
const HEADROOM: f64 = 1e-2;

pub(in crate::solver) struct Prepared<'a> {
    pub(super) gauge: Gauge<'a>,
    /// Set for a linked family, which lays out no `tops`.
    links: Option<Links>,
    tops: Vec<(usize, Pipeline, Option<Echelon>)>,
    /// By point.
    pub(super) prices: Vec<Amounts>,
    /// The most that levels beyond the least risk could gain.
    pub(super) left_off: f64,
}

/// A family's best plan at some prices.
pub(in crate::solver) struct Priced {
    /// By point.
    pub held: Vec<Holding>,
    /// No plan has a lower value.
    pub bound: f64,
}

impl<'a> Prepared<'a> {
    pub(super) fn new(gauge: Gauge<'a>, links: Option<Links>) -> Self {
        Self { gauge, links, tops: Vec::new(), prices: Vec::new(), left_off: 0.0 }
    }

    /// Takes new prices, by point, and lays out every level that may pay at them or has more than `risk`.
    pub(super) fn reprice(
        &mut self,
        prices: impl Iterator<Item = Amounts>,
        risk: f64,
        context: &Context,
    ) -> Result<(), Limit> {
        self.prices.clear();
        self.prices.extend(prices);
        let stakes =
            self.prices.iter().enumerate().map(|(at, &prices)| self.gauge.stakes(at, prices).1);
        let stake = stakes.fold(0.0, f64::max);
        // A hole costs the more downtime the more holes there are, hence the margin.
        let needed = (self.cheapest_unit() / stake / 8.0).min(0.1);
        self.left_off = if needed < LEAST_RISK {
            10.0 * LEAST_RISK * stake * self.prices.len() as f64
        } else {
            0.0
        };
        if needed.min(risk).max(LEAST_RISK) < self.gauge.risk {
            self.lay_out((needed * HEADROOM).min(risk).max(LEAST_RISK), context)?;
        }
        Ok(())
    }

    fn lay_out(&mut self, risk: f64, context: &Context) -> Result<(), Limit> {
        self.gauge.risk = risk;
        let tops = self.gauge.family.tops().filter(|_| self.links.is_none()).map(|at| {
            let pipeline = self.gauge.family.top_pipeline(at);
            self.gauge.echelon(at, &pipeline, context).map(|echelon| (at, pipeline, echelon))
        });
        self.tops = tops.collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Lays out every level that can be within `slack` of the best. One that is left off wastes
    /// nearly all of a unit's price.
    pub fn reach(&mut self, slack: f64, context: &Context) -> Result<(), Limit> {
        let is_needed = slack > self.cheapest_unit() / 2.0 && self.gauge.risk > LEAST_RISK;
        if is_needed { self.lay_out(LEAST_RISK, context) } else { Ok(()) }
    }

    fn unit_values(&self) -> impl Iterator<Item = f64> {
        self.prices
            .iter()
            .enumerate()
            .map(|(at, prices)| prices[Measure::Money] * self.gauge.price(at))
    }

    fn cheapest_unit(&self) -> f64 {
        self.unit_values().filter(|&value| value > 0.0).fold(f64::MAX, f64::min)
    }

    pub(super) fn bytes(&self) -> usize {
        let tops = self.tops.iter().map(|(_, pipeline, echelon)| {
            let terms = (pipeline.survival.stock_for(0.0) - pipeline.survival.start()) as usize;
            24 * terms * (1 + 9 * pipeline.given.len())
                + echelon.as_ref().map_or(0, |it| 24 * it.layout().cell_count())
        });
        300 * self.prices.len() + tops.sum::<usize>()
    }

    pub(super) fn tops(&self) -> impl Iterator<Item = Site<'_>> {
        self.tops.iter().map(|(at, pipeline, echelon)| Site {
            at: *at,
            pipeline,
            echelon: echelon.as_ref(),
        })
    }

    /// The value of the dearest unit.
    pub fn dearest_unit(&self) -> f64 {
        self.unit_values().fold(0.0, f64::max)
    }

    /// For each tree, the choices within `slack` of its best. From the stock on hand their money
    /// is at the best worth of a spare unit, until it is settled.
    pub fn near_best(
        &mut self,
        slack: f64,
        hint: &[Holding],
        context: &Context,
    ) -> Result<Vec<Node>, Halt> {
        if self.starts_from_stock() {
            self.best_from_stock(hint, context)?;
        }
        self.nodes(slack, hint, context)
    }

    /// The same, with the choices of the points below the suppliers' stock in `held`.
    pub fn near_plan(
        &mut self,
        slack: f64,
        held: &[Holding],
        context: &Context,
    ) -> Result<Vec<Node>, Halt> {
        match self.linked(context) {
            Some(linked) => linked.ends_near(held, slack),
            None => self.near_best(slack, held, context),
        }
    }

    fn linked<'l>(&'l self, context: &'l Context<'l>) -> Option<Linked<'l>> {
        Some(Linked {
            gauge: &self.gauge,
            links: self.links.as_ref()?,
            prices: &self.prices,
            context,
        })
    }

    pub fn starts_from_stock(&self) -> bool {
        self.gauge.worth.is_some()
    }

    pub(super) fn nodes(
        &self,
        slack: f64,
        hint: &[Holding],
        context: &Context,
    ) -> Result<Vec<Node>, Halt> {
        if let Some(linked) = self.linked(context) {
            return linked.nodes(slack, hint);
        }
        let search = Search { gauge: &self.gauge, prices: &self.prices, slack, hint, context };
        let nodes: Vec<Node> = self.tops().map(|top| search.node(top)).collect::<Result<_, _>>()?;
        match nodes.iter().all(|node| node.best().is_some()) {
            true => Ok(nodes),
            false => Err(self.gauge.family.conflict(context)),
        }
    }

    /// The best of `nodes`, with its money not yet settled.
    pub fn best_of(&self, nodes: &[Node]) -> Priced {
        let mut held = vec![Holding::default(); self.prices.len()];
        nodes.iter().for_each(|node| node.follow_best(&mut |node, best| held[node.at] = best.held));
        Priced {
            held,
            bound: nodes.iter().map(|node| node.least - node.loss).sum::<f64>() - self.left_off,
        }
    }

    pub fn value(&self, held: &[Holding]) -> f64 {
        self.prices.iter().zip(held).map(|(prices, held)| prices.dot(held.amounts)).sum()
    }

    pub fn best(&mut self, hint: &[Holding], context: &Context) -> Result<Priced, Halt> {
        match self.gauge.worth {
            None => Ok(self.best_of(&self.nodes(0.0, hint, context)?)),
            Some(_) => self.best_from_stock(hint, context),
        }
    }

    /// From the stock on hand money does not add up over points, so the first holds the family's.
    pub fn settle(&self, held: &mut [Holding]) {
        if self.starts_from_stock() {
            let specs = self.gauge.family.points.iter().map(|point| point.spec);
            let outlay = self.gauge.tariff.outlay(specs.zip(held.iter().map(|held| held.stock)));
            held.iter_mut().for_each(|held| held.amounts[Measure::Money] = 0.0);
            held[0].amounts[Measure::Money] = outlay.searched;
        }
    }

    /// The plan that is nearest to `wanted` among those allowed.
    pub fn hold(&self, wanted: &[u32], context: &Context) -> Result<Vec<Holding>, Halt> {
        if let Some(linked) = self.linked(context) {
            return linked.hold(wanted);
        }
        let (family, mut held) = (&self.gauge.family, vec![Holding::default(); self.prices.len()]);
        family.walk::<Halt>(|at, pipeline| {
            context.poll()?;
            let point = &family.points[at];
            let stock = wanted[at].clamp(point.least_stock(pipeline)?, point.max_stock);
            held[at] = Holding { stock, amounts: self.gauge.amounts(at, pipeline, stock) };
            Ok(stock)
        })?;
        self.settle(&mut held);
        Ok(held)
    }
}
