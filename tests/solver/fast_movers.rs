//! Pipelines of a hundred thousand units, whose work must follow their spread.

use rotable::model::{Goal, StockPoint, Termination};

use crate::support::{assert_near, plan, solve, targets};
use crate::tables::points;

fn items(count: usize, ratio: u32) -> Vec<StockPoint> {
    let rows = (0..count).map(|item| format!("P{item},A,5000,30,100,1000,{ratio}\n"));
    points(
        &("item,site,failure_rate,repair_time,unit_price,fleet_size,variance_to_mean\n".to_owned()
            + &rows.collect::<String>()),
    )
}

#[test]
fn many_reach_a_target_with_nothing_to_spare() {
    for (count, ratio) in [(390, 1), (3, 2000)] {
        let solution = solve(&items(count, ratio), &Goal::AvailabilityTarget(0.95));
        let (bound, totals) =
            (solution.bound.expect("a bound"), solution.plan.expect("a plan").totals);
        assert_near(totals.availability.expect("a fleet"), 0.95 + 1e-5, 1e-5, ratio);
        assert!(bound.gap <= 100.0, "{bound:?}");
    }
}

#[test]
fn a_small_budget_saves_a_backorder_with_each_unit() {
    let totals = plan(&items(3, 1), &Goal::Budget(20_000_050.0)).totals;
    assert_eq!(totals.stock, 200_000);
    assert_near(totals.backorders, 250_000.0, 1e-5, "backorders");
}

#[test]
fn a_depots_frontier_has_the_plans_that_its_budgets_get() {
    let table = "site,supplier,failure_rate,transit_time,repair_time,unit_price,fleet_size\n\
                 Depot,,,,30,100,\nA,Depot,150,20,,100,900\nB,Depot,50,1,,100,300";
    let points = points(table);
    let solution = solve(&points, &Goal::Frontier);
    assert_eq!(
        (solution.termination, solution.frontier[0].investment),
        (Termination::Optimal, 0.0)
    );
    assert_near(solution.frontier[0].backorders, 9050.0, 1e-8, "no stock");
    for point in solution.frontier.iter().step_by(solution.frontier.len() / 4) {
        let totals = plan(&points, &Goal::Budget(point.investment)).totals;
        assert_near(totals.backorders, point.backorders, 1e-6, point);
    }
    let found = solve(&points, &targets([Some(0.95), None, None], true));
    assert!(
        found.plan.expect("a plan").service.iter().all(|it| it.reached.fill_rate >= Some(0.95))
    );
}
