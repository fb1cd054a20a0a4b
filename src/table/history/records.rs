//! Quantities as a file has them, and their treatment: blanks, returns and an unfinished end.

use jiff::civil::Date;

use super::calendar::Period;
use crate::api::v1;
use crate::demand::mean_and_variance;
use crate::model::History;

/// How a history was treated, and in which rows. No rows: in all.
#[derive(Debug, PartialEq)]
pub(super) struct Note {
    pub(super) text: String,
    pub(super) rows: Vec<usize>,
}

impl Note {
    pub(super) fn general(text: String) -> Self {
        Self { text, rows: Vec::new() }
    }

    /// The notes that concern any row.
    pub(super) fn where_any<const N: usize>(
        all: [(Vec<usize>, &str); N],
    ) -> impl Iterator<Item = Self> {
        let applied = all.into_iter().filter(|(rows, _)| !rows.is_empty());
        applied.map(|(rows, text)| Self { text: text.into(), rows })
    }
}

/// Whether the last period is whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LastPeriod {
    Whole,
    Unfinished,
    /// Judge by this day's date, and by the period's total.
    Unknown(Date),
}

#[derive(Default)]
pub(super) struct Records {
    pub(super) periods: Vec<Period>,
    /// By row, then by period. Unset: a blank.
    pub(super) rows: Vec<Vec<Option<i32>>>,
    pub(super) notes: Vec<Note>,
}

impl Records {
    pub(super) fn check_size(rows: usize, periods: usize) -> Result<(), String> {
        let (most_periods, most) = (History::MOST_PERIODS, History::MOST_QUANTITIES);
        match periods <= most_periods && rows.saturating_mul(periods) <= most {
            true => Ok(()),
            false => Err(format!(
                "the history has {periods} periods for {rows} stock points. It may have {most_periods} \
                 periods, and {most} in all; use longer periods, as with --period month"
            )),
        }
    }

    /// Each row's history, unless it is all blank. The `period_length` is left to the caller.
    pub(super) fn finish(
        mut self,
        last: LastPeriod,
        blanks_are_zero: bool,
    ) -> (Vec<Option<v1::DemandHistory>>, Vec<Note>) {
        self.turn_issues_positive();
        self.drop_unfinished(last);
        let (mut late, mut holed, mut returned) = (Vec::new(), Vec::new(), Vec::new());
        let start = (0..self.periods.len()).find(|&period| !self.is_blank(period)).unwrap_or(0);
        let mut histories = Vec::with_capacity(self.rows.len());
        for (row, cells) in std::mem::take(&mut self.rows).into_iter().enumerate() {
            let cells = &cells[..self.periods.len()];
            let first =
                if blanks_are_zero { Some(start) } else { cells.iter().position(Option::is_some) };
            histories.push(first.map(|first| {
                let used = &cells[first..];
                late.extend((first > start).then_some(row));
                holed.extend((!blanks_are_zero && used.contains(&None)).then_some(row));
                returned.extend(used.iter().flatten().any(|&units| units < 0).then_some(row));
                v1::DemandHistory {
                    quantities: net_of_returns(used),
                    first_period: self.periods[first].name.clone(),
                    last_period: self.periods[cells.len() - 1].name.clone(),
                    ..Default::default()
                }
            }));
        }
        let treatments = [
            (
                late,
                "blanks before a part's first use are not counted as periods without demand; if they are such, add --blanks-are-zero",
            ),
            (holed, "blanks after a part's first use count as no demand"),
            (returned, "a negative quantity is a return, and cancels the latest demand before it"),
        ];
        self.notes.extend(Note::where_any(treatments));
        (histories, self.notes)
    }

    fn is_blank(&self, period: usize) -> bool {
        self.rows.iter().all(|cells| cells[period].is_none())
    }

    fn total(&self, period: usize) -> u32 {
        let units = self.rows.iter().filter_map(|cells| cells[period]);
        units.fold(0, |sum: u32, units| sum.saturating_add(units.max(0).unsigned_abs()))
    }

    /// Ledgers of stock write what leaves as negative.
    fn turn_issues_positive(&mut self) {
        let signs = self.rows.iter().flatten().flatten().map(|units| i64::from(units.signum()));
        if signs.sum::<i64>() < 0 {
            self.rows.iter_mut().flatten().flatten().for_each(|units| *units = -*units);
            let text = "most quantities are negative, so those are read as demand, and positive ones as returns";
            self.notes.push(Note::general(text.into()));
        }
    }

    fn drop_unfinished(&mut self, last: LastPeriod) {
        let is_open = |period: &Period| matches!(last, LastPeriod::Unknown(today) if period.last_day.is_some_and(|end| end >= today));
        // A sheet for the whole year has columns for the months to come.
        let is_unused = |period: usize| {
            self.is_blank(period) || is_open(&self.periods[period]) && self.total(period) == 0
        };
        let used = (0..self.periods.len())
            .rfind(|&period| !is_unused(period))
            .map_or(self.periods.len(), |it| it + 1);
        if let Some(first) = self.periods.get(used) {
            let text = format!(
                "the history ends before {}, from which on nothing is recorded",
                first.name
            );
            self.notes.push(Note::general(text));
        }
        self.periods.truncate(used);

        let [.., before, newest] = self.periods.as_slice() else { return };
        let reason = match last {
            LastPeriod::Whole => return,
            LastPeriod::Unfinished => String::new(),
            LastPeriod::Unknown(_) if is_open(newest) && !is_open(before) => {
                ": it has not ended".into()
            }
            LastPeriod::Unknown(_) => match self.shortfall() {
                Some((units, usual)) => {
                    format!(": it has {units} units, where {usual:.0} are usual")
                }
                None => return,
            },
        };
        let remedy =
            if reason.is_empty() { "" } else { "; if it is whole, add --last-period whole" };
        let text =
            format!("the last period, {}, is left out as unfinished{reason}{remedy}", newest.name);
        self.notes.push(Note::general(text));
        self.periods.pop();
    }

    /// The last period's total and the usual one, if chance cannot explain how low it is.
    fn shortfall(&self) -> Option<(u32, f64)> {
        const COMPARED: usize = 12;
        const FEWEST_COMPARED: usize = 4;
        let last = self.periods.len() - 1;
        let before: Vec<u32> =
            (last.saturating_sub(COMPARED)..last).map(|it| self.total(it)).collect();
        let (units, (usual, variance)) = (self.total(last), mean_and_variance(&before));
        let bound = (0.75 * usual).min(usual - 3.0 * variance.max(usual).sqrt());
        (before.len() >= FEWEST_COMPARED && f64::from(units) < bound).then_some((units, usual))
    }
}

/// Each return is taken from the latest demand before it. One that finds none is dropped.
fn net_of_returns(cells: &[Option<i32>]) -> Vec<u32> {
    let mut returned = 0_i64;
    let backwards = cells.iter().rev().map(|units| {
        let net = i64::from(units.unwrap_or(0)) - returned;
        returned = (-net).max(0);
        net.max(0) as u32
    });
    let mut quantities: Vec<u32> = backwards.collect();
    quantities.reverse();
    quantities
}

/// The nearest whole number of units, but never none for some.
pub(super) fn whole_units(quantity: f64) -> i32 {
    let units = quantity.abs().round().max(f64::from(quantity.abs() > 1e-9)).min(i32::MAX.into());
    units.copysign(quantity) as i32
}
