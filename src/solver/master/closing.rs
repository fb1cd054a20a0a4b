//! Closes the gap between the best plan and the bound, in rounds that look ever further from the prices.

use super::core::Core;
use super::pareto::Pair;
use super::round::Dual;
use super::rules::Lagrangian;
use super::{Incumbent, Master, Proof, branching, knapsack};
use crate::solver::context::{Context, Halt};
use crate::solver::measures::Measure;
use crate::solver::pricing::Families;

/// Each round lists the picks within this share of the gap: in a small system, and in a large one.
const SHARES: [&[f64]; 2] = [&[1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0, 1.0], &[1.0, 1.0]];
/// In a large system, only about so many points have a unit that costs less than twice a round's slack.
const LOOSE_POINTS: usize = 2000;
const MOST_GROUPS: usize = 400;
/// The most sums that a knapsack forms in each.
const MOST_SUMS: [usize; 2] = [40_000_000, 1_500_000];

impl Master<'_> {
    pub(super) fn close(
        &self,
        dual: &Dual,
        proof: Option<&Proof>,
        best: &mut Incumbent,
        context: &mut Context,
    ) -> Result<(), Halt> {
        context.begin("closing the gap", 0);
        let Dual { lagrangian, round } = dual;
        if let [line] = &lagrangian.lines[..] {
            // A knapsack sees one line, so it proves nothing where that only stands for the constraint.
            let proves = line.limit == line.outer && !self.needs_judging;
            self.in_rounds(
                lagrangian.merit(round.least),
                self.widest_slack(lagrangian),
                best,
                context,
                |slack, best, context| {
                    let bound = best.bound;
                    let is_whole = self.pack(lagrangian, slack, best, context)?;
                    best.bound = if proves { best.bound } else { bound };
                    Ok(is_whole)
                },
            )?;
            if proves {
                return Ok(());
            }
        }
        let columns = lagrangian.lines.len()
            + self.rules.fleet_downtime().map_or(0, |_| self.rules.shares.len());
        let points = self.families.places.len() * if self.needs_judging { 4 } else { 1 };
        match self.provers.zip(proof) {
            Some((provers, Proof { lagrangian, least }))
                if points <= branching::MOST_POINTS && columns <= branching::MOST_LINES =>
            {
                self.in_rounds(
                    lagrangian.bound(*least),
                    f64::MAX,
                    best,
                    context,
                    |slack, best, context| self.branch(provers, lagrangian, slack, best, context),
                )
            }
            _ => Ok(()),
        }
    }

    fn widest_slack(&self, lagrangian: &Lagrangian) -> f64 {
        let families = self.families;
        let money = if lagrangian.objective == Measure::Money { 1.0 } else { lagrangian.prices[0] };
        let loose = LOOSE_POINTS * families.spans.len() / families.places.len();
        if families.are_small() { f64::MAX } else { money * families.unit_price(loose) / 2.0 }
    }

    /// Each `round` is a step. It gets its slack, and returns whether it passed over nothing within that.
    fn in_rounds(
        &self,
        floor: f64,
        widest: f64,
        best: &mut Incumbent,
        context: &mut Context,
        round: impl Fn(f64, &mut Incumbent, &mut Context) -> Result<bool, Halt>,
    ) -> Result<(), Halt> {
        let is_small = self.families.are_small();
        for share in SHARES[usize::from(!is_small)] {
            if self.is_proven(best) {
                break;
            }
            let slack = (share * (best.objective - floor).abs() * (1.0 + 1e-9)).min(widest);
            let mut next = best.clone();
            let is_whole = context.one_step(|context| round(slack, &mut next, context))?;
            // A large system's gap may have shrunk enough for a second try to go further.
            let goes_on = if is_small {
                is_whole || self.families.problem.options.from_stock
            } else {
                next.objective < best.objective
            };
            *best = next;
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    /// One round as a knapsack. Returns whether nothing within `slack` was passed over.
    fn pack(
        &self,
        lagrangian: &Lagrangian,
        slack: f64,
        best: &mut Incumbent,
        context: &mut Context,
    ) -> Result<bool, Halt> {
        // The line that is exact at the best plan.
        let mut lagrangian = lagrangian.clone();
        lagrangian.lines = self.calibrated.lines(Some(&self.families.sums(&best.plan)));
        let mut core = Core::new(self.families, &lagrangian, (slack, true), &best.plan, context)?;
        core.narrow(MOST_GROUPS);
        core.groups
            .iter_mut()
            .for_each(|group| super::pareto::keep_efficient(group, |pick| pick.pair));
        let groups: Vec<Vec<Pair>> =
            core.groups.iter().map(|group| group.iter().map(|pick| pick.pair).collect()).collect();
        let (sums, line) = (self.families.sums(&core.fixed), &lagrangian.lines[0]);
        let (fixed, room) = (self.rules.objective(&sums), line.limit - line.usage(&sums));
        let outcome = knapsack::solve(
            &groups,
            room,
            best.objective - fixed,
            self.noise(best) / 2.0,
            MOST_SUMS[usize::from(!self.families.are_small())],
            context,
        )?;
        let mut unexplored = fixed + outcome.unexplored;
        // With no groups, the knapsack has nothing to report.
        let lone = (groups.is_empty() && room >= 0.0).then(|| (Vec::new(), 0.0));
        if let Some((picks, objective)) = outcome.found.or(lone)
            && !self.offer(core.plan(&picks), best, context)?
        {
            unexplored = unexplored.min(fixed + objective);
        }
        let is_whole = core.slack >= slack && unexplored >= best.objective;
        best.raise_bound((lagrangian.bound(core.least) + core.slack).min(unexplored), core.loss);
        Ok(is_whole)
    }

    /// The same by branch and bound.
    fn branch(
        &self,
        provers: &Families,
        lagrangian: &Lagrangian,
        slack: f64,
        best: &mut Incumbent,
        context: &mut Context,
    ) -> Result<bool, Halt> {
        let mut core = Core::new(provers, lagrangian, (slack, false), &best.plan, context)?;
        core.narrow(MOST_GROUPS);
        let (noise, mut judging) = (self.noise(best) / 2.0, context.clone());
        let effort = self.families.places.len() * if self.needs_judging { 400 } else { 1 };
        let first = (best.objective - noise, effort);
        let mut judge = |plan| self.offer(plan, best, &mut judging).map(|_| best.objective - noise);
        let is_whole = branching::search(
            provers,
            (&self.rules, lagrangian),
            &mut core,
            first,
            &mut judge,
            context,
        )?;
        if is_whole {
            best.raise_bound(lagrangian.bound(core.least) + core.slack, core.loss);
        }
        Ok(is_whole && core.slack >= slack)
    }
}
