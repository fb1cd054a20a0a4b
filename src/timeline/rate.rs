//! A rate of events that changes in steps.

#[derive(Clone, Debug, Default)]
pub(super) struct Rate {
    /// The rate since for ever.
    pub(super) steady: f64,
    /// When it changes, and to what, in order of time.
    changes: Vec<(f64, f64)>,
}

impl Rate {
    /// `steady` times a site's factors, which are given with their ends.
    pub(super) fn following(steady: f64, spans: &[(f64, f64)]) -> Self {
        let starts = [0.0].into_iter().chain(spans.iter().map(|span| span.0));
        let rates = spans.iter().map(|span| steady * span.1).chain([steady]);
        let mut before = steady;
        let changes =
            starts.zip(rates).filter(|&(_, rate)| std::mem::replace(&mut before, rate) != rate);
        Self { steady, changes: changes.collect() }
    }

    /// A share of the events, each later by `delay`.
    pub(super) fn part(&self, share: f64, delay: f64) -> Self {
        let changes = self.changes.iter().filter(|_| share > 0.0);
        let changes = changes.map(|&(time, rate)| (time + delay, rate * share)).collect();
        Self { steady: self.steady * share, changes }
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        let mut times: Vec<f64> =
            self.changes.iter().chain(&other.changes).map(|it| it.0).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let changes = times.into_iter().map(|time| (time, self.after(time) + other.after(time)));
        Self { steady: self.steady + other.steady, changes: changes.collect() }
    }

    fn changes_until(&self, time: f64) -> usize {
        self.changes.partition_point(|change| change.0 <= time)
    }

    fn after(&self, time: f64) -> f64 {
        self.changes[..self.changes_until(time)].last().map_or(self.steady, |change| change.1)
    }

    pub(super) fn first_change(&self) -> f64 {
        self.changes.first().map_or(f64::INFINITY, |change| change.0)
    }

    pub(super) fn peak(&self) -> f64 {
        self.changes.iter().map(|change| change.1).fold(self.steady, f64::max)
    }

    /// The lengths and rates of the stretches between two times, oldest first.
    pub(super) fn pieces(&self, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
        let inside =
            self.changes[self.changes_until(from)..].iter().take_while(move |it| it.0 < to);
        let mut current = (from, self.after(from));
        inside.copied().chain([(to, 0.0)]).filter_map(move |next| {
            let (start, rate) = std::mem::replace(&mut current, next);
            (next.0 > start).then_some((next.0 - start, rate))
        })
    }

    /// The mean number of events between two times.
    pub(super) fn events(&self, from: f64, to: f64) -> f64 {
        self.pieces(from, to).fold(0.0, |sum, (length, rate)| sum + length * rate)
    }

    /// Whether it is always the same share of `whole`.
    pub(super) fn keeps_share_of(&self, whole: &Self) -> bool {
        let agree = |&(time, _): &(f64, f64)| {
            let (part, all) = (self.after(time) * whole.steady, whole.after(time) * self.steady);
            (part - all).abs() <= 1e-9 * all
        };
        self.changes.iter().chain(&whole.changes).all(agree)
    }

    /// Its share of about the last `count` events of `whole` before `time`.
    pub(super) fn recent_share(&self, whole: &Self, time: f64, count: f64) -> f64 {
        let (mut since, mut left) = (time, count);
        let earlier = whole.changes[..whole.changes_until(time)].iter().rev().copied();
        for (start, rate) in earlier.chain([(f64::NEG_INFINITY, whole.steady)]) {
            let held = rate * (since - start);
            if held >= left {
                return (self.events(since - left / rate, time) / count).min(1.0);
            }
            (since, left) = (start, left - held);
        }
        0.0
    }
}
