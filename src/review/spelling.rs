//! What a name says, however it is typed.

use unicode_normalization::UnicodeNormalization;

/// A name without what typing varies: case, width, full stops and runs of blanks.
pub(crate) fn loose_name(name: &str) -> String {
    if name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'.') {
        return name.to_ascii_lowercase();
    }
    let folded: String = name.nfkc().flat_map(char::to_lowercase).collect();
    // A point between digits is part of a number: 1.10 is not 110.
    let is_digit_at = |at: usize| folded[at..].starts_with(|c: char| c.is_ascii_digit());
    let kept = folded
        .char_indices()
        .filter(|(at, c)| !matches!(c, '.' | '。') || is_digit_at(at + c.len_utf8()));
    kept.map(|(_, c)| c).collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// How a name speaks of a total.
#[derive(Debug, PartialEq)]
pub(crate) enum Total {
    /// "Total", "Subtotal", "Average", "All sites".
    Alone,
    /// "East total" or "Total for East", with the rest of the name. It may be a true name.
    Of(String),
}

pub(crate) fn says_total(name: &str) -> Option<Total> {
    const WORDS: [&str; 16] = [
        "average",
        "mean",
        "total",
        "totals",
        "subtotal",
        "subtotals",
        "sum",
        "gesamt",
        "summe",
        "zwischensumme",
        "totaal",
        "totale",
        "合計",
        "小計",
        "합계",
        "소계",
    ];
    const PHRASES: [&str; 10] = [
        "grand total",
        "sub total",
        "overall",
        "overall total",
        "all sites",
        "all bases",
        "all locations",
        "all stations",
        "all parts",
        "all items",
    ];
    let is_among = |text: &str, all: &[&str]| all.iter().any(|it| it.eq_ignore_ascii_case(text));
    let words = name.split([' ', '-', ':', '*', '(', ')', '.']).filter(|word| !word.is_empty());
    let words: Vec<_> = words.collect();
    let of = |rest: &[&str]| Some(Total::Of(rest.join(" ")));
    match words[..] {
        [only] if is_among(only, &WORDS) => Some(Total::Alone),
        [] => None,
        [_] | [_, _] if is_among(&words.join(" "), &PHRASES) => Some(Total::Alone),
        [first, "for" | "of", ref rest @ ..] | [first, ref rest @ ..]
            if is_among(first, &WORDS) =>
        {
            of(rest)
        }
        [ref rest @ .., last] if is_among(last, &WORDS) => of(rest),
        _ => None,
    }
}
