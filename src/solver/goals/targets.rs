//! The least investment that meets the floors, and any targets of the fleet, its sites and its groups.

use super::answer::{fullest_plan, solution, unresolved};
use crate::model::{BoundKind, Plan, Service, ServicePlan, ServiceScope, Solution};
use crate::solver::context::{Context, Halt};
use crate::solver::master::{self, Constraint, Task, Verdict};
use crate::solver::measures::{Measure, Place, Scope};
use crate::solver::plan::Scopes;
use crate::solver::problem::Problem;
use crate::solver::wording::rounded;

/// A target as a constraint.
struct Target {
    /// Its place in a plan's service.
    entry: usize,
    constraint: Constraint,
    /// How much one more point of it takes off the limit.
    per_point: f64,
}

pub(in crate::solver) fn solve(
    problem: &Problem,
    kind: BoundKind,
    context: &mut Context,
) -> Result<Solution, Halt> {
    let targets = list(problem);
    let task = Task {
        objective: Measure::Money,
        constraints: targets.iter().map(|it| it.constraint).collect(),
    };
    let reachable = |context: &mut Context| {
        if !problem.is_capped() {
            return Ok(());
        }
        let fullest = fullest_plan(problem, context)?;
        fullest
            .service
            .iter()
            .find_map(|service| shortfall(problem, &fullest, service))
            .map_or(Ok(()), Err)
    };
    let Verdict::Found(answer) = master::solve_if(problem, &task, reachable, context)? else {
        return Ok(unresolved(if kind == BoundKind::InvestmentForBackorders {
            "the backorder target"
        } else {
            "a target"
        }));
    };
    let prices = answer.prices.clone();
    let mut solution = solution(problem, answer, kind, context)?;
    for (target, price) in targets.iter().zip(prices).filter(|it| it.1 > 0.0) {
        let Some(plan) = &mut solution.plan else { break };
        let costs = &mut plan.service[target.entry].cost_per_point;
        *(match target.constraint.measure {
            Measure::Unfilled => &mut costs.fill_rate,
            Measure::Downtime => &mut costs.availability,
            Measure::Backorders | Measure::Money => &mut costs.waiting_time,
        }) = Some(price * target.per_point);
    }
    Ok(solution)
}

fn list(problem: &Problem) -> Vec<Target> {
    let (scopes, mut targets) =
        (Scopes::new(problem, |row| problem.point(row).failure_rate), Vec::new());
    let mut with_systems =
        (0..).zip(problem.system.sites()).filter(|(_, site)| site.fleet_size.is_some());
    let only_site =
        with_systems.next().filter(|_| with_systems.next().is_none()).map(|it| Scope::Site(it.0));
    for (entry, (scope, _, Service { fill_rate, waiting_time, availability })) in
        scopes.list().enumerate()
    {
        let rate = scopes.failure_rate(scope);
        let mut add = |scope, measure, limit, per_point| {
            targets.push(Target {
                entry,
                constraint: Constraint { scope, measure, limit },
                per_point,
            })
        };
        if let Some(least) = fill_rate {
            add(scope, Measure::Unfilled, rate * (1.0 - least), rate / 100.0);
        }
        if let Some(most) = waiting_time {
            add(scope, Measure::Backorders, rate * most, rate * most / 100.0);
        }
        match (availability, if scope == Scope::Fleet { only_site } else { Some(scope) }) {
            (Some(least), Some(site)) => add(site, Measure::Downtime, -least.ln(), 0.01 / least),
            (Some(least), None) => add(scope, Measure::Downtime, 1.0 - least, 0.01),
            (None, _) => {}
        }
    }
    targets
}

/// Says why a target is out of reach, if the `fullest` plan misses it.
fn shortfall(problem: &Problem, fullest: &Plan, service: &ServicePlan) -> Option<Halt> {
    let (system, (reached, target)) = (problem.system, (service.reached, service.target));
    let (scope, place) = match service.scope {
        ServiceScope::Fleet => (Scope::Fleet, String::new()),
        ServiceScope::Site(row) => {
            (Scope::Site(system.node(row).site), format!(" at {}", problem.point(row).site))
        }
        ServiceScope::Group(row) => {
            (Scope::Group(system.node(row).group?), format!(" in {}", problem.point(row).group))
        }
    };
    let below = |reached: Option<f64>, target: Option<f64>| {
        reached.zip(target).filter(|(reached, target)| reached < target)
    };
    let backorders = problem
        .targets
        .max_backorders
        .filter(|&most| scope == Scope::Fleet && fullest.totals.backorders > most);
    let (best, target) = if let Some(most) = backorders {
        (format!("leaves at least {} backorders", fullest.totals.backorders), most)
    } else if let Some((most, least)) = below(reached.availability, target.availability) {
        (format!("allows an availability of at most {most}"), least)
    } else if let Some((most, least)) = below(reached.fill_rate, target.fill_rate) {
        (format!("allows a fill rate of at most {most}"), least)
    } else {
        let (most, least) = below(target.waiting_time, reached.waiting_time)?;
        (format!("leaves a waiting time of at least {least}"), most)
    };
    let waiting = |row: usize| problem.own_share(row) * fullest.points[row].figures.backorders;
    let rows = system.order().iter().map(|&row| row as usize);
    let rows = rows.filter(|&row| Place::of(system, row).scopes().any(|it| it == scope));
    let worst = rows.max_by(|&a, &b| waiting(a).total_cmp(&waiting(b)))?;
    Some(Halt::Infeasible(format!(
        "max_stock {best}{place}, but the target is {}; {} has the most backorders, with max_stock {}",
        rounded(target),
        problem.point(worst).label(),
        fullest.points[worst].figures.stock
    )))
}
