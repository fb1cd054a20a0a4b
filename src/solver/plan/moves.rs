//! Which units of the stock on hand change site.

use crate::model::{MAX_STOCK, Move};
use crate::solver::measures::Tariff;
use crate::solver::problem::Problem;

#[derive(Default)]
pub(in crate::solver) struct Moves {
    pub list: Vec<Move>,
    /// By row.
    pub moved_in: Vec<u32>,
    /// The most by which a search can have overstated any plan's new money.
    pub overstated: f64,
}

impl Moves {
    /// The moves that lead to `stock`, by row. A unit that is wanted nowhere stays where it is, so
    /// this adds it to `stock`.
    pub fn toward(problem: &Problem, stock: &mut [u32]) -> Self {
        let (system, tariff) = (problem.system, Tariff::of(problem));
        let mut moves = Self { moved_in: vec![0; stock.len()], ..Self::default() };
        for trees in problem.families() {
            let rows: Vec<usize> =
                trees.flat_map(|tree| system.tree(tree)).map(|&row| row as usize).collect();
            let outlay = tariff.outlay(rows.iter().map(|&row| (problem.point(row), stock[row])));
            moves.overstated += tariff.overstated(rows.iter().map(|&row| problem.point(row)));
            let most = |row: usize| problem.point(row).max_stock.unwrap_or(MAX_STOCK);
            let surplus =
                rows.iter().map(|&row| (row, problem.on_hand(row).saturating_sub(stock[row])));
            let mut givers: Vec<(usize, u32)> = surplus.filter(|giver| giver.1 > 0).collect();
            // The last gives first: a site that may not keep its units, or else the one with most to spare.
            givers.sort_by_key(|&(row, units)| (problem.on_hand(row) > most(row), units));
            for (&to, mut wanted) in rows.iter().zip(outlay.moved_in) {
                moves.moved_in[to] = wanted;
                while let Some((from, units)) = givers.last_mut().filter(|_| wanted > 0) {
                    let quantity = wanted.min(*units);
                    let cost = problem.point(to).transfer_cost * f64::from(quantity);
                    moves.list.push(Move { from: *from, to, quantity, cost });
                    (*units, wanted) = (*units - quantity, wanted - quantity);
                    givers.pop_if(|giver| giver.1 == 0);
                }
            }
            for (row, units) in givers {
                stock[row] = (stock[row] + units).min(most(row));
            }
        }
        moves
    }
}
