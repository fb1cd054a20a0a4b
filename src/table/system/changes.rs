//! A table of changes to a stored system: the cells that are filled, and nothing worked out.

use prost_types::FieldMask;

use super::origin::Fed;
use super::{Origin, Sheets};
use crate::api::v1;
use crate::table::columns::{Column, Field};
use crate::table::findings::{Findings, TableError, ignore_option};

/// What was read. `origin` numbers the changes.
pub(crate) struct Changes {
    pub(crate) changes: Vec<v1::StockPointChange>,
    pub(crate) time_unit: String,
    pub(crate) reading: v1::TableReading,
    pub(crate) origin: Origin,
}

impl Sheets<'_> {
    pub(in crate::table) fn changes(
        &self,
        time_unit: String,
        mut findings: Findings,
    ) -> Result<Changes, TableError> {
        self.refuse_what_needs_other_rows(&mut findings);
        findings.stop_at_problems()?;
        let source = &self.sources[0];
        let own = source.frame.series.iter().map(|series| (series, Some(0)));
        let columns: Vec<_> = own.chain(self.settings.series.iter().map(|it| (it, None))).collect();
        let change = |index: usize| {
            let (mut point, mut paths) = (v1::StockPoint::default(), Vec::new());
            for (series, sheet) in &columns {
                let entry = series.input.column.entry();
                if let Some(datum) = series.data[sheet.map_or(0, |_| index)].filled()
                    && !matches!(entry.field, Field::None)
                {
                    self.pool.fill(entry.field, datum, &mut point);
                    let is_name = matches!(entry.column, Column::Item | Column::Site);
                    paths.extend((!is_name).then(|| entry.name.to_owned()));
                }
            }
            v1::StockPointChange {
                stock_point: Some(point),
                update_mask: Some(FieldMask { paths }),
            }
        };
        let feeds = columns.iter().map(|&(series, sheet)| Fed {
            column: series.input.column,
            sheet,
            label: series.input.label.clone(),
        });
        let sheets = vec![(String::new(), source.frame.rows.clone())];
        Ok(Changes {
            changes: (0..source.frame.rows.len()).map(change).collect(),
            time_unit,
            reading: v1::TableReading {
                format: source.grid.form(),
                header_row: source.heading.number,
                columns: self.readings(),
                warnings: findings.warnings,
                notes: findings.notes,
            },
            origin: Origin { sheets, feeds: feeds.collect(), first_added: None },
        })
    }

    fn refuse_what_needs_other_rows(&self, findings: &mut Findings) {
        if self.sources.len() > 1 {
            findings.refuse("a patch is one table; name its sheet, as in --sheet NAME");
        }
        if self.sources.iter().any(|source| source.heading.claim.is_some()) {
            findings.refuse("a demand history is fitted with all rows, so put the whole system");
        }
        for input in self.series().map(|series| &series.input) {
            let remedy = match input.column.entry().field {
                Field::Feeds(other) => format!("Give {} itself", other.name()),
                Field::None if input.column != Column::TimeUnit => "Put the whole system".into(),
                Field::Assemblies => "Put the whole system".into(),
                Field::Name(..) | Field::Number(..) | Field::Curve(..) | Field::None => continue,
            };
            findings.refuse(format_args!(
                "{}: a patch works nothing out from other columns. {remedy}, or add {}",
                input.label,
                ignore_option(&input.header)
            ));
        }
    }
}
