//! The figures that docs/model.md quotes.

use rotable::model::{Goal, Plan, StockPoint};

use crate::support::{assert_near, plan, stock};
use crate::tables::{case, points};

fn ready_percentages(plan: &Plan) -> Vec<f64> {
    plan.points[..3].iter().map(|base| (100.0 * base.figures.ready_rate).round()).collect()
}

#[test]
fn ignoring_the_queue_buys_a_third_of_the_spares() {
    let real = points(include_str!("../../examples/queue.csv"));
    let planned_with = |channels, repair_time| {
        let mut assumed = real.clone();
        (assumed[3].channels, assumed[3].repair_time) = (channels, Some(repair_time));
        plan(&assumed, &Goal::LeastCost)
    };
    let in_reality = |planned: &Plan| {
        let mut held = real.clone();
        held.iter_mut().zip(stock(planned)).for_each(|(point, stock)| point.stock = Some(stock));
        plan(&held, &Goal::Evaluate)
    };
    let plans = [
        (planned_with(None, 20.0), [5, 4, 2, 0], [97.0, 98.0, 96.0], [60.0, 69.0, 71.0]),
        (planned_with(None, 59.4), [10, 7, 4, 0], [97.0, 96.0, 95.0], [85.0, 87.0, 90.0]),
        (planned_with(Some(4), 20.0), [16, 11, 6, 0], [96.0; 3], [96.0; 3]),
    ];
    for (planned, spares, promised, delivered) in &plans {
        assert_eq!(stock(planned), spares);
        assert_eq!(ready_percentages(planned), promised);
        assert_eq!(ready_percentages(&in_reality(planned)), delivered);
    }
    let today = plan(&real, &Goal::Evaluate);
    assert_eq!(stock(&today), stock(&plans[0].0));
    assert_near(today.shops[0].mean_wait, 39.4, 0.05, "the wait for a bench");
    assert_eq!(planned_with(Some(5), 20.0).totals.stock, 15);
}

#[test]
fn the_papers_fill_rate_is_the_ready_rate() {
    let base = plan(&points(&case("paper")), &Goal::LeastCost).points[0].figures;
    assert_eq!(base.stock, 16);
    assert_near(base.ready_rate, 0.954, 0.0005, "ready rate");
    assert_near(base.fill_rate, 0.928, 0.0005, "fill rate");
}

#[test]
fn the_papers_table_2_needs_a_holding_cost_of_10() {
    let cheapest = |holding_cost| {
        let mut paper: Vec<StockPoint> = points(&case("paper"));
        for base in &mut paper[..2] {
            (base.min_ready_rate, base.holding_cost) = (None, Some(holding_cost));
        }
        plan(&paper, &Goal::LeastCost)
    };
    let printed = cheapest(10.0);
    assert_eq!(stock(&printed), [11, 20, 0]);
    let cents = printed.points[..2].iter().map(|base| (100.0 * base.figures.cost()).floor());
    assert_eq!(cents.collect::<Vec<_>>(), [3858.0, 5038.0]);
    assert_eq!(stock(&cheapest(30.0)), [9, 17, 0]);
}
