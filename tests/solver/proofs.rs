//! Proofs and bounds on systems too large for a list of all plans.

use rotable::model::{BoundKind, Goal, Limit, StockPoint, Termination};

use crate::plain::{Model, backorders};
use crate::random::{FOUR_BASES, HUB, Random, TWO_BASES};
use crate::support::{assert_near, plan, repeat, solve};

const MOST_MONEY: usize = 1500;

#[test]
fn twenty_items_at_five_sites_are_proven() {
    for seed in 0..6 {
        let points = Random::new(seed).system(20, if seed % 3 == 0 { HUB } else { FOUR_BASES });
        let frontier = solve(&points, &Goal::Frontier).frontier;
        let place = frontier.len() * (seed as usize + 1) / 10;
        let (left, right) = (frontier[place], frontier[place + 1]);
        let within_budget =
            solve(&points, &Goal::Budget(left.investment.midpoint(right.investment)));
        let found = within_budget.plan.expect("a plan").totals;
        assert_eq!(within_budget.termination, Termination::Optimal, "seed {seed}");
        assert!(found.backorders <= left.backorders + 1e-9, "seed {seed}");
        // The two goals are each other's inverse.
        let on_target = solve(&points, &Goal::BackorderTarget(found.backorders));
        assert_eq!(on_target.termination, Termination::Optimal, "seed {seed}");
        let investment = on_target.plan.and_then(|plan| plan.totals.investment).expect("a plan");
        assert_near(investment, found.investment.expect("prices"), 1e-7, seed);
    }
}

/// Twenty items with whole prices, and the fewest backorders that each sum of money buys.
fn dynamic_programme(seed: u64) -> (Vec<StockPoint>, Vec<f64>) {
    let mut random = Random::new(seed);
    let mut points = random.system(20, TWO_BASES);
    random.add_limits(&mut points, 6);
    for point in &mut points {
        (point.unit_price, point.shop) = (point.unit_price.map(f64::ceil), String::new());
    }
    let mut fewest = vec![0.0; MOST_MONEY + 1];
    for item in points.chunks(TWO_BASES.len()) {
        let model = Model { points: item, goal: &Goal::Frontier };
        let plans = model.plans();
        let options: Vec<_> =
            plans.iter().map(|plan| (model.investment(plan) as usize, backorders(plan))).collect();
        let best = |money: usize| {
            let affordable = options.iter().filter(|option| option.0 <= money);
            affordable.map(|option| option.1 + fewest[money - option.0]).fold(f64::MAX, f64::min)
        };
        fewest = (0..=MOST_MONEY).map(best).collect();
    }
    (points, fewest)
}

fn cheapest(fewest: &[f64], target: f64) -> f64 {
    fewest.iter().position(|&backorders| backorders <= target).expect("enough money") as f64
}

#[test]
fn many_items_match_a_dynamic_programme_over_money() {
    for seed in 0..3 {
        let (points, fewest) = dynamic_programme(seed);
        for budget in (7..MOST_MONEY).step_by(97) {
            let found = plan(&points, &Goal::Budget(budget as f64)).totals.backorders;
            assert_near(found, fewest[budget], 1e-9, (seed, budget));
            let target = fewest[budget] + 1e-7;
            let found = plan(&points, &Goal::BackorderTarget(target)).totals.investment;
            assert_eq!(found, Some(cheapest(&fewest, target)), "seed {seed}, {target}");
        }
    }
}

#[test]
fn no_plan_beats_the_bound_of_an_unfinished_search() {
    let (points, fewest) = dynamic_programme(3);
    let mut with_a_gap = 0;
    for budget in (7..MOST_MONEY - 200).step_by(61) {
        let target = fewest[budget] + 1e-7;
        let reached = plan(&points, &Goal::Budget(budget as f64)).totals.availability;
        let goals = [
            Goal::Budget(budget as f64),
            Goal::BackorderTarget(target),
            Goal::AvailabilityTarget(reached.expect("fleets")),
        ];
        for (goal, steps) in goals.iter().flat_map(|goal| (1..5).map(move |steps| (goal, steps))) {
            let solution = repeat(&points, goal, steps, Limit::Time);
            let (bound, totals) = (solution.bound.expect("a bound"), solution.plan.unwrap().totals);
            let (figure, best) = match (goal, bound.kind) {
                (_, BoundKind::BackordersWithinBudget) => (totals.backorders, fewest[budget]),
                (Goal::BackorderTarget(_), _) => {
                    (totals.investment.expect("prices"), cheapest(&fewest, target))
                }
                (_, BoundKind::InvestmentForBackorders) => {
                    let as_few = totals.backorders + 1e-9;
                    (totals.investment.expect("prices"), cheapest(&fewest, as_few))
                }
                _ => continue,
            };
            assert!(bound.value <= best + 1e-9, "{goal:?}, {steps}: {best} beats {bound:?}");
            assert_near(bound.value + bound.gap, figure, 1e-9, (goal, steps));
            with_a_gap += u32::from(bound.gap > 1e-6);
        }
    }
    assert!(with_a_gap > 50, "only {with_a_gap} searches were unfinished");
}
