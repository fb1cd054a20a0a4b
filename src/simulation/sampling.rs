//! Plays a profile of demand many times, and looks at the shelves at fixed moments.

use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use super::Random;
use super::failures::{self, Failures};
use super::family::Family;
use super::layout::Layout;
use super::replication::{Glimpse, Replication};
use super::schedule::{self, Schedule};
use super::totals::{Totals, times_down};
use crate::model::{
    Control, Limit, PointMoment, Profile, Range, SimulationSettings, System, TimelineSettings,
    Violations,
};

/// Replications are summed in blocks of this many, so that no sum depends on the threads.
const BLOCK: u32 = 64;
const FAMILIES_AT_ONCE: usize = 64;
const MOST_REPLICATIONS: u32 = 1_000_000;

pub(crate) struct Sampling<'a> {
    whole: &'a System,
    profile: &'a Profile,
    settings: SimulationSettings,
    replications: u32,
    families: Vec<(Family<'a>, Schedule)>,
}

/// Means over the replications.
pub(crate) struct Samples {
    /// By row, then by moment.
    pub(crate) points: Vec<Vec<PointMoment>>,
    /// By site, then by moment.
    pub(crate) availability: Vec<Vec<f64>>,
}

/// One family at one moment, summed over replications.
#[derive(Clone)]
struct Sums {
    /// By row.
    shelves: Vec<Glimpse>,
    totals: Totals,
}

impl<'a> Sampling<'a> {
    pub(crate) fn new(
        whole: &'a System,
        profile: &'a Profile,
        timeline: &TimelineSettings,
        replications: u32,
    ) -> Result<Self, Violations> {
        const PATH: &str = "goal.timeline.replications";
        let mut faults = Violations::default();
        faults.require(PATH, replications.into(), Range::Between(2, MOST_REPLICATIONS));
        faults.into_result()?;
        let TimelineSettings { seed, finite_fleet, cannibalise, .. } = *timeline;
        let settings = SimulationSettings { seed, finite_fleet, cannibalise, ..Default::default() };
        let families = Family::all(whole)?;
        let schedules = Schedule::of_any_size(whole, &families, &settings)?;
        let (mut steps, mut surge) = (0.0, 0.0_f64);
        for (family, schedule) in families.iter().zip(&schedules) {
            let rows = || family.rows.iter().map(|&row| row as usize);
            let peak =
                |row: usize| whole.points()[row].failure_rate * profile.peak(whole.node(row).site);
            let rate: f64 = rows().map(peak).sum();
            steps += rate * (schedule.warm_up + profile.end())
                + (rows().len() * profile.times.len()) as f64;
            surge = surge.max(schedule.under_way + (rate - schedule.rate) * profile.end());
        }
        let excess = f64::max(
            steps * f64::from(replications) / schedule::MOST_FAILURES,
            surge / schedule::MOST_UNDER_WAY,
        );
        if excess > 1.0 {
            let cause = format_args!(
                "these runs hold about {excess:.1e} times the units that a simulation follows; ask \
                 for fewer, or for a shorter profile"
            );
            return Err(Violations::one(PATH, cause));
        }
        let families = families.into_iter().zip(schedules).collect();
        Ok(Self { whole, profile, settings, replications, families })
    }

    pub(crate) fn run(&self, control: &Control) -> Result<Samples, Limit> {
        control.begin("simulating", self.families.len() as u64 * u64::from(self.replications));
        let mut points = vec![Vec::new(); self.whole.points().len()];
        let mut fleet = vec![Totals::zero(self.whole); self.profile.times.len()];
        let numbers: Vec<usize> = (0..self.families.len()).collect();
        for numbers in numbers.chunks(FAMILIES_AT_ONCE) {
            let found = numbers.par_iter().map(|&number| self.family(number, control));
            for (&number, moments) in numbers.iter().zip(found.collect::<Result<Vec<_>, _>>()?) {
                let family = &self.families[number].0;
                let sites: Vec<usize> = family.sites(self.whole).collect();
                for (sums, fleet) in moments.iter().zip(&mut fleet) {
                    fleet.add_family(&sums.totals, &sites);
                    for (&row, seen) in family.rows.iter().zip(&sums.shelves) {
                        points[row as usize].push(self.figures(row as usize, seen));
                    }
                }
            }
        }
        let mut availability = vec![Vec::new(); self.whole.sites().len()];
        for moment in &fleet {
            let down = times_down(self.whole, &moment.down, self.settings.cannibalise);
            availability.iter_mut().zip(down).for_each(|(site, down)| site.push(1.0 - down));
        }
        Ok(Samples { points, availability })
    }

    fn figures(&self, row: usize, seen: &Glimpse) -> PointMoment {
        let runs = f64::from(self.replications);
        let is_asked = self.whole.node(row).demand > 0.0 && seen.asked > 0.0;
        PointMoment {
            ready_rate: seen.ready / runs,
            fill_rate: if is_asked {
                seen.met / seen.asked
            } else {
                f64::from(self.whole.node(row).demand == 0.0)
            },
            backorders: seen.backorders / runs,
            own_backorders: seen.own_backorders / runs,
        }
    }

    /// By moment.
    fn family(&self, number: usize, control: &Control) -> Result<Vec<Sums>, Limit> {
        let system = &*self.families[number].0.system;
        let layout = Layout::new(system, self.settings.finite_fleet, self.settings.cannibalise);
        let mut seeds = super::family_seeds(self.settings.seed, number);
        let starts = (0..self.replications).step_by(BLOCK as usize);
        let blocks: Vec<_> =
            starts.map(|it| (BLOCK.min(self.replications - it), seeds.next_u64())).collect();
        let mut moments = self.no_sums(system);
        for wave in blocks.chunks(rayon::current_num_threads()) {
            let found = wave
                .par_iter()
                .map(|&(runs, seed)| self.block(number, &layout, runs, seed, control));
            for block in found.collect::<Result<Vec<_>, _>>()? {
                for (sums, more) in moments.iter_mut().zip(block) {
                    sums.shelves.iter_mut().zip(more.shelves).for_each(|(sum, more)| sum.add(more));
                    sums.totals.add_replications(&more.totals);
                }
            }
        }
        Ok(moments)
    }

    fn no_sums(&self, system: &System) -> Vec<Sums> {
        let shelves = vec![Glimpse::default(); system.points().len()];
        vec![Sums { shelves, totals: Totals::zero(system) }; self.profile.times.len()]
    }

    fn block(
        &self,
        number: usize,
        layout: &Layout,
        runs: u32,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<Sums>, Limit> {
        let ((family, schedule), system) = (&self.families[number], layout.system);
        let go_on = || control.stop_reason(0).map_or(Ok(()), Err);
        let site = |row: usize| self.whole.node(family.rows[row] as usize).site;
        let peaks: Vec<f64> =
            (0..family.rows.len()).map(|row| self.profile.peak(site(row))).collect();
        // Failures come at the peak rate, and each is kept with the chance that gives the true one.
        let chance = |row: usize, now: f64| {
            self.profile.factor(site(row), now - schedule.warm_up) / peaks[row]
        };
        let (mut random, mut moments) = (Random::seed_from_u64(seed), self.no_sums(system));
        for _ in 0..runs {
            go_on()?;
            let rates = failures::draw_rates(system, &mut random);
            let stream =
                Failures::new(system, |row| rates[row] * peaks[row]).expect("finite rates");
            let own = Random::seed_from_u64(random.next_u64());
            let mut run = Replication::new(layout, stream.as_ref(), own).thinned_by(&chance);
            for (time, sums) in self.profile.times.iter().zip(&mut moments) {
                run.run_until(schedule.warm_up + time, &go_on)?;
                sums.shelves
                    .iter_mut()
                    .enumerate()
                    .for_each(|(row, sum)| sum.add(run.glimpse(row)));
                sums.totals.add_replication(&Totals {
                    down: run.down_now(),
                    span: 1.0,
                    ..Totals::default()
                });
            }
        }
        control.advance(runs.into());
        Ok(moments)
    }
}
