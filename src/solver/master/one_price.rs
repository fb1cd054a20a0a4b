//! Finds the price of a single constraint: it is bracketed, and then closed in on.

use super::round::{Dual, Round};
use super::rules::Lagrangian;
use crate::solver::context::{Context, Halt};
use crate::solver::measures::{Measure, Scope};
use crate::solver::pricing::Families;

const MOST_WIDENINGS: i32 = 14;
const MOST_ROUNDS: usize = 80;
pub(super) const PRICES: std::ops::RangeInclusive<f64> = 1e-250..=1e250;

struct Trial {
    price: f64,
    round: Round,
    objective: f64,
    usage: f64,
}

/// The best price, and the plans on either side of the limit.
pub(super) struct Bracket {
    /// Its plan is within the limit.
    pub dual: Dual,
    pub beyond: Round,
}

pub(super) enum Found {
    Bracket(Box<Bracket>),
    /// Even the lowest price allowed leaves room.
    Slack(Box<Dual>),
    /// No price brings a plan within the limit.
    OutOfReach,
}

/// Starts from the price of `lagrangian`, which must have one line, and goes no lower than `lowest`.
pub(super) fn find(
    families: &Families,
    mut lagrangian: Lagrangian,
    lowest: f64,
    context: &mut Context,
) -> Result<Found, Halt> {
    let (line, objective, first) =
        (lagrangian.lines[0].clone(), lagrangian.objective, lagrangian.prices[0]);
    let mut tried = lagrangian.clone();
    let mut try_price = |price: f64, known: [Option<&Trial>; 2]| -> Result<Trial, Halt> {
        tried.prices[0] = price;
        let prices = tried.to_prices(families.problem.system);
        let round = match known {
            [Some(low), Some(high)] => {
                high.round.between(&low.round, families, &prices, context)?
            }
            [one, other] => Round::new(
                families,
                &prices,
                one.or(other).map_or(&[], |it| &it.round.plan),
                context,
            )?,
        };
        Ok(Trial {
            price,
            objective: round.sums[Scope::Fleet][objective],
            usage: line.usage(&round.sums),
            round,
        })
    };
    let mut last = try_price(first.max(lowest), [None; 2])?;
    // Money answers to its price about a quarter as much as shortages do to theirs.
    let (mut response, mut widenings) = (if line.measure == Measure::Money { 4.0 } else { 1.0 }, 0);
    let (mut low, mut high) = loop {
        let (is_within, reach) = (last.usage <= line.limit, 2f64.powi(widenings));
        if is_within && (last.price <= lowest || widenings == MOST_WIDENINGS) {
            lagrangian.prices[0] = last.price;
            return Ok(Found::Slack(Box::new(Dual { lagrangian, round: last.round })));
        } else if widenings == MOST_WIDENINGS {
            return Ok(Found::OutOfReach);
        }
        let wanted = (1.15 * response * (last.usage / line.limit).ln())
            .abs()
            .min(3.0 * reach)
            .max(0.03 * reach);
        let price = last.price * if is_within { -wanted } else { wanted }.exp();
        let next = try_price(price.clamp(lowest, *PRICES.end()), [Some(&last), None])?;
        match (is_within, next.usage <= line.limit) {
            (true, false) => break (next, last),
            (false, true) => break (last, next),
            _ => {
                response =
                    ((next.price / last.price).ln() / (last.usage / next.usage).ln()).abs().min(1e3)
            }
        }
        (last, widenings) = (next, widenings + 1);
    };
    for round in 0..MOST_ROUNDS {
        // Where the two plans are worth the same (Kelley, 1960).
        let crossing = (high.objective - low.objective) / (low.usage - high.usage);
        let ratio = high.price / low.price;
        let guesses = round % 2 == 0 && ratio > 1.001;
        let along = (low.usage / line.limit).ln() / (low.usage / high.usage).ln();
        let guess = low.price
            * ratio.powf(if along.is_finite() && round < 6 {
                along.clamp(0.05, 0.95)
            } else {
                0.5
            });
        let price = if guesses { guess } else { crossing.max(low.price).min(high.price) };
        let next = try_price(price, [Some(&low), Some(&high)])?;
        let value = |trial: &Trial| trial.objective + price * trial.usage;
        if !guesses && value(&next) >= value(&low).min(value(&high)) * (1.0 - 1e-13) {
            (high.price, high.round.least) = (price, next.round.least);
            break;
        }
        if next.usage <= line.limit { high = next } else { low = next }
    }
    lagrangian.prices[0] = high.price;
    Ok(Found::Bracket(Box::new(Bracket {
        dual: Dual { lagrangian, round: high.round },
        beyond: low.round,
    })))
}
