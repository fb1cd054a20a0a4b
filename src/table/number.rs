//! Numbers as people write them: `1,234.5`, `1.234,5`, `1 234,5`, `95%`, `$12`, `12 EUR`.

use unicode_normalization::UnicodeNormalization;

use super::text::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub(super) fn from_option(option: &str) -> Result<Option<Self>, String> {
        match option {
            "" => Ok(None),
            "." => Ok(Some(Self::Point)),
            "," => Ok(Some(Self::Comma)),
            _ => Err(format!("--decimal-mark {} is neither \".\" nor \",\"", quoted(option))),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }

    /// This mark, and the one that then groups thousands.
    fn characters(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }
}

/// Each currency's code, and its other spellings. Several currencies share `$`, `¥` and `kr`.
const CURRENCIES: [(&str, &[&str]); 18] = [
    ("$", &["$"]),
    ("¥", &["¥"]),
    ("kr", &["kr"]),
    ("USD", &["usd", "us$"]),
    ("CAD", &["cad", "c$", "ca$"]),
    ("AUD", &["aud", "a$", "au$"]),
    ("BRL", &["brl", "r$"]),
    ("EUR", &["eur", "€"]),
    ("GBP", &["gbp", "£"]),
    ("JPY", &["jpy", "円"]),
    ("CNY", &["cny", "rmb", "元"]),
    ("INR", &["inr", "₹"]),
    ("KRW", &["krw", "₩"]),
    ("CHF", &["chf"]),
    ("PLN", &["pln", "zł"]),
    ("SEK", &["sek"]),
    ("NOK", &["nok"]),
    ("DKK", &["dkk"]),
];

/// The currency that a lower-case sign or code stands for.
pub(super) fn currency(word: &str) -> Option<&'static str> {
    CURRENCIES.iter().find(|(_, spellings)| spellings.contains(&word)).map(|(code, _)| *code)
}

/// Whether two signs can stand for one currency, as `$` and `CAD` can.
pub(super) fn may_be_same_currency(a: &str, b: &str) -> bool {
    let covers = |sign, code| {
        matches!(
            (sign, code),
            ("$", "USD" | "CAD" | "AUD" | "BRL")
                | ("¥", "JPY" | "CNY")
                | ("kr", "SEK" | "NOK" | "DKK")
        )
    };
    a == b || covers(a, b) || covers(b, a)
}

/// The value of bare digits with at most one `mark`, which nearly every cell is. Allocates nothing.
pub(super) fn parse_plain(text: &str, mark: Option<DecimalMark>) -> Option<f64> {
    const POWERS_OF_TEN: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let separator = mark.map(|mark| mark.characters().0);
    if text.len() < POWERS_OF_TEN.len() {
        let (mut digits, mut decimals) = (0_i64, None);
        let is_plain = text.bytes().enumerate().all(|(at, byte)| {
            if byte.is_ascii_digit() {
                digits = digits * 10 + i64::from(byte - b'0');
                return true;
            }
            Some(char::from(byte)) == separator && decimals.replace(text.len() - at - 1).is_none()
        });
        if is_plain && text.len() > usize::from(decimals.is_some()) {
            // Both are below 2⁵³ and so exact, which makes the quotient correctly rounded.
            return Some(decimals.map_or(digits as f64, |n| digits as f64 / POWERS_OF_TEN[n]));
        }
    }
    if mark != Some(DecimalMark::Point) {
        return None;
    }
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// A number taken apart, before its decimal mark is settled.
#[derive(Debug)]
pub(super) struct Written {
    negative: bool,
    /// Digits, marks and separators.
    digits: String,
    exponent: i32,
    pub(super) percent: bool,
    pub(super) currency: Option<&'static str>,
}

impl Written {
    pub(super) fn parse(text: &str) -> Option<Self> {
        // Superscripts and fractions would fold into digits, and 10³ is not 103.
        if text.chars().any(|c| c.is_numeric() && !matches!(c, '0'..='9' | '０'..='９')) {
            return None;
        }
        let text = text.nfkc().collect::<String>().to_lowercase().replace('−', "-");
        let start = text.find(|c: char| c.is_ascii_digit() || c == '.' || c == ',')?;
        let end = text.rfind(|c: char| c.is_ascii_digit())? + 1;
        let (before, body, after) = (&text[..start], text.get(start..end)?, text[end..].trim());
        let (digits, exponent) = body.split_once('e').unwrap_or((body, "0"));

        let signs = before.matches(['-', '+']).count();
        let before_sign = before.replace(['-', '+'], "");
        let affix = match (before_sign.trim(), after) {
            (affix, "") | ("", affix) if signs <= 1 => affix,
            _ => return None,
        };
        let (percent, currency) = match affix {
            "" => (false, None),
            "%" => (true, None),
            sign => (false, Some(currency(sign)?)),
        };
        let exponent = i32::from(exponent.parse::<i16>().ok()?);
        Some(Self {
            negative: before.contains('-'),
            digits: digits.into(),
            exponent,
            percent,
            currency,
        })
    }

    /// The value under `mark`, over 100 if `as_percent`. `None`: it is no number under that mark.
    pub(super) fn value(&self, mark: DecimalMark, as_percent: bool) -> Option<f64> {
        let (decimal, thousands) = mark.characters();
        let (whole, fraction) = self.digits.split_once(decimal).unwrap_or((&self.digits, ""));
        if !is_digits(fraction) {
            return None;
        }
        let whole = ungrouped(whole, thousands)?;
        let sign = if self.negative { "-" } else { "" };
        // Moving the exponent keeps 99.9% the same number as 0.999, which dividing would not.
        let exponent = self.exponent - if as_percent { 2 } else { 0 };
        let value: f64 = format!("{sign}{whole}.{fraction}e{exponent}").parse().ok()?;
        value.is_finite().then_some(value)
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of a whole number, if any separators in it part thousands (or India's lakhs).
fn ungrouped(whole: &str, thousands: char) -> Option<String> {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let groups: Vec<_> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let all_have = |digits: usize| middle.iter().all(|group| group.len() == digits);
    let is_grouped = (separator == thousands || matches!(separator, ' ' | '\'' | '’'))
        && groups.iter().all(|group| is_digits(group))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && (all_have(3) || separator == ',' && all_have(2))
        && last.len() == 3;
    is_grouped.then(|| groups.concat())
}
