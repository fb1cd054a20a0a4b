//! The differences between two jobs, whole, for scripts.

use super::print::listing::{Column, Listed};
use crate::api::v1::{Change, FieldChange};
use crate::report::changes::{kind, split};
use crate::table::Cell;

/// A value as what it is. A name such as 007 stays text, as does a seed too long for a spreadsheet.
fn value(change: &Change, side: fn(&FieldChange) -> &str) -> Cell {
    const EXACT_DIGITS: usize = 15;
    let Some(field) = change.fields.first() else { return Cell::Empty };
    let text = side(field);
    let name = field.field.rsplit('.').next().unwrap_or_default();
    let is_name = matches!(name, "item" | "site" | "supplier" | "shop" | "time_unit");
    let is_long = text.len() > EXACT_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
    match (text.parse::<f64>(), text.parse::<bool>()) {
        _ if is_name || is_long => text.into(),
        (Ok(number), _) if number.is_finite() => number.into(),
        (_, Ok(truth)) => truth.into(),
        _ => text.into(),
    }
}

impl Listed for Change {
    const PLURAL: &str = "changes";
    const COLUMNS: &[Column<Self>] = &[
        ("part", |change| change.part.as_str().into()),
        ("item", |change| change.item.as_str().into()),
        ("site", |change| change.site.as_str().into()),
        ("detail", |change| change.detail.as_str().into()),
        ("field", |change| change.fields.first().map(|field| field.field.as_str()).into()),
        ("before", |change| value(change, |field| &field.before)),
        ("after", |change| value(change, |field| &field.after)),
        ("kind", |change| Cell::Text(kind(change))),
    ];

    fn split(self) -> Vec<Self> {
        split(self)
    }
}
