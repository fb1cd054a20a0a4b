//! Plans that start from the stock on hand, against a list of all plans.

use rotable::model::{Control, Goal, Options, Plan, Solution, StockPoint};
use rotable::solver;

use crate::brute_force::{assert_best, least, small_system};
use crate::plain::{Model, backorders};
use crate::support::{assert_near, stock, system};
use crate::tables::points;

fn solve(points: &[StockPoint], goal: &Goal) -> Solution {
    let mut options = Options::default();
    options.from_stock = true;
    solver::solve(&system(points), goal, &options, &Control::default()).expect("a solvable goal")
}

/// Each spare unit goes, one at a time, where it saves the most.
fn new_money(points: &[StockPoint], planned: &[u32]) -> f64 {
    let change = |row: usize| i64::from(planned[row]) - i64::from(points[row].stock.unwrap_or(0));
    let mut items: Vec<&str> = points.iter().map(|point| point.item.as_str()).collect();
    items.dedup();
    let of_item = |item: &str| {
        let rows = || (0..points.len()).filter(|&row| points[row].item == item);
        let spare: i64 = rows().map(|row| (-change(row)).max(0)).sum();
        let mut units: Vec<usize> =
            rows().flat_map(|row| (0..change(row)).map(move |_| row)).collect();
        let (price, transfer) = (
            |row: usize| points[row].unit_price.expect("a price"),
            |row: usize| points[row].transfer_cost,
        );
        units.sort_by(|&a, &b| (transfer(a) - price(a)).total_cmp(&(transfer(b) - price(b))));
        (0..)
            .zip(units)
            .map(
                |(rank, row)| if rank < spare { transfer(row).min(price(row)) } else { price(row) },
            )
            .sum::<f64>()
    };
    items.into_iter().map(of_item).sum()
}

/// The moves and purchases lead from today's stock to the plan, for the money that it states.
fn assert_reachable(points: &[StockPoint], plan: &Plan, seed: u64) {
    let mut held: Vec<u32> = points.iter().map(|point| point.stock.unwrap_or(0)).collect();
    for moved in &plan.moves {
        assert_eq!(points[moved.from].item, points[moved.to].item, "seed {seed}");
        (held[moved.from], held[moved.to]) =
            (held[moved.from] - moved.quantity, held[moved.to] + moved.quantity);
    }
    plan.purchases.iter().for_each(|buy| held[buy.point] += buy.quantity);
    held.iter_mut()
        .zip(points)
        .for_each(|(held, point)| *held = (*held).min(point.max_stock.unwrap_or(u32::MAX)));
    assert_eq!(held, stock(plan), "seed {seed}");
    let spent =
        plan.moves.iter().map(|it| it.cost).chain(plan.orders.iter().map(|it| it.investment)).sum();
    assert_near(plan.totals.new_money.expect("new money"), spent, 1e-9, seed);
}

#[test]
fn a_target_takes_the_least_new_money_and_a_budget_counts_only_that() {
    for seed in 0..60 {
        let (mut points, mut random) = small_system(seed);
        for point in &mut points {
            point.stock = Some(random.between(0.0, 2.2).powi(2) as u32);
            point.transfer_cost = if seed % 4 == 0 {
                0.0
            } else {
                point.unit_price.expect("a price") * random.between(0.0, 1.1).powi(3)
            };
        }
        let plans = Model { points: &points, goal: &Goal::Frontier }.plans();
        let sums = plans.iter().map(|plan| {
            (
                new_money(&points, &plan.iter().map(|at| at.stock).collect::<Vec<_>>()),
                backorders(plan),
            )
        });
        let sums: Vec<(f64, f64)> = sums.collect();

        let target = random.between(-4.0, 0.5).exp();
        let solution = solve(&points, &Goal::BackorderTarget(target));
        let best = least(sums.iter().filter(|sum| sum.1 <= target).map(|sum| sum.0));
        assert_best(&solution, best, |plan| plan.totals.new_money.expect("new money"), 1e-3, seed);
        solution.plan.iter().for_each(|plan| assert_reachable(&points, plan, seed));

        let budget =
            sums.iter().map(|sum| sum.0).fold(0.0, f64::max) * random.between(-0.2, 0.6).max(0.0);
        let solution = solve(&points, &Goal::Budget(budget));
        let best = least(sums.iter().filter(|sum| sum.0 <= budget).map(|sum| sum.1));
        assert_best(
            &solution,
            best,
            |plan| plan.totals.backorders,
            1e-9 + solution.bound.map_or(0.0, |it| it.gap.min(1e-4)),
            seed,
        );
        solution.plan.iter().for_each(|plan| assert_reachable(&points, plan, seed));
    }
}

#[test]
fn a_part_is_not_bought_while_another_site_has_it_to_spare() {
    let table = "item,site,failure_rate,repair_time,unit_price,stock,transfer_cost,min_fill_rate\n\
                 Pump,A,1,1,900,0,40,0.9\nPump,B,1,1,900,9,40,0.9\nValve,A,1,1,50,1,,0.9";
    let plan =
        solve(&points(table), &crate::support::targets([None; 3], false)).plan.expect("a plan");
    assert_eq!(stock(&plan), [3, 6, 3]);
    assert_eq!(
        plan.moves.iter().map(|it| (it.from, it.to, it.quantity)).collect::<Vec<_>>(),
        [(1, 0, 3)]
    );
    assert_eq!(plan.orders.iter().map(|it| (it.point, it.quantity)).collect::<Vec<_>>(), [(2, 2)]);
    assert_eq!(plan.totals.new_money, Some(3.0 * 40.0 + 2.0 * 50.0));
}
