//! Finds the prices of several constraints at once.
//!
//! Shortages fall about as fast as their price rises, so each price is multiplied by a power of its
//! usage over its limit. The power shrinks whenever the price overshoots. A few rounds bring the
//! bound within a hair of the best, since it is flat there.

use super::one_price::PRICES;
use super::round::{Dual, Round};
use super::rules::{Lagrangian, Rules};
use crate::solver::context::{Context, Halt};
use crate::solver::pricing::Families;

/// The most rounds, and the gain in the bound that is worth another as a share of the objective:
/// for a small system, and for a large one.
const SMALL: (usize, f64) = (60, 1e-6);
const LARGE: (usize, f64) = (40, 1e-5);

pub(super) fn find(
    families: &Families,
    rules: &Rules,
    mut lagrangian: Lagrangian,
    context: &mut Context,
) -> Result<Dual, Halt> {
    let system = families.problem.system;
    let (most_rounds, worthwhile) = if families.are_small() { SMALL } else { LARGE };
    // By line: the power, and the logarithm of its last usage over its limit.
    let mut steps = vec![(1.0_f64, 0.0_f64); lagrangian.lines.len()];
    let mut round = Round::new(families, &lagrangian.to_prices(system), &[], context)?;
    let mut best = (f64::MIN, Dual { lagrangian: lagrangian.clone(), round: round.clone() });
    for _ in 0..most_rounds {
        let merit = lagrangian.merit(round.least);
        // Far from its limit, a tangent would give up on the sites that are worst off.
        let fleet = rules.fleet_downtime().map(|(index, _)| &lagrangian.lines[index]);
        let moves_tangent = fleet.is_some_and(|line| line.usage(&round.sums) <= 1.5 * line.limit);
        if merit > best.0 {
            best = (merit, Dual { lagrangian: lagrangian.clone(), round: round.clone() });
        }
        let mut promised = 0.0;
        if moves_tangent {
            lagrangian.lines = rules.lines(Some(&round.sums));
            let room = lagrangian.lines.iter().map(|line| line.limit - line.usage(&round.sums));
            let worth = room.zip(&lagrangian.prices).map(|(room, price)| room * price).sum::<f64>();
            promised = (worth - (rules.objective(&round.sums) - merit)).abs();
            if promised > worthwhile * merit.abs() {
                // A tangent further off asks for more, so its merit was no measure.
                best.0 = f64::MIN;
            }
        }
        for ((line, price), (power, last)) in
            lagrangian.lines.iter().zip(&mut lagrangian.prices).zip(&mut steps)
        {
            let usage = line.usage(&round.sums);
            let excess = (usage.max(1e-300) / line.limit.max(1e-300)).ln().clamp(-3.0, 3.0);
            if excess * *last < 0.0 {
                *power /= 2.0;
            } else if excess.abs() > 0.5 * last.abs() && *last != 0.0 {
                *power = (*power * 1.3).min(8.0);
            }
            let next = (*price * (*power * excess).clamp(-4.0, 4.0).exp())
                .clamp(*PRICES.start(), *PRICES.end());
            // A price that is far too low gains little in one round, but much in the next few.
            let is_climbing = excess > 0.05 && excess * *last >= 0.0;
            promised +=
                if is_climbing { f64::INFINITY } else { (next - *price) * (usage - line.limit) };
            (*price, *last) = (next, excess);
        }
        if promised <= worthwhile * rules.objective(&round.sums) {
            break;
        }
        round = Round::new(families, &lagrangian.to_prices(system), &round.plan, context)?;
    }
    Ok(best.1)
}
