//! A test of one field in each row, and the warning that sums up its verdicts.

use super::{Kind, Warning};
use crate::model::{Goal, Node, Shop, StockPoint, System};

/// Rows that a warning lists.
const LISTED: usize = 5;

pub(super) struct Rule {
    pub(super) kind: Kind,
    pub(super) field: &'static str,
    pub(super) scope: Scope,
    /// Whether the row is in doubt. `None`: the rule is not about such a row.
    pub(super) doubts: fn(&Row<'_>) -> Option<bool>,
    /// What was found, and what would mend it.
    pub(super) text: &'static str,
}

/// When a rule's doubts are worth a warning.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    AnyRow,
    /// Only if no row passes: a column that counts somewhere is often filled all the way down.
    WholeColumn,
    /// Only if some row passes: a column that is left out altogether takes its default by choice.
    AmongOthers,
    /// Only if most rows pass.
    AmongMost,
}

impl Rule {
    pub(super) fn warning(&self, system: &System, tally: Tally) -> Option<Warning> {
        let is_due = match self.scope {
            Scope::AnyRow => true,
            Scope::WholeColumn => tally.passed == 0,
            Scope::AmongOthers => tally.passed > 0,
            Scope::AmongMost => tally.passed > tally.count,
        };
        tally.warning(system, self.kind, self.field, self.text).filter(|_| is_due)
    }
}

/// A stock point, and its place in the system.
pub(super) struct Row<'a> {
    pub(super) system: &'a System,
    pub(super) goal: Option<&'a Goal>,
    pub(super) point: &'a StockPoint,
    pub(super) node: &'a Node,
    pub(super) children: &'a [u32],
}

impl<'a> Row<'a> {
    pub(super) fn new(system: &'a System, goal: Option<&'a Goal>, index: usize) -> Self {
        let (point, node) = (&system.points()[index], system.node(index));
        Self { system, goal, point, node, children: system.children(index) }
    }

    pub(super) fn is_top(&self) -> bool {
        self.node.supplier.is_none()
    }

    /// Whether it has failures of its own.
    pub(super) fn fails(&self) -> bool {
        self.point.failure_rate > 0.0
    }

    pub(super) fn shop(&self) -> Option<&Shop> {
        self.node.shop.map(|index| &self.system.shops()[index as usize])
    }

    /// Whether its repairs can have to wait for a channel.
    pub(super) fn queues(&self) -> bool {
        self.shop().is_some_and(|shop| shop.channels.is_some() || shop.channel_cost.is_some())
    }

    pub(super) fn has_fleet(&self) -> bool {
        self.system.sites()[self.node.site as usize].fleet_size.is_some()
    }

    /// Whether every unit is bought new, and arrives at once.
    pub(super) fn is_bought_at_once(&self) -> bool {
        self.is_top() && self.node.repairs == 0.0 && self.point.transit_time == 0.0
    }
}

/// The verdicts on some rows.
#[derive(Clone, Default)]
pub(super) struct Tally {
    count: usize,
    first: Vec<usize>,
    passed: usize,
}

impl Tally {
    pub(super) fn of(doubted: impl IntoIterator<Item = usize>) -> Self {
        let mut tally = Self::default();
        doubted.into_iter().for_each(|row| tally.add(row, Some(true)));
        tally
    }

    #[inline]
    pub(super) fn add(&mut self, row: usize, is_doubted: Option<bool>) {
        match is_doubted {
            None => {}
            Some(false) => self.passed += 1,
            Some(true) => {
                self.count += 1;
                self.first.extend((self.count <= LISTED).then_some(row));
            }
        }
    }

    /// `text` about the doubted rows, if there are any.
    pub(super) fn warning(
        self,
        system: &System,
        kind: Kind,
        field: &'static str,
        text: &str,
    ) -> Option<Warning> {
        let label = system.points()[*self.first.first()?].label();
        let description = match self.count - 1 {
            0 => format!("{label}: {text}"),
            others => format!("{label} and {others} more: {text}"),
        };
        Some(Warning { kind, field, description, count: self.count, first: self.first })
    }
}

/// Joins the tallies of batches, which come in order of row.
impl<'a> FromIterator<&'a Tally> for Tally {
    fn from_iter<I: IntoIterator<Item = &'a Tally>>(batches: I) -> Self {
        let mut all = Self::default();
        for batch in batches {
            all.count += batch.count;
            all.passed += batch.passed;
            all.first.extend(batch.first.iter().take(LISTED - all.first.len()));
        }
        all
    }
}
