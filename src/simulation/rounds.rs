//! Runs the families' replications in rounds, so that a stop at any time leaves figures for all.
//!
//! In round r, every family that is not precise enough yet runs its replication r. Steps of work are
//! numbered round after round, family after family, which no count of threads can change.

use rand::Rng;
use rayon::prelude::*;

use super::failures::Failures;
use super::findings::Findings;
use super::layout::Layout;
use super::replication;
use super::schedule::Schedule;
use super::{Random, family_seeds};
use crate::model::{Control, Limit, SimulationSettings};

/// Fewer replications than this say too little about their own spread to stop on.
const FEWEST_REPLICATIONS: u32 = 16;
/// The precision is tested at fixed counts, so the stop does not depend on the threads.
const TEST_EVERY: u32 = 8;
/// Failures that each thread is given at once, where a round has so many: a part of a second.
const FAILURES_IN_A_WAVE: f64 = 2e6;
/// The replications of one wave share this many bytes.
pub(super) const MEMORY_BUDGET: f64 = 2e9;

/// What a family's replications start from.
pub(super) struct Setup<'a> {
    pub(super) layout: Layout<'a>,
    pub(super) schedule: &'a Schedule,
    /// At the mean rates. Unset where nothing fails.
    pub(super) failures: Option<Failures>,
}

struct Turn {
    step: u64,
    family: usize,
    seed: u64,
}

pub(super) struct Rounds<'a> {
    setups: &'a [Setup<'a>],
    fleet_precision: Option<f64>,
    /// By family.
    seeds: Vec<Random>,
    is_finished: Vec<bool>,
    /// The first step that is in no wave yet.
    next: u64,
    /// The first step that is neither done nor passed over.
    pub(super) work_steps: u64,
}

impl<'a> Rounds<'a> {
    pub(super) fn new(setups: &'a [Setup<'a>], settings: &SimulationSettings) -> Self {
        Self {
            setups,
            fleet_precision: settings.fleet_precision,
            seeds: (0..setups.len()).map(|family| family_seeds(settings.seed, family)).collect(),
            is_finished: vec![false; setups.len()],
            next: 0,
            work_steps: 0,
        }
    }

    /// Adds replications to the findings until they are precise enough, or a limit is reached.
    pub(super) fn run(&mut self, findings: &mut Findings, control: &Control) -> Result<(), Limit> {
        let most = self.setups.iter().map(|setup| u64::from(setup.schedule.max_replications));
        control.begin("simulating", most.clone().sum());
        let (families, mut round) = (self.setups.len() as u64, 0);
        let end = families * most.max().unwrap_or(0);
        while self.next < end && self.is_finished.contains(&false) {
            let wave = self.next_wave(end);
            let observations: Vec<_> = (wave.par_iter().with_max_len(16))
                .map(|&Turn { step, family, seed }| {
                    let Setup { layout, schedule, failures } = &self.setups[family];
                    let stop_reason = || control.stop_reason(step);
                    replication::run(layout, schedule, failures.as_ref(), seed, stop_reason)
                })
                .collect();
            for (Turn { step, family, .. }, observation) in wave.into_iter().zip(observations) {
                if self.is_finished[family] {
                    continue;
                }
                let is_new_round = std::mem::replace(&mut round, step / families) < round;
                if is_new_round && round >= TEST_EVERY.into() && self.fleet_is_precise(findings) {
                    return Ok(());
                }
                self.work_steps = step;
                findings.add(family, observation?);
                self.work_steps += 1;
                self.review(family, findings, control);
            }
        }
        let all_precise = || (0..self.setups.len()).all(|family| self.is_precise(family, findings));
        (self.fleet_is_precise(findings) || all_precise()).then_some(()).ok_or(Limit::Replications)
    }

    /// Enough turns for every thread, and more while the round lasts.
    fn next_wave(&mut self, end: u64) -> Vec<Turn> {
        let (families, threads) = (self.setups.len() as u64, rayon::current_num_threads());
        let (mut wave, mut failures, mut bytes) = (Vec::new(), 0.0, 0.0);
        while self.next < end {
            let (step, family) = (self.next, (self.next % families) as usize);
            let schedule = self.setups[family].schedule;
            let is_enough = family == 0 || failures >= threads as f64 * FAILURES_IN_A_WAVE;
            let is_full = !wave.is_empty() && bytes + schedule.bytes > MEMORY_BUDGET;
            if is_full || (is_enough && wave.len() >= threads) {
                break;
            }
            self.next += 1;
            if !self.is_finished[family] && step / families < schedule.max_replications.into() {
                wave.push(Turn { step, family, seed: self.seeds[family].next_u64() });
                failures += schedule.failures();
                bytes += schedule.bytes;
            }
        }
        wave
    }

    /// Decides whether the family goes on, after one more replication.
    fn review(&mut self, family: usize, findings: &Findings, control: &Control) {
        let done = findings.tally(family).replications();
        let left = self.setups[family].schedule.max_replications - done;
        let is_due = done >= FEWEST_REPLICATIONS && done.is_multiple_of(TEST_EVERY);
        self.is_finished[family] = left == 0 || (is_due && self.is_precise(family, findings));
        // Beside other families, the replications that it is spared are progress too.
        let is_spared = self.is_finished[family] && self.setups.len() > 1;
        control.advance(1 + if is_spared { left.into() } else { 0 });
    }

    fn is_precise(&self, family: usize, findings: &Findings) -> bool {
        let wanted = self.setups[family].schedule.precision;
        self.fleet_precision.is_none() && findings.tally(family).precision() <= wanted
    }

    fn fleet_is_precise(&self, findings: &Findings) -> bool {
        self.fleet_precision.is_some_and(|wanted| findings.fleet_precision() <= wanted)
    }
}
