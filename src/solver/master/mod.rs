//! One method for every budget and target.
//!
//! 1. Put a price on each constraint. The families then separate, and the sum of their least values,
//!    less the price of the limits, is a bound that no plan beats (Everett, 1963).
//! 2. Move the prices until that bound is highest.
//! 3. Turn the plan at those prices into one that meets the constraints, by marginal analysis.
//! 4. Search the picks whose reduced cost is within the gap, until none is left or time is up.

mod blend;
mod branching;
mod closing;
mod core;
mod envelope;
mod knapsack;
mod many_prices;
mod marginal;
mod one_price;
mod pareto;
mod relaxation;
mod round;
mod rules;

pub(super) use rules::{Constraint, Task};

use super::context::{Context, Halt};
use super::measures::{Measure, Scope};
use super::pricing::{Counted, Downtime, Families, Holding};
use super::problem::Problem;
use crate::model::Limit;
use relaxation::{Relaxed, first_prices, relax};
use round::{Dual, Round};
use rules::{Lagrangian, Rules};

/// The most points behind named shops whose whole distributions are worked out for a bound.
const MOST_QUEUED: usize = 6000;
const MOST_CALIBRATIONS: i32 = 8;
/// About the rounds of pricing that a search takes, for its progress.
const USUAL_ROUNDS: usize = 16;

/// About the bytes of the plans in hand, and of closing the gap.
pub(super) fn bytes(points: f64) -> f64 {
    350.0 * points + (2e5 * points).min(1.5e8)
}

pub(super) enum Verdict {
    Found(Answer),
    /// The least stock allowed costs more than the budget. By family, its first row and what it needs.
    OverBudget(Vec<(usize, f64)>),
    /// No plan was found that meets the constraints.
    OutOfReach,
}

pub(super) struct Answer {
    /// By row.
    pub stock: Vec<u32>,
    /// No plan that meets the constraints has a lower objective.
    pub bound: f64,
    pub is_proven: bool,
    /// How far rounding can move the objective.
    pub noise: f64,
    /// Set where the budget buys all that is worth having, so that `bound` is of no use.
    pub is_saturated: bool,
    /// By constraint: what the objective would gain from one more unit of its limit.
    pub prices: Vec<f64>,
    pub limit: Option<Limit>,
}

/// The best plan so far.
#[derive(Clone)]
struct Incumbent {
    plan: Vec<Holding>,
    objective: f64,
    bound: f64,
}

impl Incumbent {
    /// No plan but this one beats `bound`, unless by `loss`.
    fn raise_bound(&mut self, bound: f64, loss: f64) {
        self.bound = self.bound.max(bound.min(self.objective) - loss);
    }
}

struct Master<'a> {
    families: &'a Families<'a>,
    rules: Rules<'a>,
    /// The same, with each site's priced downtime scaled to its true one near the best plan.
    calibrated: Rules<'a>,
    /// Whether the downtime that is priced is not the true one.
    needs_judging: bool,
    /// The families whose figures can prove something, if they are within reach.
    provers: Option<&'a Families<'a>>,
}

pub(super) fn solve(
    problem: &Problem,
    task: &Task,
    context: &mut Context,
) -> Result<Verdict, Halt> {
    solve_if(problem, task, |_| Ok(()), context)
}

/// The same, unless `reachable` fails. That is part of the first step, which ends with a plan.
pub(super) fn solve_if(
    problem: &Problem,
    task: &Task,
    reachable: impl FnOnce(&mut Context) -> Result<(), Halt>,
    context: &mut Context,
) -> Result<Verdict, Halt> {
    let counts = |measure| task.constraints.iter().any(|it| it.measure == measure);
    let queued = if counts(Measure::Downtime) { problem.queued_points() } else { 0 };
    let new = |downtime| {
        let downtime = if counts(Measure::Downtime) { downtime } else { Downtime::Ignored };
        Families::new(problem, Counted { unfilled: counts(Measure::Unfilled), downtime })
    };
    let families = new(Downtime::Estimated);
    let exact = (1..=MOST_QUEUED).contains(&queued).then(|| new(Downtime::Bounded));
    let provers = if queued == 0 { Some(&families) } else { exact.as_ref() };
    let first = context.one_step(|context| {
        reachable(context)?;
        context.begin("finding the prices", USUAL_ROUNDS * families.places.len());
        let least = Round::new(&families, &families.money_prices(), &[], context)?;
        let rules = Rules::new(problem.system, task, &least.sums);
        let mut master = Master {
            families: &families,
            calibrated: rules.clone(),
            rules,
            needs_judging: queued > 0,
            provers,
        };
        Ok::<_, Halt>((master.first_plan(least, context)?, master))
    });
    let (mut best, dual, proof, master) = match first? {
        (Start::Done(verdict), _) => return Ok(verdict),
        (Start::Open(best, dual, proof), master) => (best, dual, proof, master),
    };
    let limit = match master.close(&dual, proof.as_ref(), &mut best, context) {
        Err(Halt::Stopped(limit)) => Some(limit),
        closed => closed.map(|()| (!master.is_proven(&best)).then_some(Limit::SearchSize))?,
    };
    Ok(Verdict::Found(Answer {
        limit,
        ..master.answer(&best, master.binding_prices(&dual, &best))
    }))
}

enum Start {
    Done(Verdict),
    Open(Incumbent, Box<Dual>, Option<Proof>),
}

/// Prices for the provers, and the least value of any plan at them.
struct Proof {
    lagrangian: Lagrangian,
    least: f64,
}

impl Master<'_> {
    fn noise(&self, best: &Incumbent) -> f64 {
        1e-11 * best.objective + self.rules.noise
    }

    fn is_proven(&self, best: &Incumbent) -> bool {
        best.objective - best.bound <= self.noise(best)
    }

    fn answer(&self, best: &Incumbent, prices: Vec<f64>) -> Answer {
        // Every bound takes each family's plan to be its best, which a linked one's may not be.
        let has_bound = !self.families.problem.searches_links();
        let (stock, is_proven) =
            (self.families.stock(&best.plan), has_bound && self.is_proven(best));
        let limit = (!is_proven).then_some(Limit::SearchSize);
        Answer {
            stock,
            bound: if has_bound { best.bound.max(0.0) } else { 0.0 },
            is_proven,
            noise: self.rules.noise,
            is_saturated: false,
            prices,
            limit,
        }
    }

    /// A price whose whole limit is worth next to nothing is on its way to 0.
    fn binding_prices(&self, dual: &Dual, best: &Incumbent) -> Vec<f64> {
        let lagrangian = &dual.lagrangian;
        let prices = lagrangian.lines.iter().zip(&lagrangian.prices);
        let lines = lagrangian.lines.len() as f64;
        let matters =
            |worth: f64| worth * lines > if lines > 1.0 { 1e-4 } else { 1e-9 } * best.objective;
        prices.map(|(line, &price)| if matters(price * line.limit) { price } else { 0.0 }).collect()
    }

    fn true_downtime(&self, plan: &[Holding], context: &mut Context) -> Result<Vec<f64>, Halt> {
        match self.needs_judging {
            true => self.families.true_downtime(plan, context),
            false => Ok(self.rules.downtime(&self.families.sums(plan))),
        }
    }

    /// Keeps `plan` if it is better and meets the constraints. Returns whether it did.
    fn offer(
        &self,
        plan: Vec<Holding>,
        best: &mut Incumbent,
        context: &mut Context,
    ) -> Result<bool, Halt> {
        let sums = self.families.sums(&plan);
        let objective = self.rules.objective(&sums);
        let is_better = objective < best.objective
            && self.rules.hold(&sums, &self.true_downtime(&plan, context)?);
        if is_better {
            (best.plan, best.objective) = (plan, objective);
        }
        Ok(is_better)
    }

    fn first_plan(&mut self, least: Round, context: &mut Context) -> Result<Start, Halt> {
        let (families, is_budget) = (self.families, self.rules.task.objective != Measure::Money);
        let bound = if is_budget { 0.0 } else { least.least };
        let mut best = Incumbent { plan: Vec::new(), objective: f64::INFINITY, bound };
        let no_prices = vec![0.0; self.rules.task.constraints.len()];
        match (self.offer(least.plan.clone(), &mut best, context)?, is_budget) {
            (true, false) => return Ok(Start::Done(Verdict::Found(self.answer(&best, no_prices)))),
            (false, true) => {
                return Ok(Start::Done(Verdict::OverBudget(families.money(&least.plan))));
            }
            _ => {}
        }
        let (mut prices, mut settled) = (first_prices(families, &self.rules, &least), None);
        drop(least);
        for calibration in 0..if self.needs_judging { MOST_CALIBRATIONS } else { 1 } {
            let (dual, plan) = match relax(families, &self.calibrated, prices.clone(), context)? {
                Relaxed::Priced(dual, plan) => (dual, plan),
                Relaxed::Saturated(plan) => {
                    self.offer(plan, &mut best, context)?;
                    let answer = Answer {
                        is_proven: !families.problem.searches_links(),
                        is_saturated: true,
                        limit: None,
                        ..self.answer(&best, no_prices)
                    };
                    return Ok(Start::Done(Verdict::Found(answer)));
                }
                Relaxed::OutOfReach => break,
            };
            prices.clone_from(&dual.lagrangian.prices);
            let scales = self.calibrated.scales.clone();
            let has_moved = self.needs_judging && self.calibrate(&plan, calibration, context)?;
            self.offer(plan, &mut best, context)?;
            settled = Some((dual, scales));
            if !has_moved && !best.plan.is_empty() {
                break;
            }
        }
        let Some((dual, scales)) = settled.filter(|_| !best.plan.is_empty()) else {
            return Ok(Start::Done(Verdict::OutOfReach));
        };
        let Some(provers) = self.provers else { return Ok(Start::Open(best, dual, None)) };
        let proof = self.proof(provers, &dual, &scales, context)?;
        let enveloped = envelope::bound(provers, &self.rules, &proof.lagrangian, context)?;
        best.bound =
            best.bound.max(enveloped.unwrap_or(0.0)).max(proof.lagrangian.bound(proof.least));
        Ok(Start::Open(best, dual, Some(proof)))
    }

    /// Scales each site's priced downtime to its true one under `plan`. Returns whether that changed much.
    fn calibrate(
        &mut self,
        plan: &[Holding],
        tries: i32,
        context: &mut Context,
    ) -> Result<bool, Halt> {
        let (sums, truth) = (self.families.sums(plan), self.true_downtime(plan, context)?);
        // A plan that keeps just missing needs a growing margin.
        let margin =
            if self.rules.hold(&sums, &truth) { 1.0 } else { 1.0 + 1e-4 * 3f64.powi(tries) };
        let mut has_moved = false;
        for (site, (scale, truth)) in (0..).zip(self.calibrated.scales.iter_mut().zip(truth)) {
            let priced = sums[Scope::Site(site)][Measure::Downtime];
            let next = if priced > 0.0 && truth > 0.0 { margin * truth / priced } else { 1.0 };
            has_moved |= (next / *scale - 1.0).abs() > 2e-3;
            *scale = next;
        }
        Ok(has_moved)
    }

    /// Carries prices that were found under these `scales` over to true downtime.
    fn proof(
        &self,
        provers: &Families,
        dual: &Dual,
        scales: &[f64],
        context: &mut Context,
    ) -> Result<Proof, Halt> {
        let mut lagrangian = dual.lagrangian.clone();
        if !self.needs_judging {
            return Ok(Proof { lagrangian, least: dual.round.least });
        }
        let mut sums = dual.round.sums.clone();
        (0..)
            .zip(scales)
            .for_each(|(site, scale)| sums[Scope::Site(site)][Measure::Downtime] *= scale);
        lagrangian.lines = self.rules.lines(Some(&sums));
        for (line, price) in lagrangian.lines.iter().zip(&mut lagrangian.prices) {
            if let (Scope::Site(site), Measure::Downtime) = (line.scope, line.measure) {
                *price /= scales[site as usize];
            }
        }
        let prices = lagrangian.to_prices(provers.problem.system);
        Ok(Proof {
            lagrangian,
            least: Round::new(provers, &prices, &dual.round.plan, context)?.least,
        })
    }
}
