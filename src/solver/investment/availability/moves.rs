//! A plan together with what one unit more or less at each point would do to its availability.

use std::sync::Arc;

use super::Candidate;
use crate::model::Limit;
use crate::solver::effort::Effort;
use crate::solver::investment::checkpoints::{Fleet, LEAST_LOG};
use crate::solver::investment::market::price;
use crate::solver::pace::Pace;
use crate::solver::problem::Problem;
use crate::solver::tree::{Missing, Point, Tree};

/// One unit more or less at a point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change {
    pub tree: usize,
    pub at: usize,
    pub units: i32,
}

/// A change that keeps every floor and limit, and what it does.
pub(super) struct Move {
    pub change: Change,
    pub cost: f64,
    /// Whether it changes the pipelines of other points.
    pub at_supplier: bool,
    /// The sites that it touches, each with the relative change in its availability.
    pub effects: Box<[(usize, f64)]>,
}

impl Move {
    /// The rise in the fleet's availability, of which the sites have these `shares`.
    pub fn gain(&self, shares: &[f64]) -> f64 {
        self.effects.iter().map(|&(site, by)| shares[site] * by).sum()
    }
}

struct TreeState {
    stock: Vec<u32>,
    /// Each point's term in the logarithm of its site's availability.
    logs: Vec<f64>,
    moves: Vec<Move>,
}

#[derive(Clone)]
pub(super) struct State {
    trees: Vec<Arc<TreeState>>,
    site_logs: Vec<f64>,
    pub investment: f64,
}

impl State {
    /// By tree, and suppliers before the points below them.
    pub fn moves(&self) -> impl Iterator<Item = &Move> + Clone {
        self.trees.iter().flat_map(|tree| &tree.moves)
    }
}

/// Makes changes to a [`State`], each evaluated exactly.
pub(super) struct Mover<'a> {
    pub problem: &'a Problem<'a>,
    fleet: Fleet,
    /// By tree: the effort of finding its moves.
    efforts: Vec<f64>,
    /// The effort of the search in hand.
    pub spent: f64,
}

impl<'a> Mover<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let trees = 0..problem.system.tree_count();
        let efforts = trees.map(|tree| Effort::of(problem, tree));
        let efforts = efforts.map(|effort| effort.evaluation + 2.0 * effort.below_suppliers);
        Self { problem, fleet: Fleet::new(problem.system), efforts: efforts.collect(), spent: 0.0 }
    }

    /// Unset where rounding puts `best` just short of a floor.
    pub fn start(&self, best: &Candidate, pace: &mut Pace) -> Result<Option<State>, Limit> {
        let system = self.problem.system;
        let site_logs = vec![0.0; self.fleet.sizes.len()];
        let mut state = State { trees: Vec::new(), site_logs, investment: best.investment };
        let work = |index, pace: &mut Pace| {
            let stock = system.tree(index).iter().map(|&row| best.stock[row as usize]).collect();
            self.tree_state(index, stock, pace)
        };
        pace.begin("weighing single units", system.points().len());
        pace.each_tree(system, 0..system.tree_count(), work, |index, found| {
            if let Some(found) = found {
                self.add_logs(&mut state.site_logs, index, found.logs.iter().copied());
                state.trees.push(Arc::new(found));
            }
        })?;
        Ok(Some(state).filter(|state| state.trees.len() == system.tree_count()))
    }

    /// Makes `state` the best plan, as one step of work.
    pub fn record(&self, state: &State, best: &mut Candidate, pace: &mut Pace) {
        best.investment = state.investment;
        let held = state.trees.iter().flat_map(|tree| &tree.stock);
        for (&row, &stock) in self.problem.system.order().iter().zip(held) {
            best.stock[row as usize] = stock;
        }
        pace.finish_step();
    }

    /// Each site's part of the fleet's availability.
    pub fn site_shares(&self, state: &State) -> Vec<f64> {
        let sites = self.fleet.sizes.iter().zip(&state.site_logs);
        sites.map(|(size, log)| size / self.fleet.total * log.exp()).collect()
    }

    pub fn availability(&self, state: &State) -> f64 {
        self.site_shares(state).iter().sum()
    }

    /// The state after `changes`, unless they break a floor or limit. They must be in order of tree.
    pub fn apply(
        &mut self,
        from: &State,
        changes: &[Change],
        pace: &Pace,
    ) -> Result<Option<State>, Limit> {
        self.spent += 1000.0 + 10.0 * from.trees.len() as f64;
        let mut state = from.clone();
        for changes in changes.chunk_by(|a, b| a.tree == b.tree) {
            let tree = changes[0].tree;
            let mut stock = from.trees[tree].stock.clone();
            for &Change { at, units, .. } in changes {
                let Some(changed) = stock[at].checked_add_signed(units) else { return Ok(None) };
                stock[at] = changed;
                let row = self.problem.system.tree(tree)[at] as usize;
                state.investment += f64::from(units) * price(self.problem.point(row));
            }
            self.spent += self.efforts[tree];
            let Some(found) = self.tree_state(tree, stock, pace)? else { return Ok(None) };
            let rises = found.logs.iter().zip(&from.trees[tree].logs).map(|(new, old)| new - old);
            self.add_logs(&mut state.site_logs, tree, rises);
            state.trees[tree] = Arc::new(found);
        }
        Ok(Some(state))
    }

    fn add_logs(&self, site_logs: &mut [f64], tree: usize, logs: impl Iterator<Item = f64>) {
        let system = self.problem.system;
        for (&row, log) in system.tree(tree).iter().zip(logs) {
            if let Some(site) = self.fleet.column(system, row as usize) {
                site_logs[site] += log;
            }
        }
    }

    /// The point's term at `stock`, if its floors and limits allow that.
    fn log_at(&self, point: &Point, missing: &Missing, stock: u32) -> Option<f64> {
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
        let tree = Tree::new(self.problem, index);
        let mut logs = vec![None; stock.len()];
        // Each change, with the terms of the point and of those below it afterwards.
        let mut outcomes = Vec::new();
        tree.walk(|at, missing| {
            logs[at] = self.log_at(&tree.points[at], missing, stock[at]);
            for units in [-1, 1] {
                let Some(changed) = stock[at].checked_add_signed(units) else { continue };
                let Some(own) = self.log_at(&tree.points[at], missing, changed) else { continue };
                let mut terms = vec![(at, Some(own))];
                tree.walk_below(at, missing, changed, &mut |below, missing| {
                    terms.push((below, self.log_at(&tree.points[below], missing, stock[below])));
                    pace.poll().map(|()| stock[below])
                })?;
                outcomes.push((Change { tree: index, at, units }, terms));
            }
            pace.poll().map(|()| stock[at])
        })?;
        let Some(logs) = logs.into_iter().collect::<Option<Vec<f64>>>() else { return Ok(None) };
        let moves = outcomes.into_iter().filter_map(|(change, terms)| {
            let mut effects = Vec::with_capacity(terms.len());
            for (at, log) in terms {
                let (log, site) =
                    (log?, self.fleet.column(self.problem.system, tree.points[at].row));
                effects.extend(site.map(|site| (site, (log - logs[at]).exp_m1())));
            }
            let point = &tree.points[change.at];
            let cost = f64::from(change.units) * price(point.spec);
            Some(Move { change, cost, at_supplier: !point.is_leaf(), effects: effects.into() })
        });
        Ok(Some(TreeState { moves: moves.collect(), stock, logs }))
    }
}
