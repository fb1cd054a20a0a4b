//! Gives each stock point its history.

use foldhash::{HashMap, HashSet};

use super::History;
use super::records::{Note, Records};
use crate::api::v1;
use crate::table::columns::Column;
use crate::table::findings::{Findings, Rows};
use crate::table::frame::{Datum, Frame, Pool};
use crate::table::system::{Origin, Sheets};
use crate::table::text::quoted;
use crate::table::unit::{Scale, TimeUnit};

impl History {
    /// `rates` has, by point, any failure rate that the table gives.
    pub(in crate::table) fn attach(
        mut self,
        system: &mut v1::System,
        sheets: &Sheets<'_>,
        rates: &[Datum],
        origin: &Origin,
        findings: &mut Findings,
    ) {
        let (source, pool) = (&sheets.sources[self.sheet], &sheets.pool);
        let Some(period_length) =
            findings.under(&source.title, |it| self.period_length(&system.time_unit, it))
        else {
            return;
        };
        let points = &mut system.stock_points;
        let supplies = suppliers(points);
        let owners = findings.under(&source.title, |it| {
            owners(&source.frame, pool, points, &supplies, self.is_long, it)
        });
        if let Err(cause) = Records::check_size(points.len(), self.records.periods.len()) {
            return findings.refuse(source.place(cause));
        }
        self.gather(&owners, &supplies);

        let (span, is_optional) = (self.span, self.is_optional);
        let (histories, notes) = self.records.finish(self.last_period, self.blanks_are_zero);
        let (mut blank, mut overruled) = (Vec::new(), Vec::new());
        for (index, (point, history)) in points.iter_mut().zip(histories).enumerate() {
            // A depot's zeros say that nothing operates there.
            let has_demand =
                history.as_ref().is_some_and(|it| it.quantities.iter().any(|&units| units > 0));
            let rate = rates.get(index).and_then(|rate| rate.number());
            // The service would fit a rate of 0, as it cannot tell one from a blank.
            overruled.extend((has_demand && rate == Some(0.0)).then_some(index));
            let history = history.filter(|_| rate != Some(0.0) && (has_demand || !supplies[index]));
            let is_given = rate.is_some() || point.history.is_some();
            blank.extend(
                (history.is_none() && !supplies[index] && !is_given && !is_optional)
                    .then_some(index),
            );
            point.history = history
                .map(|it| Box::new(v1::DemandHistory { period_length, ..it }))
                .or(point.history.take());
        }
        let histories = points.iter().filter_map(|point| point.history.as_deref());
        if let Some(longest) = histories.max_by_key(|history| history.quantities.len()) {
            let length = span.map(|span| format!(" of {}", span.words())).unwrap_or_default();
            findings.note(source.place(format_args!(
                "a demand history of {} periods{length}, from {} (the oldest) to {}",
                longest.quantities.len(),
                quoted(&longest.first_period),
                quoted(&longest.last_period),
            )));
        }
        let doubts = [
            (
                blank,
                "the history is empty, so there is taken to be no demand; write 0 for a period that had none",
            ),
            (
                overruled,
                "the failure rate is given as 0, though the history has demand; empty the rate to have it fitted",
            ),
        ];
        for Note { text, rows } in notes.into_iter().chain(Note::where_any(doubts)) {
            findings.warn(match rows.len() {
                0 => source.place(text),
                count => format!("{}: {text}", origin.places(&rows[..count.min(5)], count, "")),
            });
        }
    }

    /// In the table's unit of time. Unset where the history cannot be used.
    fn period_length(&self, time_unit: &str, findings: &mut Findings) -> Option<f64> {
        const REMEDY: &str = "add --period with day, week, month, quarter or year";
        let cause = match (
            self.span.map(|span| span.in_units()),
            TimeUnit::from_word(&time_unit.to_lowercase()),
        ) {
            (Some((count, own)), Some(unit)) => {
                return Some(Scale::between(own, unit).apply(count.into()));
            }
            (Some(_), None) => {
                "the table's times and rates name no unit; add --time-unit UNIT".to_owned()
            }
            (None, Some(unit @ (TimeUnit::Minute | TimeUnit::Hour | TimeUnit::Day))) => {
                format!(
                    "the history does not say how long its periods are, and they are seldom {}s; {REMEDY}",
                    unit.name()
                )
            }
            (None, unit) => {
                let taken = unit
                    .map_or("times and rates were taken to be counted in them".into(), |it| {
                        format!("each was taken to be a {}", it.name())
                    });
                findings.warn(format_args!("the history does not say how long its periods are, so {taken}. If not, {REMEDY}"));
                return Some(1.0);
            }
        };
        match self.is_optional {
            true => findings.warn(format_args!("the demand history was not read: {cause}")),
            false => findings.refuse(cause),
        }
        None
    }

    /// Makes the records one for each stock point. Those with one owner add up.
    fn gather(&mut self, owners: &[Option<usize>], supplies: &[bool]) {
        let absent = vec![self.is_long.then_some(0); self.records.periods.len()];
        let mut rows = vec![None; supplies.len()];
        for (cells, owner) in std::mem::take(&mut self.records.rows).into_iter().zip(owners) {
            match owner.map(|owner| &mut rows[owner]) {
                Some(Some(sums)) => add(sums, &cells),
                Some(first) => *first = Some(cells),
                None => {}
            }
        }
        self.records.rows =
            rows.into_iter().map(|cells| cells.unwrap_or_else(|| absent.clone())).collect();
    }
}

fn add(sums: &mut Vec<Option<i32>>, cells: &[Option<i32>]) {
    *sums = sums
        .iter()
        .zip(cells)
        .map(|(&sum, &cell)| sum.into_iter().chain(cell).reduce(i32::saturating_add))
        .collect();
}

/// By point: whether it supplies another.
fn suppliers(points: &[v1::StockPoint]) -> Vec<bool> {
    let named: HashSet<_> = points.iter().map(|point| (&point.item, &point.supplier)).collect();
    points.iter().map(|point| named.contains(&(&point.item, &point.site))).collect()
}

/// For each row of the history's frame, the stock point that it belongs to.
fn owners(
    frame: &Frame,
    pool: &Pool,
    points: &[v1::StockPoint],
    supplies: &[bool],
    is_long: bool,
    findings: &mut Findings,
) -> Vec<Option<usize>> {
    let (has_items, has_sites) = (frame.has(Column::Item), frame.has(Column::Site));
    // Unset: several points have these names.
    let mut by_names: HashMap<(&str, &str), Option<usize>> = HashMap::default();
    for (index, point) in
        points.iter().enumerate().filter(|(index, _)| has_sites || !supplies[*index])
    {
        let names =
            (if has_items { &*point.item } else { "" }, if has_sites { &*point.site } else { "" });
        by_names.entry(names).and_modify(|only| *only = None).or_insert(Some(index));
    }
    let has_named_items = frame.data(Column::Item).iter().any(|item| !item.is_blank());
    let [mut nameless, mut shared, mut strangers] = [(); 3].map(|()| Rows::default());
    let owners = frame.rows.iter().enumerate().map(|(row, &number)| {
        let [item, site] =
            [Column::Item, Column::Site].map(|column| pool.name(frame.at(column, row)));
        match by_names.get(&(item, site)) {
            _ if has_named_items && item.is_empty() => nameless.add(number),
            Some(Some(owner)) => return Some(*owner),
            Some(None) => shared.add(number),
            None => strangers.add(number),
        }
        None
    });
    let owners = owners.collect();
    if let Some(rows) = nameless.any() {
        findings.refuse(format_args!("{rows}: the row has a history but names no item; name it or, if it is a total, write Total"));
    }
    if let Some(rows) = shared.any() {
        let lacking = if has_sites { "item" } else { "site" };
        findings.refuse(format_args!("{rows}: the history names no {lacking}, and several stock points fit; give it a column headed {lacking}"));
    }
    // The join names a wide history's.
    if let Some(rows) = strangers.any().filter(|_| is_long) {
        findings.warn(format_args!(
            "{rows}: the demand of a part or site that the other tables do not list was left out"
        ));
    }
    owners
}
