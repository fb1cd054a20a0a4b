//! Counts steps of work, notices a stop, and spreads trees over threads.
//!
//! A result depends only on the number of steps finished. Whatever is computed after the last
//! finished step is thrown away, so a repeat that stops after as many steps gives the same bits.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use crate::model::{Control, Limit, System};

/// Systems up to this size are solved sooner than a thread wakes.
const TINY_POINTS: usize = 64;
/// Results wait for their turn in batches of about this many points, which bounds their memory.
const BATCH_POINTS: usize = 1 << 16;
/// The most effort spent after a cancel to hand back a plan: well under a second.
const PARTING_EFFORT: f64 = 4e9;
/// The same after the time limit, whose caller wants a plan more than a prompt end.
const OVERTIME_EFFORT: f64 = 4e10;

/// Why work ended without an answer.
#[derive(Clone, Debug)]
pub(super) enum Halt {
    Stopped(Limit),
    /// Proven impossible, for this reason.
    Infeasible(String),
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

#[derive(Clone)]
pub(super) struct Context<'a> {
    control: &'a Control,
    steps: u64,
    /// Whether it is inside a step that counts as one, whatever it is made of.
    in_step: bool,
    /// Which limits stop it.
    heeds: fn(Limit) -> bool,
}

impl<'a> Context<'a> {
    pub fn new(control: &'a Control) -> Self {
        Self { control, steps: 0, in_step: false, heeds: |_| true }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Fails once the run must stop.
    pub fn poll(&self) -> Result<(), Limit> {
        self.control
            .stop_reason(self.steps)
            .filter(|&limit| (self.heeds)(limit))
            .map_or(Ok(()), Err)
    }

    /// Call this with no poll since the step's result was stored.
    pub fn finish_step(&mut self) {
        self.steps += u64::from(!self.in_step);
    }

    /// Runs `work` as a single step, of which nothing may be kept if it fails.
    pub fn one_step<T, E: From<Limit>>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        self.poll()?;
        let result = work(&mut Self { in_step: true, ..self.clone() })?;
        self.finish_step();
        Ok(result)
    }

    /// Runs the work that turns a choice into a plan. If it is quick, no stop interrupts it.
    pub fn conclude<T>(&mut self, effort: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let heeds: fn(Limit) -> bool = match effort {
            ..=PARTING_EFFORT => |_| false,
            ..=OVERTIME_EFFORT => |limit| limit == Limit::Cancelled,
            _ => |limit| limit != Limit::SearchSize,
        };
        work(&mut Self { in_step: true, heeds, ..self.clone() })
    }

    /// Reports `total` units of a new phase.
    pub fn begin(&self, phase: &'static str, total: usize) {
        self.control.begin(phase, total as u64);
    }

    pub fn advance(&self, units: usize) {
        self.control.advance(units as u64);
    }

    /// Runs `work` on `trees` in parallel, and hands each result to `collect` in order, until one
    /// fails. Each tree is a step, and as many units of progress as it has points.
    pub fn each_tree<T: Send, E: Send + From<Limit>>(
        &mut self,
        system: &System,
        trees: impl IntoIterator<Item = usize>,
        work: impl Fn(usize, &mut Self) -> Result<T, E> + Sync,
        mut collect: impl FnMut(usize, T),
    ) -> Result<(), E> {
        let run = |tree: usize, context: &mut Self| -> Result<T, E> {
            context.poll()?;
            let result = work(tree, context)?;
            context.finish_step();
            context.advance(system.tree(tree).len());
            Ok(result)
        };
        // A repeat must know the steps before a tree to stop at the right place inside it.
        let in_turn = is_tiny(system) || (!self.in_step && self.control.repeats_a_stop());
        let mut trees = trees.into_iter().peekable();
        while trees.peek().is_some() {
            let batch = next_batch(system, &mut trees);
            if in_turn || batch.len() == 1 {
                for tree in batch {
                    collect(tree, run(tree, self)?);
                }
                continue;
            }
            for (tree, steps, result) in self.in_parallel(&batch, &run) {
                self.steps += steps;
                collect(tree, result?);
            }
        }
        Ok(())
    }

    /// Each tree with its steps and its result, in order and with no gap before the first failure.
    fn in_parallel<T: Send, E: Send>(
        &self,
        batch: &[usize],
        run: &(impl Fn(usize, &mut Self) -> Result<T, E> + Sync),
    ) -> Vec<(usize, u64, Result<T, E>)> {
        // Threads take trees in order, so that a stop wastes little.
        let next = AtomicUsize::new(0);
        let take_turns = |_| {
            std::iter::from_fn(|| {
                let &tree = batch.get(next.fetch_add(1, Relaxed))?;
                let mut context = self.clone();
                let result = run(tree, &mut context);
                if result.is_err() {
                    next.fetch_max(batch.len(), Relaxed);
                }
                Some((tree, context.steps - self.steps, result))
            })
        };
        let threads = (0..rayon::current_num_threads()).into_par_iter().with_max_len(1);
        let mut results: Vec<_> = threads.flat_map_iter(take_turns).collect();
        results.sort_unstable_by_key(|result| result.0);
        results
    }
}

pub(super) fn is_tiny(system: &System) -> bool {
    system.points().len() <= TINY_POINTS
}

/// The next trees, which must come in rising order.
fn next_batch(system: &System, trees: &mut impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut batch, mut points) = (Vec::new(), 0);
    while points < BATCH_POINTS
        && let Some(tree) = trees.next()
    {
        points += system.tree(tree).len();
        batch.push(tree);
    }
    batch
}
