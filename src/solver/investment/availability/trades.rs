//! Spends the availability that a plan has beyond its target, in a system of any size.
//!
//! It sheds every unit that can be spared, then makes the best trade of up to three units, until
//! neither saves money. Both are chosen from the known moves, so only the winner is evaluated.

use super::Candidate;
use super::moves::{Change, Move, Mover, State};
use crate::model::Limit;
use crate::solver::investment::hull::SAME_INVESTMENT;
use crate::solver::pace::Pace;

const MOST_EFFORT: f64 = 2e10;
/// Trades of three units save little more than those of two, and take far longer to find.
const MOST_TRIPLE_EFFORT: f64 = 1e9;
const EFFORT_PER_MOVE: f64 = 300.0;
const EFFORT_PER_PAIR: f64 = 50.0;

/// A move with its gain. Unset: no move, so that a trade may have fewer than three.
#[derive(Clone, Copy, Default)]
struct Offer<'a> {
    step: Option<&'a Move>,
    cost: f64,
    gain: f64,
}

/// Makes `best` and its `state` cheaper while their availability stays at `least` or above.
pub(super) fn improve(
    mover: &mut Mover,
    state: &mut State,
    least: f64,
    best: &mut Candidate,
    pace: &mut Pace,
) -> Result<(), Limit> {
    while mover.spent < MOST_EFFORT {
        pace.poll()?;
        let shares = mover.site_shares(state);
        let surplus = shares.iter().sum::<f64>() - least;
        let offers = state.moves().map(|step| Offer {
            step: Some(step),
            cost: step.cost,
            gain: step.gain(&shares),
        });
        let offers: Vec<Offer> = offers.collect();
        mover.spent += EFFORT_PER_MOVE * offers.len() as f64;
        let mut changes = spare_units(&offers, surplus, mover.problem.system.tree_count());
        if changes.is_empty() {
            let saving = state.investment * SAME_INVESTMENT;
            changes = best_trade(offers, &shares, surplus, saving, &mut mover.spent, pace)?;
        }
        changes.sort_unstable();
        match mover.apply(state, &changes, pace)? {
            Some(next) if !changes.is_empty() && mover.availability(&next) >= least => {
                *state = next
            }
            _ => break,
        }
        mover.record(state, best, pace);
    }
    Ok(())
}

/// The units to give up for at most `surplus`, least useful first. Losses at one site multiply, so
/// their sum errs on the safe side.
fn spare_units(offers: &[Offer], mut surplus: f64, trees: usize) -> Vec<Change> {
    let spare = offers.iter().filter(|offer| offer.cost < 0.0 && -offer.gain <= surplus);
    let mut spare: Vec<&Offer> = spare.collect();
    spare.sort_by(|a, b| (a.gain / a.cost).total_cmp(&(b.gain / b.cost)));
    let (mut first_in_tree, mut changes) = (vec![None; trees], Vec::new());
    for &Offer { step, gain, .. } in spare {
        if let Some(step) = step
            && -gain <= surplus
            && !clash(Some(step), first_in_tree[step.change.tree])
        {
            first_in_tree[step.change.tree].get_or_insert(step);
            changes.push(step.change);
            surplus += gain;
        }
    }
    changes
}

/// Whether one move changes what the other would do to its own item.
fn clash(a: Option<&Move>, b: Option<&Move>) -> bool {
    a.zip(b).is_some_and(|(a, b)| {
        a.change.tree == b.change.tree
            && (a.change.at == b.change.at || a.at_supplier || b.at_supplier)
    })
}

/// The cheapest set of up to three moves that loses at most `surplus`, if it saves over `saving`.
fn best_trade(
    offers: Vec<Offer>,
    shares: &[f64],
    surplus: f64,
    saving: f64,
    spent: &mut f64,
    pace: &Pace,
) -> Result<Vec<Change>, Limit> {
    let [first, second, third] = leading(offers);
    let effort = EFFORT_PER_PAIR * (second.len() * third.len()) as f64;
    let third = if *spent + effort < MOST_TRIPLE_EFFORT { third } else { Vec::new() };
    let (mut least_cost, mut best) = (-saving, [Offer::default(); 3]);
    for a in std::iter::once(Offer::default()).chain(third) {
        pace.poll()?;
        *spent += EFFORT_PER_PAIR * second.len() as f64;
        for &b in second.iter().filter(|b| !clash(a.step, b.step)) {
            let enough = first.partition_point(|c| a.gain + b.gain + c.gain < -surplus);
            let cheaper = first[enough..].iter();
            let mut cheaper = cheaper.take_while(|c| a.cost + b.cost + c.cost < least_cost);
            let fits = |c: &&Offer| {
                !clash(a.step, c.step)
                    && !clash(b.step, c.step)
                    && joint_gain([a, b, **c], shares) >= -surplus
            };
            if let Some(&c) = cheaper.find(fits) {
                (least_cost, best) = (a.cost + b.cost + c.cost, [a, b, c]);
            }
        }
    }
    Ok(best.iter().filter_map(|offer| Some(offer.step?.change)).collect())
}

/// The offers that none, at most one and at most two others match on both cost and gain, by rising
/// cost. A best trade takes one from each list: any other offer could give way to an unused one.
fn leading(mut offers: Vec<Offer>) -> [Vec<Offer>; 3] {
    offers.push(Offer::default());
    offers.sort_by(|a, b| a.cost.total_cmp(&b.cost).then(b.gain.total_cmp(&a.gain)));
    let (mut highest, mut lists) = ([f64::NEG_INFINITY; 3], [const { Vec::new() }; 3]);
    for offer in offers {
        if let Some(rank) = highest.iter().position(|&gain| offer.gain > gain) {
            highest[rank..].rotate_right(1);
            highest[rank] = offer.gain;
            lists[rank..].iter_mut().for_each(|list| list.push(offer));
        }
    }
    lists
}

/// The exact gain of moves that do not clash. Their effects at one site multiply.
fn joint_gain(offers: [Offer; 3], shares: &[f64]) -> f64 {
    let steps = offers.iter().filter_map(|offer| offer.step);
    let mut effects: Vec<_> = steps.flat_map(|step| &step.effects).collect();
    effects.sort_by_key(|effect| effect.0);
    let at_site = |same: &[&(usize, f64)]| {
        shares[same[0].0] * same.iter().fold(0.0, |by, effect| by + effect.1 + by * effect.1)
    };
    effects.chunk_by(|a, b| a.0 == b.0).map(at_site).sum()
}
