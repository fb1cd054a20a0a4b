//! The stock that a point's service floors and limits allow.

use std::ops::RangeInclusive;

use crate::model::{Decider, MAX_STOCK};
use crate::solver::context::{Context, Halt};
use crate::solver::family::{Family, Point};
use crate::solver::pipeline::{Pipeline, Shelf};
use crate::solver::wording::askable;

impl Point<'_> {
    pub fn has_floor(&self) -> bool {
        self.min_ready_rate.is_some() || self.min_fill_rate.is_some()
    }

    /// Whether it has no floor or limit.
    pub fn is_unlimited(&self) -> bool {
        !self.has_floor() && self.min_stock == 0 && self.max_stock == MAX_STOCK
    }

    /// The least stock that meets the service floors, and the floor that asks for it.
    pub fn floor_stock(&self, shelf: &impl Shelf) -> Option<(u32, Decider)> {
        let ready =
            self.min_ready_rate.map(|rate| (shelf.stock_for(1.0 - rate), Decider::ReadyRate));
        let for_fill = |rate: f64| if rate > 0.0 { shelf.stock_to_fill(1.0 - rate) } else { 0 };
        let fill = self.min_fill_rate.map(|rate| (for_fill(rate), Decider::FillRate));
        [fill, ready].into_iter().flatten().max_by_key(|floor| floor.0)
    }

    /// The levels allowed. Empty where a floor asks for more than `max_stock`.
    #[inline]
    pub fn allowed(&self, shelf: &impl Shelf) -> RangeInclusive<u32> {
        let floor = if self.has_floor() { self.floor_stock(shelf) } else { None };
        floor.map_or(0, |floor| floor.0).max(self.min_stock)..=self.max_stock
    }

    /// The levels allowed, up to the first at which running short is no likelier than `risk`.
    pub fn allowed_until(&self, pipeline: &Pipeline, risk: f64) -> RangeInclusive<u32> {
        let (least, most) = self.allowed(pipeline).into_inner();
        least..=most.min(pipeline.stock_for(risk).max(least))
    }

    /// The least stock allowed, or why none is and what the point can reach.
    pub fn least_stock(&self, pipeline: &Pipeline) -> Result<u32, Halt> {
        let allowed = self.allowed(pipeline);
        if !allowed.is_empty() {
            return Ok(*allowed.start());
        }
        let (needed, floor) = self.floor_stock(pipeline).unwrap_or_default();
        let (most, figures) = (self.max_stock, self.figures(pipeline, self.max_stock));
        let (field, rate, reached) = match floor == Decider::FillRate {
            true => ("min_fill_rate", self.min_fill_rate, figures.fill_rate),
            false => ("min_ready_rate", self.min_ready_rate, figures.ready_rate),
        };
        let (label, rate) = (self.spec.label(), rate.unwrap_or_default());
        let reached = askable(reached);
        Err(Halt::Infeasible(format!(
            "{label}: {field} {rate} needs a stock of {needed}, but max_stock is {most}, which \
             reaches {reached}"
        )))
    }

    /// How far down P(z > s) must be known for the least stock allowed and its figures.
    pub fn risk_to_cover(&self) -> f64 {
        let floors = [self.min_ready_rate, self.min_fill_rate];
        let risk = floors.into_iter().flatten().fold(1.0, |risk, rate| f64::min(risk, 1.0 - rate));
        if self.min_stock > 0 { 0.0 } else { risk }
    }
}

impl Family<'_> {
    /// Why it has no plan: a floor that is out of reach with the most stock allowed above it.
    pub fn conflict(&self, context: &Context) -> Halt {
        let walked = self.walk(|at, pipeline| {
            context.poll()?;
            self.points[at].least_stock(pipeline).map(|_| self.points[at].max_stock)
        });
        walked.err().unwrap_or_else(|| {
            let top = self.points[0].spec.label();
            Halt::Infeasible(format!(
                "{top}: the floors below it need a supplier that is never short"
            ))
        })
    }
}
