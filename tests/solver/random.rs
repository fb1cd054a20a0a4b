//! Seeded random systems.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rotable::model::{CostCurve, Goal, StockPoint};

use crate::plain::Model;

/// Each site's supplier, by its place in the list.
pub type Shape = &'static [Option<usize>];

pub const LONE_SITE: Shape = &[None];
pub const TWO_BASES: Shape = &[None, Some(0), Some(0)];
pub const FOUR_BASES: Shape = &[None, Some(0), Some(0), Some(0), Some(0)];
pub const CHAIN: Shape = &[None, Some(0), Some(1)];
pub const HUB: Shape = &[None, Some(0), Some(0), Some(1), Some(1)];

pub struct Random(pub StdRng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn sometimes<T>(&mut self, chance: f64, value: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.0.random_bool(chance).then(|| value(self))
    }

    /// A system that the model covers exactly, with costs, prices and fleets but no floors or limits.
    pub fn system(&mut self, items: usize, shape: Shape) -> Vec<StockPoint> {
        let fleets: Vec<_> = (1..=shape.len())
            .map(|site| {
                self.sometimes(if site == shape.len() { 1.0 } else { 0.7 }, |random| {
                    random.0.random_range(2..20)
                })
            })
            .collect();
        let shared_time = self.sometimes(0.3, |random| random.between(0.2, 1.0));
        let mut points = Vec::new();
        for item in 0..items {
            let price = self.between(0.0, 5.0).exp().round();
            let (same_price, return_time) = (self.0.random_bool(0.6), self.sometimes(0.3, |_| 0.4));
            for (site, supplier) in shape.iter().enumerate() {
                let mut point = self.point(site, *supplier, shape.contains(&Some(site)));
                point.item = format!("P{item}");
                point.return_time = supplier.and(return_time).unwrap_or(0.0);
                point.unit_price =
                    Some(if same_price { price } else { price * self.between(0.5, 2.0) });
                point.fleet_size = fleets[site];
                if site == 0 && shared_time.is_some() {
                    (point.shop, point.repair_time) = ("Bench".to_owned(), shared_time);
                }
                points.push(point);
            }
        }
        self.limit_channels(&mut points);
        points
    }

    fn point(&mut self, site: usize, supplier: Option<usize>, supplies: bool) -> StockPoint {
        let mut point = StockPoint::new(format!("S{site}"));
        point.supplier = supplier.map(|supplier| format!("S{supplier}")).unwrap_or_default();
        point.failure_rate = self
            .sometimes(if supplies { 0.3 } else { 1.0 }, |random| random.between(0.05, 1.0))
            .unwrap_or(0.0);
        point.local_repair_probability = self.sometimes(0.6, |random| random.between(0.0, 0.9));
        point.transit_time = self.sometimes(0.8, |random| random.between(0.0, 1.0)).unwrap_or(0.0);
        point.repair_time = Some(self.between(0.2, 1.5));
        point.holding_cost = self.sometimes(0.8, |random| random.between(0.5, 5.0));
        point.shortage_cost = point.holding_cost.map(|_| self.between(0.0, 60.0));
        point.quantity_per_system = self.sometimes(0.3, |random| random.0.random_range(1..4));
        point
    }

    fn limit_channels(&mut self, points: &mut [StockPoint]) {
        for at in 0..points.len() {
            let arrivals = Model { points, goal: &Goal::Evaluate }.shop_arrivals(at);
            let load = arrivals * points[at].repair_time.unwrap_or(0.0);
            if !points[at].shop.is_empty() || self.0.random_bool(0.7) {
                points[at].channels = Some((load / 0.65) as u32 + 1);
            }
        }
    }

    pub fn add_floors(&mut self, points: &mut [StockPoint]) {
        for point in points {
            point.min_ready_rate = self.sometimes(0.2, |random| random.between(0.3, 0.95));
            point.min_fill_rate = self.sometimes(0.2, |random| random.between(0.3, 0.9));
            point.min_stock =
                self.sometimes(0.15, |random| random.0.random_range(1..3)).unwrap_or(0);
        }
    }

    /// Caps every point, so that brute force sees every plan.
    pub fn add_limits(&mut self, points: &mut [StockPoint], most: u32) {
        for point in points {
            let least = point.min_stock.max(point.min_fill_rate.map_or(0, |_| 1));
            let low = self.sometimes(0.15, |random| random.0.random_range(least..=most));
            point.max_stock = Some(low.unwrap_or(most));
        }
    }

    /// Turns some costs into curves that need not be convex.
    pub fn bend_costs(&mut self, points: &mut [StockPoint]) {
        for point in points {
            if let Some(rate) = point.holding_cost.take_if(|_| self.0.random_bool(0.6)) {
                point.holding_cost_curve = Some(self.curve(rate));
            }
            if let Some(rate) = point.shortage_cost.take_if(|_| self.0.random_bool(0.6)) {
                point.shortage_cost_curve = Some(self.curve(rate));
            }
        }
    }

    fn curve(&mut self, rate: f64) -> CostCurve {
        let (mut units, mut cost) = (0, 0.0);
        CostCurve::new([(); 3].map(|()| {
            units += self.0.random_range(1..3);
            cost += rate * self.between(-2.0, 2.0).exp();
            (units, cost)
        }))
    }
}
