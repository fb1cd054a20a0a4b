//! Sums a long history, with a row for each issue or removal, into periods.

use jiff::civil::Date;

use super::calendar::{Period, spacing};
use super::label::{Label, Order};
use super::period::Span;
use super::records::{LastPeriod, Note, Records, whole_units};
use super::settings::Settings;

/// Without a chosen period, the longest that the history holds this many of.
const FEWEST_PERIODS: i32 = 12;
/// A ledger that is silent for no longer than this has only met a weekend or a holiday.
const QUIET_DAYS: f64 = 4.0;

/// One row of a long history.
pub(super) struct Entry {
    /// The stock point's index.
    pub(super) point: usize,
    pub(super) when: Label,
    pub(super) quantity: f64,
}

/// The entries' periods, numbered from 0.
struct Buckets {
    span: Option<Span>,
    /// By entry.
    places: Vec<i32>,
    periods: Vec<Period>,
    /// The first and the last entry's day, where entries are single events.
    days: Option<Coverage>,
}

struct Coverage {
    days_missed_at_start: f64,
    days_missed_at_end: f64,
    /// The longest silence that chance explains.
    usual_silence: f64,
}

/// Sums the entries for each of `points` stock points. `place` names an entry's date in a message.
pub(super) fn sum(
    entries: &[Entry],
    points: usize,
    settings: &Settings,
    place: impl Fn(usize) -> String,
) -> Result<(Option<Span>, Records, LastPeriod), String> {
    let Buckets { span, places, mut periods, days } = buckets(entries, settings, &place)?;
    Records::check_size(points, periods.len())?;
    let mut notes = Vec::new();
    let mut last = settings.last_period;
    let mut skipped = 0;
    if let Some(days) = days.filter(|_| periods.len() > 2) {
        if days.days_missed_at_start > days.usual_silence {
            let text = format!(
                "the first period, {}, is left out: the history starts well into it",
                periods.remove(0).name
            );
            notes.push(Note::general(text));
            skipped = 1;
        }
        if matches!(last, LastPeriod::Unknown(_)) && days.days_missed_at_end > days.usual_silence {
            last = LastPeriod::Unfinished;
        }
    }
    let mut order: Vec<usize> =
        (0..entries.len()).filter(|&entry| places[entry] >= skipped).collect();
    let cell = |entry: usize| (entries[entry].point, (places[entry] - skipped) as usize);
    order.sort_by_key(|&entry| cell(entry));
    let mut rows = vec![vec![Some(0); periods.len()]; points];
    for run in order.chunk_by(|&a, &b| cell(a) == cell(b)) {
        let (point, period) = cell(run[0]);
        rows[point][period] =
            Some(whole_units(run.iter().map(|&entry| entries[entry].quantity).sum()));
    }
    Ok((span, Records { periods, rows, notes }, last))
}

fn buckets(
    entries: &[Entry],
    settings: &Settings,
    place: &impl Fn(usize) -> String,
) -> Result<Buckets, String> {
    let first = entries.first().ok_or("the history has no rows")?.when;
    let (mut days, mut numbers) = (Vec::new(), Vec::new());
    for (index, entry) in entries.iter().enumerate() {
        match (first, entry.when) {
            (Label::Day(_), Label::Day(readings)) => days.push(readings),
            (Label::Dated(kind, _), Label::Dated(span, number)) if span == kind => {
                numbers.push(number)
            }
            (Label::Counted(kind, _), Label::Counted(span, number)) if span == kind => {
                numbers.push(number)
            }
            (Label::Ago(..), Label::Ago(_, back)) => numbers.push(-back),
            _ => return Err(format!("{} is another kind of date than {}", place(index), place(0))),
        }
    }
    match first {
        Label::Day(_) => {
            by_day(&Order::settle(&days, settings.date_order, place)?, settings.period, place)
        }
        Label::Dated(span, _) => numbered(Some(span), numbers, |it| dated(span, it), place),
        Label::Counted(span, _) | Label::Ago(span, _) => {
            numbered(span, numbers, |it| Period { name: it.to_string(), last_day: None }, place)
        }
    }
}

fn dated(span: Span, index: i32) -> Period {
    Period { name: span.name(index), last_day: Some(span.last_day(index)) }
}

fn numbered(
    span: Option<Span>,
    mut places: Vec<i32>,
    period: impl Fn(i32) -> Period,
    place: &impl Fn(usize) -> String,
) -> Result<Buckets, String> {
    let mut sorted: Vec<(i32, usize)> = places.iter().copied().zip(0..).collect();
    sorted.sort_unstable();
    sorted.dedup_by_key(|entry| entry.0);
    let (first, last) = (sorted[0], sorted[sorted.len() - 1]);
    // One mistyped year would dilute every rate.
    let rest = |gap: i32| last.0 - first.0 - gap;
    let is_stray = |pair: &&[(i32, usize)]| {
        pair[1].0 - pair[0].0 > rest(pair[1].0 - pair[0].0).max(FEWEST_PERIODS)
    };
    if let Some(pair) =
        sorted.windows(2).find(is_stray).filter(|_| sorted.len() > FEWEST_PERIODS as usize)
    {
        let (before, after) = (place(pair[0].1), place(pair[1].1));
        return Err(format!(
            "the history has nothing from {before} until {after}, which is most of its length; mend or remove the stray dates"
        ));
    }
    Records::check_size(1, (last.0 - first.0) as usize + 1)?;
    places.iter_mut().for_each(|place| *place -= first.0);
    Ok(Buckets { span, places, periods: (first.0..=last.0).map(period).collect(), days: None })
}

fn by_day(
    days: &[Date],
    chosen: Option<Span>,
    place: &impl Fn(usize) -> String,
) -> Result<Buckets, String> {
    let mut distinct = days.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    let (first, last) = (distinct[0], distinct[distinct.len() - 1]);
    let length = |span: Span| span.index_of(last) - span.index_of(first) + 1;
    let summed = summed_by(&distinct);
    let fitting =
        [Span::MONTH, Span::WEEK].into_iter().find(|&span| length(span) >= FEWEST_PERIODS);
    let span = chosen.or(summed).or(fitting).unwrap_or(Span::DAY);
    let places = days.iter().map(|&day| span.index_of(day)).collect();
    let between = |from: Date, to: Date| f64::from((to - from).get_days());
    let coverage = summed.is_none().then(|| Coverage {
        days_missed_at_start: between(span.first_day(span.index_of(first)), first),
        days_missed_at_end: between(last, span.last_day(span.index_of(last))),
        usual_silence: QUIET_DAYS.max(4.0 * between(first, last) / distinct.len() as f64),
    });
    Ok(Buckets { days: coverage, ..numbered(Some(span), places, |it| dated(span, it), place)? })
}

/// The period that the entries were summed by already, if each is dated by one of its ends.
fn summed_by(days: &[Date]) -> Option<Span> {
    let all = |holds: &dyn Fn(&Date) -> bool| days.iter().all(holds);
    let are_months =
        all(&|day| day.day() == days[0].day()) || all(&|day| *day == day.last_of_month());
    match spacing(days).0 {
        _ if days.len() < 3 => None,
        span @ (Span::QUARTER | Span::YEAR) if are_months => Some(span),
        _ if are_months => Some(Span::MONTH),
        span @ Span::Days(7 | 14 | 28) if all(&|day| day.weekday() == days[0].weekday()) => {
            Some(span)
        }
        _ => None,
    }
}
