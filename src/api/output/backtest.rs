//! A backtest: the fitted plan's rows, each with its replay, and both models' outcomes.

use super::write_annotated;
use crate::api::chunks::RawChunk;
use crate::api::v1;
use crate::demand::backtest::{Backtest, Later, Outcome, Service, Split, Trial};

const MOST_SPANS: usize = 48;
const LISTED_MISSES: usize = 10;

/// Hands the backtest's rows to `sink`, and returns its summary.
pub(crate) fn write_backtest(
    split: &Split,
    backtest: &Backtest,
    sink: &mut dyn FnMut(RawChunk),
) -> v1::ResultSummary {
    let Backtest { solution, trials } = backtest;
    let planned: Vec<&Trial> = trials.iter().filter(|trial| trial.fitted.is_some()).collect();
    let annotate = |plan: usize, row: usize, point: &mut v1::PointPlan| {
        point.backtest = Some(Box::new(replay_at(split, planned[plan], row)));
    };
    let summary = write_annotated(&split.fitted, solution, annotate, sink);
    let backtest = (!planned.is_empty()).then(|| Box::new(summarise(split, trials)));
    v1::ResultSummary { backtest, ..summary }
}

fn replay_at(split: &Split, trial: &Trial, row: usize) -> v1::PointBacktest {
    v1::PointBacktest {
        demanded: split.later[row].units(),
        filled: trial.fitted.as_ref().map_or(0.0, |outcome| outcome.filled[row]),
        poisson_stock: trial.poisson.as_ref().map(|outcome| outcome.stock[row]),
        poisson_filled: trial.poisson.as_ref().map(|outcome| outcome.filled[row]),
    }
}

fn summarise(split: &Split, trials: &[Trial]) -> v1::BacktestSummary {
    let count =
        |is: fn(&Later) -> bool| split.later.iter().filter(|later| is(later)).count() as u32;
    let span = split.later_periods.div_ceil(MOST_SPANS);
    let mut demanded_by_span = vec![0; split.later_periods.div_ceil(span)];
    for quantities in split.later.iter().filter_map(Later::played) {
        for (period, &units) in (split.later_periods - quantities.len()..).zip(quantities) {
            demanded_by_span[period / span] += u64::from(units);
        }
    }
    let outcomes = trials.iter().flat_map(|trial| {
        [(v1::DemandModel::Fitted, &trial.fitted), (v1::DemandModel::Poisson, &trial.poisson)].map(
            |(model, found)| v1::BacktestOutcome {
                model: model.into(),
                service_target: trial.service_target,
                ..found.as_ref().map(|found| outcome(found, trial, span)).unwrap_or_default()
            },
        )
    });
    let sole_plan =
        trials.iter().find(|it| it.service_target.is_none()).and_then(|it| it.fitted.as_ref());
    v1::BacktestSummary {
        method: v1::FitMethod::from(split.method).into(),
        known_periods: split.known_periods as u32,
        replayed_periods: split.later_periods as u32,
        replayed_points: count(|later| later.played().is_some()),
        instant_points: count(|later| matches!(later, Later::Instant)),
        unplanned_points: count(|later| matches!(later, Later::Unplanned)),
        demanded: demanded_by_span.iter().sum(),
        outcomes: outcomes.collect(),
        worst_points: sole_plan.map(|plan| worst_points(split, plan)).unwrap_or_default(),
        periods_per_span: span as u32,
        demanded_by_span,
    }
}

fn outcome(found: &Outcome, trial: &Trial, span: usize) -> v1::BacktestOutcome {
    let spans = found.filled_by_period.chunks(span).filter(|_| trial.service_target.is_none());
    v1::BacktestOutcome {
        promised: Some((&found.promised).into()),
        delivered: Some((&found.delivered).into()),
        stock: found.totals.stock,
        investment: found.totals.investment,
        filled_by_span: spans.map(|periods| periods.iter().sum()).collect(),
        ..Default::default()
    }
}

impl From<&Service> for v1::BacktestService {
    fn from(&Service { fill_rate, mean_fill_rate, backorders, availability }: &Service) -> Self {
        Self { fill_rate, mean_fill_rate, backorders, availability }
    }
}

fn worst_points(split: &Split, plan: &Outcome) -> Vec<v1::BacktestMiss> {
    let rows = split.fitted.order().iter().map(|&row| row as usize);
    let misses = rows.map(|row| (row, split.later[row].units() as f64 - plan.filled[row]));
    let mut misses: Vec<_> = misses.filter(|&(_, missed)| missed > 0.0).collect();
    misses.sort_by(|a, b| b.1.total_cmp(&a.1));
    let largest =
        |quantities: Option<&[u32]>| quantities.into_iter().flatten().copied().max().unwrap_or(0);
    let worst = misses.into_iter().take(LISTED_MISSES).map(|(row, missed)| {
        let (point, later) = (&split.fitted.points()[row], &split.later[row]);
        v1::BacktestMiss {
            item: point.item.clone(),
            site: point.site.clone(),
            stock: plan.stock[row],
            demanded: later.units(),
            missed,
            largest_known: largest(point.history.as_ref().map(|it| it.quantities.as_slice())),
            largest_replayed: largest(later.played()),
        }
    });
    worst.collect()
}
