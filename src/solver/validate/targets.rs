//! Refuses targets that the goal would ignore, or that the system cannot have.

use crate::model::{Goal, Service, Violations};
use crate::solver::problem::{Mode, Problem};

pub(super) fn check(problem: &Problem, goal: &Goal) -> Result<(), Violations> {
    let (system, mut faults) = (problem.system, Violations::default());
    if problem.targets.service.availability.is_some() && !problem.has_fleet() {
        let is_alone = matches!(goal, Goal::AvailabilityTarget(_));
        let path = if is_alone {
            "goal.availability_target"
        } else {
            "goal.least_investment.min_availability"
        };
        faults.add(None, path, "an availability target needs a fleet_size at one site or more");
    }
    let sites = system.sites().iter().map(|site| (site.row as usize, site.targets, SITE_COLUMNS));
    let groups =
        system.groups().iter().map(|group| (group.row as usize, group.targets, GROUP_COLUMNS));
    let is_ignored = goal.targets().is_none() && problem.mode != Mode::Given;
    if let Some((row, column)) = sites
        .chain(groups)
        .find_map(|(row, targets, columns)| Some((row, first_set(targets, columns)?)))
        .filter(|_| is_ignored)
    {
        let cause = format_args!(
            "{}: {column} holds only where the goal is the least investment; ask for that, or clear the column",
            problem.point(row).label()
        );
        faults.add(Some(row), column, cause);
    }
    for site in system
        .sites()
        .iter()
        .filter(|site| site.targets.availability.is_some() && site.fleet_size.is_none())
    {
        let cause = format_args!(
            "{}: site_min_availability needs a fleet_size",
            problem.point(site.row as usize).site
        );
        faults.add(Some(site.row as usize), "fleet_size", cause);
    }
    if problem.options.from_stock && !(problem.has_budget || goal.targets().is_some()) {
        faults.add(None, "options.from_stock", "starting from the stock on hand needs a budget, a target or the least investment as its goal");
    } else if problem.options.from_stock && !problem.knows_todays_stock() {
        faults.add(
            None,
            "options.from_stock",
            "starting from the stock on hand needs a stock at one point or more",
        );
    }
    faults.into_result()
}

const SITE_COLUMNS: &[&str] =
    &["site_min_fill_rate", "site_max_waiting_time", "site_min_availability"];
const GROUP_COLUMNS: &[&str] = &["group_min_fill_rate", "group_max_waiting_time"];

fn first_set(targets: Service, columns: &[&'static str]) -> Option<&'static str> {
    let set = [targets.fill_rate, targets.waiting_time, targets.availability];
    set.iter().zip(columns).find_map(|(target, column)| target.and(Some(*column)))
}
