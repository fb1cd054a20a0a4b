//! A local search for a linked family's stock. It proves nothing, unless every point is an end.
//!
//! Ends always hold their best level. Every other point tries a unit more or less. Since one point's
//! unit often pays only if another gives one up, it then tries again while its neighbours answer.

use super::{Links, Objective, Outcome, Stocked};
use crate::model::Limit;
use crate::solver::context::{Context, Halt};
use crate::solver::family::Family;
use crate::solver::measures::is_cheaper;
use crate::solver::pipeline::{Pipeline, Shelf};
use crate::solver::wording::askable;

/// A search without a hint starts with this risk of running short at each point.
const FIRST_RISK: f64 = 0.3;
/// In a family with up to this many searched points, each counts as every other's neighbour.
const MOST_ALL_ANSWERING: usize = 8;
/// With more neighbours than this, a member of a pool asks only the next few to answer.
const MOST_MEMBERS_ANSWERING: usize = 4;
/// With up to this many, every way to move each by at most a unit is tried.
const MOST_MOVED_TOGETHER: usize = 5;
const MOST_SWEEPS: usize = 100;

/// A good plan, near the stock that `hint` gives by point if it gives any.
pub(in crate::solver) fn good_plan<'a>(
    linked: (&'a Family<'a>, &'a Links),
    objective: Objective<'a>,
    hint: impl Fn(usize) -> Option<u32>,
    context: &'a Context<'a>,
) -> Result<Stocked<'a>, Halt> {
    let from = |start: &dyn Fn(usize, &Pipeline) -> u32| {
        let stocked =
            Stocked::new(linked, Some(objective), context, |at, it| Ok::<_, Limit>(start(at, it)))?;
        let mut search = Search { searched: linked.1.searched().collect(), stocked, objective };
        search.run()?;
        Ok::<_, Halt>(search.stocked)
    };
    let found = from(&|at, pipeline| hint(at).unwrap_or_else(|| pipeline.stock_for(FIRST_RISK)))?;
    if check_floors(&found).is_ok() {
        return Ok(found);
    }
    // A floor that is missed even from the most stock that helps is out of reach.
    let fullest = from(&|_, pipeline| pipeline.stock_to_fill(1e-13))?;
    check_floors(&fullest).map(|()| fullest)
}

pub(in crate::solver) fn check_floors(stocked: &Stocked) -> Result<(), Halt> {
    let mut points = stocked.family.points.iter().enumerate();
    let Some((at, point)) = points.find(|(at, point)| stocked.outcome(*at).shortfall(point) > 0.0)
    else {
        return Ok(());
    };
    let (label, figures) = (point.spec.label(), stocked.outcome(at).figures);
    let [ready, fill] = [figures.ready_rate, figures.fill_rate].map(askable);
    Err(Halt::Infeasible(format!(
        "{label}: its floors are out of reach within max_stock; a stock of {} gives a ready rate of \
         {ready} and a fill rate of {fill}",
        figures.stock
    )))
}

struct Search<'a> {
    stocked: Stocked<'a>,
    objective: Objective<'a>,
    searched: Vec<usize>,
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Limit> {
        for _ in 0..MOST_SWEEPS {
            let mut has_moved = false;
            for at in self.searched.clone() {
                has_moved |= self.climb(at)?;
                self.stocked.keep();
            }
            for at in self.searched.clone().into_iter().filter(|_| !has_moved).collect::<Vec<_>>() {
                has_moved |= self.provoke(at)?;
                self.stocked.keep();
            }
            if !has_moved && self.searched.len() <= MOST_MOVED_TOGETHER {
                has_moved = self.move_together(0)?;
                self.stocked.keep();
            }
            if !has_moved {
                break;
            }
        }
        Ok(())
    }

    /// Floors come first, then the value, then fewer units.
    fn is_better_since(&self, mark: usize) -> bool {
        let points = &self.stocked.family.points;
        type Figure<'f> = &'f dyn Fn(usize, &Outcome) -> f64;
        let figures: [Figure; 3] = [
            &|at, outcome| outcome.shortfall(&points[at]),
            &|at, outcome| (self.objective)(at, outcome).0,
            &|_, outcome| outcome.figures.stock.into(),
        ];
        let mut changes = figures.into_iter().map(|figure| self.stocked.since(mark, figure));
        let decisive = changes.find(|&(then, now)| is_cheaper(now, then) || is_cheaper(then, now));
        decisive.is_some_and(|(then, now)| now < then)
    }

    /// Sets the point's stock so many units away. Returns whether it took that level.
    fn shift(&mut self, at: usize, units: i32) -> Result<bool, Limit> {
        let (point, stock) = (&self.stocked.family.points[at], self.stocked.stock(at));
        let wanted = stock.saturating_add_signed(units).clamp(point.min_stock, point.max_stock);
        if wanted != stock {
            self.stocked.set(at, wanted)?;
        }
        Ok(self.stocked.stock(at) != stock)
    }

    /// Keeps what has changed since `mark` if `is_change` and it is better. Returns whether it did.
    fn judge(&mut self, mark: usize, is_change: bool) -> bool {
        let is_better = is_change && self.is_better_since(mark);
        if !is_better {
            self.stocked.go_back(mark);
        }
        is_better
    }

    /// Moves one point's stock in ever longer steps while that pays. Returns whether it moved.
    fn climb(&mut self, at: usize) -> Result<bool, Limit> {
        for direction in [1, -1] {
            let mut units = direction;
            loop {
                let (mark, is_change) = (self.stocked.mark(), self.shift(at, units)?);
                if !self.judge(mark, is_change) {
                    break;
                }
                units = units.saturating_mul(2);
            }
            if units != direction {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves one point's stock, and lets its neighbours answer before that is judged.
    fn provoke(&mut self, at: usize) -> Result<bool, Limit> {
        let neighbours = self.neighbours(at);
        let steps: &[i32] = match neighbours.len() {
            _ if self.searched.len() <= MOST_ALL_ANSWERING => &[1, -1, 2, -2],
            0 => &[],
            _ => &[1, -1],
        };
        for &units in steps {
            let (mark, is_change) = (self.stocked.mark(), self.shift(at, units)?);
            for &neighbour in neighbours.iter().filter(|_| is_change) {
                self.climb(neighbour)?;
            }
            if self.judge(mark, is_change) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Tries each unit more or less at the searched points from `first` on, and keeps the first that pays.
    fn move_together(&mut self, first: usize) -> Result<bool, Limit> {
        let Some(&at) = self.searched.get(first) else { return Ok(self.is_better_since(0)) };
        for units in [0, 1, -1] {
            let mark = self.stocked.mark();
            if (units == 0 || self.shift(at, units)?) && self.move_together(first + 1)? {
                return Ok(true);
            }
            self.stocked.go_back(mark);
        }
        Ok(false)
    }

    fn neighbours(&self, at: usize) -> Vec<usize> {
        let links = self.stocked.links;
        if self.searched.len() <= MOST_ALL_ANSWERING {
            return self.searched.iter().copied().filter(|&other| other != at).collect();
        }
        let members = links.members(at).iter().cycle().skip_while(|&&member| member != at).skip(1);
        let members = members.take_while(|&&member| member != at).take(MOST_MEMBERS_ANSWERING);
        let dependants = links.points[at].dependants.iter().filter(|&&other| !links.is_end(other));
        dependants.chain(members).copied().collect()
    }
}
