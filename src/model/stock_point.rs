//! One row of a system, and the checks that need no other row.

use std::fmt;

use super::Range::{BelowOne, Between, NotNegative, Positive};
use super::{Assembly, CostCurve, History, MAX_CHANNELS, MAX_STOCK, Violations, name_fault};

/// One item at one site. Every rate and time in a system uses one unit of time.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StockPoint {
    /// The part's name. Empty: the one unnamed item.
    pub item: String,
    /// The site's name.
    pub site: String,
    /// The site that resupplies this one. Empty: the top of the tree.
    pub supplier: String,
    /// The site's own failures per unit of time.
    pub failure_rate: f64,
    /// The share of demand repaired here. Unset: 0, but 1 at the top.
    pub local_repair_probability: Option<f64>,
    /// Travel time from the supplier or, at the top, the lead time of a new unit.
    pub transit_time: f64,
    /// A failed unit's travel time to the supplier.
    pub return_time: f64,
    /// Repairs that one busy channel finishes per unit of time.
    pub repair_rate: Option<f64>,
    /// Mean time of one repair, in place of `repair_rate`.
    pub repair_time: Option<f64>,
    /// Standard deviation of the repair time over its mean. Unset: 1, exponential.
    pub repair_cv: Option<f64>,
    /// Repairs that the shop can work on at once. Unset: unlimited.
    pub channels: Option<u32>,
    /// The name of a shop shared at this site. Empty: a shop of its own.
    pub shop: String,
    /// Cost of one unit on the shelf per unit of time.
    pub holding_cost: Option<f64>,
    /// Cost of one own failure kept waiting per unit of time.
    pub shortage_cost: Option<f64>,
    /// Floor on the share of time with no backorder.
    pub min_ready_rate: Option<f64>,
    /// Floor on the share of demands met from the shelf.
    pub min_fill_rate: Option<f64>,
    /// The least stock allowed.
    pub min_stock: u32,
    /// The most stock allowed.
    pub max_stock: Option<u32>,
    /// Spares held today.
    pub stock: Option<u32>,
    /// Price of one unit.
    pub unit_price: Option<f64>,
    /// Systems that the site operates.
    pub fleet_size: Option<u32>,
    /// Units of this item installed in each system. Unset: 1.
    pub quantity_per_system: Option<u32>,
    /// Cost of one channel per unit of time. Least cost then chooses the shop's channels.
    pub channel_cost: Option<f64>,
    /// The most channels that may be chosen.
    pub max_channels: Option<u32>,
    /// Holding cost by units on the shelf, in place of `holding_cost`.
    pub holding_cost_curve: Option<CostCurve>,
    /// Shortage cost by own failures kept waiting, in place of `shortage_cost`.
    pub shortage_cost_curve: Option<CostCurve>,
    /// Variance over mean of the site's own failures. Unset: 1, Poisson.
    pub variance_to_mean: Option<f64>,
    /// How unsure `failure_rate` is: its standard deviation over its mean.
    pub failure_rate_cv: f64,
    /// A system works with this many of its `quantity_per_system` units. Unset: all.
    pub required_per_system: Option<u32>,
    /// Cost of moving one unit of today's stock here from another site.
    pub transfer_cost: f64,
    /// The name of a group of points that have targets in common. Empty: it is in none.
    pub group: String,
    /// Floor on the fill rate of the site's own failures, over all items. 0: none.
    pub site_min_fill_rate: f64,
    /// Limit on the mean wait of the site's own failures, over all items. 0: none.
    pub site_max_waiting_time: f64,
    /// Floor on the site's availability. 0: none.
    pub site_min_availability: f64,
    /// Floor on the fill rate of the group's own failures, over all sites. 0: none.
    pub group_min_fill_rate: f64,
    /// Limit on the mean wait of the group's own failures, over all sites. 0: none.
    pub group_max_waiting_time: f64,
    /// The assemblies that the item is part of.
    pub assemblies: Vec<Assembly>,
    /// Sites that name the same pool lend the item to each other. Empty: it is in none.
    pub pool: String,
    /// Travel time of a unit that this site borrows.
    pub lateral_time: f64,
    /// Time in which an outside source fills a failure that finds no spare. Unset: there is none.
    pub emergency_time: Option<f64>,
    /// Cost of borrowing one unit.
    pub lateral_cost: f64,
    /// Cost of one emergency shipment.
    pub emergency_cost: f64,
    /// Past demand. Only fits and backtests read it.
    pub(crate) history: Option<Box<History>>,
}

impl StockPoint {
    /// A point at `site` with every other field unset.
    pub fn new(site: impl Into<String>) -> Self {
        Self { site: site.into(), ..Self::default() }
    }

    /// α, the share of demand repaired here.
    pub(crate) fn local_share(&self) -> f64 {
        self.local_repair_probability.unwrap_or(if self.supplier.is_empty() { 1.0 } else { 0.0 })
    }

    /// 1/μ; 0 where nothing is repaired and none is given.
    pub(crate) fn mean_repair_time(&self) -> f64 {
        self.repair_time.or(self.repair_rate.map(f64::recip)).unwrap_or(0.0)
    }

    /// q, the units installed in each system.
    pub(crate) fn quantity(&self) -> f64 {
        self.quantity_per_system.map_or(1.0, f64::from)
    }

    /// The units of a system that may be missing while it still works.
    pub(crate) fn redundant_units(&self) -> u32 {
        let installed = self.quantity_per_system.unwrap_or(1);
        installed - self.required_per_system.unwrap_or(installed)
    }

    /// v, the variance over the mean of its own failures.
    pub(crate) fn lumpiness(&self) -> f64 {
        self.variance_to_mean.unwrap_or(1.0)
    }

    /// Whether its own failures, if it has any, come singly and at a known rate.
    pub(crate) fn is_poisson(&self) -> bool {
        self.failure_rate == 0.0 || (self.lumpiness() == 1.0 && self.failure_rate_cv == 0.0)
    }

    /// The point as messages name it: `Depot`, or `Pump at Depot`.
    pub(crate) fn label(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match self.item.as_str() {
            "" => f.write_str(&self.site),
            item => write!(f, "{item} at {}", self.site),
        })
    }

    pub(super) fn check(&self, index: usize, faults: &mut Violations) {
        let faults_before = faults.count();
        self.check_names(index, faults);
        // A bad name must not be quoted back.
        if faults.count() == faults_before {
            let mut refuse = |field, cause: fmt::Arguments| {
                faults.add(Some(index), field, format_args!("{}: {field} {cause}", self.label()));
            };
            self.check_ranges(&mut refuse);
            self.check_combinations(&mut refuse);
            self.check_assemblies(&mut refuse);
            if let Some(cause) = self.history.as_ref().and_then(|history| history.fault()) {
                refuse("history", format_args!("{cause}"));
            }
        }
    }

    fn check_names(&self, index: usize, faults: &mut Violations) {
        if self.site.is_empty() {
            faults.add(Some(index), "site", "every stock point needs a site");
        }
        let names = [
            ("item", &self.item),
            ("site", &self.site),
            ("supplier", &self.supplier),
            ("shop", &self.shop),
            ("group", &self.group),
            ("pool", &self.pool),
        ];
        let assemblies = self.assemblies.iter().map(|assembly| ("assemblies", &assembly.item));
        for (field, name) in names.into_iter().chain(assemblies) {
            if let Some(cause) = name_fault(name, 200) {
                faults.add(Some(index), field, cause);
            }
        }
    }

    fn check_ranges(&self, refuse: &mut impl FnMut(&'static str, fmt::Arguments)) {
        let count = |value: Option<u32>| value.map(f64::from);
        let numbers = [
            ("failure_rate", Some(self.failure_rate), NotNegative),
            ("local_repair_probability", self.local_repair_probability, Between(0, 1)),
            ("transit_time", Some(self.transit_time), NotNegative),
            ("return_time", Some(self.return_time), NotNegative),
            ("repair_rate", self.repair_rate, Positive),
            ("repair_time", self.repair_time, Positive),
            ("repair_cv", self.repair_cv, Between(0, 10)),
            ("channels", count(self.channels), Between(1, MAX_CHANNELS)),
            ("holding_cost", self.holding_cost, NotNegative),
            ("shortage_cost", self.shortage_cost, NotNegative),
            ("min_ready_rate", self.min_ready_rate, BelowOne),
            ("min_fill_rate", self.min_fill_rate, BelowOne),
            ("min_stock", count(Some(self.min_stock)), Between(0, MAX_STOCK)),
            ("max_stock", count(self.max_stock), Between(0, MAX_STOCK)),
            ("stock", count(self.stock), Between(0, MAX_STOCK)),
            ("unit_price", self.unit_price, NotNegative),
            ("fleet_size", count(self.fleet_size), Between(1, 1_000_000)),
            ("quantity_per_system", count(self.quantity_per_system), Between(1, 10_000)),
            ("channel_cost", self.channel_cost, Positive),
            ("max_channels", count(self.max_channels), Between(1, MAX_CHANNELS)),
            ("variance_to_mean", self.variance_to_mean, Between(1, 1_000_000)),
            ("failure_rate_cv", Some(self.failure_rate_cv), Between(0, 10)),
            ("required_per_system", count(self.required_per_system), Between(1, 10_000)),
            ("transfer_cost", Some(self.transfer_cost), NotNegative),
            ("site_min_fill_rate", Some(self.site_min_fill_rate), BelowOne),
            ("site_max_waiting_time", Some(self.site_max_waiting_time), NotNegative),
            ("site_min_availability", Some(self.site_min_availability), BelowOne),
            ("group_min_fill_rate", Some(self.group_min_fill_rate), BelowOne),
            ("group_max_waiting_time", Some(self.group_max_waiting_time), NotNegative),
            ("lateral_time", Some(self.lateral_time), NotNegative),
            ("emergency_time", self.emergency_time, NotNegative),
            ("lateral_cost", Some(self.lateral_cost), NotNegative),
            ("emergency_cost", Some(self.emergency_cost), NotNegative),
        ];
        for (field, value, range) in numbers {
            if let Some(value) = value.filter(|&value| !range.contains(value)) {
                refuse(field, format_args!("{}", range.complaint(value)));
            }
        }
    }

    fn check_assemblies(&self, refuse: &mut impl FnMut(&'static str, fmt::Arguments)) {
        const MOST: usize = 1000;
        if self.assemblies.len() > MOST {
            return refuse("assemblies", format_args!("may be {MOST} at most"));
        }
        for (index, Assembly { item, cause_probability }) in self.assemblies.iter().enumerate() {
            if !Between(0, 1).contains(*cause_probability) {
                let complaint = Between(0, 1).complaint(*cause_probability);
                refuse(
                    "assemblies",
                    format_args!("list {item}, whose cause_probability {complaint}"),
                );
            } else if self.assemblies[..index].iter().any(|other| other.item == *item) {
                refuse("assemblies", format_args!("list {item} twice"));
            }
        }
    }

    fn check_combinations(&self, refuse: &mut impl FnMut(&'static str, fmt::Arguments)) {
        if self.repair_rate.is_some() && self.repair_time.is_some() {
            refuse("repair_time", format_args!("and repair_rate are both set; keep one"));
        }
        if let Some(most) = self.max_stock.filter(|&most| most < self.min_stock) {
            refuse("max_stock", format_args!("{most} is below min_stock {}", self.min_stock));
        }
        let installed = self.quantity_per_system.unwrap_or(1);
        if let Some(required) = self.required_per_system.filter(|&required| required > installed) {
            let cause = format_args!("{required} is above quantity_per_system {installed}");
            refuse("required_per_system", cause);
        }
        let group_targets = [
            ("group_min_fill_rate", self.group_min_fill_rate),
            ("group_max_waiting_time", self.group_max_waiting_time),
        ];
        for (field, target) in group_targets {
            if target > 0.0 && self.group.is_empty() {
                refuse(field, format_args!("is set, but the row names no group"));
            }
        }
        let costs = [
            ("holding_cost_curve", &self.holding_cost_curve, "holding_cost", self.holding_cost),
            ("shortage_cost_curve", &self.shortage_cost_curve, "shortage_cost", self.shortage_cost),
        ];
        for (field, curve, rate_field, rate) in costs {
            let Some(curve) = curve else { continue };
            if rate.is_some() {
                refuse(field, format_args!("and {rate_field} are both set; keep one"));
            }
            if let Some(cause) = curve.fault() {
                refuse(field, format_args!("{cause}"));
            }
        }
    }
}
