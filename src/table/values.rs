//! One cell to one value, under the conventions that the file's other cells have shown.

use super::column::Kind;
use super::layout::Input;
use super::number::{DecimalMark, Written, may_be_same_currency, parse_plain};
use super::row::{NumberStyle, Value};
use super::text::{normalised, quoted};
use super::unit::TimeUnit;
use crate::api::v1;

/// The decimal mark and currency of one file. The first cell that shows either settles it.
#[derive(Clone, Default)]
pub(super) struct Conventions {
    pub(super) mark: Option<DecimalMark>,
    /// What settled the mark, for a message about a cell that disagrees.
    mark_evidence: String,
    /// Whether `1.234` can be taken for a little over one without further evidence.
    leans_to_point: bool,
    /// Whether a cell was refused because the mark was not settled yet.
    pub(super) met_ambiguity: bool,
    currency: Option<&'static str>,
    /// The row being read.
    pub(super) row: u32,
    /// The largest bare number under each `(%)` header, by label.
    pub(super) bare_percents: Vec<(String, f64)>,
}

impl Conventions {
    pub(super) fn new(mark: Option<DecimalMark>, leans_to_point: bool) -> Self {
        Self {
            mark,
            mark_evidence: "the decimal-mark option".into(),
            leans_to_point,
            ..Self::default()
        }
    }

    /// A number in the table's unit of time.
    #[inline]
    pub(super) fn number(&mut self, value: &Value<'_>, input: &Input) -> Result<f64, String> {
        let number = match value {
            Value::Text(text) => self.parse(text, input)?,
            Value::Number(number, NumberStyle::Percent) if input.column.kind() == Kind::Share => {
                *number
            }
            Value::Number(_, NumberStyle::Percent) => return Err(not_a_share(input)),
            Value::Number(number, _) if input.unit.percent => {
                self.note_bare_percent(*number, input)?;
                // As in text, moving the exponent keeps 99.9 the same number as 0.999.
                format!("{number}e-2").parse().unwrap_or(number / 100.0)
            }
            Value::Number(number, _) => *number,
            Value::Unusable(cause) => return Err((*cause).into()),
        };
        Ok(input.scale.apply(number))
    }

    pub(super) fn count(&mut self, value: &Value<'_>, input: &Input) -> Result<u32, String> {
        whole(self.number(value, input)?)
    }

    /// Breakpoints such as `5:50 10:150`.
    pub(super) fn curve(
        &mut self,
        value: &Value<'_>,
        input: &Input,
    ) -> Result<v1::CostCurve, String> {
        let text = name(value)?;
        let malformed = || {
            format!(
                "{} is not a cost curve; write units:cost pairs, like 5:50 10:150",
                quoted(&text)
            )
        };
        let tight = text.split(':').map(str::trim).collect::<Vec<_>>().join(":");
        let mut breakpoints = Vec::new();
        for pair in tight.split([' ', ';', '\n', '\r']).filter(|pair| !pair.is_empty()) {
            let (units, cost) = pair.trim_end_matches(',').split_once(':').ok_or_else(malformed)?;
            let units = units.parse().map_err(|_| malformed())?;
            breakpoints
                .push(v1::Breakpoint { units, cost: input.scale.apply(self.parse(cost, input)?) });
        }
        Ok(v1::CostCurve { breakpoints })
    }

    /// Refuses a second currency, since nothing here converts between them.
    pub(super) fn note_currency(&mut self, currency: &'static str) -> Result<(), String> {
        match self.currency {
            Some(first) if !may_be_same_currency(first, currency) => Err(format!(
                "this is in {currency}, but other money is in {first}; use one currency"
            )),
            // A code says more than a sign that several currencies share.
            Some(first) if first.len() == 3 => Ok(()),
            _ => {
                self.currency = Some(currency);
                Ok(())
            }
        }
    }

    #[inline]
    fn parse(&mut self, text: &str, input: &Input) -> Result<f64, String> {
        match parse_plain(text, self.mark) {
            Some(number) if !input.unit.percent => Ok(number),
            _ => self.parse_written(text, input),
        }
    }

    #[inline(never)]
    fn parse_written(&mut self, text: &str, input: &Input) -> Result<f64, String> {
        let kind = input.column.kind();
        let written = Written::parse(text).ok_or_else(|| not_a_number(text))?;
        if written.percent && kind != Kind::Share {
            return Err(not_a_share(input));
        }
        match written.currency {
            Some(currency) if kind.is_money() => self.note_currency(currency)?,
            Some(_) => return Err(format!("{} is money, which this column is not", quoted(text))),
            None => {}
        }
        let number = self.settle(&written, written.percent || input.unit.percent, text)?;
        if input.unit.percent && !written.percent {
            self.note_bare_percent(100.0 * number, input)?;
        }
        Ok(number)
    }

    /// The value under the file's decimal mark, which this cell may be the first to show.
    fn settle(&mut self, written: &Written, as_percent: bool, text: &str) -> Result<f64, String> {
        let under = |mark| written.value(mark, as_percent);
        if let Some(number) = self.mark.and_then(under) {
            return Ok(number);
        }
        let (mark, number) = match (self.mark, under(DecimalMark::Point), under(DecimalMark::Comma))
        {
            (_, None, None) => return Err(not_a_number(text)),
            (Some(mark), ..) => {
                let (text, mark, evidence) = (quoted(text), mark.name(), &self.mark_evidence);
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
                return Err(format!(
                    "{} is {point} with a decimal point and {comma} with a decimal comma, and \
                     no other number shows which; give . or , as the decimal-mark option",
                    quoted(text)
                ));
            }
        };
        self.mark = Some(mark);
        self.mark_evidence = format!("{} in row {}", quoted(text), self.row);
        Ok(number)
    }

    fn note_bare_percent(&mut self, percent: f64, input: &Input) -> Result<(), String> {
        // Other shares can be under 1%, and are judged by their whole column.
        if input.column.is_service_floor() && percent > 0.0 && percent <= 1.0 {
            return Err(
                "a floor of at most 1 is ambiguous under a percent header, since 0.95 may \
                        mean 95% or 0.95%; write it with its % sign"
                    .into(),
            );
        }
        match self.bare_percents.iter_mut().find(|(label, _)| *label == input.label) {
            Some((_, largest)) => *largest = largest.max(percent),
            None => self.bare_percents.push((input.label.clone(), percent)),
        }
        Ok(())
    }
}

/// A name as the cell shows it, so that part 00123 keeps its zeros.
pub(super) fn name(value: &Value<'_>) -> Result<String, String> {
    match value {
        Value::Text(text) => Ok(normalised(text)),
        Value::Number(number, NumberStyle::ZeroPadded(digits)) => {
            Ok(format!("{number:0width$}", width = usize::from(*digits)))
        }
        Value::Number(number, _) => Ok(number.to_string()),
        Value::Unusable(cause) => Err((*cause).into()),
    }
}

fn whole(number: f64) -> Result<u32, String> {
    let count = number as u32;
    if f64::from(count) == number {
        return Ok(count);
    }
    // A spreadsheet's formula can miss a whole number by a rounding error.
    let nearest = number.round();
    if number < 0.0 || (number - nearest).abs() > 1e-9 {
        Err(format!("{number} is not a whole number of 0 or more"))
    } else if nearest > f64::from(u32::MAX) {
        Err(format!("{number:e} is too large"))
    } else {
        Ok(nearest as u32)
    }
}

fn not_a_share(input: &Input) -> String {
    format!("{} cannot be a percentage; write the amount itself", input.column.name())
}

fn not_a_number(text: &str) -> String {
    let lower = text.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    let hint = if words.any(|word| TimeUnit::from_word(word).is_some()) {
        "; a unit belongs in the header, as in \"repair_time (days)\""
    } else if !text.contains(|c: char| c.is_ascii_digit()) {
        "; leave the cell empty if it has no value"
    } else {
        ""
    };
    format!("{} is not a number{hint}", quoted(text))
}
