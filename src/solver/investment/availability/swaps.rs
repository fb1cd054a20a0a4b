//! A local search that makes a small system's plan cheaper by moving a few units.
//!
//! Each trial changes one or two units, buys back the availability that this loses, and sheds
//! whatever is then spare. Unlike a trade, it can move units between a supplier and its own sites.

use super::Candidate;
use super::moves::{Change, Move, Mover, State};
use crate::model::Limit;
use crate::solver::investment::hull::SAME_INVESTMENT;
use crate::solver::pace::Pace;

const MOST_POINTS: usize = 5000;
const MOST_EFFORT: f64 = 2e10;
/// The most units bought back in one trial.
const MOST_BOUGHT: usize = 40;

struct Search<'a> {
    mover: Mover<'a>,
    least: f64,
}

/// Makes `best`, whose `state` is given, cheaper while its availability stays at `least` or above.
pub(super) fn improve(
    mut mover: Mover,
    mut state: State,
    least: f64,
    best: &mut Candidate,
    pace: &mut Pace,
) -> Result<(), Limit> {
    let system = mover.problem.system;
    if system.points().len() > MOST_POINTS {
        return Ok(());
    }
    mover.spent = 0.0;
    let mut search = Search { mover, least };
    let changes = (0..system.tree_count()).flat_map(|tree| {
        let places = 0..system.tree(tree).len();
        places.flat_map(move |at| [-1, 1].map(|units| Change { tree, at, units }))
    });
    let changes: Vec<Change> = changes.collect();
    // Single changes until none helps, then pairs, and after a success single ones again.
    let mut in_pairs = false;
    loop {
        let mut improved = false;
        pace.begin("swapping units", changes.len());
        for (index, &first) in changes.iter().enumerate() {
            let partners = if in_pairs { &changes[index..] } else { &changes[index..=index] };
            for &second in
                partners.iter().filter(|second| !in_pairs || first.units + second.units <= 0)
            {
                if search.mover.spent > MOST_EFFORT {
                    return Ok(());
                }
                let kick = &[first, second][..=usize::from(in_pairs)];
                if let Some(better) = search.trial(&state, kick, pace)? {
                    (state, improved) = (better, true);
                    search.mover.record(&state, best, pace);
                }
            }
            pace.advance(1);
        }
        if in_pairs && !improved {
            return Ok(());
        }
        in_pairs = !improved;
    }
}

impl Search<'_> {
    /// A cheaper plan that meets the target, if `kick` leads to one.
    fn trial(
        &mut self,
        from: &State,
        kick: &[Change],
        pace: &Pace,
    ) -> Result<Option<State>, Limit> {
        let ceiling = from.investment * (1.0 - SAME_INVESTMENT);
        let Some(mut state) = self.mover.apply(from, kick, pace)? else { return Ok(None) };
        let mut bought = 0;
        while let Some(change) = self.next_change(&state, kick, ceiling) {
            bought += usize::from(change.units > 0);
            match self.mover.apply(&state, &[change], pace)? {
                Some(next) if bought <= MOST_BOUGHT && self.mover.spent <= 2.0 * MOST_EFFORT => {
                    state = next
                }
                _ => break,
            }
        }
        let meets_target = self.mover.availability(&state) >= self.least;
        Ok(Some(state).filter(|state| meets_target && state.investment < ceiling))
    }

    /// Below the target: the cheapest unit that reaches it, or else the best for its price. Above
    /// it: the dearest unit that can be spared. Never the undoing of the `kick`.
    fn next_change(&mut self, state: &State, kick: &[Change], ceiling: f64) -> Option<Change> {
        self.mover.spent += 40.0 * self.mover.problem.system.points().len() as f64;
        let shares = self.mover.site_shares(state);
        let shortfall = self.least - shares.iter().sum::<f64>();
        let moves = state
            .moves()
            .filter(|step| !kick.contains(&Change { units: -step.change.units, ..step.change }));
        let moves = moves.filter(|step| match step.change.units {
            1 => shortfall > 0.0 && state.investment + step.cost < ceiling,
            _ => shortfall <= 0.0,
        });
        let enough = moves.clone().filter(|step| step.gain(&shares) >= shortfall);
        let best_value = || {
            let value = |step: &Move| step.gain(&shares) / step.cost;
            let best = moves
                .filter(|step| step.change.units > 0)
                .max_by(|a, b| value(a).total_cmp(&value(b)));
            // Later units are worth less, so this is about the most that the money left can buy.
            best.filter(|step| value(step) * (ceiling - state.investment) >= shortfall)
        };
        enough.min_by(|a, b| a.cost.total_cmp(&b.cost)).or_else(best_value).map(|step| step.change)
    }
}
