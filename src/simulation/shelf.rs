//! One stock point during a replication: its spares, the demands that wait, and their history.

use std::collections::VecDeque;

use super::calendar::Unit;
use super::level::Level;
use crate::model::{CostCurve, Pipeline, StockPoint};

pub(super) struct Shelf<'a> {
    point: &'a StockPoint,
    stock: u32,
    has_curve: bool,
    /// Demands taken and not yet made good by an arriving unit.
    missing: u32,
    own_waiting: u32,
    /// Who waits, oldest first. Unused without stock, where each unit knows its owner.
    claims: VecDeque<Unit>,
    since: f64,
    record: ShelfRecord,
    pub(super) in_shop: Level,
    pub(super) owed: Level,
    pub(super) travelling: Level,
}

/// One point's history: counts of demands, and integrals over time of the rest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ShelfRecord {
    pub(super) demands: f64,
    pub(super) misses: f64,
    /// Units of probes, and those of them that would have found no spare.
    pub(super) probes: f64,
    pub(super) probe_misses: f64,
    pub(super) time_short: f64,
    pub(super) time_empty: f64,
    pub(super) backorders: f64,
    pub(super) own_backorders: f64,
    pub(super) on_hand: f64,
    pub(super) holding_cost: f64,
    pub(super) shortage_cost: f64,
    pub(super) pipeline: Pipeline,
}

impl<'a> Shelf<'a> {
    pub(super) fn full(point: &'a StockPoint) -> Self {
        Self {
            point,
            stock: point.stock.unwrap_or(0),
            has_curve: point.holding_cost_curve.is_some() || point.shortage_cost_curve.is_some(),
            missing: 0,
            own_waiting: 0,
            claims: VecDeque::new(),
            since: 0.0,
            record: ShelfRecord::default(),
            in_shop: Level::default(),
            owed: Level::default(),
            travelling: Level::default(),
        }
    }

    pub(super) fn holds_stock(&self) -> bool {
        self.stock > 0
    }

    /// The site's own failures that wait for a spare.
    pub(super) fn own_waiting(&self) -> u32 {
        self.own_waiting
    }

    /// Hands out a spare and returns true, or leaves the claim waiting.
    pub(super) fn demand(&mut self, now: f64, claim: Unit, own: bool) -> bool {
        self.advance(now);
        let met = self.missing < self.stock;
        self.missing += 1;
        self.record.demands += 1.0;
        if !met {
            self.record.misses += 1.0;
            self.own_waiting += u32::from(own);
            if self.holds_stock() {
                self.claims.push_back(claim);
            }
        }
        met
    }

    /// Notes how a batch would fare, and changes nothing.
    pub(super) fn probe(&mut self, units: u32) {
        let on_hand = self.stock.saturating_sub(self.missing);
        self.record.probes += f64::from(units);
        self.record.probe_misses += f64::from(units.saturating_sub(on_hand));
    }

    /// Takes in a serviceable unit. Returns the claim that it meets, unless it goes on the shelf.
    pub(super) fn receive(&mut self, now: f64, unit: Unit) -> Option<Unit> {
        self.advance(now);
        self.missing -= 1;
        let claim = if self.holds_stock() { self.claims.pop_front()? } else { unit };
        self.own_waiting -= u32::from(claim.owner == unit.at);
        Some(claim)
    }

    /// The history since the last call.
    pub(super) fn take_record(&mut self, now: f64) -> ShelfRecord {
        self.advance(now);
        let mut record = std::mem::take(&mut self.record);
        record.holding_cost += self.point.holding_cost.unwrap_or(0.0) * record.on_hand;
        record.shortage_cost += self.point.shortage_cost.unwrap_or(0.0) * record.own_backorders;
        record.pipeline = Pipeline {
            shop: self.in_shop.take_area(now),
            supplier: self.owed.take_area(now),
            transit: self.travelling.take_area(now),
        };
        record
    }

    fn advance(&mut self, now: f64) {
        let span = now - std::mem::replace(&mut self.since, now);
        let on_hand = self.stock.saturating_sub(self.missing);
        let waiting = self.missing.saturating_sub(self.stock);
        let record = &mut self.record;
        record.time_short += span * f64::from(waiting > 0);
        record.time_empty += span * f64::from(on_hand == 0);
        record.backorders += span * f64::from(waiting);
        record.own_backorders += span * f64::from(self.own_waiting);
        record.on_hand += span * f64::from(on_hand);
        if self.has_curve {
            let cost = |curve: &Option<CostCurve>, units| {
                curve.as_ref().map_or(0.0, |curve| span * curve.at(units))
            };
            record.holding_cost += cost(&self.point.holding_cost_curve, on_hand);
            record.shortage_cost += cost(&self.point.shortage_cost_curve, self.own_waiting);
        }
    }
}
