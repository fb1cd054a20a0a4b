//! A pool runs out as one large site would. Lending then tilts each member's own pipeline, in the
//! manner of Axsäter (1990): it is asked for more while it has stock, and for less while it has none.

use crate::model::{Figures, Supply};
use crate::probability::{Distribution, Survival};
use crate::solver::family::Point;
use crate::solver::pipeline::Pipeline;

const MOST_ROUNDS: usize = 200;
/// Shelves that are nearly always bare say little about the scale, so it is kept within reason.
const MOST_LOG_SCALE: f64 = 0.7;
/// Terms of a distribution that add up to less than this have lost their own accuracy.
const LEAST_MASS: f64 = 1e-8;

pub(super) struct Member<'a> {
    pub point: &'a Point<'a>,
    /// As it would be alone.
    pub pipeline: &'a Pipeline,
    pub stock: u32,
}

/// What a member's pipeline gives once it is tilted.
#[derive(Clone, Copy, Default)]
struct Tilted {
    fill_rate: f64,
    ready_rate: f64,
    on_hand: f64,
    backorders: f64,
    /// The pipeline's mean, and how fast that grows with the logarithm of the demand asked of it.
    missing: f64,
    response: f64,
}

/// Each member's figures, and how its failures are served. `whole` is the members' pipelines together.
pub(super) fn figures(members: &[Member], whole: &Distribution) -> Vec<(Figures, Supply)> {
    let has_emergency = members[0].point.spec.emergency_time.is_some();
    let total = members.iter().fold(0, |total: u32, member| total.saturating_add(member.stock));
    let (empty, missing) = match has_emergency {
        // Erlang's loss system: the pipeline is cut off where the shelves are bare.
        true => {
            let cut = tilt(&log_terms(whole, total, true), total, 1.0, 0.0);
            (cut.ready_rate - cut.fill_rate, cut.missing)
        }
        false => {
            (total.checked_sub(1).map_or(1.0, |it| Survival::new(whole).above(it)), whole.mean())
        }
    };
    let terms: Vec<_> = members
        .iter()
        .map(|it| log_terms(&it.pipeline.distribution, it.stock, has_emergency))
        .collect();
    let rates: Vec<f64> = members.iter().map(|member| member.point.spec.failure_rate).collect();
    let (mut asked, mut tilted) = (rates.clone(), vec![Tilted::default(); members.len()]);
    let mut log_scale = 0.0_f64;
    for _ in 0..MOST_ROUNDS {
        let mut change = 0.0_f64;
        for (index, own) in tilted.iter_mut().enumerate() {
            // The share of its failures at a bare shelf that become backorders.
            let kept = if has_emergency {
                0.0
            } else {
                (empty / (1.0 - own.fill_rate).max(1e-12)).min(1.0)
            };
            let next = tilt(
                &terms[index],
                members[index].stock,
                log_scale.exp() * asked[index] / rates[index],
                kept,
            );
            change = change.max((next.fill_rate - std::mem::replace(own, next).fill_rate).abs());
        }
        // A borrower draws on each lender as often as that has stock.
        let stocked: f64 = tilted.iter().map(|own| own.fill_rate).sum();
        let draws = tilted.iter().zip(&rates).map(|(own, rate)| {
            rate * (1.0 - own.fill_rate - empty).max(0.0) / (stocked - own.fill_rate).max(1e-12)
        });
        let all_draws: f64 = draws.clone().sum();
        for ((asked, rate), draw) in asked.iter_mut().zip(&rates).zip(draws) {
            *asked = (*asked + rate + (all_draws - draw).max(0.0)) / 2.0;
        }
        // Loans move missing units about, and leave their number as it is: one step of Newton's method.
        let (found, response) = tilted
            .iter()
            .fold((0.0, 0.0), |sums, own| (sums.0 + own.missing, sums.1 + own.response));
        let step = 0.7 * (missing - found) / (response + 1e-6 * missing).max(1e-300);
        log_scale = (log_scale + step.clamp(-0.1, 0.1)).clamp(-MOST_LOG_SCALE, MOST_LOG_SCALE);
        if change < 1e-10 || members.len() == 1 {
            break;
        }
    }
    let served = |(member, own): (&Member, Tilted)| serve(member, own, empty, total > member.stock);
    members.iter().zip(tilted).map(served).collect()
}

/// `empty` is the chance that the whole pool has no spare.
fn serve(member: &Member, own: Tilted, empty: f64, has_lenders: bool) -> (Figures, Supply) {
    let spec = member.point.spec;
    let fill_rate = if has_lenders { own.fill_rate.min(1.0 - empty) } else { 1.0 - empty };
    let lateral_share = (1.0 - empty - fill_rate).max(0.0);
    let emergency_share = spec.emergency_time.map_or(0.0, |_| empty);
    let travel =
        lateral_share * spec.lateral_time + emergency_share * spec.emergency_time.unwrap_or(0.0);
    let waiting_time = travel + own.backorders / spec.failure_rate;
    let shipments = lateral_share * spec.lateral_cost + emergency_share * spec.emergency_cost;
    let figures = Figures {
        stock: member.stock,
        ready_rate: own.ready_rate,
        fill_rate,
        backorders: own.backorders,
        on_hand: own.on_hand,
        holding_cost: spec.holding_cost.unwrap_or(0.0) * own.on_hand,
        shortage_cost: spec.shortage_cost.unwrap_or(0.0) * spec.failure_rate * waiting_time,
        shipment_cost: spec.failure_rate * shipments,
    };
    (figures, Supply { lateral_share, emergency_share, waiting_time })
}

/// ln P(z = n) from n = 0, give or take a constant. If the count `is_cut` at `stock`, only so far.
fn log_terms(count: &Distribution, stock: u32, is_cut: bool) -> Vec<f64> {
    let last = Survival::new(count).stock_for(1e-16) + 1;
    let terms = (0..=if is_cut { last.min(stock) } else { last }).map(|units| count.chance(units));
    if terms.clone().sum::<f64>() >= LEAST_MASS {
        return terms.map(f64::ln).collect();
    }
    // So far below the mean the terms are lost, and a Poisson count's stand in for them.
    let mean = count.mean();
    let later = (1..=stock).scan(0.0, |log, units| {
        *log += (mean / f64::from(units)).ln();
        Some(*log)
    });
    std::iter::once(0.0).chain(later).collect()
}

/// The figures of P(n) ∝ p(n)·askedᵐⁱⁿ⁽ⁿ,ˢ⁾·kept⁽ⁿ⁻ˢ⁾⁺.
fn tilt(log_terms: &[f64], stock: u32, asked: f64, kept: f64) -> Tilted {
    let (stock, log_asked, log_kept) = (f64::from(stock), asked.ln(), kept.max(1e-300).ln());
    let logs = log_terms.iter().zip(0..).map(|(log, units)| {
        let units = f64::from(units);
        (units, log + units.min(stock) * log_asked + (units - stock).max(0.0) * log_kept)
    });
    let largest = logs.clone().map(|term| term.1).fold(f64::MIN, f64::max);
    let (mut sums, mut total) = (Tilted::default(), 0.0);
    for (units, weight) in logs.map(|(units, log)| (units, (log - largest).exp())) {
        total += weight;
        sums.fill_rate += weight * f64::from(units < stock);
        sums.ready_rate += weight * f64::from(units <= stock);
        sums.on_hand += weight * (stock - units).max(0.0);
        sums.backorders += weight * (units - stock).max(0.0);
        sums.missing += weight * units;
        sums.response += weight * units * units.min(stock);
    }
    let missing = sums.missing / total;
    Tilted {
        fill_rate: sums.fill_rate / total,
        ready_rate: sums.ready_rate / total,
        on_hand: sums.on_hand / total,
        backorders: sums.backorders / total,
        missing,
        response: (sums.response / total - missing * (missing - sums.backorders / total)).max(0.0),
    }
}
