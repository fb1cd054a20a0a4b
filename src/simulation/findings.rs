//! Joins the families' tallies into one answer.

use super::family::Family;
use super::interval::Confidence;
use super::replication::Observation;
use super::tally::{Tally, UNBOUNDED};
use super::totals::{Spread, Totals};
use crate::model::{
    Estimate, SimulatedPoint, SimulatedShop, SimulatedSite, Simulation, SimulationSettings, System,
};

/// Each family deals its replications in turn into this many batches. The same batch of every family
/// makes one run of the whole fleet, however many replications each has needed.
const BATCHES: usize = 16;

pub(super) struct Findings<'a> {
    whole: &'a System,
    cannibalise: bool,
    families: Vec<Record<'a>>,
    /// Where there is one family, each of its replications is a run of the fleet.
    alone: Option<Spread>,
}

/// What one family has shown so far.
struct Record<'a> {
    family: &'a Family<'a>,
    tally: Tally<'a>,
    /// By the family's site: the site in the whole.
    sites: Vec<usize>,
    batches: Vec<Totals>,
    all: Totals,
}

impl<'a> Findings<'a> {
    pub(super) fn new(
        whole: &'a System,
        settings: &SimulationSettings,
        families: impl Iterator<Item = (&'a Family<'a>, Tally<'a>)>,
    ) -> Self {
        let families = families.map(|(family, tally)| Record {
            family,
            tally,
            sites: family.sites(whole).collect(),
            batches: Vec::new(),
            all: Totals::zero(&family.system),
        });
        let families: Vec<_> = families.collect();
        let alone = (families.len() == 1).then(|| Spread::new(whole));
        Self { whole, cannibalise: settings.cannibalise, families, alone }
    }

    pub(super) fn tally(&self, family: usize) -> &Tally<'a> {
        &self.families[family].tally
    }

    pub(super) fn add(&mut self, family: usize, seen: Observation) {
        let Record { family, tally, batches, all, .. } = &mut self.families[family];
        let batch = tally.replications() as usize % BATCHES;
        let totals = tally.add(seen);
        if let Some(spread) = &mut self.alone {
            return spread.add(self.whole, &totals, self.cannibalise);
        }
        if batch == batches.len() {
            batches.push(Totals::zero(&family.system));
        }
        batches[batch].add_replication(&totals);
        all.add_replication(&totals);
    }

    fn tallies(&self) -> impl Iterator<Item = &Tally<'a>> {
        self.families.iter().map(|family| &family.tally)
    }

    fn fewest_replications(&self) -> u32 {
        self.tallies().map(Tally::replications).min().unwrap_or(0)
    }

    fn spread(&self) -> Spread {
        let join = |spread: &mut Spread, batch: Option<usize>| {
            let mut fleet = Totals::zero(self.whole);
            for Record { batches, all, sites, .. } in &self.families {
                fleet.add_family(batch.map_or(all, |batch| &batches[batch]), sites);
            }
            spread.add(self.whole, &fleet, self.cannibalise);
        };
        self.alone.clone().unwrap_or_else(|| {
            let (mut spread, mut centre) = (Spread::new(self.whole), Spread::new(self.whole));
            let batches = BATCHES.min(self.fewest_replications() as usize);
            (0..batches).for_each(|batch| join(&mut spread, Some(batch)));
            // Batches may differ in size, and the totals must be those of the rows.
            join(&mut centre, None);
            spread.centre_on(&centre);
            spread
        })
    }

    /// The widest half-interval of the fleet's fill rate and availability.
    pub(super) fn fleet_precision(&self) -> f64 {
        let fleet = self.fleet();
        fleet
            .fill_rate
            .into_iter()
            .chain(fleet.availability)
            .map(Estimate::reach)
            .fold(0.0, f64::max)
    }

    /// The figures of the fleet and of its sites alone.
    fn fleet(&self) -> Simulation {
        let (spread, all_sites) = (self.spread(), self.whole.sites());
        let confidence = Confidence::new(spread.runs);
        let (mut backorders, mut episodes) =
            (vec![0.0; all_sites.len()], vec![0.0; all_sites.len()]);
        let (mut costliest, mut most_failures) = (0.0_f64, 0.0_f64);
        for Record { family, tally, sites, .. } in &self.families {
            // A batch is longer than one replication.
            let shorter = f64::from(spread.runs) / f64::from(tally.replications());
            for row in family.system.order().iter().map(|&row| row as usize) {
                let site = sites[family.system.node(row).site as usize];
                backorders[site] += tally.own_backorders(row);
                episodes[site] = f64::max(episodes[site], tally.episode(row) * shorter);
                costliest = costliest.max(tally.episode_cost(row) * shorter);
                most_failures = most_failures.max(tally.episode_failures(row) * shorter);
            }
        }
        let episode = episodes.iter().copied().fold(0.0, f64::max);
        let systems: f64 = all_sites.iter().filter_map(|site| site.fleet_size).map(f64::from).sum();
        let sites = all_sites.iter().enumerate().filter_map(|(index, site)| {
            let episode = episodes[index] / f64::from(site.fleet_size?);
            Some(SimulatedSite {
                point: site.row as usize,
                availability: confidence.complement(spread.down[index], episode),
                backorders: backorders[index],
            })
        });
        let failures = spread.missed.mean_whole();
        Simulation {
            sites: sites.collect(),
            backorders: confidence.interval(spread.backorders, UNBOUNDED, episode),
            cost: confidence.interval(spread.cost, UNBOUNDED, costliest),
            availability: (systems > 0.0)
                .then(|| confidence.complement(spread.fleet_down, episode / systems)),
            fill_rate: (spread.missed.pooled())
                .map(|missed| confidence.complement(missed, most_failures / failures)),
            waiting_time: (spread.wait.pooled())
                .map(|wait| confidence.interval(wait, UNBOUNDED, episode / failures)),
            ..Simulation::default()
        }
    }

    pub(super) fn finish(&self) -> Simulation {
        let has_figures = self.fewest_replications() >= 2;
        let longest = |time: fn(&Tally) -> f64| self.tallies().map(time).fold(0.0, f64::max);
        let mut run = Simulation {
            families: self.families.len() as u32,
            replications: self.tallies().map(Tally::replications).max().unwrap_or(0),
            fewest_replications: self.fewest_replications(),
            swamped_replications: self.tallies().map(|it| it.swamped).max().unwrap_or(0),
            horizon: longest(|tally| tally.schedule.horizon),
            warm_up: longest(|tally| tally.schedule.warm_up),
            events: self.tallies().map(|tally| tally.events).sum(),
            precision: if has_figures { longest(|tally| tally.precision()) } else { 1.0 },
            ..if has_figures { self.fleet() } else { Simulation::default() }
        };
        if has_figures {
            self.list_rows(&mut run);
        }
        run
    }

    fn list_rows(&self, run: &mut Simulation) {
        run.points = vec![SimulatedPoint::default(); self.whole.points().len()];
        for Record { family, tally, .. } in &self.families {
            let in_whole = |row: usize| family.rows[row] as usize;
            tally.points().enumerate().for_each(|(row, point)| run.points[in_whole(row)] = point);
            let shops = tally.shops().map(|it| SimulatedShop { point: in_whole(it.point), ..it });
            run.shops.extend(shops);
        }
        run.shops.sort_by_key(|shop| self.whole.node(shop.point).shop);
    }
}
