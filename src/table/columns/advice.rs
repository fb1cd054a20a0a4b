//! What to say of headers that name no column.

use super::catalogue::{CATALOGUE, Column};
use super::column::Kind;
use super::heading::{Header, Heading};
use super::layout::Layout;
use super::meaning::{MAX_HEADER_BYTES, is_unit_word};
use crate::table::findings::{Findings, ignore_option, map_option};
use crate::table::text::{listed, plain, quoted, spaced};
use crate::table::unit::{TimeUnit, Unit};

/// Phrases that give a header a meaning which none of our columns has, and what to say of them.
const OTHER_MEANINGS: [(&str, &str); 4] = [
    (
        "life limit, life limited, hard time, service life, shelf life, design life, useful life, \
         life, tbo, overhaul, overhauls, since, interval, warranty",
        "a life limit or a scheduled interval is not an MTBF",
    ),
    (
        "min, max, minimum, maximum, reorder, rop, roq, eoq, moq, safety stock, order qty, \
         order quantity",
        "an ERP's Min, Max and reorder levels are its current policy, not limits on the plan",
    ),
    ("bin, shelf, rack, storage, vendor, manufacturer, oem, cage", ""),
    (
        "description, name, date, last, next, value, class, code, category, status, type, id, \
         comment, comments, note, notes, remarks, total, ytd, deviation, sd, std dev",
        "",
    ),
];

/// Why `header` is none of our columns, if that is plain. Empty: it needs no saying.
fn other_meaning(header: &str) -> Option<&'static str> {
    let spaced = spaced(header);
    let name = spaced.split('(').next().unwrap_or_default();
    let words = format!(" {} ", name.split_whitespace().collect::<Vec<_>>().join(" "));
    let has =
        |phrases: &str| phrases.split(", ").any(|phrase| words.contains(&format!(" {phrase} ")));
    let (phrases, reason) = OTHER_MEANINGS.iter().find(|(phrases, _)| has(phrases))?;
    // "TAT max" is the end of a range, and no policy.
    let is_range =
        phrases.starts_with("min,") && has("tat, time, mtbf, mtbur, demand, price, rate");
    Some(if is_range { "" } else { reason })
}

/// The columns that an unknown header may stand for. `has` tells which the table has already.
pub(super) fn lookalikes(header: &str, has: impl Fn(Column) -> bool) -> Vec<Column> {
    if header.len() > MAX_HEADER_BYTES {
        return Vec::new();
    }
    let spaced = spaced(header);
    let name = spaced.split('(').next().unwrap_or_default();
    let words: Vec<_> = name.split_whitespace().collect();
    let unit_start = words.iter().skip(1).position(|word| is_unit_word(word) || *word == "in");
    let key = words[..unit_start.map_or(words.len(), |at| at + 1)].concat();
    let means_other = other_meaning(header).is_some();
    // "Days between failures" holds a word of the failure rate, but is its inverse.
    let is_interval = words.contains(&"between");

    let closeness = CATALOGUE.iter().filter_map(|entry| {
        // "Utilisation (%)" is how busy something is.
        if entry.kind == Kind::Usage && spaced.contains('%') {
            return None;
        }
        let is_absent = !has(entry.column)
            && (entry.column != Column::InstalledUnits || !has(Column::FleetSize));
        let sure = |column: Column| column.entry().keys().filter(|key| key.1 == 0).map(|key| key.0);
        let alike = sure(entry.column).filter(|word| word.len().abs_diff(key.len()) <= 2);
        let misspelt = alike.filter_map(|word| {
            // Short words are near many others: "size" is not "site", nor "repair type" a time.
            let allowed = match word.len() {
                12.. if !means_other || word.starts_with('m') => 2,
                8.. if !means_other || word.starts_with('m') => 1,
                4.. => usize::from(is_absent && !means_other && entry.kind != Kind::Name),
                _ => 0,
            };
            Some(strsim::osa_distance(&key, &word)).filter(|slips| *slips <= allowed)
        });
        let hinter = match entry.column {
            Column::Mtbf if is_interval => Column::FailureRate,
            Column::FailureRate if is_interval => return None,
            column => column,
        };
        let holds_name = sure(hinter).any(|word| word.len() >= 8 && key.contains(&word))
            || words.iter().any(|word| is_trade_term(word, entry.column));
        // "Cost of failures" and "Supplier rating" hold a name too.
        let is_about_it = entry.kind != Kind::Name
            && (entry.kind.is_money() || !words.iter().any(|w| matches!(*w, "cost" | "price")));
        let is_hinted = entry.doubtful.split(',').any(|word| !key.is_empty() && plain(word) == key)
            || !means_other && holds_name && is_about_it;
        Some((misspelt.min().or((is_absent && is_hinted).then_some(3))?, entry.column))
    });
    let closeness: Vec<_> = closeness.collect();
    let closest = closeness.iter().map(|(distance, _)| *distance).min();
    closeness.into_iter().filter(|(d, _)| Some(*d) == closest).map(|(_, column)| column).collect()
}

/// An abbreviation that gives a header away wherever it stands, as in "Contract TAT".
fn is_trade_term(word: &str, column: Column) -> bool {
    matches!(word, "tat" | "ost" | "mtbf" | "mtbur" | "nrts" | "qpa" | "scrap")
        && Column::from_key(word).is_some_and(|(named, _)| named == column)
}

/// Stops at unknown headers that may be ours, and warns of the rest. `has` tells which columns
/// any sheet or option gives.
pub(in crate::table) fn judge_unknown(
    heading: &Heading,
    layout: &Layout,
    has: &dyn Fn(Column) -> bool,
    findings: &mut Findings,
) {
    let stands_in = |column: Column| {
        let serves = |other: Column| {
            other.overlaps(column) || other.is_service_floor() && column.is_service_floor()
        };
        CATALOGUE.iter().any(|entry| serves(entry.column) && has(entry.column))
    };
    let headers = || layout.unknown.iter().map(|header| header.text.as_str());
    for header in headers().take(300) {
        let options = lookalikes(header, stands_in).into_iter().map(|column| {
            format!("If it is {}, add {}", column.meaning(), map_option(header, column.name()))
        });
        let options: Vec<_> = options.collect();
        if !options.is_empty() {
            findings.refuse(format_args!(
                "row {}, column {}: not a known column. {}. If not, add {}",
                heading.number,
                quoted(header),
                options.join(". "),
                ignore_option(header)
            ));
        }
    }
    let (labels, others): (Vec<_>, Vec<_>) = layout.unknown.iter().partition(|it| is_label(it));
    if !labels.is_empty() {
        findings.note(format_args!("not read: {}", listed(labels.iter().map(|it| &it.text))));
    }
    let headers = || others.iter().map(|header| header.text.as_str());
    let reason = |header: &str| other_meaning(header).unwrap_or_default();
    let mut reasons: Vec<_> = headers().map(reason).collect();
    reasons.sort_unstable();
    reasons.dedup();
    for shared in reasons {
        let names = listed(headers().filter(|header| reason(header) == shared));
        match shared {
            "" => findings.warn(format_args!("unknown columns were not read: {names}")),
            _ => findings.warn(format_args!("{names} not read: {shared}")),
        }
    }
}

/// Whether the column holds words for people, which no plan could use.
fn is_label(header: &Header) -> bool {
    let words = ["description", "desc", "nomenclature", "comment", "comments", "notes", "remarks"];
    spaced(&header.text).split_whitespace().next_back().is_some_and(|last| words.contains(&last))
}

/// Without failures every plan is empty, and an unknown column most likely holds them.
pub(in crate::table) fn require_failures(
    heading: &Heading,
    layout: &Layout,
    findings: &mut Findings,
) {
    if layout.unknown.is_empty() && heading.is_table() {
        return;
    }
    let may_hold =
        |header: &&Header| header.is_over_number && other_meaning(&header.text).is_none();
    let candidates: Vec<_> = layout.unknown.iter().filter(may_hold).collect();
    let (subject, header) = match candidates[..] {
        [only] => (quoted(&only.text), only.text.as_str()),
        _ => ("one".into(), "HEADER"),
    };
    let reasons = layout.unknown.iter().filter_map(|header| {
        let reason = other_meaning(&header.text).filter(|reason| reason.contains("MTBF"))?;
        Some(format!(" {} does not: {reason}.", quoted(&header.text)))
    });
    findings.refuse(format_args!(
        "row {}: no column gives failures.{} If {subject} counts failures or demand, add {} with \
         its period; if it is a mean time between failures, add {}",
        heading.number,
        reasons.take(3).collect::<String>(),
        map_option(header, &with_example(header, Column::FailureRate)),
        map_option(header, &with_example(header, Column::Mtbf)),
    ));
}

/// The column's name with an example of a unit, unless `header` has one of its own to keep.
fn with_example(header: &str, column: Column) -> String {
    match spaced(header).split([' ', '(']).any(|word| TimeUnit::from_word(word).is_some()) {
        true => column.name().to_owned(),
        false => format!("{} {}", column.name(), Unit::example(column.kind())),
    }
}

pub(super) fn bad_unit(column: Column) -> String {
    let (name, example) = (column.name(), Unit::example(column.kind()));
    format!("the unit is not one that {name} can have, such as \"{name} {example}\"")
}

/// The option that would mend a header whose unit is not known.
pub(super) fn unit_remedy(header: &str, column: Column) -> String {
    let spaced = spaced(header);
    let has = |wanted: &[&str]| spaced.split([' ', '(']).any(|word| wanted.contains(&word));
    let (name, example) = (column.name(), Unit::example(column.kind()));
    let (case, target) = match column.kind() {
        Kind::Time if has(&["working", "work", "business", "workdays", "wd"]) => {
            ("For five working days a week", format!("{name} (days)*1.4"))
        }
        Kind::Money if has(&["k", "000", "000s", "thousand", "thousands", "keur", "kusd"]) => {
            ("For thousands", format!("{name}*1000"))
        }
        _ => (
            "Name its unit, with a factor such as *2 if need be; for example",
            format!("{name} {example}"),
        ),
    };
    format!("{case}, add {}; or add {}", map_option(header, &target), ignore_option(header))
}
