//! One tree as a closed queueing network, with one chain of units for each base.

use super::wide::{self, Wide};
use crate::model::{Figures, Floor, Limit, MAX_STOCK, StockPoint};
use crate::probability::with_tolerance;
use crate::solver::context::Context;
use crate::solver::problem::{Problem, has_holding_cost};

/// A count is cut off where its chance is under e⁻⁴⁵.
const RARITY: f64 = 45.0;

pub(super) struct Network<'a> {
    /// Unset where the tree is one base alone.
    pub depot_row: Option<usize>,
    pub depot: Stations,
    /// In the tree's order.
    pub bases: Vec<Base<'a>>,
}

pub(super) struct Base<'a> {
    pub row: usize,
    pub spec: &'a StockPoint,
    /// M, the units at work when none is short.
    pub installed: f64,
    /// θ, its share of the depot's demand with every fleet whole.
    pub depot_share: f64,
    pub away: Stations,
    /// The most of its units that the depot has, but for a negligible chance. May be infinite.
    pub most_at_depot: f64,
    pub min_ready_rate: Option<f64>,
    pub min_fill_rate: Option<f64>,
}

/// A site's shop, and the journeys that involve no queue, at the rates of whole fleets.
#[derive(Clone, Copy, Default)]
pub(super) struct Stations {
    pub shop: Option<usize>,
    pub channels: Option<u32>,
    /// Arrivals times the mean repair time.
    pub shop_load: f64,
    /// Departures times the time that they take.
    pub travel_load: f64,
}

impl<'a> Network<'a> {
    pub fn new(
        problem: &Problem<'a>,
        index: usize,
        channels: impl Fn(usize) -> Option<u32>,
    ) -> Self {
        let system = problem.system;
        let stations = |row: usize| {
            let node = system.node(row);
            let shop = node.shop.map(|shop| shop as usize);
            Stations {
                shop,
                channels: shop.and_then(&channels),
                shop_load: node.repairs * problem.point(row).mean_repair_time(),
                travel_load: problem.travelling(row),
            }
        };
        let rows = system.tree(index);
        let depot_row = (rows.len() > 1).then_some(rows[0] as usize);
        let depot = depot_row.map_or_else(Stations::default, stations);
        let bases = rows.iter().skip(depot_row.iter().count()).map(|&row| {
            let (row, spec) = (row as usize, problem.point(row as usize));
            let systems = system.sites()[system.node(row).site as usize].fleet_size.unwrap_or(1);
            let depot_share = problem.supplier_share(row);
            let thinned =
                if depot_share > 0.0 { most_near(depot_share * depot.most()) } else { 0.0 };
            Base {
                row,
                spec,
                installed: f64::from(systems) * f64::from(spec.quantity_per_system.unwrap_or(1)),
                depot_share,
                away: stations(row),
                most_at_depot: thinned.min(depot.most()),
                min_ready_rate: problem.floor(row, Floor::ReadyRate),
                min_fill_rate: problem.floor(row, Floor::FillRate),
            }
        });
        Self { depot_row, depot, bases: bases.collect() }
    }

    /// One level for each base.
    pub fn levels(&self, level: impl Fn(&Base) -> u32) -> Vec<u32> {
        self.bases.iter().map(level).collect()
    }
}

impl Base<'_> {
    /// The most units missing, but for a negligible chance, whatever the stock. May be infinite.
    pub fn most_missing(&self) -> f64 {
        self.away.most() + self.most_at_depot
    }

    /// The number of values, from 0 up, of a count that exceeds neither `most` nor the base's units.
    pub fn terms(&self, most: f64, stock: u32) -> f64 {
        most.min(self.installed + f64::from(stock)) + 1.0
    }

    pub fn max_stock(&self) -> u32 {
        self.spec.max_stock.unwrap_or(MAX_STOCK)
    }

    /// Whether least cost weighs its stock. Otherwise it holds the least allowed.
    pub fn is_priced(&self) -> bool {
        has_holding_cost(self.spec)
    }

    pub fn has_floor(&self) -> bool {
        self.min_ready_rate.is_some() || self.min_fill_rate.is_some()
    }

    /// The first floor that these figures fall short of.
    pub fn missed_floor(&self, figures: &Figures) -> Option<Floor> {
        let misses = |floor: Option<f64>, rate: f64| {
            floor.is_some_and(|floor| 1.0 - rate > with_tolerance(1.0 - floor))
        };
        let no_shelf = figures.stock == 0 && self.min_fill_rate.is_some_and(|floor| floor > 0.0);
        let ready = misses(self.min_ready_rate, figures.ready_rate).then_some(Floor::ReadyRate);
        let fill = no_shelf || misses(self.min_fill_rate, figures.fill_rate);
        ready.or(fill.then_some(Floor::FillRate))
    }

    /// ψ(z) = Π_{j<z} min(1, (M + s − j)/M): how much slower failures make z missing units.
    pub fn slowdown(&self, stock: u32) -> Vec<Wide> {
        let count = self.terms(self.most_missing(), stock) as usize;
        wide::running_product(count, |missing| self.working_share(stock, missing - 1.0))
    }

    pub fn working_share(&self, stock: u32, missing: f64) -> f64 {
        ((self.installed + f64::from(stock) - missing) / self.installed).min(1.0)
    }
}

impl Stations {
    /// The most units here, but for a negligible chance. Fleets that are not whole send fewer, so a
    /// bound for endless fleets holds. Infinite where those would saturate the shop.
    pub fn most(&self) -> f64 {
        self.most_in_shop() + most_near(self.travel_load)
    }

    fn most_in_shop(&self) -> f64 {
        let unqueued = most_near(self.shop_load);
        match self.channels.map(f64::from).filter(|&channels| channels < unqueued) {
            None => unqueued,
            // P(c + j or more) ≤ ρʲ.
            Some(channels) if channels > self.shop_load => {
                channels + (RARITY / (channels / self.shop_load).ln()).ceil()
            }
            Some(_) => f64::INFINITY,
        }
    }

    /// The multiplications in [`Self::weights`].
    pub fn effort(&self, count: f64) -> f64 {
        count.min(self.most_in_shop() + 1.0) * count.min(most_near(self.travel_load) + 1.0)
    }

    /// The product-form weights of 0, 1 and so on units here, in at most `count` terms.
    pub fn weights(&self, count: usize, context: &Context) -> Result<Vec<Wide>, Limit> {
        let terms = |most: f64| count.min((most + 1.0) as usize);
        let channels = self.channels.map_or(f64::INFINITY, f64::from);
        let shop =
            wide::running_product(terms(self.most_in_shop()), |n| self.shop_load / n.min(channels));
        let travel =
            wide::running_product(terms(most_near(self.travel_load)), |n| self.travel_load / n);
        wide::convolve(&shop, &travel, count, context)
    }
}

/// The most of a Poisson or binomial count with this mean, by Bernstein's inequality.
fn most_near(mean: f64) -> f64 {
    if mean > 0.0 { (mean + (2.0 * RARITY * mean).sqrt() + 2.0 * RARITY / 3.0).ceil() } else { 0.0 }
}
