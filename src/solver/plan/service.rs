//! The service that is asked for and reached, over the fleet, each site and each group.

use crate::model::{Limit, Service, ServicePlan, ServiceScope, SitePlan};
use crate::solver::context::Context;
use crate::solver::family::Family;
use crate::solver::linked::{Links, Stocked};
use crate::solver::measures::{
    Amounts, Ledger, LogAvailability, Measure, Place, Scope, SiteAvailability, fleet_availability,
};
use crate::solver::problem::Problem;

/// The scopes that have failures.
pub(in crate::solver) struct Scopes<'a> {
    problem: &'a Problem<'a>,
    /// The demand that is unfilled with no stock: all of it.
    unstocked: Ledger,
}

impl<'a> Scopes<'a> {
    pub fn new(problem: &'a Problem<'a>, failure_rate: impl Fn(usize) -> f64) -> Self {
        let (system, mut unstocked) = (problem.system, Ledger::new(problem.system));
        for row in system.order().iter().map(|&row| row as usize) {
            let mut amounts = Amounts::default();
            amounts[Measure::Unfilled] = failure_rate(row);
            unstocked.add(Place::of(system, row), amounts);
        }
        Self { problem, unstocked }
    }

    pub fn failure_rate(&self, scope: Scope) -> f64 {
        self.unstocked[scope][Measure::Unfilled]
    }

    /// The fleet, then the sites, then the groups, each with its targets.
    pub fn list(&self) -> impl Iterator<Item = (Scope, ServiceScope, Service)> {
        let (system, asked) = (self.problem.system, self.problem.targets);
        let (of_fleet, of_each) = match asked.per_site {
            true => (Service::default(), asked.service),
            false => (asked.service, Service::default()),
        };
        let waiting_time = asked.max_backorders.map(|most| most / self.failure_rate(Scope::Fleet));
        let fleet = (
            Scope::Fleet,
            ServiceScope::Fleet,
            of_fleet.and(Service { waiting_time, ..Service::default() }),
        );
        let sites = (0..).zip(system.sites()).map(move |(index, site)| {
            let of_each =
                Service { availability: site.fleet_size.and(of_each.availability), ..of_each };
            (Scope::Site(index), ServiceScope::Site(site.row as usize), site.targets.and(of_each))
        });
        let groups = (0..).zip(system.groups());
        let groups = groups.map(|(index, it)| {
            (Scope::Group(index), ServiceScope::Group(it.row as usize), it.targets)
        });
        std::iter::once(fleet).chain(sites).chain(groups).filter(|it| self.failure_rate(it.0) > 0.0)
    }

    /// What a plan with these `sums` reaches in each scope. `sites` are its sites that have systems.
    pub fn reached(&self, sums: &Ledger, sites: &[SitePlan]) -> Vec<ServicePlan> {
        let system = self.problem.system;
        let mut availability = vec![None; system.sites().len()];
        for site in sites {
            availability[system.node(site.point).site as usize] = Some(site.availability);
        }
        let plans = self.list().map(|(scope, named, target)| {
            let per_failure = |measure| sums[scope][measure] / self.failure_rate(scope);
            let reached = Service {
                fill_rate: Some((1.0 - per_failure(Measure::Unfilled)).max(0.0)),
                waiting_time: Some(per_failure(Measure::Backorders)),
                availability: match scope {
                    Scope::Fleet => fleet_availability(sites),
                    Scope::Site(site) => availability[site as usize],
                    Scope::Group(_) => None,
                },
            };
            ServicePlan { scope: named, reached, target, cost_per_point: Service::default() }
        });
        plans.collect()
    }
}

/// The logarithm of each site's availability under `stock`, by row, with shared queues and
/// redundancy taken into account.
pub(in crate::solver) fn site_logs(
    problem: &Problem,
    stock: &[u32],
    context: &mut Context,
) -> Result<Vec<f64>, Limit> {
    let system = problem.system;
    let mut sites = vec![SiteAvailability::default(); system.sites().len()];
    let work = |tree, context: &mut Context| {
        let (family, mut terms) = (Family::new(problem, tree).watching_queues(problem), Vec::new());
        if system.linked_trees(tree).is_some() {
            return linked_terms(problem, &family, stock, context);
        }
        family.walk(|at, pipeline| {
            let point = &family.points[at];
            terms.push((
                system.node(point.row).site,
                point.log_availability(pipeline, stock[point.row]),
            ));
            context.poll().map(|()| stock[point.row])
        })?;
        Ok(terms)
    };
    context.each_tree(system, problem.first_trees(0), work, |_, terms| {
        terms.iter().for_each(|(site, term)| sites[*site as usize].add(term));
    })?;
    Ok(sites.iter().map(SiteAvailability::log).collect())
}

/// A linked family's sites and terms, by the formula.
fn linked_terms(
    problem: &Problem,
    family: &Family,
    stock: &[u32],
    context: &Context,
) -> Result<Vec<(u32, LogAvailability)>, Limit> {
    let links = Links::new(problem, family);
    let stocked = Stocked::new((family, &links), None, context, |at, _| {
        Ok::<_, Limit>(stock[family.points[at].row])
    })?;
    let terms = family.points.iter().enumerate().map(|(at, point)| {
        let log = point.log_by_formula(stocked.outcome(at).holes(point));
        (problem.system.node(point.row).site, LogAvailability { log, shifts: Vec::new() })
    });
    Ok(terms.collect())
}
