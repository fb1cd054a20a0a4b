//! Sums one option from each of several groups, keeping only sums that no other beats on both counts.

/// Two amounts, of which less is better.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pair {
    pub resource: f64,
    pub objective: f64,
}

impl std::ops::Add for Pair {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            resource: self.resource + other.resource,
            objective: self.objective + other.objective,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct State {
    pub sum: Pair,
    /// The state that it extends, and the option that it adds.
    parent: u32,
    option: u32,
}

/// The states after each group so far.
pub(super) struct Sums {
    layers: Vec<Vec<State>>,
}

impl Sums {
    pub fn new(start: Pair) -> Self {
        Self { layers: vec![vec![State { sum: start, parent: 0, option: 0 }]] }
    }

    /// By rising resource and falling objective.
    pub fn states(&self) -> &[State] {
        &self.layers[self.layers.len() - 1]
    }

    /// Adds a group, and drops the sums that `keep` turns down.
    pub fn extend(
        &mut self,
        options: impl Iterator<Item = Pair>,
        mut keep: impl FnMut(Pair) -> bool,
    ) {
        let mut next = Vec::new();
        for (option, added) in (0..).zip(options) {
            for (parent, State { sum, .. }) in (0..).zip(self.states()) {
                let sum = *sum + added;
                if keep(sum) {
                    next.push(State { sum, parent, option });
                }
            }
        }
        keep_efficient(&mut next, |state| state.sum);
        next.shrink_to_fit();
        self.layers.push(next);
    }

    pub fn retain(&mut self, keep: impl FnMut(&State) -> bool) {
        let last = self.layers.len() - 1;
        self.layers[last].retain(keep);
    }

    /// The option from each group that makes up one of the present states.
    pub fn options_of(&self, state: &State) -> Vec<usize> {
        let (mut options, mut state) = (Vec::with_capacity(self.layers.len()), *state);
        for layer in self.layers.iter().rev().skip(1) {
            options.push(state.option as usize);
            state = layer[state.parent as usize];
        }
        options.reverse();
        options
    }
}

/// Sorts by resource, and drops whatever an earlier entry matches or beats on the objective.
pub(super) fn keep_efficient<T>(entries: &mut Vec<T>, pair: impl Fn(&T) -> Pair) {
    entries.sort_by(|a, b| {
        let (a, b) = (pair(a), pair(b));
        a.resource.total_cmp(&b.resource).then(a.objective.total_cmp(&b.objective))
    });
    let mut least = f64::INFINITY;
    entries.retain(|entry| {
        let objective = pair(entry).objective;
        let better = objective < least;
        least = least.min(objective);
        better
    });
}
