//! The way back from a stock point's field to its place in the file.

use super::layout::Layout;

/// Where each part of a system came from.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    rows: Vec<u32>,
    /// A field's name, and a column or option that fed it.
    feeds: Vec<(&'static str, String)>,
}

impl Origin {
    pub(super) fn new(rows: Vec<u32>, layout: &Layout<'_>) -> Self {
        let feeds = layout.inputs.iter().map(|i| (i.column.field().name(), i.label.clone()));
        Self { rows, feeds: feeds.collect() }
    }

    /// Where `field` of `stock_points[index]` came from, such as `row 4, column "TAT (days)"`.
    ///
    /// `field` may be a path into a cost curve, or empty for the whole row.
    pub(crate) fn place(&self, index: usize, field: &str) -> String {
        let row = match self.rows.get(index) {
            Some(row) => format!("row {row}"),
            None => format!("stock point {}", index.saturating_add(1)),
        };
        let field = field.split(['.', '[']).next().unwrap_or_default();
        let feeds = self.feeds.iter().filter(|(name, _)| *name == field);
        let labels: Vec<_> = feeds.map(|(_, label)| label.as_str()).collect();
        match (field, &labels[..]) {
            ("", _) => row,
            (_, []) => format!("{row}, {field} (no such column)"),
            _ => format!("{row}, {}", labels.join(" and ")),
        }
    }
}
