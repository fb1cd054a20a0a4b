//! Puts the periods that a wide table's headers name in order, and finds their length.

use jiff::ToSpan;
use jiff::civil::Date;

use super::label::{Label, Order};
use super::period::Span;
use crate::table::text::quoted;

/// Fewer headers than this that look like periods are probably something else.
const FEWEST_PERIODS: usize = 3;

/// A header that names a period.
#[derive(Clone, Debug)]
pub(super) struct Heading {
    pub(super) column: usize,
    pub(super) text: String,
    pub(super) label: Label,
}

#[derive(Clone, Debug)]
pub(super) struct Period {
    pub(super) name: String,
    /// Unset where the period has no date.
    pub(super) last_day: Option<Date>,
}

pub(super) struct Calendar {
    /// Unset where the headers do not say.
    pub(super) span: Option<Span>,
    /// Oldest first, each with its column. A day without a column has no demand.
    pub(super) periods: Vec<(Period, Option<usize>)>,
    /// Periods between the first and the last that have no column, and are passed over.
    pub(super) gaps: usize,
}

/// Keeps the most numerous kind, if it makes a history: a year's total among months is no period.
pub(super) fn select(mut headings: Vec<Heading>) -> Vec<Heading> {
    let kind = |label: Label| match label {
        Label::Day(_) => (0, None),
        Label::Dated(span, _) => (1, Some(span)),
        Label::Counted(span, _) => (2, span),
        Label::Ago(..) => (3, None),
    };
    let mut kinds: Vec<_> = headings.iter().map(|heading| kind(heading.label)).collect();
    kinds.sort_unstable();
    let commonest = kinds.chunk_by(PartialEq::eq).max_by_key(|run| run.len());
    let commonest = commonest.filter(|run| run.len() >= FEWEST_PERIODS).map(|run| run[0]);
    headings.retain(|heading| Some(kind(heading.label)) == commonest);
    // A row of values has bare numbers too, but they do not count up or down.
    let mut counts: Vec<Place> = (headings.iter())
        .filter_map(|it| {
            if let Label::Counted(None, count) = it.label { Some((count, None)) } else { None }
        })
        .collect();
    unwrap_years(None, &mut counts);
    counts.sort_unstable();
    let is_bare = |heading: &Heading| heading.text.parse::<f64>().is_ok();
    if headings.iter().all(is_bare) && counts.windows(2).any(|pair| pair[1].0 != pair[0].0 + 1) {
        headings.clear();
    }
    headings
}

impl Calendar {
    /// `headings` are of one kind. `order` is the date order that the user chose.
    pub(super) fn new(headings: &[Heading], order: Option<Order>) -> Result<Self, String> {
        let (span, places) = places(headings, order)?;
        let mut placed: Vec<_> = places.into_iter().zip(headings).collect();
        placed.sort_by_key(|((place, _), _)| *place);
        let mut calendar = Self { span, periods: Vec::new(), gaps: 0 };
        for (index, &((place, last_day), heading)) in placed.iter().enumerate() {
            if let Some(&((before, _), other)) = index.checked_sub(1).map(|index| &placed[index]) {
                if before == place {
                    let (first, second) = (quoted(&other.text), quoted(&heading.text));
                    return Err(format!("the columns {first} and {second} name the same period"));
                }
                calendar.skip((place - before - 1) as usize);
            }
            let period = Period { name: heading.text.clone(), last_day };
            calendar.periods.push((period, Some(heading.column)));
        }
        Ok(calendar)
    }

    /// Days are left out for being weekends and holidays, and longer periods for lack of data.
    fn skip(&mut self, periods: usize) {
        if self.span == Some(Span::DAY) {
            let idle = (Period { name: String::new(), last_day: None }, None);
            self.periods.extend(std::iter::repeat_n(idle, periods));
        } else {
            self.gaps += periods;
        }
    }
}

/// A period's number, which grows by one from each to the next, and its last day.
type Place = (i32, Option<Date>);

fn places(
    headings: &[Heading],
    order: Option<Order>,
) -> Result<(Option<Span>, Vec<Place>), String> {
    let (mut span, mut places, mut days) = (None, Vec::new(), Vec::new());
    for heading in headings {
        let (own_span, place) = match heading.label {
            Label::Day(readings) => {
                days.push(readings);
                continue;
            }
            Label::Dated(span, index) => (Some(span), (index, Some(span.last_day(index)))),
            Label::Counted(span, count) => (span, (count, None)),
            Label::Ago(span, back) => (span, (-back, None)),
        };
        span = span.or(own_span);
        places.push(place);
    }
    if matches!(headings[0].label, Label::Counted(..)) {
        unwrap_years(span, &mut places);
    }
    if days.is_empty() {
        return Ok((span, places));
    }
    let days = Order::settle(&days, order, |index| quoted(&headings[index].text).to_string())?;
    let (span, places) = spacing(&days);
    Ok((Some(span), places))
}

/// Counts on where the columns run through a year's end, as `Nov`, `Dec`, `Jan` do, in either direction.
fn unwrap_years(span: Option<Span>, places: &mut [Place]) {
    let highest = places.iter().map(|place| place.0).max().unwrap_or(0);
    let is_last = |count: i32| match span {
        Some(Span::WEEK) => matches!(count, 52 | 53),
        Some(Span::Months(months)) => count * months == 12,
        _ => count == highest && matches!(count, 12 | 13 | 52 | 53),
    };
    let follows = |a: i32, b: i32| b == a + 1 || b == 1 && is_last(a);
    let all = |holds: &dyn Fn(i32, i32) -> bool| {
        places.windows(2).all(|pair| holds(pair[0].0, pair[1].0))
    };
    let step = match (all(&follows), all(&|a, b| follows(b, a))) {
        (true, _) => 1,
        (false, true) => -1,
        (false, false) => return,
    };
    (0..).zip(places).for_each(|(index, place)| place.0 = index * step);
}

/// The periods that these days stand for, each of which may be a period's first day or its last.
pub(super) fn spacing(days: &[Date]) -> (Span, Vec<Place>) {
    let mut sorted = days.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    let steps = |span: Span| {
        sorted.windows(2).map(move |pair| span.index_of(pair[1]) - span.index_of(pair[0]))
    };
    let shortest = steps(Span::DAY).min().unwrap_or(1);
    let is_by_weeks = steps(Span::DAY).all(|days| days % 7 == 0);
    // Months and weeks may be dated by their first working day, and so be a few days short.
    let unit = match shortest {
        25.. if !is_by_weeks && steps(Span::MONTH).all(|months| months > 0) => Span::MONTH,
        4.. if steps(Span::WEEK).all(|weeks| weeks > 0) => Span::WEEK,
        _ => Span::DAY,
    };
    let step = steps(unit).reduce(greatest_common_divisor).unwrap_or(1);
    let span = match unit {
        Span::Days(days) => Span::Days(days * step),
        Span::Months(_) => Span::Months(step),
    };
    let place = |&day: &Date| {
        let last_day = match span {
            Span::Months(_) if day == day.last_of_month() => day,
            Span::Months(months) => day.saturating_add((months - 1).months()).last_of_month(),
            Span::Days(days) => day.saturating_add((days - 1).days()),
        };
        ((unit.index_of(day) - unit.index_of(sorted[0])) / step, Some(last_day))
    };
    (span, days.iter().map(place).collect())
}

fn greatest_common_divisor(a: i32, b: i32) -> i32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
