//! The share of a site's systems that work: a product over items, so its logarithm is a sum.

use crate::model::SitePlan;
use crate::probability::{NEGLIGIBLE, Survival};
use crate::solver::family::Point;
use crate::solver::pipeline::{Given, Pipeline, WAITS};

/// An item's factor counts as 0 from here down.
pub(in crate::solver) const LEAST_LOG: f64 = -40.0;

/// ln (1 − backorders/(N·q))^q, for N systems with q units each (Sherbrooke, 2004, section 2.12).
#[inline]
pub(in crate::solver) fn log_by_formula(backorders: f64, systems: f64, quantity: f64) -> f64 {
    quantity * (-(backorders / (systems * quantity)).min(1.0)).ln_1p()
}

/// ln(1 − `share`), to rounding, for a share up to a quarter. It has no branch, so it vectorises.
#[inline(always)]
pub(in crate::solver) fn log_of_most(share: f64) -> f64 {
    // −2·(z + z³/3 + z⁵/5 + …) with z = x/(2 − x).
    let z = share / (2.0 - share);
    let odd_numbers = [15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0];
    -2.0 * z * odd_numbers.iter().fold(1.0 / 17.0, |sum, odd| sum * (z * z) + 1.0 / odd)
}

/// ln(1 − `share`) for searches, which take millions, nearly all of a small share.
#[inline]
pub(in crate::solver) fn log_of_rest(share: f64) -> f64 {
    if share <= 0.25 { log_of_most(share) } else { (-share.min(1.0)).ln_1p() }
}

/// The mean over sites, weighted by their systems. Unset without any.
pub(in crate::solver) fn fleet_availability(sites: &[SitePlan]) -> Option<f64> {
    let fleet: f64 = sites.iter().map(|site| f64::from(site.fleet_size)).sum();
    let available = sites.iter().map(|site| f64::from(site.fleet_size) * site.availability);
    (fleet > 0.0).then(|| available.sum::<f64>() / fleet)
}

/// One point's term in the logarithm of its site's availability.
#[derive(Clone, Default)]
pub(in crate::solver) struct LogAvailability {
    pub log: f64,
    /// How each length of the wait at a shared shop moves it.
    pub shifts: Vec<Given<f64>>,
}

impl LogAvailability {
    /// A term whose sum over items is never below the site's logarithm, if each shop's `exponent`s
    /// add up to at most 1 there. By Hölder's inequality, E[Π aₖ] ≤ Π E[aₖ^(1/αₖ)]^αₖ.
    pub fn at_most(&self, exponent: impl Fn(u32) -> f64) -> f64 {
        let gains = self.shifts.iter().map(|shifts| {
            let exponent = exponent(shifts.shop);
            exponent * log_mean_exp(&shifts.chances, shifts.by_wait.map(|shift| shift / exponent))
        });
        (self.log + gains.sum::<f64>()).min(0.0)
    }
}

fn log_mean_exp(chances: &[f64; WAITS], logs: [f64; WAITS]) -> f64 {
    let terms = || chances.iter().zip(logs).filter(|term| *term.0 > 0.0);
    let largest = terms().map(|term| term.1).fold(f64::MIN, f64::max);
    let total: f64 = chances.iter().sum();
    largest
        + (terms().map(|(chance, log)| chance * (log - largest).exp()).sum::<f64>() / total).ln()
}

impl Point<'_> {
    /// Whether the formula, which sees only the mean of the backorders, will not do.
    pub fn needs_distribution(&self) -> bool {
        self.systems.is_some() && (self.is_queued || self.spec.redundant_units() > 0)
    }

    /// The formula's term for these own `backorders`.
    #[inline]
    pub fn log_by_formula(&self, backorders: f64) -> f64 {
        self.systems
            .map_or(0.0, |systems| log_by_formula(backorders, systems.into(), self.spec.quantity()))
    }

    pub fn log_availability(&self, pipeline: &Pipeline, stock: u32) -> LogAvailability {
        if !self.needs_distribution() {
            let log = self.log_by_formula(self.own_share * pipeline.survival.backorders(stock));
            return LogAvailability { log, shifts: Vec::new() };
        }
        let shifts = pipeline.given.iter().map(|given| {
            let mut logs = given.map(|pipeline| self.log_working(pipeline, stock));
            let mean = log_mean_exp(&logs.chances, *logs.by_wait);
            logs.by_wait.iter_mut().for_each(|log| *log -= mean);
            logs
        });
        LogAvailability { log: self.log_working(pipeline, stock), shifts: shifts.collect() }
    }

    /// ln of the mean share of systems that have enough of this item.
    fn log_working(&self, pipeline: &Pipeline, stock: u32) -> f64 {
        let (systems, spare) = (self.systems.unwrap_or(1).into(), self.spec.redundant_units());
        let grounded = |holes: &Survival, stock| {
            share_grounded(holes, stock, systems, self.spec.quantity(), spare)
        };
        let share = match self.own_share {
            1.0 => grounded(&pipeline.survival, stock),
            own_share => grounded(&pipeline.own_backlog(stock, own_share), 0),
        };
        (-share.min(1.0)).ln_1p().max(LEAST_LOG)
    }
}

/// The share of `systems` that lack more than `spare` of their `quantity` units.
///
/// With b holes among the M positions, one system's are hypergeometric. The next hole grounds it if
/// it has just `spare` and is struck, so the share is Σ_b P(holes > b)·P(X = spare | b)·(q − spare)/(M − b).
fn share_grounded(pipeline: &Survival, stock: u32, systems: f64, quantity: f64, spare: u32) -> f64 {
    let (positions, allowed) = (systems * quantity, f64::from(spare));
    let first = (0..spare).map(f64::from).map(|hole| ((quantity - hole) / (positions - hole)).ln());
    // P(X = spare | b) may start too small for a float, so part of it stays a logarithm.
    let (mut log_scale, mut chance, mut total) = (first.sum::<f64>(), 1.0, 0.0);
    let mut scale = log_scale.exp();
    for count in spare.. {
        let (holes, above) = (f64::from(count), pipeline.above(stock + count));
        let elsewhere = positions - quantity - (holes - allowed);
        if elsewhere < 0.0 || above <= NEGLIGIBLE * total {
            break;
        }
        total += above * chance * scale * (quantity - allowed) / (positions - holes);
        chance *= (holes + 1.0) / (holes + 1.0 - allowed) * elsewhere / (positions - holes);
        if chance > 1e100 {
            (log_scale, chance) = (log_scale + chance.ln(), 1.0);
            scale = log_scale.exp();
        }
    }
    total
}

/// The sum of one site's terms.
///
/// Items that share a queue run short together, so their holes fall on the same systems. Given the
/// wait they are nearly independent, so each such shop adds ln E[Π aₖ(wait)/E aₖ].
#[derive(Clone, Default)]
pub(in crate::solver) struct SiteAvailability {
    log: f64,
    /// By rising shop.
    shifts: Vec<Given<f64>>,
}

impl SiteAvailability {
    pub fn add(&mut self, term: &LogAvailability) {
        self.log += term.log;
        for shifts in &term.shifts {
            match self.shifts.binary_search_by_key(&shifts.shop, |known| known.shop) {
                Ok(index) => {
                    let sums = self.shifts[index].by_wait.iter_mut();
                    sums.zip(*shifts.by_wait).for_each(|(sum, shift)| *sum += shift);
                }
                Err(index) => self.shifts.insert(index, shifts.clone()),
            }
        }
    }

    pub fn log(&self) -> f64 {
        let together = self.shifts.iter().map(|it| log_mean_exp(&it.chances, *it.by_wait));
        together.fold(self.log, |log, gain| log + gain).min(0.0)
    }
}
