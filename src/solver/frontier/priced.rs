//! The frontier of a system with linked families, which have no hull: the best plan that is found at
//! each of many prices of money.

use super::MOST_LISTED_POINTS;
use super::checkpoints::spread;
use crate::model::{FrontierPoint, Limit, Solution, Termination};
use crate::solver::context::{Context, Halt};
use crate::solver::measures::{Amounts, Ledger, Measure, Scope};
use crate::solver::pricing::{Counted, Downtime, Families, Holding, Prices};
use crate::solver::problem::Problem;

/// Each price is this share of the one before.
const PRICE_STEP: f64 = 0.8;
/// The list ends once the dearest unit would have to save no more backorders than this.
const LEAST_GAIN: f64 = 1e-5;

pub(super) fn list(problem: &Problem, context: &mut Context) -> Result<Solution, Halt> {
    let downtime = if problem.has_fleet() { Downtime::Estimated } else { Downtime::Ignored };
    let families = Families::new(problem, Counted { unfilled: false, downtime });
    let (cheapest, dearest) = (families.unit_price(0), families.unit_price(usize::MAX));
    let prices = std::iter::successors(Some(cheapest.recip()), |price| Some(price * PRICE_STEP));
    let prices: Vec<f64> =
        prices.take_while(|price| price.is_finite() && price * dearest > LEAST_GAIN).collect();
    context.begin("tracing the frontier", (1 + prices.len()) * families.places.len());

    let mut plan = context.one_step(|it| best(&families, &families.money_prices(), &[], it))?;
    let mut sums = families.sums(&plan);
    let (mut points, mut limit) = (vec![point(problem, &sums)], Limit::SearchSize);
    for money in prices {
        let mut prices = Prices { ledger: Ledger::new(problem.system), least_gain: 0.0 };
        prices.ledger[Scope::Fleet] = Amounts([money, 1.0, 0.0, 0.0]);
        let next = match context.one_step(|context| best(&families, &prices, &plan, context)) {
            Err(Halt::Stopped(stop)) => {
                limit = stop;
                break;
            }
            next => next?,
        };
        // The families move one at a time, those that save the most for their money first.
        let change = |family: usize| {
            let pairs = families.part(&next, family).iter().zip(families.part(&plan, family));
            pairs.fold(Amounts::default(), |sum, (after, before)| {
                sum + (after.amounts - before.amounts)
            })
        };
        let slope =
            |it: Amounts| it[Measure::Backorders] / it[Measure::Money].max(f64::MIN_POSITIVE);
        let mut moves: Vec<_> = families
            .differing(&plan, &next)
            .into_iter()
            .map(|it| (slope(change(it)), it))
            .collect();
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, family) in moves {
            families.spans[family]
                .clone()
                .for_each(|at| sums.add(families.places[at], next[at].amounts - plan[at].amounts));
            points.push(point(problem, &sums));
        }
        // Sums that are carried along lose the small backorders at the end.
        (sums, plan) = (families.sums(&next), next);
        points.pop();
        points.push(point(problem, &sums));
    }
    keep_efficient(&mut points);
    Ok(Solution {
        termination: Termination::Feasible,
        limit: Some(limit),
        frontier: spread(0, points.len() - 1, MOST_LISTED_POINTS)
            .into_iter()
            .map(|at| points[at])
            .collect(),
        frontier_size: points.len() as u64,
        ..Solution::default()
    })
}

fn best(
    families: &Families,
    prices: &Prices,
    hint: &[Holding],
    context: &mut Context,
) -> Result<Vec<Holding>, Halt> {
    let mut plan = Vec::with_capacity(families.places.len());
    families.each(
        families.all(),
        prices,
        context,
        |family, prepared, context| prepared.best(families.part(hint, family), context),
        |_, priced| plan.extend(priced.held),
    )?;
    Ok(plan)
}

fn point(problem: &Problem, sums: &Ledger) -> FrontierPoint {
    let (mut systems, mut available) = (0.0, 0.0);
    for (index, site) in (0..).zip(problem.system.sites()) {
        let fleet_size = f64::from(site.fleet_size.unwrap_or(0));
        systems += fleet_size;
        available += fleet_size * (-sums[Scope::Site(index)][Measure::Downtime]).exp().min(1.0);
    }
    FrontierPoint {
        investment: sums[Scope::Fleet][Measure::Money],
        backorders: sums[Scope::Fleet][Measure::Backorders].max(0.0),
        availability: (systems > 0.0).then(|| available / systems),
    }
}

fn keep_efficient(points: &mut Vec<FrontierPoint>) {
    points.sort_by(|a, b| {
        a.investment.total_cmp(&b.investment).then(a.backorders.total_cmp(&b.backorders))
    });
    points.dedup_by(|next, kept| next.backorders >= kept.backorders);
}
