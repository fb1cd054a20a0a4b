//! A workbook's number formats, so far as they bear on what a number means.

/// Longer codes are no spreadsheet's.
const MAX_CODE_CHARS: usize = 255;

/// How a number is shown.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::table) struct NumberFormat {
    /// 0.95 shows as 95%.
    pub(in crate::table) is_percent: bool,
    /// The number is a span of days, shown as hours and minutes.
    pub(in crate::table) is_duration: bool,
    /// The words and signs beside the digits, such as `wk` or `€`.
    pub(in crate::table) label: String,
    /// How the digits are laid out. Empty where that says nothing about a name.
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    /// A digit, or a zero where the number has none.
    Zero,
    /// A digit, where the number has one.
    Digit,
    Point,
    Exponent,
    Literal(char),
}

impl NumberFormat {
    /// Reads the section for positive numbers of a code such as `#,##0.00 "EUR";-#,##0.00 "EUR"`.
    pub(super) fn parse(code: &str) -> Self {
        let mut format = Self { is_duration: code.starts_with("[h]"), ..Self::default() };
        let code = code.replace("General", "#,");
        let mut letters = code.chars().take(MAX_CODE_CHARS).peekable();
        let mut is_amount = false;
        while let Some(letter) = letters.next().filter(|_| !format.is_duration) {
            let mut until = |end| letters.by_ref().take_while(|c| *c != end).collect::<String>();
            match letter {
                ';' => break,
                '"' => format.add_literal(&until('"')),
                // `[$€-407]` is a currency and a locale. Other brackets hold colours and conditions.
                '[' => {
                    let sign = until(']');
                    let sign = sign.strip_prefix('$').and_then(|sign| sign.split('-').next());
                    format.add_literal(sign.unwrap_or_default());
                }
                '\\' => format.add_literal(&String::from_iter(letters.next())),
                // These pad by the width of the next character, and do not show it.
                '_' | '*' => drop(letters.next()),
                '%' => format.is_percent = true,
                ',' | '/' | '@' => is_amount = true,
                '0' => format.pieces.push(Piece::Zero),
                '#' | '?' => format.pieces.push(Piece::Digit),
                '.' => format.pieces.push(Piece::Point),
                'E' | 'e' if letters.next_if(|c| matches!(c, '+' | '-')).is_some() => {
                    format.pieces.push(Piece::Exponent);
                }
                other => format.add_literal(&String::from(other)),
            }
        }
        format.label = format.label.trim_matches(|c: char| c.is_whitespace() || c == '-').into();
        if is_amount || format.is_percent {
            format.pieces.clear();
        }
        format
    }

    fn add_literal(&mut self, text: &str) {
        self.label.push_str(text);
        self.pieces.extend(text.chars().map(Piece::Literal));
    }

    /// The number as a name: as it is shown, so that 12345 may be `001-2345`, unless that rounds it.
    pub(in crate::table) fn name(&self, number: f64) -> String {
        self.shown_in_full(number).unwrap_or_else(|| number.to_string())
    }

    fn shown_in_full(&self, number: f64) -> Option<String> {
        if number < 0.0 || digits_in(&self.pieces) == 0 {
            return None;
        }
        let (mantissa, exponent) = split_at(&self.pieces, Piece::Exponent);
        let (whole, fraction) = split_at(mantissa, Piece::Point);
        let decimals = digits_in(fraction);
        let digits = match exponent {
            [] => format!("{number:.decimals$}"),
            _ => format!("{number:.decimals$e}"),
        };
        if digits.parse() != Ok(number) {
            return None;
        }
        let (digits, power) = digits.split_once('e').unwrap_or((&digits, "0"));
        let (whole_digits, fraction_digits) = digits.split_once('.').unwrap_or((digits, ""));
        let mut shown = filled(whole, whole_digits);
        let needed = fraction.iter().filter(|piece| **piece == Piece::Zero).count();
        let needed = needed.max(fraction_digits.trim_end_matches('0').len());
        if needed > 0 {
            shown = format!("{shown}.{}", filled(fraction, &fraction_digits[..needed]));
        }
        if !exponent.is_empty() {
            let (sign, power) = power.strip_prefix('-').map_or(('+', power), |power| ('-', power));
            shown = format!("{shown}E{sign}{}", filled(exponent, power));
        }
        Some(shown.trim().to_owned())
    }
}

fn digits_in(pieces: &[Piece]) -> usize {
    pieces.iter().filter(|piece| matches!(piece, Piece::Zero | Piece::Digit)).count()
}

fn split_at(pieces: &[Piece], mark: Piece) -> (&[Piece], &[Piece]) {
    let at = pieces.iter().position(|piece| *piece == mark);
    at.map_or((pieces, &[]), |at| (&pieces[..at], &pieces[at + 1..]))
}

/// `digits` set into their places from the right. The first place takes all that are left.
fn filled(pieces: &[Piece], digits: &str) -> String {
    let (mut digits, mut places) = (digits.chars().rev(), digits_in(pieces));
    let mut reversed = Vec::new();
    for piece in pieces.iter().rev() {
        match piece {
            Piece::Literal(letter) => reversed.push(*letter),
            Piece::Point => reversed.push('.'),
            Piece::Exponent => {}
            Piece::Zero | Piece::Digit => {
                reversed.extend(digits.next().or((*piece == Piece::Zero).then_some('0')));
                places -= 1;
                if places == 0 {
                    reversed.extend(digits.by_ref());
                }
            }
        }
    }
    reversed.into_iter().chain(digits).rev().collect()
}

/// The code of a format that a binary workbook names by number alone (ECMA-376, 18.8.30).
pub(super) fn built_in(number: u16) -> &'static str {
    match number {
        2 => "0.00",
        9 | 10 => "0%",
        11 => "0.00E+00",
        _ => "",
    }
}
