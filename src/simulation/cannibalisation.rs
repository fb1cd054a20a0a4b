//! One site's systems, where units are moved at once to gather the holes on the fewest.

use super::availability::Downtime;
use super::layout::Installed;

/// The item that is shortest decides how many systems are down.
#[derive(Clone, Debug, Default)]
pub(super) struct Gathered {
    /// Entry d is about having more than d systems down.
    depths: Vec<Depth>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Depth {
    /// Items that are so short.
    items: u32,
    since: f64,
    time: f64,
}

impl Depth {
    fn advance(&mut self, now: f64) {
        self.time += f64::from(self.items > 0) * (now - self.since);
        self.since = now;
    }
}

impl Gathered {
    pub(super) fn open_hole(&mut self, now: f64, item: Installed, others: u32) {
        if let Some(depth) = self.crossed(now, item, others) {
            depth.items += 1;
        }
    }

    pub(super) fn fill_hole(&mut self, now: f64, item: Installed, others: u32) {
        if let Some(depth) = self.crossed(now, item, others) {
            depth.items -= 1;
        }
    }

    pub(super) fn down_now(&self) -> Downtime {
        self.depths.iter().take_while(|depth| depth.items > 0).map(|_| 1.0).collect()
    }

    pub(super) fn take_downtime(&mut self, now: f64) -> Downtime {
        let times = self.depths.iter_mut().map(|depth| {
            depth.advance(now);
            std::mem::take(&mut depth.time)
        });
        times.collect()
    }

    /// The depth that one hole beyond the item's `others` reaches, if it grounds another system.
    fn crossed(&mut self, now: f64, item: Installed, others: u32) -> Option<&mut Depth> {
        let grounded = |holes: u32| {
            let systems = item.positions / item.per_system;
            let equipped = ((item.positions - f64::from(holes)) / item.required).floor();
            (systems - equipped.clamp(0.0, systems)) as usize
        };
        let before = Some(grounded(others)).filter(|&before| grounded(others + 1) > before)?;
        self.depths.resize(self.depths.len().max(before + 1), Depth::default());
        self.depths[before].advance(now);
        Some(&mut self.depths[before])
    }
}
