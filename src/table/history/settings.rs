//! The options that say how to read a history.

use super::label::Order;
use super::period::Span;
use super::records::LastPeriod;
use crate::api::v1;
use crate::table::text::quoted;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub(super) period: Option<Span>,
    pub(super) date_order: Option<Order>,
    pub(super) last_period: LastPeriod,
    pub(super) blanks_are_zero: bool,
}

impl Settings {
    pub(super) fn new(options: &v1::HistoryOptions) -> Result<Self, String> {
        let word = |option: &str| option.trim().to_lowercase();
        let bad = |flag: &str, value: &str, known: &str| {
            format!("{flag} {} is not {known}", quoted(value))
        };
        let period = match word(&options.period).as_str() {
            "" => None,
            other => Some(
                Span::from_word(other)
                    .ok_or_else(|| bad("--period", other, "day, week, month, quarter or year"))?,
            ),
        };
        let date_order = match word(&options.date_order).as_str() {
            "" => None,
            "dmy" => Some(Order::DayFirst),
            "mdy" => Some(Order::MonthFirst),
            other => return Err(bad("--date-order", other, "dmy or mdy")),
        };
        let last_period = match word(&options.last_period).as_str() {
            "" => LastPeriod::Unknown(
                jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).date(),
            ),
            "whole" => LastPeriod::Whole,
            "unfinished" => LastPeriod::Unfinished,
            other => return Err(bad("--last-period", other, "whole or unfinished")),
        };
        Ok(Self { period, date_order, last_period, blanks_are_zero: options.blanks_are_zero })
    }
}
