//! Users' text, kept from acting on the terminal or spreadsheet that shows it.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Characters of a cell that a message repeats.
const QUOTED_CHARS: usize = 60;

/// `text` with its control, escape and text-direction characters spelt out, such as `\u{1b}`.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(acts_on_terminal) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if acts_on_terminal(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(shown)
}

fn acts_on_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` for a message: in quotes, printable and short.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("\"{}...\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// Names for a message: in quotes, and no more than fifty.
pub(super) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter();
    let first: Vec<_> = names.by_ref().take(50).map(|name| quoted(name.as_ref())).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// Lower-case words with spaces between. `(` stands for any opening bracket, and `per` for `/`.
pub(super) fn spaced(header: &str) -> String {
    let mut spaced = String::new();
    for c in header.nfkc().flat_map(char::to_lowercase) {
        match c {
            '(' | '[' | '{' => spaced.push('('),
            '/' => spaced.push_str(" per "),
            '#' => spaced.push_str(" no "),
            '%' | '$' | '€' | '£' | '¥' | '₹' | '₩' => spaced.extend([' ', c, ' ']),
            c if c.is_alphanumeric() => spaced.push(c),
            _ => spaced.push(' '),
        }
    }
    format!(" {spaced} ").replace(" a per c ", " aircraft ")
}

/// A header in lower case with only its letters, digits and signs, for telling two apart.
pub(super) fn plain(header: &str) -> String {
    spaced(header).replace([' ', '('], "")
}

/// A lone dash, which stands for an empty cell.
pub(super) fn is_dash(text: &str) -> bool {
    matches!(text, "-" | "–" | "—" | "－" | "−")
}

/// `text` without the blanks around it, counting those that cannot be seen.
pub(super) fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
        }),
    }
}

/// Text that is wrapped in its cell, as one line.
pub(super) fn one_line(text: &str) -> Cow<'_, str> {
    const BREAKS: [char; 3] = ['\n', '\r', '\t'];
    if !text.contains(BREAKS) {
        return text.into();
    }
    let lines = text.split(BREAKS).map(str::trim).filter(|line| !line.is_empty());
    lines.collect::<Vec<_>>().join(" ").into()
}

/// One spelling for names that look alike: on one line, accents composed, and no-break spaces
/// made plain.
pub(super) fn normalised(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return name.into();
    }
    let plain_space = |c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c };
    one_line(name).nfc().map(plain_space).collect::<String>().into()
}

/// Whether a CSV cell needs an apostrophe in front to keep a spreadsheet from running it.
///
/// Text that already has one gets another, so that reading can always take one off.
pub(super) fn looks_like_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// The text inside the two guards that CSV writers use against spreadsheets: `'=A1` and `="007"`.
pub(super) fn unguarded(text: &str) -> &str {
    match text.as_bytes().first() {
        Some(b'\'') if looks_like_formula(text) => &text[1..],
        Some(b'=') => text.strip_prefix("=\"").and_then(|t| t.strip_suffix('"')).unwrap_or(text),
        _ => text,
    }
}
