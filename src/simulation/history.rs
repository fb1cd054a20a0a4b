//! Plays recorded demand against the points' `stock`, from full shelves and idle shops.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{Rng, SeedableRng};

use super::Random;
use super::failures::Failures;
use super::layout::Layout;
use super::replication::{Replication, TURNS_BETWEEN_LOOKS};
use super::totals::{share_down, times_down};
use crate::model::{Limit, Options, System, Violations};

/// Evenly spaced units often meet a delivery exactly. It comes first, whatever the rounding.
const SAME_MOMENT_IN_PERIODS: f64 = 1e-9;
/// Where repairs are random, runs are averaged: as many as hold this many units, within bounds.
const UNITS_TO_AVERAGE: f64 = 2e6;
const MOST_RUNS: f64 = 64.0;

/// The demand to play.
pub(crate) struct Recording<'a> {
    pub(crate) period_length: f64,
    pub(crate) periods: usize,
    /// By row: the units of the last periods. Unset: the row fails at random, at its rate.
    pub(crate) quantities: Vec<Option<&'a [u32]>>,
}

/// What the stock did for the recorded demand: means over the runs.
#[derive(Default)]
pub(crate) struct Delivery {
    /// By row: recorded units that found a spare at once.
    pub(crate) filled: Vec<f64>,
    /// The same by period, over all rows.
    pub(crate) filled_by_period: Vec<f64>,
    /// By row: the mean of own failures waiting.
    pub(crate) backorders: Vec<f64>,
    /// Unset without a fleet size.
    pub(crate) availability: Option<f64>,
}

impl Recording<'_> {
    /// Minutes of one core.
    const MOST_UNITS: f64 = 2e9;

    fn units(&self, system: &System) -> f64 {
        let span = self.period_length * self.periods as f64;
        let units = system.order().iter().map(|&row| match self.quantities[row as usize] {
            Some(recorded) => recorded.iter().copied().map(f64::from).sum(),
            None => system.points()[row as usize].failure_rate * span,
        });
        units.sum()
    }

    /// Refuses a replay that could not finish.
    pub(crate) fn check(&self, system: &System) -> Result<(), Violations> {
        let (units, most) = (self.units(system), Self::MOST_UNITS);
        if units <= most {
            return Ok(());
        }
        let cause = format_args!(
            "the periods to replay hold {units:.1e} units, and a backtest follows at most \
             {most:.0e}; fit on more periods, or leave out the fastest movers"
        );
        Err(Violations::one("goal.backtest.known_periods", cause))
    }

    fn quantity(&self, row: u32, period: usize) -> u32 {
        let recorded = self.quantities[row as usize].unwrap_or_default();
        (period + recorded.len()).checked_sub(self.periods).map_or(0, |index| recorded[index])
    }

    /// A period's units are evenly spaced in it. The inner error is what stopped the replay.
    pub(crate) fn replay(
        &self,
        system: &System,
        options: &Options,
        stop_reason: impl Fn() -> Option<Limit>,
    ) -> Result<Result<Delivery, Limit>, Violations> {
        let unrecorded = |row: usize| match self.quantities[row] {
            Some(_) => 0.0,
            None => system.points()[row].failure_rate,
        };
        let failures = Failures::new(system, unrecorded)?;
        let layout = Layout::new(system, options.finite_fleet, options.cannibalise);
        let is_random =
            failures.is_some() || !system.shops().is_empty() || !system.pools().is_empty();
        let affordable = (UNITS_TO_AVERAGE / self.units(system)).clamp(1.0, MOST_RUNS);
        let runs = if is_random { affordable.floor() } else { 1.0 };

        let by_row = vec![0.0; system.points().len()];
        let mut sums = Delivery {
            filled: by_row.clone(),
            filled_by_period: vec![0.0; self.periods],
            backorders: by_row,
            availability: None,
        };
        let go_on = || stop_reason().map_or(Ok(()), Err);
        let mut seeds = Random::seed_from_u64(0);
        let played = (0..runs as u32).try_for_each(|_| {
            let random = Random::seed_from_u64(seeds.next_u64());
            let mut run = Replication::new(&layout, failures.as_ref(), random);
            for period in 0..self.periods {
                self.play_period(system, period, &mut run, &mut sums, &go_on)?;
            }
            self.add_time_averages(&layout, &mut run, &mut sums, &go_on)
        });
        Ok(played.map(|()| sums.divided_by(runs)))
    }

    fn play_period(
        &self,
        system: &System,
        period: usize,
        run: &mut Replication,
        sums: &mut Delivery,
        go_on: &impl Fn() -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        // Each row's next unit, soonest first. The bits of a positive float sort as the float does.
        let due = |place: usize, unit: u32| {
            let quantity = self.quantity(system.order()[place], period);
            let share = (f64::from(unit) + 0.5) / f64::from(quantity);
            let time = (period as f64 + share) * self.period_length;
            (unit < quantity).then_some(Reverse((time.to_bits(), place, unit)))
        };
        let mut next: BinaryHeap<_> = (0..system.order().len()).flat_map(|it| due(it, 0)).collect();
        let mut played = 0_u32;
        while let Some(Reverse((time, place, unit))) = next.pop() {
            if played.is_multiple_of(TURNS_BETWEEN_LOOKS) {
                go_on()?;
            }
            played += 1;
            let (time, row) = (f64::from_bits(time), system.order()[place]);
            run.run_until(time + SAME_MOMENT_IN_PERIODS * self.period_length, go_on)?;
            let filled = f64::from(run.fail_at(time, row));
            sums.filled[row as usize] += filled;
            sums.filled_by_period[period] += filled;
            next.extend(due(place, unit + 1));
        }
        Ok(())
    }

    fn add_time_averages(
        &self,
        &Layout { system, cannibalise, .. }: &Layout,
        run: &mut Replication,
        sums: &mut Delivery,
        go_on: &impl Fn() -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let span = self.period_length * self.periods as f64;
        let seen = run.observe_until(span, go_on)?;
        for (sum, record) in sums.backorders.iter_mut().zip(&seen.shelves) {
            *sum += record.holes / span;
        }
        if let Some(down) = share_down(system, times_down(system, &seen.down, cannibalise), span) {
            *sums.availability.get_or_insert(0.0) += 1.0 - down;
        }
        Ok(())
    }
}

impl Delivery {
    fn divided_by(mut self, runs: f64) -> Self {
        let by_row = self.filled.iter_mut().chain(&mut self.backorders);
        let sums = by_row.chain(&mut self.filled_by_period).chain(&mut self.availability);
        sums.for_each(|sum| *sum /= runs);
        self
    }
}
