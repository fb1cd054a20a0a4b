//! Turns the solver's and the simulator's answers into a summary and rows.

mod backtest;
mod enums;
mod plan;
mod simulation;
mod timeline;

pub(crate) use backtest::write_backtest;
pub(crate) use plan::curve_point;
pub(crate) use simulation::write_simulation;
pub(crate) use timeline::write_timeline;

use prost::Message;

use super::chunks::{Chunker, RawChunk};
use super::v1::{self, Section};
use crate::model::{BoundKind, Plan, Solution, System};

/// The `format` of a new result.
pub(crate) const FORMAT: u32 = 2;

/// Leaves out what a result of release 0.1.0 cannot hold, so that its replay can have the same hash.
pub(crate) fn keep_to_first_format(solution: &mut Solution) {
    let swept = solution.sweep.iter_mut().filter_map(|step| step.plan.as_mut());
    for plan in solution.plan.iter_mut().chain(swept) {
        (plan.service, plan.orders) = Default::default();
        (plan.totals.fill_rate, plan.totals.waiting_time, plan.totals.new_money) =
            (None, None, None);
    }
    solution.bound.take_if(|bound| bound.kind == BoundKind::Cost);
}

/// Encodes rows as they come, so that a large result never exists twice in memory.
struct RowWriter<'a> {
    chunker: Chunker,
    sink: &'a mut dyn FnMut(RawChunk),
}

impl<'a> RowWriter<'a> {
    fn new(sink: &'a mut dyn FnMut(RawChunk)) -> Self {
        Self { chunker: Chunker::default(), sink }
    }

    fn write(&mut self, section: Section, rows: impl Iterator<Item = impl Message>) {
        rows.filter_map(|row| self.chunker.push(section as u32, &row)).for_each(&mut *self.sink);
    }

    fn finish(mut self) {
        self.chunker.flush().into_iter().for_each(self.sink);
    }
}

/// Hands the solution's rows to `sink`, and returns its summary.
pub(crate) fn write_solution(
    system: &System,
    solution: &Solution,
    sink: &mut dyn FnMut(RawChunk),
) -> v1::ResultSummary {
    write_annotated(system, solution, |_, _, _| {}, sink)
}

/// `annotate` may add to each point, and is told the place of its plan and its row.
fn write_annotated(
    system: &System,
    solution: &Solution,
    annotate: impl Fn(usize, usize, &mut v1::PointPlan),
    sink: &mut dyn FnMut(RawChunk),
) -> v1::ResultSummary {
    let swept = solution
        .sweep
        .iter()
        .filter_map(|step| Some((step.plan.as_ref()?, Some(step.service_target))));
    let plans: Vec<(&Plan, Option<f64>)> =
        solution.plan.iter().map(|plan| (plan, None)).chain(swept).collect();

    let mut rows = RowWriter::new(sink);
    for (index, &(plan, target)) in plans.iter().enumerate() {
        let points = plan::points(system, plan, target).enumerate().map(|(row, mut point)| {
            annotate(index, row, &mut point);
            point
        });
        rows.write(Section::Points, points);
    }
    for &(plan, target) in &plans {
        rows.write(Section::Shops, plan.shops.iter().map(|shop| plan::shop(system, shop, target)));
    }
    for &(plan, target) in &plans {
        rows.write(Section::Sites, plan.sites.iter().map(|site| plan::site(system, site, target)));
    }
    if let Some(plan) = &solution.plan {
        rows.write(
            Section::Purchases,
            plan.purchases.iter().map(|buy| plan::purchase(system, buy)),
        );
    }
    let frontier = solution.frontier.iter().map(|point| v1::FrontierPoint {
        investment: point.investment,
        backorders: point.backorders,
        availability: point.availability,
    });
    rows.write(Section::Frontier, frontier);
    for &(plan, target) in &plans {
        rows.write(
            Section::Service,
            plan.service.iter().map(|it| plan::service(system, it, target)),
        );
    }
    if let Some(plan) = &solution.plan {
        rows.write(Section::Moves, plan.moves.iter().map(|it| plan::moved(system, it)));
        rows.write(Section::Orders, plan.orders.iter().map(|it| plan::order(system, it)));
    }
    rows.finish();
    summarise(system, solution)
}

fn summarise(system: &System, solution: &Solution) -> v1::ResultSummary {
    let sweep = solution.sweep.iter().map(|step| v1::SweepStep {
        service_target: step.service_target,
        termination: v1::Termination::from(step.termination).into(),
        explanation: step.explanation.clone(),
        totals: step.plan.as_ref().map(|plan| plan::totals(system, plan)),
    });
    let shops = solution.plan.as_ref().map_or(&[][..], |plan| &plan.shops);
    let busiest = busiest(shops.iter().map(plan::utilisation));
    v1::ResultSummary {
        termination: v1::Termination::from(solution.termination).into(),
        explanation: solution.explanation.clone(),
        limit: v1::Limit::from(solution.limit).into(),
        exact: solution.approximations.is_empty(),
        approximations: solution.approximations.iter().map(Into::into).collect(),
        totals: solution.plan.as_ref().map(|plan| plan::totals(system, plan)),
        bound: solution.bound.map(Into::into),
        sweep: sweep.collect(),
        simulation: None,
        backtest: None,
        timeline: None,
        busiest_shops: busiest.map(|index| plan::shop(system, &shops[index], None)).collect(),
        frontier_size: solution.frontier_size,
        work_steps: solution.work_steps,
        warnings: Vec::new(),
        format: FORMAT,
    }
}

/// The positions of the ten highest utilisations, highest first.
fn busiest(utilisations: impl Iterator<Item = Option<f64>>) -> impl Iterator<Item = usize> {
    const LISTED: usize = 10;
    let mut highest: Vec<(usize, f64)> = Vec::new();
    for (index, utilisation) in utilisations.enumerate() {
        let Some(utilisation) = utilisation else { continue };
        let rank = highest.partition_point(|&(_, higher)| higher >= utilisation);
        highest.insert(rank, (index, utilisation));
        highest.truncate(LISTED);
    }
    highest.into_iter().map(|(index, _)| index)
}
