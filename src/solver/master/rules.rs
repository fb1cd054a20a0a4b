//! What a plan must meet, and the same as sums with limits.

use crate::model::System;
use crate::solver::measures::{Amounts, Ledger, Measure, Place, Scope};
use crate::solver::pricing::Prices;

/// Sums of the same terms in another order agree to within this share.
const ROUNDING: f64 = 1e-12;
/// A search's figures come from differences, so they are off by up to this share of the largest.
const NOISE: f64 = 1e-14;

/// A limit on a measure's sum. The fleet's downtime is no sum: it is the share of systems that are down.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Constraint {
    pub scope: Scope,
    pub measure: Measure,
    pub limit: f64,
}

impl Constraint {
    pub fn is_linear(&self) -> bool {
        (self.scope, self.measure) != (Scope::Fleet, Measure::Downtime)
    }
}

/// The least of one measure over the fleet, within limits on others.
pub(in crate::solver) struct Task {
    pub objective: Measure,
    pub constraints: Vec<Constraint>,
}

#[derive(Clone)]
pub(super) struct Rules<'a> {
    pub task: &'a Task,
    /// By constraint: what a search keeps within, and what no plan that meets it exceeds.
    limits: Vec<(f64, f64)>,
    /// By site: its share of the fleet's systems.
    pub shares: Vec<f64>,
    /// By site: its true downtime over the one that is priced.
    pub scales: Vec<f64>,
    /// How far rounding can move the objective.
    pub noise: f64,
}

/// A constraint as a weighted sum.
#[derive(Clone)]
pub(super) struct Line {
    pub scope: Scope,
    pub measure: Measure,
    /// By site. Empty: 1.
    pub weights: Vec<f64>,
    /// A plan within this meets the constraint.
    pub limit: f64,
    /// A plan beyond this does not.
    pub outer: f64,
}

impl<'a> Rules<'a> {
    /// `least` are the sums of the plan with the least stock.
    pub fn new(system: &System, task: &'a Task, least: &Ledger) -> Self {
        let systems = || system.sites().iter().map(|site| site.fleet_size.map_or(0.0, f64::from));
        let fleet = systems().sum::<f64>().max(1.0);
        let limits = task.constraints.iter().map(|&Constraint { scope, measure, limit }| {
            let noise = match measure {
                Measure::Money => 0.0,
                Measure::Downtime => NOISE * least[scope][measure].min(1.0),
                Measure::Backorders | Measure::Unfilled => NOISE * least[scope][measure],
            };
            // Noise is forgiven where it is a trifle, and otherwise kept clear of.
            let outer = limit * (1.0 + ROUNDING) + noise;
            (if noise <= 1e-7 * limit { outer } else { limit - noise }, outer)
        });
        Self {
            task,
            limits: limits.collect(),
            shares: systems().map(|systems| systems / fleet).collect(),
            scales: vec![1.0; system.sites().len()],
            noise: NOISE * least[Scope::Fleet][task.objective],
        }
    }

    pub fn objective(&self, sums: &Ledger) -> f64 {
        sums[Scope::Fleet][self.task.objective]
    }

    /// By site, as priced.
    pub fn downtime(&self, sums: &Ledger) -> Vec<f64> {
        (0..self.shares.len() as u32)
            .map(|site| sums[Scope::Site(site)][Measure::Downtime])
            .collect()
    }

    /// Σ Nⱼ·(1 − exp(−Dⱼ))/Σ Nⱼ.
    pub fn share_down(&self, downtime: impl Iterator<Item = f64>) -> f64 {
        self.shares
            .iter()
            .zip(downtime)
            .map(|(share, downtime)| -share * (-downtime).exp_m1())
            .sum()
    }

    /// The fleet's availability, if that is constrained: its index, and the most that may be down.
    pub fn fleet_downtime(&self) -> Option<(usize, f64)> {
        let index = self.task.constraints.iter().position(|it| !it.is_linear())?;
        Some((index, self.limits[index].1))
    }

    /// Whether `sums` meet every constraint, with the sites' true `downtime` in place of theirs.
    pub fn hold(&self, sums: &Ledger, downtime: &[f64]) -> bool {
        self.task.constraints.iter().zip(&self.limits).all(|(constraint, limit)| {
            limit.0
                >= match (constraint.scope, constraint.measure) {
                    (Scope::Site(site), Measure::Downtime) => downtime[site as usize],
                    (Scope::Fleet, Measure::Downtime) => self.share_down(downtime.iter().copied()),
                    (scope, measure) => sums[scope][measure],
                }
        })
    }

    /// The constraints as lines, of which the fleet's availability is right at the sums `near`, or
    /// else where all sites fare alike.
    pub fn lines(&self, near: Option<&Ledger>) -> Vec<Line> {
        let lines = self.task.constraints.iter().zip(&self.limits);
        let lines = lines.map(|(&Constraint { scope, measure, .. }, &(limit, outer))| {
            let line = Line { scope, measure, weights: Vec::new(), limit, outer };
            match (scope, measure) {
                (Scope::Site(site), Measure::Downtime) => {
                    Line { limit: limit / self.scales[site as usize], ..line }
                }
                (Scope::Fleet, Measure::Downtime) => self.tangent(line, near),
                _ => line,
            }
        });
        lines.collect()
    }

    /// 1 − exp(−D) lies below its tangent, and above its chord up to the most that a site may be down.
    fn tangent(&self, line: Line, near: Option<&Ledger>) -> Line {
        let even = -(-line.limit).ln_1p();
        let (mut limit, mut weights, mut chords) = (line.limit, Vec::new(), Vec::new());
        for (site, (share, scale)) in (0..).zip(self.shares.iter().zip(&self.scales)) {
            let at = near
                .map_or(even, |sums| scale * sums[Scope::Site(site)][Measure::Downtime])
                .min(even + 4.0);
            let slope = (-at).exp();
            limit -= share * (-(-at).exp_m1() - slope * at);
            weights.push(share * slope * scale);
            if *share > 0.0 {
                let most = self.most_downtime(site as usize, line.outer);
                chords.push((share * slope * scale * most, -share * (-most).exp_m1()));
            }
        }
        chords.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        let (outer, _) =
            chords.iter().fold((0.0, line.outer), |(sum, room): (f64, f64), (weighted, down)| {
                (sum + weighted * (room / down).min(1.0), (room - down).max(0.0))
            });
        Line { weights, limit, outer, ..line }
    }

    /// The most downtime that a site can have while no more than `share_down` of the fleet is down.
    pub fn most_downtime(&self, site: usize, share_down: f64) -> f64 {
        const ANY: f64 = 1e9;
        (-(-(share_down / self.shares[site]).min(1.0)).ln_1p()).min(ANY)
    }
}

impl Line {
    pub fn usage(&self, sums: &Ledger) -> f64 {
        if self.weights.is_empty() {
            return sums[self.scope][self.measure];
        }
        (0..)
            .zip(&self.weights)
            .map(|(site, weight)| weight * sums[Scope::Site(site)][self.measure])
            .sum()
    }

    /// What `amounts` add to it at a `place` in its scope.
    #[inline]
    pub fn term(&self, place: Place, amounts: Amounts) -> f64 {
        self.weights.get(place.site as usize).unwrap_or(&1.0) * amounts[self.measure]
    }
}

/// Lines with a price on each: the Lagrangian of a task.
#[derive(Clone)]
pub(super) struct Lagrangian {
    pub objective: Measure,
    pub lines: Vec<Line>,
    pub prices: Vec<f64>,
    /// The lines of each scope.
    by_scope: foldhash::HashMap<Scope, Vec<usize>>,
}

impl Lagrangian {
    pub fn new(objective: Measure, lines: Vec<Line>, prices: Vec<f64>) -> Self {
        let mut by_scope: foldhash::HashMap<Scope, Vec<usize>> = Default::default();
        lines
            .iter()
            .enumerate()
            .for_each(|(index, line)| by_scope.entry(line.scope).or_default().push(index));
        Self { objective, lines, prices, by_scope }
    }

    /// The lines that count a point at `place`.
    pub fn touching(&self, place: Place) -> impl Iterator<Item = usize> {
        place.scopes().filter_map(|scope| self.by_scope.get(&scope)).flatten().copied()
    }

    pub fn usages(&self, sums: &Ledger) -> Vec<f64> {
        self.lines.iter().map(|line| line.usage(sums)).collect()
    }

    pub fn is_met(&self, usages: &[f64]) -> bool {
        self.lines.iter().zip(usages).all(|(line, &usage)| usage <= line.limit)
    }

    pub fn to_prices(&self, system: &System) -> Prices {
        let mut ledger = Ledger::new(system);
        ledger[Scope::Fleet][self.objective] = 1.0;
        for (line, price) in self.lines.iter().zip(&self.prices) {
            if line.weights.is_empty() {
                ledger[line.scope][line.measure] += price;
            }
            for (site, weight) in (0..).zip(&line.weights) {
                ledger[Scope::Site(site)][line.measure] += price * weight;
            }
        }
        Prices { ledger, least_gain: 0.0 }
    }

    /// No plan within the lines' limits beats this, if none has a lower value than `least`.
    pub fn merit(&self, least: f64) -> f64 {
        least
            - self
                .lines
                .iter()
                .zip(&self.prices)
                .map(|(line, price)| price * line.limit)
                .sum::<f64>()
    }

    /// No plan that meets the constraints beats this, if none has a lower value than `least`.
    pub fn bound(&self, least: f64) -> f64 {
        least
            - self
                .lines
                .iter()
                .zip(&self.prices)
                .map(|(line, price)| price * line.outer)
                .sum::<f64>()
    }
}
