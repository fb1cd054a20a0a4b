//! The stock that a point's service floors and limits allow.

use std::ops::RangeInclusive;

use super::tree::{Missing, Point};
use crate::model::{Decider, MAX_STOCK};

impl Point<'_> {
    pub fn has_floor(&self) -> bool {
        self.min_ready_rate.is_some() || self.min_fill_rate.is_some()
    }

    /// The least stock that meets the service floors, and the floor that asks for it.
    /// `stock_for(risk)` is the smallest s with P(z > s) ≤ risk.
    pub fn floor_stock(&self, stock_for: impl Fn(f64) -> u32) -> Option<(u32, Decider)> {
        let ready = self.min_ready_rate.map(|rate| (stock_for(1.0 - rate), Decider::ReadyRate));
        // The fill rate at s is the ready rate at s − 1.
        let for_fill = |rate: f64| if rate > 0.0 { stock_for(1.0 - rate) + 1 } else { 0 };
        let fill = self.min_fill_rate.map(|rate| (for_fill(rate), Decider::FillRate));
        [fill, ready].into_iter().flatten().max_by_key(|floor| floor.0)
    }

    /// The levels allowed. Empty where a floor asks for more than `max_stock`.
    pub fn allowed(&self, stock_for: impl Fn(f64) -> u32) -> RangeInclusive<u32> {
        let floor = self.floor_stock(stock_for).map_or(0, |floor| floor.0);
        floor.max(self.spec.min_stock)..=self.spec.max_stock.unwrap_or(MAX_STOCK)
    }

    /// The levels allowed, up to the first at which running short is no likelier than `risk`.
    pub fn allowed_until(&self, missing: &Missing, risk: f64) -> RangeInclusive<u32> {
        let (least, most) = self.allowed(|risk| missing.survival.stock_for(risk)).into_inner();
        least..=most.min(missing.survival.stock_for(risk).max(least))
    }

    /// How far down P(z > s) must be known for the least stock allowed and its figures.
    pub fn risk_to_cover(&self) -> f64 {
        let floors = [self.min_ready_rate, self.min_fill_rate];
        let risk = floors.into_iter().flatten().fold(1.0, |risk, rate| f64::min(risk, 1.0 - rate));
        if self.spec.min_stock > 0 { 0.0 } else { risk }
    }

    /// Why no level is allowed, and what the point can reach.
    pub fn explain_conflict(&self, missing: &Missing) -> String {
        let most = self.spec.max_stock.unwrap_or(MAX_STOCK);
        let (needed, floor) =
            self.floor_stock(|risk| missing.survival.stock_for(risk)).unwrap_or_default();
        let figures = self.figures(missing, most);
        let (field, rate, reached) = match floor {
            Decider::FillRate => ("min_fill_rate", self.min_fill_rate, figures.fill_rate),
            _ => ("min_ready_rate", self.min_ready_rate, figures.ready_rate),
        };
        let (label, rate) = (self.spec.label(), rate.unwrap_or_default());
        // Rounded down, so that the rate named can be asked for.
        let reached = (reached * 1e6).floor() / 1e6;
        format!(
            "{label}: {field} {rate} needs a stock of {needed}, but max_stock is {most}, which \
             reaches {reached}"
        )
    }
}
