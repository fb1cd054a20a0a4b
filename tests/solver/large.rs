//! Systems too large for a list of all plans.

use rotable::model::{Goal, Limit, Options, StockPoint, System};
use rotable::solver;

use crate::support::{assert_near, plan, repeat, solve};
use crate::tables::{case, points};

#[test]
fn a_long_frontier_is_thinned_and_keeps_its_ends() {
    let item = points(&case("small-fleet"));
    let copies = (0..40).flat_map(|copy| {
        item.iter().map(move |point| {
            let mut point = point.clone();
            point.item += &format!("/{copy}");
            point
        })
    });
    let points: Vec<StockPoint> = copies.collect();
    let (one, all) = (solve(&item, &Goal::Frontier), solve(&points, &Goal::Frontier));
    assert_eq!((all.frontier.len(), all.frontier_size - 1), (10_000, 40 * (one.frontier_size - 1)));
    assert_near(all.frontier[0].backorders, 40.0 * one.frontier[0].backorders, 1e-9, "first");
    assert_eq!(
        all.frontier[9999].investment,
        40.0 * one.frontier[one.frontier.len() - 1].investment
    );
    let middle = all.frontier[3000];
    let found = plan(&points, &Goal::Budget(middle.investment)).totals;
    assert_near(
        found.availability.expect("fleets"),
        middle.availability.expect("fleets"),
        1e-12,
        "middle",
    );
}

#[test]
fn a_shop_near_saturation_keeps_its_closed_form() {
    let table = "site,supplier,failure_rate,repair_time,channels,min_ready_rate\nD,,,0.49999,1,\nA,D,1,,,0.99\nB,D,1,,,";
    let figures = plan(&points(table), &Goal::LeastCost).points[1].figures;
    // Half of an M/M/1 queue is geometric with ratio r = ρ/(2 − ρ).
    let ratio: f64 = 0.99998 / (2.0 - 0.99998);
    assert_eq!(f64::from(figures.stock + 1), (0.01f64.ln() / ratio.ln()).ceil());
    let beyond = ratio.powf(f64::from(figures.stock + 1));
    assert_near(figures.ready_rate, 1.0 - beyond, 1e-9, "ready rate");
    assert_near(figures.backorders, beyond / (1.0 - ratio), 1e-9 * 25_000.0, "backorders");
}

#[test]
fn many_channels_match_the_balance_equations() {
    let (load, channels, share) = (49_900.0, 50_000, 2.0 / 49_900.0);
    let table = format!(
        "site,supplier,failure_rate,repair_time,channels\nD,,,1,{channels}\nA,D,2,,\nB,D,49898,,"
    );
    let (mut weight, mut total, mut none_owed) = (1.0, 0.0, 0.0);
    for units in 47_000..70_000 {
        total += weight;
        none_owed += weight * f64::powi(1.0 - share, units);
        weight *= load / f64::from(channels.min(units + 1));
    }
    let ready_rate = plan(&points(&table), &Goal::Evaluate).points[1].figures.ready_rate;
    assert_near(ready_rate, none_owed / total, 1e-10, "ready rate");
}

#[test]
fn steady_repairs_halve_the_wait() {
    // Pollaczek and Khinchine: M/G/1 holds ρ + ρ²·(1 + cv²)/(2·(1 − ρ)) units.
    for (cv, units) in [(0.0, 2.4), (1.0, 4.0), (2.0, 8.8)] {
        let table = format!("site,failure_rate,repair_time,repair_cv,channels\nA,1,0.8,{cv},1");
        assert_near(plan(&points(&table), &Goal::Evaluate).totals.backorders, units, 1e-9, cv);
    }
    // The same formula for a mix: each item waits λ·E[T²]/(2·(1 − ρ)) = 1.4.
    let mixed = "item,site,shop,failure_rate,repair_time,channels\nX,A,S,3,0.1,1\nY,A,S,1,0.5,1";
    let held = plan(&points(mixed), &Goal::Evaluate).points;
    assert_near(held[0].figures.backorders, 3.0 * (1.4 + 0.1), 1e-9, "quick item");
    assert_near(held[1].figures.backorders, 1.4 + 0.5, 1e-9, "slow item");
}

fn chain(tiers: usize) -> Vec<StockPoint> {
    let header =
        "site,supplier,failure_rate,transit_time,repair_time,holding_cost,shortage_cost,unit_price";
    let mut table = format!("{header}\n0,,,,1,1,,1\n");
    for tier in 1..tiers {
        table += &format!("{tier},{},{},0.5,,2,50,1\n", tier - 1, u32::from(tier + 1 == tiers));
    }
    points(&table)
}

#[test]
fn a_deep_tree_is_evaluated_but_its_frontier_is_refused() {
    let deepest = System::new(chain(256), "").expect("a sound system");
    let refusal =
        solver::check(&deepest, &Goal::Frontier, &Options::default()).expect_err("a refusal");
    assert!(refusal.to_string().contains("too many combinations"), "{refusal}");
    assert_near(
        plan(&chain(256), &Goal::Evaluate).totals.backorders,
        1.0 + 255.0 * 0.5,
        1e-9,
        "mean",
    );
}

#[test]
fn a_cancel_with_no_time_to_rank_the_buys_still_keeps_the_plan() {
    let item = |number: u32| {
        chain(256).into_iter().map(move |mut point| {
            (point.item, point.stock) = (number.to_string(), Some(0));
            (point.min_stock, point.max_stock) = (1, Some(1));
            point
        })
    };
    let few: Vec<StockPoint> = item(0).collect();
    let many: Vec<StockPoint> = (0..24).flat_map(item).collect();
    for goal in [Goal::LeastCost, Goal::Budget(1e6)] {
        for (points, buys) in [(&few, 256), (&many, 0)] {
            let solution = repeat(points, &goal, 1, Limit::Cancelled);
            let kept = solution.plan.expect("a plan");
            assert_eq!((kept.totals.stock as usize, kept.purchases.len()), (points.len(), buys));
            assert!(buys > 0 || solution.limit == Some(Limit::Cancelled), "{goal:?}");
        }
    }
}
