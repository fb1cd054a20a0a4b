//! One cell to one value, under the conventions that the sheet's other cells have shown.

use std::borrow::Cow;

use super::evidence::{Evidence, says_none};
use super::{Datum, Pool};
use crate::api::v1;
use crate::table::columns::{Column, Input, Kind};
use crate::table::grid::{NumberFormat, Value};
use crate::table::number::{DecimalMark, Written, currency, parse_plain};
use crate::table::text::{normalised, quoted, spaced};
use crate::table::unit::{Basis, Measure, Scale, TimeUnit, Unit};

/// The decimal mark of one sheet. The first cell that shows it settles it.
#[derive(Clone, Default)]
pub(in crate::table) struct Conventions {
    pub(in crate::table) mark: Option<DecimalMark>,
    /// What settled the mark. Empty: an option did.
    mark_evidence: String,
    /// Whether `1.234` is a little over one, and `1,234` over a thousand, until a cell says not.
    leans_to_point: bool,
    /// Whether a cell that fits both marks came before the mark was settled.
    pub(super) met_ambiguity: bool,
    /// The row being read.
    pub(super) row: u32,
}

/// A cell's number, and what is written beside it.
struct Amount {
    number: f64,
    unit: Unit,
}

impl Conventions {
    pub(in crate::table) fn new(mark: Option<DecimalMark>, leans_to_point: bool) -> Self {
        Self { mark, leans_to_point, ..Self::default() }
    }

    pub(super) fn is_mark_given(&self) -> bool {
        self.mark.is_some() && self.mark_evidence.is_empty()
    }

    /// The number in a cell that has no unit, such as a history's. `None`: a placeholder.
    pub(in crate::table) fn amount(&mut self, value: &Value<'_>) -> Result<Option<f64>, String> {
        match value {
            Value::Text(text) if says_none(text) => Ok(None),
            Value::Text(text) => match parse_plain(text, self.mark) {
                Some(number) => Ok(Some(number)),
                None => match self.written(text, Kind::Count, false)? {
                    Amount { unit: Unit { percent: true, .. }, .. } => Err(not_a_number(text)),
                    Amount { number, .. } => Ok(Some(number)),
                },
            },
            Value::Number(number, _) => Ok(Some(*number)),
            Value::Date(_) => Err(DATE.into()),
            Value::Unusable(cause) => Err((*cause).into()),
        }
    }

    /// What a cell of this column holds, in the column's unit. The cell may give it that unit.
    #[inline]
    pub(super) fn datum(
        &mut self,
        value: &Value<'_>,
        input: &mut Input,
        seen: &mut Evidence,
        pool: &mut Pool,
    ) -> Result<Datum, String> {
        let plain = match (seen.kind, value) {
            (Kind::Name, _) => return Ok(seen.name(&name(value)?, self.row, pool)),
            (Kind::Curve, _) => return self.curve(value, input, pool),
            (_, Value::Text(text)) if !input.unit.percent => {
                seen.watch_groups(text, self.mark, self.row);
                parse_plain(text, self.mark)
            }
            _ => None,
        };
        let number = match plain {
            Some(number) => number,
            None => match self.dressed(value, input, seen, pool)? {
                Some(number) => number,
                None => return Ok(Datum::BLANK),
            },
        };
        checked(input.unit.factor.apply(number), input, seen.kind).map(Datum::from)
    }

    /// A number that is more than bare digits. `None`: a placeholder.
    #[inline(never)]
    fn dressed(
        &mut self,
        value: &Value<'_>,
        input: &mut Input,
        seen: &mut Evidence,
        pool: &mut Pool,
    ) -> Result<Option<f64>, String> {
        let (kind, under_percent) = (seen.kind, input.unit.percent);
        let Amount { number, unit } = match value {
            Value::Text(text) if seen.is_placeholder(text, self.row) => return Ok(None),
            Value::Text(text) => self.written(text, kind, under_percent)?,
            Value::Number(number, format) => formatted(*number, format, kind, under_percent)?,
            Value::Date(_) => return Err(DATE.into()),
            Value::Unusable(cause) => return Err((*cause).into()),
        };
        if unit.percent && !kind.is_share() {
            return Err(not_a_share(input));
        }
        if under_percent && !unit.percent {
            seen.note_bare_percent(100.0 * number, input, self.row)?;
        }
        unit.currency.map_or(Ok(()), |currency| pool.note_currency(currency))?;
        Ok(Some(seen.reconcile(unit, input)?.apply(number)))
    }

    /// Text such as `1.234,5 €`, `95%` or `30 days`.
    fn written(&mut self, text: &str, kind: Kind, under_percent: bool) -> Result<Amount, String> {
        let with_unit = || {
            let digit = text.find(|c: char| c.is_ascii_digit())?;
            let ends = text[digit..].match_indices(|c: char| c.is_alphabetic() || c == '/');
            ends.take(6).find_map(|(end, _)| {
                let (number, words) = text.split_at(digit + end);
                Written::parse(number).zip(unit_of(words, kind))
            })
        };
        let bare = Written::parse(text).map(|written| (written, Unit::default()));
        let (written, unit) = bare.or_else(with_unit).ok_or_else(|| not_a_number(text))?;
        if written.currency.is_some() && !kind.is_money() {
            return Err(format!("{} is money, which this column is not", quoted(text)));
        }
        let percent = written.percent || unit.percent;
        let number = self.settle(&written, percent || under_percent, text)?;
        let currency = written.currency.or(unit.currency);
        Ok(Amount { number, unit: Unit { percent, currency, ..unit } })
    }

    /// Breakpoints such as `5:50 10:150`.
    fn curve(&mut self, value: &Value, input: &Input, pool: &mut Pool) -> Result<Datum, String> {
        let text = name(value)?;
        if says_none(&text) {
            return Ok(Datum::BLANK);
        }
        let malformed = || {
            let text = quoted(&text);
            format!("{text} is not a cost curve; write units:cost pairs, like 5:50 10:150")
        };
        let tight = text.split(':').map(str::trim).collect::<Vec<_>>().join(":");
        let mut breakpoints = Vec::new();
        for pair in tight.split([' ', ';']).filter(|pair| !pair.is_empty()) {
            let (units, cost) = pair.trim_end_matches(',').split_once(':').ok_or_else(malformed)?;
            let units = units.parse().map_err(|_| malformed())?;
            let cost = Written::parse(cost).filter(|cost| !cost.percent).map(|it| (it, cost));
            let (written, cost) = cost.ok_or_else(malformed)?;
            written.currency.map_or(Ok(()), |currency| pool.note_currency(currency))?;
            let cost = input.unit.factor.apply(self.settle(&written, false, cost)?);
            breakpoints.push(v1::Breakpoint { units, cost });
        }
        Ok(pool.add_curve(v1::CostCurve { breakpoints }))
    }

    /// The value under the sheet's decimal mark, which this cell may be the first to show.
    fn settle(&mut self, written: &Written, as_percent: bool, text: &str) -> Result<f64, String> {
        let under = |mark| written.value(mark, as_percent);
        if let Some(number) = self.mark.and_then(under) {
            return Ok(number);
        }
        let (mark, number) = match (self.mark, under(DecimalMark::Point), under(DecimalMark::Comma))
        {
            (_, None, None) => return Err(not_a_number(text)),
            (Some(mark), ..) => {
                let evidence =
                    if self.is_mark_given() { "--decimal-mark" } else { &self.mark_evidence };
                let (text, mark) = (quoted(text), mark.name());
                return Err(format!("{text} does not fit the decimal {mark} of {evidence}"));
            }
            (None, Some(point), Some(comma)) if point == comma => return Ok(point),
            (None, Some(point), None) => (DecimalMark::Point, point),
            (None, None, Some(comma)) => (DecimalMark::Comma, comma),
            (None, Some(point), Some(_)) if self.leans_to_point && text.contains('.') => {
                (DecimalMark::Point, point)
            }
            (None, Some(point), Some(comma)) => {
                self.met_ambiguity = true;
                return self.leans_to_point.then_some(point).ok_or_else(|| {
                    format!(
                        "{} is {point} with a decimal point and {comma} with a decimal comma, and \
                         no other number shows which; add --decimal-mark . or --decimal-mark ,",
                        quoted(text)
                    )
                });
            }
        };
        self.mark = Some(mark);
        self.mark_evidence = format!("{} in row {}", quoted(text), self.row);
        Ok(number)
    }
}

const DATE: &str = "the cell holds a date; format it as a number or text and type it again";

/// A name as the cell shows it, so that part 00123 keeps its zeros.
pub(in crate::table) fn name<'a>(value: &'a Value<'_>) -> Result<Cow<'a, str>, String> {
    match value {
        Value::Text(text) => Ok(normalised(text)),
        Value::Number(_, format) if format.is_duration => Err(DATE.into()),
        Value::Number(number, format) => Ok(format.name(*number).into()),
        Value::Date(_) => Err(DATE.into()),
        Value::Unusable(cause) => Err((*cause).into()),
    }
}

fn unit_of(words: &str, kind: Kind) -> Option<Unit> {
    let spaced = spaced(words);
    let words: Vec<_> = spaced.split([' ', '(']).filter(|word| !word.is_empty()).collect();
    // A second number would make it a range, or a sum.
    let has_number = words.iter().any(|word| matches!(*word, "0" | "1"));
    Unit::parse(&words, kind).filter(|unit| !has_number && unit.basis == Basis::Site)
}

/// A workbook's number, whose format may show a percent sign, a currency or a unit.
fn formatted(
    number: f64,
    format: &NumberFormat,
    kind: Kind,
    under_percent: bool,
) -> Result<Amount, String> {
    let mut unit = Unit::default();
    let label = format.label.trim_matches(['(', ')', ' ', '\u{a0}', '.', ',']);
    if format.is_duration {
        if !matches!(kind, Kind::Time | Kind::Life | Kind::Usage) {
            return Err("the cell holds a time; format it as a number and type it again".into());
        }
        unit.measure = Some(Measure::Time(TimeUnit::Day));
    } else if kind.is_money()
        && let Some(currency) = currency(&label.to_lowercase())
    {
        unit.currency = Some(currency);
    } else if !label.is_empty() && label.len() < 100 {
        let is_time = |word: &str| TimeUnit::from_word(word).is_some();
        unit = match unit_of(label, kind) {
            Some(unit) => unit,
            None if kind != Kind::Count && spaced(label).split(' ').any(is_time) => {
                return Err(format!(
                    "its format shows {}, a unit that does not fit",
                    quoted(label)
                ));
            }
            None => unit,
        };
    }
    // A sign in quotes labels 95 as 95%. One that is not shows 0.95 so.
    let is_in_hundredths = !format.is_percent && (under_percent || unit.percent);
    unit.percent |= format.is_percent;
    // As in text, moving the exponent keeps 99.9 the same number as 0.999.
    let share = || format!("{number}e-2").parse().unwrap_or(number / 100.0);
    Ok(Amount { number: if is_in_hundredths { share() } else { number }, unit })
}

/// Checks what the model cannot, since it sees only what is worked out from these values.
#[inline]
fn checked(number: f64, input: &Input, kind: Kind) -> Result<f64, String> {
    match input.column {
        _ if kind == Kind::Count => whole(number),
        Column::Mtbf if number <= 0.0 => Err(format!(
            "an MTBF must be above 0, not {number}; for a part with no removals yet, give an \
             estimate"
        )),
        Column::PriceUnit if number <= 0.0 => Err(format!("must be above 0, not {number}")),
        Column::Nrts | Column::ScrapRate if !(0.0..=1.0).contains(&number) => {
            let mut cause = format!("this share is from 0 to 1, or from 0% to 100%, not {number}");
            if (1.0..=100.0).contains(&number) && input.unit.factor == Scale::ONE {
                cause += &format!("; did you mean {number}%? Then add {}", input.with_unit("(%)"));
            }
            Err(cause)
        }
        _ => Ok(number),
    }
}

fn whole(number: f64) -> Result<f64, String> {
    if f64::from(number as u32) == number {
        return Ok(number);
    }
    // A spreadsheet's formula can miss a whole number by a rounding error.
    let nearest = number.round();
    if number < 0.0 || (number - nearest).abs() > 1e-9 {
        Err(format!("{number} is not a whole number of 0 or more"))
    } else if nearest > f64::from(u32::MAX) {
        Err(format!("{number:e} is too large"))
    } else {
        Ok(nearest)
    }
}

fn not_a_share(input: &Input) -> String {
    let remedy = match input.column {
        Column::HoldingCost => {
            format!("for a yearly share of the price, add {}", input.with_unit("(% per year)"))
        }
        _ => "write the amount itself".into(),
    };
    format!("{} cannot be a percentage; {remedy}", input.column.name())
}

fn not_a_number(text: &str) -> String {
    let has_digit = text.contains(|c: char| c.is_ascii_digit());
    let hint = if has_digit { "" } else { "; leave the cell empty if it has no value" };
    format!("{} is not a number{hint}", quoted(text))
}
