//! A simulation's rows, each figure beside the solver's value for it.

use foldhash::HashMap;

use super::{RowWriter, busiest, plan};
use crate::api::chunks::RawChunk;
use crate::api::v1::{self, Section};
use crate::model::{Estimate, Figures, Plan, ShopPlan, Simulation, SitePlan, Solution, System};

/// Hands the simulation's rows to `sink`, and returns its summary. `evaluation` is the solver's
/// answer for the same stock, where it has one.
pub(crate) fn write_simulation(
    system: &System,
    simulation: &Simulation,
    evaluation: Option<&Solution>,
    sink: &mut dyn FnMut(RawChunk),
) -> v1::ResultSummary {
    let mut summary = v1::ResultSummary {
        limit: v1::Limit::from(simulation.limit).into(),
        work_steps: simulation.work_steps,
        ..Default::default()
    };
    if simulation.points.is_empty() {
        summary.set_termination(v1::Termination::NoPlanFound);
        summary.explanation = "the simulation was stopped before it had two replications".into();
        return summary;
    }
    let solver = evaluation.and_then(|evaluation| evaluation.plan.as_ref());
    let both = Both { system, simulation, solver };
    let shops = both.shops();
    let busiest = busiest(shops.iter().map(|shop| shop.utilisation));
    summary.busiest_shops = busiest.map(|index| shops[index].clone()).collect();

    let mut rows = RowWriter::new(sink);
    rows.write(Section::Points, (0..simulation.points.len()).map(|row| both.point(row)));
    rows.write(Section::Shops, shops.into_iter());
    rows.write(Section::Sites, both.sites());
    rows.finish();

    summary.set_termination(v1::Termination::Evaluated);
    summary.approximations =
        evaluation.iter().flat_map(|answer| &answer.approximations).map(Into::into).collect();
    summary.exact = solver.is_some() && summary.approximations.is_empty();
    summary.totals = Some(both.totals());
    summary.simulation = Some(both.run());
    summary
}

struct Both<'a> {
    system: &'a System,
    simulation: &'a Simulation,
    solver: Option<&'a Plan>,
}

fn interval(estimate: Estimate, solver: Option<f64>) -> Option<v1::Interval> {
    Some(v1::Interval { low: estimate.low, high: estimate.high, solver })
}

impl Both<'_> {
    fn point(&self, row: usize) -> v1::PointPlan {
        let (point, found) = (&self.system.points()[row], &self.simulation.points[row]);
        let solver =
            |figure: fn(&Figures) -> f64| self.solver.map(|plan| figure(&plan.points[row].figures));
        let supply = found.supply.as_ref().filter(|_| self.system.has_links());
        let none = self.system.has_links().then_some(0.0);
        let solved =
            self.solver.and_then(|found| plan::supply(self.system, row, &found.points[row]));
        v1::PointPlan {
            item: point.item.clone(),
            site: point.site.clone(),
            stock: point.stock.unwrap_or(0),
            ready_rate: found.ready_rate.mean,
            fill_rate: found.fill_rate.mean,
            backorders: found.backorders.mean,
            on_hand: found.on_hand.mean,
            cost: found.cost.mean,
            holding_cost: found.holding_cost,
            shortage_cost: found.shortage_cost,
            lateral_share: supply.map(|supply| supply.lateral_share.mean).or(none),
            emergency_share: supply.map(|supply| supply.emergency_share.mean).or(none),
            waiting_time: supply.map(|supply| supply.waiting_time.mean),
            shipment_cost: supply.map_or(0.0, |supply| supply.shipment_cost),
            decided_by: v1::Decider::Given.into(),
            pipeline: Some(found.pipeline.into()),
            intervals: Some(Box::new(v1::PointIntervals {
                ready_rate: interval(found.ready_rate, solver(|figures| figures.ready_rate)),
                fill_rate: interval(found.fill_rate, solver(|figures| figures.fill_rate)),
                backorders: interval(found.backorders, solver(|figures| figures.backorders)),
                on_hand: interval(found.on_hand, solver(|figures| figures.on_hand)),
                cost: interval(found.cost, solver(Figures::cost)),
                lateral_share: supply.and_then(|supply| {
                    interval(supply.lateral_share, solved.map(|it| it.lateral_share))
                }),
                emergency_share: supply.and_then(|supply| {
                    interval(supply.emergency_share, solved.map(|it| it.emergency_share))
                }),
                waiting_time: supply.and_then(|supply| {
                    interval(supply.waiting_time, solved.map(|it| it.waiting_time))
                }),
            })),
            ..Default::default()
        }
    }

    fn shops(&self) -> Vec<v1::ShopPlan> {
        let shop_of = |row| self.system.node(row).shop.map(|shop| shop as usize);
        let solved: HashMap<_, _> = (self.solver.iter().flat_map(|plan| &plan.shops))
            .map(|shop| (shop_of(shop.point), shop))
            .collect();
        let rows = self.simulation.shops.iter().map(|found| {
            let index = shop_of(found.point);
            let solver = solved.get(&index);
            let means = ShopPlan {
                point: found.point,
                channels: index.and_then(|index| self.system.shops()[index].channels),
                busy_channels: found.busy_channels.mean,
                mean_wait: found.mean_wait.mean,
                ..Default::default()
            };
            v1::ShopPlan {
                busy_channels_interval: interval(
                    found.busy_channels,
                    solver.map(|shop| shop.busy_channels),
                ),
                mean_wait_interval: interval(found.mean_wait, solver.map(|shop| shop.mean_wait)),
                ..plan::shop(self.system, &means, None)
            }
        });
        rows.collect()
    }

    fn sites(&self) -> impl Iterator<Item = v1::SitePlan> {
        let site_of = |row| self.system.node(row).site as usize;
        let solved: HashMap<_, _> = (self.solver.iter().flat_map(|plan| &plan.sites))
            .map(|site| (site_of(site.point), site.availability))
            .collect();
        self.simulation.sites.iter().map(move |found| {
            let index = site_of(found.point);
            let means = SitePlan {
                point: found.point,
                fleet_size: self.system.sites()[index].fleet_size.unwrap_or(0),
                availability: found.availability.mean,
                backorders: found.backorders,
            };
            v1::SitePlan {
                availability_interval: interval(found.availability, solved.get(&index).copied()),
                ..plan::site(self.system, &means, None)
            }
        })
    }

    fn totals(&self) -> v1::Totals {
        let Self { system, simulation, .. } = *self;
        let held = || {
            let points = system.points().iter();
            points.filter_map(|point| Some((point.stock.filter(|&stock| stock > 0)?, point)))
        };
        let channel_costs = (system.shops().iter())
            .filter_map(|shop| Some(shop.channel_cost? * f64::from(shop.channels?)));
        v1::Totals {
            stock: held().map(|(stock, _)| u64::from(stock)).sum(),
            backorders: simulation.backorders.mean,
            cost: simulation.cost.mean,
            holding_cost: simulation.points.iter().map(|point| point.holding_cost).sum(),
            shortage_cost: simulation.points.iter().map(|point| point.shortage_cost).sum(),
            channel_cost: channel_costs.fold(0.0, |sum, cost| sum + cost),
            investment: held().try_fold(0.0, |sum, (stock, point)| {
                Some(sum + point.unit_price? * f64::from(stock))
            }),
            availability: simulation.availability.map(|estimate| estimate.mean),
            shipment_cost: (simulation.points.iter().flat_map(|point| &point.supply))
                .fold(0.0, |sum, supply| sum + supply.shipment_cost),
            to_buy: 0,
            surplus: 0,
            fill_rate: simulation.fill_rate.map(|estimate| estimate.mean),
            waiting_time: simulation.waiting_time.map(|estimate| estimate.mean),
            new_money: None,
            to_move: 0,
        }
    }

    fn run(&self) -> v1::SimulationSummary {
        let (run, totals) = (self.simulation, self.solver.map(|plan| plan.totals));
        v1::SimulationSummary {
            replications: run.replications,
            swamped_replications: run.swamped_replications,
            families: run.families,
            fewest_replications: run.fewest_replications,
            fill_rate: run
                .fill_rate
                .and_then(|it| interval(it, totals.and_then(|totals| totals.fill_rate))),
            waiting_time: run
                .waiting_time
                .and_then(|it| interval(it, totals.and_then(|totals| totals.waiting_time))),
            horizon: run.horizon,
            warm_up: run.warm_up,
            events: run.events,
            precision: run.precision,
            backorders: interval(run.backorders, totals.map(|totals| totals.backorders)),
            cost: interval(run.cost, totals.map(|totals| totals.cost())),
            availability: run.availability.and_then(|estimate| {
                interval(estimate, totals.and_then(|totals| totals.availability))
            }),
        }
    }
}
