//! One stock point during a replication: its spares, the demands that wait, and their history.

use std::collections::VecDeque;

use super::calendar::Unit;
use super::level::Level;
use crate::model::{CostCurve, Pipeline, StockPoint};

pub(super) struct Shelf<'a> {
    point: &'a StockPoint,
    stock: u32,
    /// Without stock, each unit goes back to its sender. A repair has sent none that it could wait for.
    keeps_claims: bool,
    has_curve: bool,
    /// Demands taken and not yet made good by an arriving unit.
    missing: u32,
    own_waiting: u32,
    /// Who waits, oldest first. Unused where each unit knows its owner.
    claims: VecDeque<Claim>,
    since: f64,
    record: ShelfRecord,
    pub(super) in_shop: Level,
    pub(super) owed: Level,
    pub(super) travelling: Level,
    pub(super) awaiting_parts: Level,
    /// Units on their way from a lender or an emergency source.
    pub(super) rushed: Level,
}

/// Who asks for a spare.
#[derive(Clone, Copy, Debug)]
pub(super) enum Claim {
    /// One of the site's own systems.
    Own,
    /// A point below.
    Order(Unit),
    /// An assembly in repair at this site.
    Repair(Unit),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Way {
    Lateral,
    Emergency,
}

/// What became of a point's own failures, in units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Served {
    pub(super) failures: f64,
    /// They found the shelf empty. The next two are among these.
    pub(super) missed: f64,
    pub(super) lateral: f64,
    pub(super) emergency: f64,
}

/// One point's history: counts of demands, and integrals over time of the rest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ShelfRecord {
    pub(super) demands: f64,
    pub(super) misses: f64,
    /// Units of probes, and those of them that would have found no spare.
    pub(super) probes: f64,
    pub(super) probe_misses: f64,
    pub(super) own: Served,
    pub(super) own_probes: Served,
    pub(super) time_short: f64,
    pub(super) time_empty: f64,
    pub(super) backorders: f64,
    pub(super) own_backorders: f64,
    /// `own_backorders`, and the failures whose unit is on its way.
    pub(super) holes: f64,
    pub(super) on_hand: f64,
    pub(super) holding_cost: f64,
    pub(super) shortage_cost: f64,
    pub(super) shipment_cost: f64,
    pub(super) pipeline: Pipeline,
}

impl ShelfRecord {
    pub(super) fn cost(&self) -> f64 {
        self.holding_cost + self.shortage_cost + self.shipment_cost
    }
}

impl<'a> Shelf<'a> {
    pub(super) fn full(point: &'a StockPoint) -> Self {
        Self {
            point,
            stock: point.stock.unwrap_or(0),
            keeps_claims: point.stock.unwrap_or(0) > 0 || !point.assemblies.is_empty(),
            has_curve: point.holding_cost_curve.is_some() || point.shortage_cost_curve.is_some(),
            missing: 0,
            own_waiting: 0,
            claims: VecDeque::new(),
            since: 0.0,
            record: ShelfRecord::default(),
            in_shop: Level::default(),
            owed: Level::default(),
            travelling: Level::default(),
            awaiting_parts: Level::default(),
            rushed: Level::default(),
        }
    }

    /// Whether it fills orders oldest first, and keeps the failed units that come with them.
    pub(super) fn keeps_claims(&self) -> bool {
        self.keeps_claims
    }

    pub(super) fn on_hand(&self) -> u32 {
        self.stock.saturating_sub(self.missing)
    }

    pub(super) fn backorders(&self) -> u32 {
        self.missing.saturating_sub(self.stock)
    }

    /// The site's own failures that have no unit yet.
    pub(super) fn holes(&self) -> u32 {
        self.own_waiting + self.rushed.count()
    }

    /// Hands out a spare and returns true, or leaves the claim waiting.
    pub(super) fn demand(&mut self, now: f64, claim: Claim) -> bool {
        self.advance(now);
        let (met, own) = (self.missing < self.stock, matches!(claim, Claim::Own));
        self.missing += 1;
        self.record.demands += 1.0;
        self.record.own.failures += f64::from(own);
        if !met {
            self.record.misses += 1.0;
            self.record.own.missed += f64::from(own);
            self.own_waiting += u32::from(own);
            if self.keeps_claims {
                self.claims.push_back(claim);
            }
        }
        met
    }

    /// Gives a spare that is on hand to another member of the pool.
    pub(super) fn lend(&mut self, now: f64) {
        self.advance(now);
        self.missing += 1;
    }

    /// Notes an own failure that is served from elsewhere.
    pub(super) fn bypass(&mut self, now: f64, way: Way) {
        self.advance(now);
        self.rushed.raise(now, 1);
        let ShelfRecord { demands, misses, own, .. } = &mut self.record;
        let by_way = match way {
            Way::Lateral => &mut own.lateral,
            Way::Emergency => &mut own.emergency,
        };
        for count in [demands, misses, &mut own.failures, &mut own.missed, by_way] {
            *count += 1.0;
        }
    }

    pub(super) fn end_bypass(&mut self, now: f64) {
        self.advance(now);
        self.rushed.lower(now, 1);
    }

    /// Notes how a batch would fare, and changes nothing.
    pub(super) fn probe(&mut self, units: u32) {
        self.record.probes += f64::from(units);
        self.record.probe_misses += f64::from(units.saturating_sub(self.on_hand()));
    }

    /// Notes besides that the batch is of its own failures, and how many a loan or an emergency would fill.
    pub(super) fn probe_own(&mut self, units: u32, (lateral, emergency): (u32, u32)) {
        let missed = units.saturating_sub(self.on_hand());
        let own = &mut self.record.own_probes;
        own.failures += f64::from(units);
        own.missed += f64::from(missed);
        own.lateral += f64::from(lateral);
        own.emergency += f64::from(emergency);
    }

    /// Takes in a serviceable unit. Returns the claim that it meets, unless it goes on the shelf.
    pub(super) fn receive(&mut self, now: f64, unit: Unit) -> Option<Claim> {
        self.advance(now);
        self.missing -= 1;
        let claim = match self.keeps_claims {
            true => self.claims.pop_front()?,
            false if unit.owner == unit.at => Claim::Own,
            false => Claim::Order(unit),
        };
        self.own_waiting -= u32::from(matches!(claim, Claim::Own));
        Some(claim)
    }

    /// The history since the last call.
    pub(super) fn take_record(&mut self, now: f64) -> ShelfRecord {
        self.advance(now);
        let (mut record, point) = (std::mem::take(&mut self.record), self.point);
        record.holes = record.own_backorders + self.rushed.take_area(now);
        record.holding_cost += point.holding_cost.unwrap_or(0.0) * record.on_hand;
        record.shortage_cost += point.shortage_cost.unwrap_or(0.0) * record.holes;
        record.shipment_cost =
            point.lateral_cost * record.own.lateral + point.emergency_cost * record.own.emergency;
        record.pipeline = Pipeline {
            shop: self.in_shop.take_area(now),
            supplier: self.owed.take_area(now),
            transit: self.travelling.take_area(now),
            parts: self.awaiting_parts.take_area(now),
        };
        record
    }

    fn advance(&mut self, now: f64) {
        let span = now - std::mem::replace(&mut self.since, now);
        let (on_hand, holes) = (self.on_hand(), self.holes());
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
            record.shortage_cost += cost(&self.point.shortage_cost_curve, holes);
        }
    }
}
