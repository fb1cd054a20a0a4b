//! A local search that makes a plan cheaper by moving a few units.
//!
//! Each trial changes one or two units, buys back the availability that this loses, and sheds
//! whatever is then spare. Every step is evaluated exactly.

use std::rc::Rc;

use super::Candidate;
use crate::model::Limit;
use crate::solver::effort::Effort;
use crate::solver::investment::checkpoints::{Fleet, LEAST_LOG};
use crate::solver::investment::hull::SAME_INVESTMENT;
use crate::solver::investment::market::price;
use crate::solver::pace::Pace;
use crate::solver::problem::Problem;
use crate::solver::tree::{Missing, Tree};

const MOST_POINTS: usize = 5000;
const MOST_EFFORT: f64 = 2e10;
/// The most units bought back in one trial.
const MOST_BOUGHT: usize = 40;

/// One unit more or less at a point.
#[derive(Clone, Copy, PartialEq)]
struct Change {
    tree: usize,
    at: usize,
    units: i32,
}

/// A change that keeps every floor and limit, and what it does.
struct Move {
    change: Change,
    cost: f64,
    /// The sites that it touches, each with the relative change in its availability.
    effects: Vec<(usize, f64)>,
}

struct TreeState {
    stock: Vec<u32>,
    /// Each point's term in the logarithm of its site's availability.
    logs: Vec<f64>,
    moves: Vec<Move>,
}

#[derive(Clone)]
struct State {
    trees: Vec<Rc<TreeState>>,
    site_logs: Vec<f64>,
    investment: f64,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    trees: Vec<Tree<'a>>,
    /// By tree: the effort of finding its moves.
    efforts: Vec<f64>,
    fleet: Fleet,
    least: f64,
    spent: f64,
}

/// Makes `best` cheaper while its availability stays at `least` or above.
pub(super) fn improve(
    problem: &Problem,
    least: f64,
    best: &mut Candidate,
    pace: &mut Pace,
) -> Result<(), Limit> {
    let Some(mut search) = Search::new(problem, least) else { return Ok(()) };
    let Some(mut state) = search.start(best, pace)? else { return Ok(()) };
    let changes = search.trees.iter().enumerate().flat_map(|(tree, points)| {
        (0..points.points.len()).flat_map(move |at| [-1, 1].map(|units| Change { tree, at, units }))
    });
    let changes: Vec<Change> = changes.collect();
    // Single changes until none helps, then pairs, and after a success single ones again.
    let mut in_pairs = false;
    loop {
        let mut improved = false;
        for (index, &first) in changes.iter().enumerate() {
            let partners = if in_pairs { &changes[index..] } else { &changes[index..=index] };
            for &second in
                partners.iter().filter(|second| !in_pairs || first.units + second.units <= 0)
            {
                if search.spent > MOST_EFFORT {
                    return Ok(());
                }
                let kick = &[first, second][..=usize::from(in_pairs)];
                if let Some(better) = search.trial(&state, kick, pace)? {
                    (state, improved) = (better, true);
                    search.record(&state, best);
                    pace.finish_step();
                }
            }
        }
        if in_pairs && !improved {
            return Ok(());
        }
        in_pairs = !improved;
    }
}

impl<'a> Search<'a> {
    /// Unset where the system is too large to search this way.
    fn new(problem: &'a Problem, least: f64) -> Option<Self> {
        let system = problem.system;
        if system.points().len() > MOST_POINTS {
            return None;
        }
        let trees: Vec<Tree> =
            (0..system.tree_count()).map(|tree| Tree::new(problem, tree)).collect();
        let efforts = trees.iter().enumerate().map(|(index, tree)| {
            let suppliers = tree.points.iter().filter(|point| !point.is_leaf()).count();
            Effort::of(problem, index).evaluation * (1 + 2 * suppliers) as f64
        });
        let efforts: Vec<f64> = efforts.collect();
        let spent = efforts.iter().sum();
        let fleet = Fleet::new(system);
        (spent < MOST_EFFORT).then_some(Self { problem, trees, efforts, fleet, least, spent })
    }

    fn start(&self, best: &Candidate, pace: &Pace) -> Result<Option<State>, Limit> {
        let site_logs = vec![0.0; self.fleet.sizes.len()];
        let mut state = State { trees: Vec::new(), site_logs, investment: best.investment };
        for (index, tree) in self.trees.iter().enumerate() {
            let stock = tree.points.iter().map(|point| best.stock[point.row]).collect();
            let Some(found) = self.tree_state(index, stock, pace)? else { return Ok(None) };
            self.add_logs(&mut state.site_logs, index, &found.logs);
            state.trees.push(Rc::new(found));
        }
        Ok(Some(state))
    }

    fn record(&self, state: &State, best: &mut Candidate) {
        best.investment = state.investment;
        for (tree, held) in self.trees.iter().zip(&state.trees) {
            tree.points
                .iter()
                .zip(&held.stock)
                .for_each(|(point, &stock)| best.stock[point.row] = stock);
        }
    }

    /// A cheaper plan that meets the target, if `kick` leads to one.
    fn trial(
        &mut self,
        from: &State,
        kick: &[Change],
        pace: &Pace,
    ) -> Result<Option<State>, Limit> {
        let ceiling = from.investment * (1.0 - SAME_INVESTMENT);
        let Some(mut state) = self.apply(from, kick, pace)? else { return Ok(None) };
        let mut bought = 0;
        while let Some(change) = self.next_change(&state, kick, ceiling) {
            bought += usize::from(change.units > 0);
            match self.apply(&state, &[change], pace)? {
                Some(next) if bought <= MOST_BOUGHT && self.spent <= 2.0 * MOST_EFFORT => {
                    state = next
                }
                _ => break,
            }
        }
        let meets_target = self.site_shares(&state).iter().sum::<f64>() >= self.least;
        Ok(Some(state).filter(|state| meets_target && state.investment < ceiling))
    }

    /// Below the target: the cheapest unit that reaches it, or else the best for its price. Above
    /// it: the dearest unit that can be spared. Never the undoing of the `kick`.
    fn next_change(&mut self, state: &State, kick: &[Change], ceiling: f64) -> Option<Change> {
        self.spent += 40.0 * self.problem.system.points().len() as f64;
        let shares = self.site_shares(state);
        let shortfall = self.least - shares.iter().sum::<f64>();
        let gain =
            |step: &Move| step.effects.iter().map(|&(site, by)| shares[site] * by).sum::<f64>();
        let moves = state.trees.iter().flat_map(|tree| &tree.moves);
        let moves = moves
            .filter(|step| !kick.contains(&Change { units: -step.change.units, ..step.change }));
        let moves = moves.filter(|step| match step.change.units {
            1 => shortfall > 0.0 && state.investment + step.cost < ceiling,
            _ => shortfall <= 0.0,
        });
        let enough = moves.clone().filter(|step| gain(step) >= shortfall);
        let best_value = || {
            let value = |step: &Move| gain(step) / step.cost;
            let best = moves
                .filter(|step| step.change.units > 0)
                .max_by(|a, b| value(a).total_cmp(&value(b)));
            // Later units are worth less, so this is about the most that the money left can buy.
            best.filter(|step| value(step) * (ceiling - state.investment) >= shortfall)
        };
        enough.min_by(|a, b| a.cost.total_cmp(&b.cost)).or_else(best_value).map(|step| step.change)
    }

    /// Each site's part of the fleet's availability.
    fn site_shares(&self, state: &State) -> Vec<f64> {
        let sites = self.fleet.sizes.iter().zip(&state.site_logs);
        sites.map(|(size, log)| size / self.fleet.total * log.exp()).collect()
    }

    /// The state after `changes`, unless they break a floor or limit.
    fn apply(
        &mut self,
        from: &State,
        changes: &[Change],
        pace: &Pace,
    ) -> Result<Option<State>, Limit> {
        self.spent += 1000.0 + 10.0 * self.trees.len() as f64;
        let mut state = from.clone();
        for changes in changes.chunk_by(|a, b| a.tree == b.tree) {
            let tree = changes[0].tree;
            let mut stock = state.trees[tree].stock.clone();
            for change in changes {
                let Some(changed) = stock[change.at].checked_add_signed(change.units) else {
                    return Ok(None);
                };
                stock[change.at] = changed;
                state.investment +=
                    f64::from(change.units) * price(&self.trees[tree].points[change.at]);
            }
            self.spent += self.efforts[tree];
            let Some(found) = self.tree_state(tree, stock, pace)? else { return Ok(None) };
            let differences: Vec<f64> = found
                .logs
                .iter()
                .zip(&state.trees[tree].logs)
                .map(|(new, old)| new - old)
                .collect();
            self.add_logs(&mut state.site_logs, tree, &differences);
            state.trees[tree] = Rc::new(found);
        }
        Ok(Some(state))
    }

    fn add_logs(&self, site_logs: &mut [f64], tree: usize, logs: &[f64]) {
        for (point, log) in self.trees[tree].points.iter().zip(logs) {
            if let Some(site) = self.fleet.column(self.problem.system, point.row) {
                site_logs[site] += log;
            }
        }
    }

    /// The point's term at `stock`, if its floors and limits allow that.
    fn log_at(&self, tree: usize, at: usize, missing: &Missing, stock: u32) -> Option<f64> {
        let point = &self.trees[tree].points[at];
        let allowed = point.allowed(|risk| missing.survival.stock_for(risk)).contains(&stock);
        allowed
            .then(|| self.fleet.log_at(self.problem.system, point, missing, stock).max(LEAST_LOG))
    }

    /// A tree's terms and moves at `stock`, if that is allowed.
    fn tree_state(
        &self,
        index: usize,
        stock: Vec<u32>,
        pace: &Pace,
    ) -> Result<Option<TreeState>, Limit> {
        let tree = &self.trees[index];
        let mut logs = vec![None; stock.len()];
        // Each change, with the terms of the point and of those below it afterwards.
        let mut outcomes = Vec::new();
        tree.walk(|at, missing| {
            logs[at] = self.log_at(index, at, missing, stock[at]);
            for units in [-1, 1] {
                let Some(changed) = stock[at].checked_add_signed(units) else { continue };
                let mut terms = vec![(at, self.log_at(index, at, missing, changed))];
                tree.walk_below(at, missing, changed, &mut |below, missing| {
                    terms.push((below, self.log_at(index, below, missing, stock[below])));
                    pace.poll().map(|()| stock[below])
                })?;
                outcomes.push((Change { tree: index, at, units }, terms));
            }
            pace.poll().map(|()| stock[at])
        })?;
        let Some(logs) = logs.into_iter().collect::<Option<Vec<f64>>>() else { return Ok(None) };
        let moves = outcomes.into_iter().filter_map(|(change, terms)| {
            let mut effects = Vec::new();
            for (at, log) in terms {
                let (log, site) =
                    (log?, self.fleet.column(self.problem.system, tree.points[at].row));
                effects.extend(site.map(|site| (site, (log - logs[at]).exp_m1())));
            }
            Some(Move {
                change,
                cost: f64::from(change.units) * price(&tree.points[change.at]),
                effects,
            })
        });
        Ok(Some(TreeState { moves: moves.collect(), stock, logs }))
    }
}
