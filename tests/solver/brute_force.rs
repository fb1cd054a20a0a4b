//! Every goal against a list of all plans, on seeded small systems.

use rotable::model::{BoundKind, Goal, Plan, Solution, StockPoint, Termination};

use crate::plain::{Model, Outcome, backorders};
use crate::random::{CHAIN, FOUR_BASES, HUB, LONE_SITE, Random, TWO_BASES};
use crate::support::{assert_near, plan, solve, stock};

const SEEDS: u64 = 100;

/// A system with at most some 20,000 plans.
pub fn small_system(seed: u64) -> (Vec<StockPoint>, Random) {
    let sizes = [
        (1, TWO_BASES, 12),
        (2, TWO_BASES, 4),
        (1, HUB, 5),
        (2, CHAIN, 4),
        (4, LONE_SITE, 8),
        (1, FOUR_BASES, 5),
    ];
    let (items, shape, most) = sizes[seed as usize % sizes.len()];
    let mut random = Random::new(seed);
    let mut points = random.system(items, shape);
    if seed % 5 < 3 {
        random.add_floors(&mut points);
    }
    random.add_limits(&mut points, most);
    (points, random)
}

/// The plain model has only the formula for availability, which fails behind such a shop.
fn has_named_shop(points: &[StockPoint]) -> bool {
    points.iter().any(|point| !point.shop.is_empty())
}

pub fn least(values: impl Iterator<Item = f64>) -> Option<f64> {
    values.reduce(f64::min)
}

/// Checks that the plan is one of `plans`, with the same figures, and returns that one.
fn find<'a>(plans: &'a [Vec<Outcome>], plan: &Plan, seed: u64) -> &'a [Outcome] {
    let held = stock(plan);
    let same = plans.iter().find(|other| other.iter().map(|at| at.stock).eq(held.iter().copied()));
    let same = same.unwrap_or_else(|| panic!("seed {seed}: {held:?} breaks a floor or limit"));
    for (found, expected) in plan.points.iter().zip(same) {
        assert_near(found.figures.ready_rate, expected.ready_rate, 1e-9, seed);
        assert_near(found.figures.fill_rate, expected.fill_rate, 1e-9, seed);
        assert_near(found.figures.cost(), expected.cost, 1e-8, seed);
    }
    assert_near(plan.totals.backorders, backorders(same), 1e-9, seed);
    same
}

/// Checks that the solution is proven, has the `best` objective and a bound that nothing beats.
pub fn assert_best(
    solution: &Solution,
    best: Option<f64>,
    objective: impl Fn(&Plan) -> f64,
    tolerance: f64,
    seed: u64,
) {
    let Some(best) = best else {
        assert_eq!(solution.termination, Termination::Infeasible, "seed {seed}");
        return assert!(solution.plan.is_none() && !solution.explanation.is_empty());
    };
    assert_eq!(
        (solution.termination, solution.limit),
        (Termination::Optimal, None),
        "seed {seed}: {}",
        solution.explanation
    );
    assert_near(objective(solution.plan.as_ref().expect("a plan")), best, tolerance, seed);
    let bound = solution.bound.map_or(0.0, |bound| bound.value);
    assert!(bound <= best + 1e-9, "seed {seed}: {best} beats the bound {bound}");
}

#[test]
fn least_cost_is_the_cheapest_plan_with_rates_or_curves() {
    for seed in 0..2 * SEEDS {
        let (mut points, mut random) = small_system(seed);
        if seed >= SEEDS {
            random.bend_costs(&mut points);
        }
        let plans = Model { points: &points, goal: &Goal::LeastCost }.plans();
        let cost = |plan: &[Outcome]| plan.iter().map(|at| at.cost).sum();
        let best = least(plans.iter().map(|plan| cost(plan)));
        assert_best(
            &solve(&points, &Goal::LeastCost),
            best,
            |plan| cost(find(&plans, plan, seed)),
            1e-8,
            seed,
        );
    }
}

#[test]
fn least_cost_needs_no_limits() {
    for seed in 0..SEEDS / 5 {
        let mut random = Random::new(seed);
        let mut points = random.system(1, if seed % 2 == 0 { TWO_BASES } else { CHAIN });
        random.add_floors(&mut points);
        let plans = Model { points: &points, goal: &Goal::LeastCost }.plans();
        let best = least(plans.iter().map(|plan| plan.iter().map(|at| at.cost).sum()));
        assert_best(&solve(&points, &Goal::LeastCost), best, |plan| plan.totals.cost(), 1e-8, seed);
    }
}

#[test]
fn budgets_and_targets_get_the_best_plan() {
    for seed in 0..SEEDS {
        let (points, mut random) = small_system(seed);
        let model = Model { points: &points, goal: &Goal::Frontier };
        let plans = model.plans();
        let sums = plans
            .iter()
            .map(|plan| (model.investment(plan), backorders(plan), model.availability(plan)));
        let sums: Vec<_> = sums.collect();
        let investment = |plan: &Plan| model.investment(find(&plans, plan, seed));
        let dearest = sums.iter().map(|sum| sum.0).fold(1.0, f64::max);
        for _ in 0..4 {
            let budget = dearest * random.between(0.0, 1.0);
            let best = least(sums.iter().filter(|sum| sum.0 <= budget).map(|sum| sum.1));
            let solution = solve(&points, &Goal::Budget(budget));
            assert!(solution.plan.iter().all(|plan| investment(plan) <= budget), "seed {seed}");
            let left_off = solution.bound.map_or(0.0, |bound| bound.gap);
            assert!(left_off <= 2e-6 * points.len() as f64, "seed {seed}: a gap of {left_off}");
            assert_best(&solution, best, |plan| plan.totals.backorders, 1e-9 + left_off, seed);

            let target = random.between(-5.0, 1.5).exp();
            let best = least(sums.iter().filter(|sum| sum.1 <= target).map(|sum| sum.0));
            assert_best(
                &solve(&points, &Goal::BackorderTarget(target)),
                best,
                investment,
                1e-9,
                seed,
            );

            let target = 1.0 - random.between(-6.0, -0.5).exp();
            if has_named_shop(&points) {
                continue;
            }
            let best = least(sums.iter().filter(|sum| sum.2 >= target).map(|sum| sum.0));
            let solution = solve(&points, &Goal::AvailabilityTarget(target));
            assert_best(&solution, best, investment, 1e-9, seed);
            if let Some((plan, bound)) = solution.plan.zip(solution.bound) {
                assert_eq!(bound.kind, BoundKind::InvestmentForAvailability);
                let expected = model.availability(find(&plans, &plan, seed));
                assert_near(plan.totals.availability.expect("a fleet"), expected, 1e-9, seed);
            }
        }
    }
}

#[test]
fn the_frontier_is_the_lower_hull_of_all_plans() {
    for seed in 0..SEEDS {
        let (points, _) = small_system(seed);
        let model = Model { points: &points, goal: &Goal::Frontier };
        let plans = model.plans();
        let solution = solve(&points, &Goal::Frontier);
        assert_eq!(
            solution.termination == Termination::Infeasible,
            plans.is_empty(),
            "seed {seed}"
        );
        let frontier = solution.frontier;
        let sums: Vec<_> =
            plans.iter().map(|plan| (model.investment(plan), backorders(plan), plan)).collect();
        for point in &frontier {
            let is_real = sums.iter().any(|&(investment, backorders, plan)| {
                (investment - point.investment).abs() < 1e-9
                    && (backorders - point.backorders).abs() < 1e-9
                    && point.availability.is_some_and(|share| {
                        has_named_shop(&points) || (model.availability(plan) - share).abs() < 1e-9
                    })
            });
            assert!(is_real, "seed {seed}: no plan gives {point:?}");
        }
        for &(investment, backorders, _) in &sums {
            let right = frontier.partition_point(|point| point.investment <= investment + 1e-9);
            let left =
                frontier[right.checked_sub(1).expect("no plan costs less than the first point")];
            let slope = frontier.get(right).map_or(0.0, |right| {
                (right.backorders - left.backorders) / (right.investment - left.investment)
            });
            let on_line = left.backorders + slope * (investment - left.investment);
            let left_off = if slope < -1e-6 { 1e-9 } else { 2e-6 * points.len() as f64 };
            assert!(
                backorders >= on_line - left_off,
                "seed {seed}: {backorders} at {investment} is below {on_line}"
            );
        }
    }
}

#[test]
fn each_buy_saves_what_leaving_it_out_would_lose() {
    for seed in 0..SEEDS / 5 {
        let mut random = Random::new(seed);
        let mut points = random.system(2, HUB);
        for point in &mut points {
            (point.stock, point.return_time) = (Some(random.between(0.0, 2.0) as u32), 0.0);
        }
        let plan = plan(&points, &Goal::BackorderTarget(0.05));
        let backorders_without = |left_out: Option<usize>| {
            let mut held = points.clone();
            for (at, stock) in
                stock(&plan).into_iter().enumerate().filter(|buy| Some(buy.0) != left_out)
            {
                held[at].stock = Some(stock);
            }
            backorders(&Model { points: &held, goal: &Goal::Evaluate }.plans()[0])
        };
        let buyers =
            points.iter().zip(stock(&plan)).filter(|(point, stock)| Some(*stock) > point.stock);
        assert_eq!(plan.purchases.len(), buyers.count());
        for buy in &plan.purchases {
            let lost = backorders_without(Some(buy.point)) - backorders_without(None);
            assert_near(buy.backorders_saved, lost, 1e-9, seed);
        }
        assert!(
            plan.purchases.iter().map(|buy| -buy.backorders_saved / buy.investment).is_sorted()
        );
    }
}
