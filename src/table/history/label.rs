//! The many ways to write a day or a period.

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::period::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    /// A day, as read with the day first and with the month first.
    Day([Option<Date>; 2]),
    /// A period of the calendar, by its number.
    Dated(Span, i32),
    /// `Week 12`, `Mar` or `7`: the count may start again.
    Counted(Option<Span>, i32),
    /// `latest` or `last -1`: so many periods before the newest.
    Ago(Option<Span>, i32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token {
    /// With its count of digits.
    Number(i32, usize),
    Month(i32),
    Span(Span),
    /// The word "period", which says nothing of its length.
    Period,
    Latest,
    Ago,
    Minus,
}

/// Words that say that a column holds demand, as in `Issues Jan-25`.
const FILLERS: [&str; 24] = [
    "actual",
    "actuals",
    "commencing",
    "consumption",
    "demand",
    "demands",
    "ending",
    "failures",
    "for",
    "in",
    "issued",
    "issues",
    "of",
    "pcs",
    "qty",
    "quantity",
    "removals",
    "sales",
    "st",
    "sum",
    "th",
    "units",
    "usage",
    "used",
];

/// Each month in English, German, French, Spanish, Italian, Dutch and Portuguese.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
];

impl Label {
    const LONGEST: usize = 48;

    pub(super) fn day(day: Date) -> Self {
        Self::Day([Some(day); 2])
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim()).filter(|text| text.len() <= Self::LONGEST)?.to_lowercase();
        let text = without_time(&text);
        // Alone, this is today's stock.
        let tokens = tokens(text).filter(|_| text != "current")?;
        if let Some(ago) = Self::relative(&tokens) {
            return Some(ago);
        }
        let tokens: Vec<_> = tokens.into_iter().filter(|token| *token != Token::Minus).collect();
        Self::absolute(&tokens, text.contains('.'))
    }

    /// The `count`th week, month or quarter of a year.
    pub(super) fn within(span: Span, year: i32, count: i32) -> Option<Self> {
        let new_year = day(year, 1, 1)?;
        let first_day = match span {
            Span::WEEK => {
                ISOWeekDate::new(new_year.year(), count.try_into().ok()?, Weekday::Monday)
                    .ok()?
                    .date()
            }
            Span::Months(months @ (1 | 3)) if (1..=12 / months).contains(&count) => {
                day(year, (count - 1) * months + 1, 1)?
            }
            _ => return None,
        };
        Some(Self::Dated(span, span.index_of(first_day)))
    }

    fn relative(tokens: &[Token]) -> Option<Self> {
        use Token::{Ago, Latest, Minus, Number, Period};
        Some(match *tokens {
            [Latest] | [Latest, Period] | [Period] => Self::Ago(None, 0),
            [Latest, Token::Span(span)] => Self::Ago(Some(span), 0),
            [Latest | Period, Minus, Number(back, ..=3)]
            | [Latest, Period, Minus, Number(back, ..=3)]
            | [Minus, Number(back, ..=3)]
            | [Number(back, ..=3), Period, Ago] => Self::Ago(None, back),
            // `FY-24` is a year, and `Week-12` is the twelfth.
            [Token::Span(span @ Span::MONTH), Minus, Number(back, ..=3)]
            | [Latest, Token::Span(span), Minus, Number(back, ..=3)]
            | [Number(back, ..=3), Token::Span(span), Ago] => Self::Ago(Some(span), back),
            _ => return None,
        })
    }

    fn absolute(tokens: &[Token], has_dots: bool) -> Option<Self> {
        use Token::{Month, Number, Period, Span as Unit};
        match *tokens {
            [Number(number, 8)] => {
                day(number / 10_000, number / 100 % 100, number % 100).map(Self::day)
            }
            [Number(number, 6)] => Self::within(Span::MONTH, year(number / 100, 4)?, number % 100),
            [Number(number, 4)] | [Unit(Span::YEAR), Number(number, 4)]
                if year(number, 4).is_some() =>
            {
                Some(Self::Dated(Span::YEAR, number))
            }
            [Number(number, ..=4)] | [Period, Number(number, ..=4)] => {
                Some(Self::Counted(None, number))
            }
            [Unit(span), Number(number, ..=4)] => Some(Self::Counted(Some(span), number)),
            [Month(month)] => Some(Self::Counted(Some(Span::MONTH), month)),
            [Month(month), Number(number, digits)]
            | [Number(number, digits), Month(month)]
            | [Number(number, digits @ 4), Number(month, ..=2)]
            | [Number(month, ..=2), Number(number, digits @ 4)] => {
                Self::within(Span::MONTH, year(number, digits)?, month)
            }
            // `01/24`, but not the number 1.24.
            [Number(month, 2), Number(number, 2)] if !has_dots => {
                Self::within(Span::MONTH, year(number, 2)?, month)
            }
            [Unit(span), Number(count, ..=2), Number(number, digits)]
            | [Unit(span), Number(count, ..=2), Unit(Span::YEAR), Number(number, digits)]
            | [Unit(Span::YEAR), Number(number, digits), Unit(span), Number(count, ..=2)]
            | [Number(count, 1), Unit(span @ Span::QUARTER), Number(number, digits)]
            | [Number(number, digits), Unit(span), Number(count, ..=2)] => {
                Self::within(span, year(number, digits)?, count)
            }
            [Number(number, digits @ 4), Number(month, ..=2) | Month(month), Number(of, ..=2)]
            | [Number(of, ..=2), Month(month), Number(number, digits)]
            | [Month(month), Number(of, ..=2), Number(number, digits)] => {
                day(year(number, digits)?, month, of).map(Self::day)
            }
            [Number(first, ..=2), Number(second, ..=2), Number(number, digits)] => {
                let year = year(number, digits)?;
                // Whoever writes dots puts the day first.
                let readings =
                    [day(year, second, first), day(year, first, second).filter(|_| !has_dots)];
                (readings != [None; 2]).then_some(Self::Day(readings))
            }
            [Unit(Span::WEEK), ref rest @ ..] => {
                Self::absolute(rest, has_dots).filter(|label| matches!(label, Self::Day(_)))
            }
            _ => None,
        }
    }
}

/// `2024-01-31` of `2024-01-31t08:00:00z` or `2024-01-31 8:00 am`.
fn without_time(text: &str) -> &str {
    let before_colon = text.split_once(':').map(|parts| parts.0);
    let before_hour = before_colon
        .and_then(|it| it.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix([' ', 't']));
    before_hour.unwrap_or(text)
}

/// Unset if the text has a word or a sign that no period has.
fn tokens(mut text: &str) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let run = |belongs: fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());
        let length = match first {
            '0'..='9' => run(|c| c.is_ascii_digit()),
            _ if first.is_alphabetic() => run(char::is_alphabetic),
            _ => first.len_utf8(),
        };
        let piece;
        (piece, text) = text.split_at(length);
        match first {
            '0'..='9' => tokens.push(Token::Number(piece.parse().ok()?, length)),
            '-' | '−' | '–' => tokens.push(Token::Minus),
            '.' | '/' | '_' | ',' | '\'' | '’' | '(' | ')' | '#' => {}
            _ if first.is_whitespace()
                || FILLERS.contains(&piece)
                || matches!(piece, "nd" | "rd") => {}
            _ => tokens.push(word(piece)?),
        }
    }
    Some(tokens)
}

fn word(word: &str) -> Option<Token> {
    let is_month = |names: &&str| {
        word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
    };
    match word {
        "p" | "per" | "period" | "periods" | "t" => Some(Token::Period),
        "latest" | "last" | "current" | "this" => Some(Token::Latest),
        "ago" => Some(Token::Ago),
        _ => (Span::from_word(word).map(Token::Span))
            .or_else(|| Some(Token::Month(MONTHS.iter().position(is_month)? as i32 + 1))),
    }
}

/// Two digits are a year from 1970 to 2069.
fn year(number: i32, digits: usize) -> Option<i32> {
    match (digits, number) {
        (2, 70..) => Some(1900 + number),
        (2, _) => Some(2000 + number),
        (4, 1950..=2199) => Some(number),
        _ => None,
    }
}

fn day(year_number: i32, month: i32, day: i32) -> Option<Date> {
    Date::new(year(year_number, 4)? as i16, month as i8, day as i8).ok()
}

/// Whether a file writes the day or the month first. It indexes a day's two readings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

impl Order {
    /// Reads all `days` in one order: the one chosen, or else the one that they show. `place` names
    /// one of them in a message.
    pub(super) fn settle(
        days: &[[Option<Date>; 2]],
        chosen: Option<Self>,
        place: impl Fn(usize) -> String,
    ) -> Result<Vec<Date>, String> {
        let read = |order: Self| -> Result<Vec<Date>, usize> {
            days.iter().enumerate().map(|(index, day)| day[order as usize].ok_or(index)).collect()
        };
        if let Some(order) = chosen {
            return read(order)
                .map_err(|bad| format!("{} is no date in the order of --date-order", place(bad)));
        }
        // The firsts of months are far likelier than the first twelve days of January.
        let are_firsts = |days: &[Date]| days.iter().all(|day| day.day() == 1);
        match (read(Self::DayFirst), read(Self::MonthFirst)) {
            (Ok(days), Err(_)) | (Err(_), Ok(days)) => Ok(days),
            (Ok(days), Ok(others)) if days == others || are_firsts(&days) => Ok(days),
            (Ok(_), Ok(days)) if are_firsts(&days) => Ok(days),
            (Ok(days), Ok(others)) => {
                let open = days.iter().zip(&others).position(|(a, b)| a != b).unwrap_or(0);
                Err(format!(
                    "{} may be {} or {}; add --date-order dmy or --date-order mdy",
                    place(open),
                    days[open],
                    others[open],
                ))
            }
            (Err(first), Err(second)) => Err(format!(
                "{} has the month first, but {} the day; write all dates alike",
                place(first),
                place(second),
            )),
        }
    }
}
