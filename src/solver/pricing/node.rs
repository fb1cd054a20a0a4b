//! The stock levels that are best, or nearly so, at and below one point.

use smallvec::SmallVec;

use crate::solver::measures::{Amounts, Measure};

/// Values this close are ties.
const TIE: f64 = 1e-13;
const MOST_CHOICES: usize = 256;

/// A point's stock, and what that gives.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct Holding {
    pub stock: u32,
    pub amounts: Amounts,
}

/// One point, given the stock above it.
pub(in crate::solver) struct Node {
    pub at: usize,
    /// Empty where no level meets the floors.
    pub choices: SmallVec<[Choice; 1]>,
    /// The least value of any choice.
    pub least: f64,
    /// How far below `least` a level that was passed over could be.
    pub loss: f64,
    /// Every choice within this much of `least` is listed.
    pub slack: f64,
}

pub(in crate::solver) struct Choice {
    pub held: Holding,
    /// Its amounts at their prices, plus the least values `below`.
    pub value: f64,
    pub below: Vec<Node>,
}

impl Choice {
    fn backorders(&self) -> f64 {
        let below = self.below.iter().filter_map(Node::best).map(Self::backorders);
        self.held.amounts[Measure::Backorders] + below.sum::<f64>()
    }
}

impl Node {
    pub(super) fn new(at: usize, slack: f64) -> Self {
        Self { at, choices: SmallVec::new(), least: f64::MAX, loss: 0.0, slack }
    }

    /// No higher value is of interest.
    #[inline]
    pub(super) fn ceiling(&self) -> f64 {
        (self.least + self.slack + TIE * self.least.abs()).min(f64::MAX)
    }

    /// Adds a choice that is not above the ceiling. Of ties, the best has the fewest backorders.
    #[inline]
    pub(super) fn add(&mut self, choice: Choice) {
        let leads = self.best().is_none_or(|best| {
            choice.value < self.least - TIE * self.least.abs()
                || (choice.value <= self.least + TIE * self.least.abs()
                    && choice.backorders() < best.backorders())
        });
        let lowers = choice.value < self.least;
        self.least = self.least.min(choice.value);
        if self.slack == 0.0 {
            if leads {
                self.choices.clear();
                self.choices.push(choice);
            }
            return;
        }
        self.choices.insert(if leads { 0 } else { self.choices.len() }, choice);
        if lowers {
            let ceiling = self.ceiling();
            self.choices.retain(|choice| choice.value <= ceiling);
        }
        if self.choices.len() > MOST_CHOICES {
            self.choices[1..].sort_by(|a, b| a.value.total_cmp(&b.value));
            self.slack = self.choices[MOST_CHOICES / 2].value - self.least;
            self.choices.truncate(MOST_CHOICES / 2);
        }
    }

    pub fn best(&self) -> Option<&Choice> {
        self.choices.first()
    }

    /// Lists the other levels of the points that supply none, under the suppliers' stock in `held`.
    pub fn other_leaves(&self, held: &[Holding], found: &mut Vec<(usize, Holding)>) {
        for choice in &self.choices {
            match (choice.held.stock == held[self.at].stock, choice.below.is_empty()) {
                (true, _) => choice.below.iter().for_each(|below| below.other_leaves(held, found)),
                (false, true) => found.push((self.at, choice.held)),
                (false, false) => {}
            }
        }
    }

    /// Visits this node and those under the best choices.
    pub fn follow_best(&self, visit: &mut impl FnMut(&Self, &Choice)) {
        if let Some(best) = self.best() {
            visit(self, best);
            best.below.iter().for_each(|below| below.follow_best(visit));
        }
    }
}
