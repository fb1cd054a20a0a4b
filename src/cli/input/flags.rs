//! The flags that say how to read a table, and the file that keeps them for the next export.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::api::v1;
use crate::cli::print::json;
use crate::cli::values;

#[derive(Args)]
#[command(next_help_heading = "Reading the table")]
pub(in crate::cli) struct TableFlags {
    /// Further tables, such as sites or stock, to join to the first by the names in them
    #[arg(value_name = "MORE", help_heading = None)]
    pub(super) joined: Vec<PathBuf>,
    /// Read their header as our column, with any unit or factor: "Durchlauf=repair_time (days)",
    /// "Price (k$)=unit_price*1000". May be repeated
    #[arg(long, value_name = "HEADER=COLUMN", value_parser = mapping)]
    map: Vec<(String, String)>,
    /// Give every row this value, such as min_fill_rate=95%. May be repeated
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = values::pair)]
    set: Vec<(String, String)>,
    /// Leave this column unread. May be repeated
    #[arg(long, value_name = "HEADER")]
    ignore_column: Vec<String>,
    /// Convert to this unit, and assume it where a header names none: minute, hour, day, week,
    /// month or year
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// A worksheet to read. May be repeated [default: all that hold a table]
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// A text file's encoding, such as windows-1252, where it is not UTF-8 or UTF-16
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The decimal mark, where the file's numbers leave it open
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal_mark: Option<String>,
    /// A history's period, where its columns are only numbered or its rows are dated
    #[arg(long, value_name = "LENGTH", value_parser = ["day", "week", "month", "quarter", "year"])]
    period: Option<String>,
    /// The order of a history's dates, where they leave it open
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// Keep a history's last period, or leave it out [default: as its dates and its total show]
    #[arg(long, value_name = "STATE", value_parser = ["whole", "unfinished"])]
    last_period: Option<String>,
    /// Count the blanks before a part's first use as periods without demand
    #[arg(long)]
    blanks_are_zero: bool,
    /// Take the flags above from a file that --save-mapping wrote. Those given here come first
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// Once the table has been read, save the flags above for its next export
    #[arg(long, value_name = "FILE")]
    save_mapping: Option<PathBuf>,
    /// Whether the plan is to be written beside the tables' own columns.
    #[arg(skip)]
    pub(in crate::cli) keeps_columns: bool,
}

/// A header may hold an equals sign, and a column's name cannot.
fn mapping(text: &str) -> Result<(String, String), String> {
    let pair = text.rsplit_once('=').ok_or("write it as \"Their header=our_column\"")?;
    Ok((pair.0.trim().to_owned(), pair.1.trim().to_owned()))
}

impl TableFlags {
    pub(in crate::cli) fn options(&self) -> Result<v1::TableOptions> {
        let mut options = self.mapping.as_ref().map_or(Ok(Default::default()), saved)?;
        for (header, _) in &self.map {
            options.ignore_columns.retain(|ignored| ignored != header);
        }
        options.column_mappings.extend(self.map.iter().cloned());
        options.set_columns.extend(self.set.iter().cloned());
        options.ignore_columns.extend(self.ignore_column.iter().cloned());
        if let Some((first, others)) = self.sheet.split_first() {
            (options.sheet, options.more_sheets) = (first.clone(), others.to_vec());
        }
        let mut history = options.history.take().unwrap_or_default();
        history.blanks_are_zero |= self.blanks_are_zero;
        for (field, flag) in [
            (&mut history.period, &self.period),
            (&mut history.date_order, &self.date_order),
            (&mut history.last_period, &self.last_period),
            (&mut options.time_unit, &self.time_unit),
            (&mut options.encoding, &self.encoding),
            (&mut options.decimal_mark, &self.decimal_mark),
        ] {
            flag.iter().for_each(|flag| field.clone_from(flag));
        }
        options.history = Some(history).filter(|it| *it != Default::default());
        Ok(options)
    }

    pub(super) fn save(&self, options: &v1::TableOptions) -> Result<()> {
        let Some(path) = &self.save_mapping else { return Ok(()) };
        let file = path.display();
        ensure!(!path.exists() || saved(path).is_ok(), "{file} exists, and is no mapping file");
        let mut text = Vec::new();
        json::write(options, &mut text)?;
        std::fs::write(path, text).with_context(|| format!("cannot write {file}"))
    }
}

fn saved(path: &PathBuf) -> Result<v1::TableOptions> {
    let file = path.display();
    let content = std::fs::read(path).with_context(|| format!("cannot read {file}"))?;
    let text = super::unicode_text(&content);
    text.and_then(|text| super::from_json(text.as_bytes()))
        .with_context(|| format!("{file} is no mapping file, such as --save-mapping writes"))
}
