//! Each form of file is compared with the clean file, whose own reading is checked field by field.

mod columns;
mod forms;
mod habits;
mod histories;
mod joins;
mod logs;
mod output;
mod properties;
mod workbooks;

use super::*;

const CLEAN: &str = include_str!("../../../tests/fixtures/tables/clean.csv");
const TRADE_WORDS: &str = include_str!("../../../tests/fixtures/tables/trade-words.csv");
const FORMATTED: &[u8] = include_bytes!("../../../tests/fixtures/tables/formatted.xlsx");
const OTHER_KINDS: [(&str, &[u8]); 3] = [
    ("xls", include_bytes!("../../../tests/fixtures/tables/formatted.xls")),
    ("xlsb", include_bytes!("../../../tests/fixtures/tables/formatted.xlsb")),
    ("ods", include_bytes!("../../../tests/fixtures/tables/formatted.ods")),
];
const LIMITS: Limits = Limits { rows: 1000, expanded_bytes: 1 << 20 };

fn table_with(content: impl AsRef<[u8]>, options: &v1::TableOptions) -> Table {
    read(content.as_ref(), options, LIMITS).unwrap_or_else(|error| panic!("{error}"))
}

fn table(content: impl AsRef<[u8]>) -> Table {
    table_with(content, &v1::TableOptions::default())
}

fn points(content: impl AsRef<[u8]>) -> Vec<v1::StockPoint> {
    table(content).system.stock_points
}

fn refusal_with(content: impl AsRef<[u8]>, options: &v1::TableOptions) -> String {
    read(content.as_ref(), options, LIMITS).expect_err("the file should be refused").to_string()
}

fn refusal(content: impl AsRef<[u8]>) -> String {
    refusal_with(content, &v1::TableOptions::default())
}

fn setting(columns: &[(&str, &str)]) -> v1::TableOptions {
    let set_columns =
        columns.iter().map(|&(header, value)| (header.into(), value.into())).collect();
    v1::TableOptions { set_columns, ..Default::default() }
}

/// A table whose rows are a site of their own and then `rest`.
fn numbered(header: &str, rest: &str, rows: usize) -> String {
    (0..rows).fold(format!("{header}\n"), |file, row| format!("{file}S{row}{rest}\n"))
}

fn csv_of(sheet: &Sheet) -> String {
    let mut bytes = Vec::new();
    write_csv(sheet, &mut bytes, true).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in {message:?}");
    }
}

#[test]
fn the_clean_file_gives_its_fields() {
    let Table { system, reading, .. } = table(CLEAN);
    let expected = v1::StockPoint {
        item: "00123".into(),
        site: "Zürich Nord".into(),
        supplier: "Dépôt".into(),
        failure_rate: 0.125,
        local_repair_probability: Some(0.3),
        transit_time: 5.0,
        channels: Some(1),
        repair_time: Some(2.5),
        unit_price: Some(12500.5),
        holding_cost: Some(6.85),
        min_fill_rate: Some(0.95),
        ..Default::default()
    };
    assert_eq!((system.stock_points.len(), &system.stock_points[1]), (5, &expected));
    assert_eq!(system.stock_points[0].local_repair_probability, None);
    assert_eq!(system.stock_points[2].local_repair_probability, Some(0.0));
    assert_eq!((&*reading.format, reading.header_row), ("CSV, UTF-8, commas", 1));
    assert_eq!((reading.columns.len(), reading.warnings.len()), (11, 0));
}

#[test]
fn a_field_leads_back_to_its_row_and_column() {
    let origin = table_with(TRADE_WORDS, &setting(&[("min_stock", "1")])).origin;
    assert_eq!(origin.place(1, "repair_time"), "row 6, column \"TAT (weeks)\"");
    assert_eq!(origin.place(0, "min_stock"), "row 5, set column \"min_stock\"");
    assert_eq!(origin.place(2, "channels"), "row 7, channels (no such column)");
    assert_eq!(origin.place(2, ""), "row 7");
    assert_mentions(&origin.place(1, "failure_rate"), &["MTBUR [h]", "Flight hours per year"]);
    let origin = table("site,holding_cost_curve\nA,1:2").origin;
    let place = origin.place(0, "holding_cost_curve.breakpoints[0].units");
    assert_eq!(place, "row 2, column \"holding_cost_curve\"");
}

#[test]
fn all_problems_are_counted_and_the_first_are_listed() {
    let file = numbered("site,stock", ",many", 100);
    let error = read(file.as_bytes(), &Default::default(), LIMITS).unwrap_err();
    assert_eq!((error.problems.len(), error.count), (5, 100));
    assert_mentions(&error.to_string(), &["row 2, column \"stock\": \"many\"", "and 95 more"]);
}

#[test]
fn the_row_limit_is_exact() {
    let file = |rows| numbered("site", "\n", rows);
    assert_eq!(points(file(LIMITS.rows)).len(), LIMITS.rows);
    assert_mentions(&refusal(file(LIMITS.rows + 1)), &["row 2002", "1000 rows"]);
}
