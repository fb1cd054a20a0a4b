//! A linked family with some stock, which can be changed and changed back.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::{Links, pool};
use crate::model::{self, Figures, Limit, Supply};
use crate::probability::Count;
use crate::solver::context::Context;
use crate::solver::family::{Family, Point};
use crate::solver::measures::is_cheaper;
use crate::solver::pipeline::{Backlog, Pipeline, Shelf};
use crate::solver::problem::Mode;

/// No level beyond this risk of running short is tried.
const LEAST_RISK: f64 = 1e-13;

/// What a point's stock gives there.
#[derive(Clone, Copy, Default)]
pub(in crate::solver) struct Outcome {
    pub figures: Figures,
    pub supply: Option<Supply>,
}

impl Outcome {
    /// The point's own failures that wait, for a backorder or for a unit on its way.
    pub fn holes(&self, point: &Point) -> f64 {
        let waiting = |supply: Supply| point.spec.failure_rate * supply.waiting_time;
        self.supply.map_or(point.own_share * self.figures.backorders, waiting)
    }

    /// How far its rates lie below the point's floors.
    pub fn shortfall(&self, point: &Point) -> f64 {
        let Figures { ready_rate, fill_rate, .. } = self.figures;
        let floors = [(point.min_ready_rate, ready_rate), (point.min_fill_rate, fill_rate)];
        let gaps =
            floors.into_iter().filter_map(|(floor, rate)| Some((floor? - rate, 1.0 - floor?)));
        gaps.filter(|&(gap, risk)| gap > 1e-9 * risk).map(|gap| gap.0).sum()
    }
}

/// Gives an outcome's value at a point, and the part of that which never falls as the stock rises.
pub(in crate::solver) type Objective<'a> = &'a dyn Fn(usize, &Outcome) -> (f64, f64);

#[derive(Clone)]
struct Cell {
    wanted: u32,
    pipeline: Rc<Pipeline>,
    /// Unset without dependants.
    backlog: Option<Rc<Backlog<'static>>>,
    outcome: Outcome,
}

pub(in crate::solver) struct Stocked<'a> {
    pub family: &'a Family<'a>,
    pub links: &'a Links,
    /// With this, floors raise a point's stock, and each end holds its best level.
    objective: Option<Objective<'a>>,
    context: &'a Context<'a>,
    cells: Vec<Cell>,
    /// Each change, with the cell as it was.
    journal: Vec<(usize, Cell)>,
}

impl<'a> Stocked<'a> {
    /// `choose` gives each point's stock from its pipeline, in the family's order.
    pub fn new<E: From<Limit>>(
        (family, links): (&'a Family<'a>, &'a Links),
        objective: Option<Objective<'a>>,
        context: &'a Context<'a>,
        mut choose: impl FnMut(usize, &Pipeline) -> Result<u32, E>,
    ) -> Result<Self, E> {
        let mut stocked =
            Self { family, links, objective, context, cells: Vec::new(), journal: Vec::new() };
        for at in 0..family.points.len() {
            let pipeline = stocked.pipeline_at(at)?;
            let cell = stocked.cell(at, choose(at, &pipeline)?, pipeline)?;
            stocked.cells.push(cell);
        }
        links.pools.iter().for_each(|members| stocked.share_out(members));
        stocked.keep();
        Ok(stocked)
    }

    pub fn outcome(&self, at: usize) -> &Outcome {
        &self.cells[at].outcome
    }

    pub fn stock(&self, at: usize) -> u32 {
        self.outcome(at).figures.stock
    }

    pub fn pipeline(&self, at: usize) -> &Pipeline {
        &self.cells[at].pipeline
    }

    /// Where the missing units are. Loans and emergencies change their number, not their mix.
    pub fn means(&self, at: usize) -> model::Pipeline {
        let (Outcome { figures, supply }, means) = (self.outcome(at), self.pipeline(at).means);
        let missing = (f64::from(figures.stock) - figures.on_hand + figures.backorders).max(0.0);
        let alone = self.pipeline(at).survival.backorders(0);
        let scale = if supply.is_some() && alone > 0.0 { missing / alone } else { 1.0 };
        let [shop, supplier, transit, parts] =
            [means.shop, means.supplier, means.transit, means.parts].map(|mean| scale * mean);
        model::Pipeline { shop, supplier, transit, parts }
    }

    /// Gives the point another stock, and works out all that this reaches.
    pub fn set(&mut self, at: usize, wanted: u32) -> Result<(), Limit> {
        let mut stale = BTreeSet::from([at]);
        let mut pools = BTreeSet::new();
        while let Some(next) = stale.pop_first() {
            let cell = match next == at {
                true => self.cell(at, wanted, Rc::clone(&self.cells[at].pipeline))?,
                false => self.cell(next, self.cells[next].wanted, self.pipeline_at(next)?)?,
            };
            self.replace(next, cell);
            stale.extend(&self.links.points[next].dependants);
            pools.extend(self.links.points[next].pool);
        }
        let links = self.links;
        pools.into_iter().for_each(|pool| self.share_out(&links.pools[pool]));
        Ok(())
    }

    /// A place to go back to.
    pub fn mark(&self) -> usize {
        self.journal.len()
    }

    pub fn go_back(&mut self, mark: usize) {
        self.journal.drain(mark..).rev().for_each(|(at, cell)| self.cells[at] = cell);
    }

    /// Forgets the way back.
    pub fn keep(&mut self) {
        self.journal.clear();
    }

    /// The sums of a figure over the points that have changed since `mark`: then, and now.
    pub fn since(&self, mark: usize, figure: impl Fn(usize, &Outcome) -> f64) -> (f64, f64) {
        let mut changes: Vec<_> = self.journal[mark..].iter().collect();
        changes.sort_by_key(|change| change.0);
        changes.dedup_by_key(|change| change.0);
        changes.into_iter().fold((0.0, 0.0), |(then, now), (at, cell)| {
            (then + figure(*at, &cell.outcome), now + figure(*at, self.outcome(*at)))
        })
    }

    /// The outcome of each level that is allowed at an end, from the least up.
    pub fn levels(&self, at: usize) -> impl Iterator<Item = Outcome> {
        self.levels_with(at, self.pipeline(at))
    }

    fn levels_with(&self, at: usize, pipeline: &Pipeline) -> impl Iterator<Item = Outcome> {
        let (point, is_alone) = (&self.family.points[at], self.links.members(at).is_empty());
        let least = if is_alone { *point.allowed(pipeline).start() } else { point.min_stock };
        let most = pipeline.stock_to_fill(LEAST_RISK).max(least).min(point.max_stock);
        let outcomes =
            (least.min(most)..=most).map(move |stock| self.outcome_alone(at, pipeline, stock));
        // Where no level meets the floors, the highest comes nearest.
        outcomes.filter(move |it| it.shortfall(point) == 0.0 || it.figures.stock == most)
    }

    /// The outcome at a point whose figures depend on no other member of a pool.
    fn outcome_alone(&self, at: usize, pipeline: &Pipeline, stock: u32) -> Outcome {
        let point = &self.family.points[at];
        if self.links.members(at).len() != 1 {
            return Outcome { figures: point.figures(pipeline, stock), supply: None };
        }
        let (figures, supply) =
            pool::figures(&[pool::Member { point, pipeline, stock }], &pipeline.distribution)[0];
        Outcome { figures, supply: Some(supply) }
    }

    fn backlog(&self, at: usize) -> &Backlog<'static> {
        self.cells[at].backlog.as_deref().expect("a point with dependants keeps its backlog")
    }

    fn awaiting_parts(&self, at: usize) -> Count {
        let shares =
            self.links.points[at].parts.iter().map(|&(part, share)| self.backlog(part).thin(share));
        shares.fold(Count::default(), Count::plus)
    }

    fn pipeline_at(&self, at: usize) -> Result<Rc<Pipeline>, Limit> {
        self.context.poll()?;
        let none = Backlog::default();
        let owed = self.links.points[at].supplier.map_or(&none, |supplier| self.backlog(supplier));
        Ok(Rc::new(
            self.family.points[at].resupply.pipeline_with_parts(owed, self.awaiting_parts(at)),
        ))
    }

    fn cell(&self, at: usize, wanted: u32, pipeline: Rc<Pipeline>) -> Result<Cell, Limit> {
        let point = &self.family.points[at];
        let is_pooled = self.links.members(at).len() > 1;
        let holds_least = self.family.mode == Mode::Cost && !point.is_priced();
        let outcome = match self.objective {
            None => self.outcome_alone(at, &pipeline, wanted),
            Some(_) if is_pooled => {
                self.outcome_alone(at, &pipeline, wanted.clamp(point.min_stock, point.max_stock))
            }
            Some(_) if holds_least => self.levels_with(at, &pipeline).next().unwrap_or_default(),
            Some(objective) if self.links.is_end(at) => {
                self.best_level(at, &pipeline, objective)?
            }
            Some(_) => {
                let stock = wanted.max(*point.allowed(&*pipeline).start()).min(point.max_stock);
                self.outcome_alone(at, &pipeline, stock)
            }
        };
        let has_dependants = !self.links.points[at].dependants.is_empty();
        let backlog =
            has_dependants.then(|| Rc::new(pipeline.poisson_backlog(outcome.figures.stock)));
        Ok(Cell { wanted, pipeline, backlog, outcome })
    }

    fn best_level(
        &self,
        at: usize,
        pipeline: &Pipeline,
        objective: Objective,
    ) -> Result<Outcome, Limit> {
        let mut best = (f64::INFINITY, Outcome::default());
        for (tried, outcome) in self.levels_with(at, pipeline).enumerate() {
            if tried % 64 == 63 {
                self.context.poll()?;
            }
            let (value, at_least) = objective(at, &outcome);
            if !is_cheaper(at_least, best.0) {
                break;
            } else if is_cheaper(value, best.0) {
                best = (value, outcome);
            }
        }
        Ok(best.1)
    }

    /// Works out a pool's figures from its members' pipelines. They have one supplier, or none.
    fn share_out(&mut self, places: &[usize]) {
        if places.len() == 1 {
            return;
        }
        let points = || places.iter().map(|&at| (at, &self.family.points[at]));
        let ordered: f64 = points().map(|(_, point)| point.resupply.supplier_share).sum();
        let supplier = self.links.points[places[0]].supplier;
        let owed = supplier.map(|at| self.backlog(at).thin(ordered.min(1.0))).unwrap_or_default();
        let whole = points().fold(owed, |sum, (at, point)| {
            point.resupply.add_to(sum).plus(self.awaiting_parts(at))
        });
        let members = points().map(|(at, point)| pool::Member {
            point,
            pipeline: self.pipeline(at),
            stock: self.stock(at),
        });
        let found = pool::figures(&members.collect::<Vec<_>>(), &whole.distribution());
        for (&at, (figures, supply)) in places.iter().zip(found) {
            self.replace(
                at,
                Cell {
                    outcome: Outcome { figures, supply: Some(supply) },
                    ..self.cells[at].clone()
                },
            );
        }
    }

    fn replace(&mut self, at: usize, cell: Cell) {
        self.journal.push((at, std::mem::replace(&mut self.cells[at], cell)));
    }
}
