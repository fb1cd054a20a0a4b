//! Shares a lane's seats among workspaces.
//!
//! A free seat goes to the waiting workspace that holds the fewest. As a running job is never
//! stopped, a workspace that finds the lane full may still take a few seats beyond it.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A long queue of small jobs, run at full width, puts hundreds of statements and rows ahead of any
/// other call. So for this long after another workspace's job came in, it gets a few seats only.
const COURTESY: Duration = Duration::from_secs(10);
const SEATS_IN_COMPANY: usize = 4;
/// Fewer seats than this make no such crowd.
const CROWD: usize = 32;

pub(super) struct Room {
    seats: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    taken: usize,
    turns: u64,
    shares: HashMap<Arc<str>, Share>,
    /// The workspaces whose jobs may be waiting for a seat, which a new job must not overtake.
    waiting: Vec<Arc<str>>,
    /// When each last had a job start without queueing, within [`COURTESY`].
    walked_in: HashMap<Arc<str>, Instant>,
}

/// Whoever has the least is next.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Share {
    held: usize,
    last_turn: u64,
}

/// The right to run one job, until it is dropped.
pub(super) struct Seat {
    room: Arc<Room>,
    workspace: Arc<str>,
    /// Whether other workspaces held most of the seats when it was taken.
    pub(super) is_outnumbered: bool,
}

impl Room {
    pub(super) fn new(seats: usize) -> Arc<Self> {
        Arc::new(Self { seats, state: Mutex::default() })
    }

    /// What a workspace may hold whatever the others do.
    fn assured(&self) -> usize {
        self.seats.div_ceil(8)
    }

    /// A seat for a job that has just arrived, unless it should queue.
    pub(super) fn walk_in(self: &Arc<Self>, workspace: &Arc<str>) -> Option<Seat> {
        let mut state = self.state();
        let overtakes = state.waiting.contains(workspace)
            || (!state.waiting.is_empty() && state.share(workspace).held >= self.assured());
        let seat = if overtakes { None } else { self.take(&mut state, workspace) }?;
        state.walked_in.insert(Arc::clone(workspace), Instant::now());
        Some(seat)
    }

    /// Notes who waits, and deals the free seats out among them.
    pub(super) fn deal(self: &Arc<Self>, waiting: &[Arc<str>]) -> BTreeMap<Arc<str>, Vec<Seat>> {
        let mut dealt = BTreeMap::<_, Vec<_>>::new();
        let mut state = self.state();
        state.waiting = waiting.to_vec();
        state.walked_in.retain(|_, at| at.elapsed() < COURTESY);
        let is_in_company =
            self.seats >= CROWD && state.walked_in.keys().any(|other| !waiting.contains(other));
        while let Some(next) = waiting.iter().min_by_key(|workspace| state.share(workspace))
            && !(is_in_company && state.share(next).held >= SEATS_IN_COMPANY)
            && let Some(seat) = self.take(&mut state, next)
        {
            dealt.entry(Arc::clone(next)).or_default().push(seat);
        }
        drop(state);
        dealt
    }

    fn take(self: &Arc<Self>, state: &mut State, workspace: &Arc<str>) -> Option<Seat> {
        let held = state.share(workspace).held;
        let most = if held < self.assured() { 2 * self.seats } else { self.seats };
        if state.taken >= most {
            return None;
        }
        let is_outnumbered = 2 * held < state.taken;
        state.taken += 1;
        state.turns += 1;
        let share = Share { held: held + 1, last_turn: state.turns };
        state.shares.insert(Arc::clone(workspace), share);
        Some(Seat { room: Arc::clone(self), workspace: Arc::clone(workspace), is_outnumbered })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn share(&self, workspace: &str) -> Share {
        self.shares.get(workspace).copied().unwrap_or_default()
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut state = self.room.state();
        state.taken -= 1;
        if let Some(share) = state.shares.get_mut(&self.workspace) {
            share.held -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newcomer_gets_in_while_another_fills_the_lane() {
        let (room, busy, new) = (Room::new(8), Arc::from("busy"), Arc::from("new"));
        let held = room.deal(&[Arc::clone(&busy)]);
        assert_eq!(held[&busy].len(), 8);
        assert!(room.walk_in(&busy).is_none());
        let seat = room.walk_in(&new).unwrap();
        assert!(seat.is_outnumbered && room.walk_in(&new).is_none());
        drop((held, seat));
        let dealt = room.deal(&[busy, new]);
        assert_eq!(dealt.values().map(Vec::len).collect::<Vec<_>>(), [4, 4]);
    }

    #[test]
    fn a_long_queue_narrows_while_another_workspace_is_at_work() {
        let (room, busy) = (Room::new(128), Arc::from("busy"));
        let dealt = || room.deal(&[Arc::clone(&busy)])[&busy].len();
        drop(room.walk_in(&busy));
        assert_eq!(dealt(), 128);
        drop(room.walk_in(&Arc::from("quiet")));
        assert_eq!(dealt(), SEATS_IN_COMPANY);
    }

    #[test]
    fn workspaces_take_turns_at_too_few_seats() {
        let room = Room::new(1);
        let waiting: Vec<Arc<str>> = ["a", "b", "c", "d"].map(Arc::from).into();
        let served = (0..4).flat_map(|_| room.deal(&waiting).into_keys().collect::<Vec<_>>());
        assert_eq!(served.collect::<Vec<_>>().join(""), "abcdabcd");
    }
}
