//! The events that lie ahead, soonest first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A unit, failed or serviceable, or the order for one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unit {
    /// The point that has it, or that it is travelling to.
    pub(super) at: u32,
    /// The point that gets it in the end: `at`, unless `at` holds no stock and passes it down.
    pub(super) owner: u32,
}

impl Unit {
    pub(super) fn owned_by(row: u32) -> Self {
        Self { at: row, owner: row }
    }
}

/// What happens to a unit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// Failed, it reaches a supplier that has already taken the order for its replacement.
    Returned,
    /// Failed, it reaches the supplier of `at`, which holds no stock and will send it back.
    HandedOver,
    /// Its repair ends.
    Repaired,
    /// Serviceable, it arrives from the supplier or from outside.
    Delivered,
    /// It arrives from a lender or an emergency source, straight into a system.
    Rushed,
}

#[derive(Debug)]
struct Event {
    /// The bits of a float that is not negative sort as the float does.
    time_bits: u64,
    step: Step,
    unit: Unit,
    /// How many such units go together.
    count: u32,
}

impl Ord for Event {
    fn cmp(&self, other: &Self) -> Ordering {
        other.time_bits.cmp(&self.time_bits)
    }
}

impl PartialOrd for Event {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Event {
    fn eq(&self, other: &Self) -> bool {
        self.time_bits == other.time_bits
    }
}

impl Eq for Event {}

/// Holds one event for each unit or batch that is travelling or under repair.
#[derive(Debug, Default)]
pub(super) struct Calendar(BinaryHeap<Event>);

impl Calendar {
    pub(super) fn add(&mut self, time: f64, step: Step, unit: Unit, count: u32) {
        self.0.push(Event { time_bits: time.to_bits(), step, unit, count });
    }

    /// Removes the soonest event, if it comes before `time`.
    pub(super) fn take_before(&mut self, time: f64) -> Option<(f64, Step, Unit, u32)> {
        self.0.peek().filter(|event| event.time_bits < time.to_bits())?;
        self.0.pop().map(|it| (f64::from_bits(it.time_bits), it.step, it.unit, it.count))
    }
}
