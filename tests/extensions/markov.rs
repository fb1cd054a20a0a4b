//! Finite fleets as a plain Markov chain, which assumes no product form.

use std::collections::BTreeMap;

use rotable::model::StockPoint;

/// The bases' units in their own shops, their units on the way back, and the depot's queue in order.
type State = (Vec<u32>, Vec<u32>, Vec<usize>);

/// Each base's chance of each number missing, for bases followed by their depot. Transit is taken
/// to be exponential: only its mean matters.
pub fn missing_units(points: &[StockPoint]) -> Vec<Vec<f64>> {
    let (depot, bases) = points.split_last().unwrap();
    let start: State = (vec![0; bases.len()], vec![0; bases.len()], Vec::new());
    let (mut states, mut numbers) = (vec![start.clone()], BTreeMap::from([(start, 0)]));
    let mut moves: Vec<Vec<(usize, f64)>> = Vec::new();
    while let Some(state) = states.get(moves.len()).cloned() {
        let numbered = moves_from(&state, bases, depot).into_iter().map(|(next, rate)| {
            let number = *numbers.entry(next.clone()).or_insert(states.len());
            states.extend((number == states.len()).then_some(next));
            (number, rate)
        });
        moves.push(numbered.collect());
    }
    let mut pmfs: Vec<_> = bases.iter().map(|base| vec![0.0; units(base) as usize + 1]).collect();
    for (state, chance) in states.iter().zip(steady_state(&moves)) {
        (0..bases.len()).for_each(|at| pmfs[at][missing(state, at) as usize] += chance);
    }
    pmfs
}

fn units(base: &StockPoint) -> u32 {
    base.fleet_size.unwrap() + base.stock.unwrap()
}

fn missing(state: &State, at: usize) -> u32 {
    state.0[at] + state.1[at] + state.2.iter().filter(|&&owner| owner == at).count() as u32
}

fn moves_from(state: &State, bases: &[StockPoint], depot: &StockPoint) -> Vec<(State, f64)> {
    let mut moves = Vec::new();
    let mut add = |rate: f64, change: &dyn Fn(&mut State)| {
        if rate > 0.0 {
            let mut next = state.clone();
            change(&mut next);
            moves.push((next, rate));
        }
    };
    for (at, base) in bases.iter().enumerate() {
        let (fleet, local) = (base.fleet_size.unwrap(), base.local_repair_probability.unwrap());
        let working = fleet.min(units(base) - missing(state, at));
        let failures = base.failure_rate * f64::from(working) / f64::from(fleet);
        let in_repair = state.0[at].min(base.channels.unwrap());
        add(failures * local, &|next| next.0[at] += 1);
        add(failures * (1.0 - local), &|next| next.2.push(at));
        add(f64::from(in_repair) / base.repair_time.unwrap(), &|next| next.0[at] -= 1);
        add(f64::from(state.1[at]) / base.transit_time, &|next| next.1[at] -= 1);
    }
    for place in 0..state.2.len().min(depot.channels.unwrap() as usize) {
        add(depot.repair_time.unwrap().recip(), &|next| next.1[next.2.remove(place)] += 1);
    }
    moves
}

/// By power iteration on the uniformised chain.
fn steady_state(moves: &[Vec<(usize, f64)>]) -> Vec<f64> {
    let leaving = moves.iter().map(|from| from.iter().map(|step| step.1).sum::<f64>());
    let fastest = 1.05 * leaving.fold(0.0, f64::max);
    let mut chances = vec![1.0 / moves.len() as f64; moves.len()];
    loop {
        let mut next = chances.clone();
        for (from, moves) in moves.iter().enumerate() {
            for &(to, rate) in moves {
                next[to] += chances[from] * rate / fastest;
                next[from] -= chances[from] * rate / fastest;
            }
        }
        if next.iter().zip(&chances).map(|(a, b)| (a - b).abs()).sum::<f64>() < 1e-13 {
            return next;
        }
        chances = next;
    }
}
