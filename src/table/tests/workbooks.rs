//! Workbooks. The fixtures were written by openpyxl (xlsx), SheetJS (xlsb) and LibreOffice (xls and
//! ods), which share no code with the reader.

use std::io::{Cursor, Read, Write};

use rust_xlsxwriter::Workbook;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::*;

/// The workbook with each of its parts passed through `change`.
pub(super) fn repacked(
    workbook: &[u8],
    mut change: impl FnMut(&str, Vec<u8>) -> Vec<u8>,
) -> Vec<u8> {
    let mut archive = ZipArchive::new(Cursor::new(workbook)).unwrap();
    let mut packed = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).unwrap();
        let name = String::from_utf8(part.name_raw().to_vec()).unwrap();
        let mut content = Vec::new();
        part.read_to_end(&mut content).unwrap();
        packed.start_file(&name, SimpleFileOptions::default()).unwrap();
        packed.write_all(&change(&name, content)).unwrap();
    }
    packed.finish().unwrap().into_inner()
}

fn with_text_replaced(from: &str, to: &str) -> Vec<u8> {
    repacked(FORMATTED, |_, part| String::from_utf8(part).unwrap().replace(from, to).into_bytes())
}

#[test]
fn a_formatted_workbook_gives_the_clean_result() {
    let Table { system, reading, origin } = table(FORMATTED);
    assert_eq!(system, table(CLEAN).system);
    assert_eq!((&*reading.format, reading.header_row), ("xlsx, sheet \"Parts\"", 3));
    assert_eq!(reading.warnings, [""; 0]);
    assert_eq!(origin.place(4, "site"), "row 8, column \"site\"");
}

/// Each has a title, a hidden sheet, formats for names, money and shares, and a covered value.
#[test]
fn every_kind_of_workbook_gives_what_it_shows() {
    for (kind, file) in OTHER_KINDS {
        let Table { system, reading, .. } = table(file);
        assert_eq!(system, table(CLEAN).system, "{kind}");
        assert_eq!(reading.format, format!("{kind}, sheet \"Parts\""));
        assert_eq!(reading.warnings, [""; 0], "{kind}");
    }
    assert_mentions(&refusal("<html><table><tr><td>item"), &["web page", ".xlsx"]);
}

#[test]
fn repeats_and_long_texts_are_refused_before_they_are_laid_out() {
    let repeated = repacked(OTHER_KINDS[2].1, |_, part| {
        let many = "<table:table-row table:number-rows-repeated=\"1000000\" ";
        String::from_utf8_lossy(&part).replace("<table:table-row ", many).into_bytes()
    });
    assert_mentions(&refusal(repeated), &["expands to more than the limit"]);
    let long = with_text_replaced("Pump", &"x".repeat(3 << 20));
    let limits = Limits { expanded_bytes: 1 << 30, ..LIMITS };
    let message = read(&long, &Default::default(), limits).unwrap_err().to_string();
    assert_mentions(&message, &["longer than the limit of 1 MiB"]);
    assert_mentions(&refusal(with_text_replaced("Pump", &"x".repeat(3000))), &["over 2048 bytes"]);
}

#[test]
fn cells_without_a_usable_value_are_named() {
    let message = refusal(include_bytes!("../../../tests/fixtures/tables/unusable-cells.xlsx"));
    assert_mentions(
        &message,
        &[
            "row 2, column \"failure_rate\": the formula has no saved result",
            "row 3, column \"repair_time\": the cell holds a date",
            "row 4, column \"failure_rate\": the cell holds an error",
        ],
    );
}

#[test]
fn one_of_several_tables_must_be_chosen() {
    let clean = Sheet { name: "Clean".into(), ..system_sheet(&table(CLEAN).system) };
    let workbook = write_xlsx(vec![starter(), clean]).unwrap();
    assert_mentions(&refusal(&workbook), &["\"Stock points\", \"Clean\"", "--sheet"]);
    let choosing = |sheet: &str| v1::TableOptions { sheet: sheet.into(), ..Default::default() };
    assert_eq!(table_with(&workbook, &choosing("clean")).system, table(CLEAN).system);
    assert_mentions(&refusal_with(&workbook, &choosing("Other")), &["\"Other\"", "\"Clean\""]);
}

#[test]
fn the_last_cell_of_a_sheet_is_only_one_more_cell() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_column(0, 0, ["site", "A"]).unwrap().write(1_048_575, 16_383, 1).unwrap();
    let read = table(workbook.save_to_buffer().unwrap());
    assert_mentions(&read.reading.warnings[0], &["row 1048576, column XFD"]);
    assert_eq!(read.system.stock_points.len(), 1);
}

#[test]
fn a_small_file_cannot_expand_beyond_the_limit() {
    let padded = with_text_replaced("<sheetData>", &format!("<sheetData>{}", " ".repeat(1 << 20)));
    let many_styles =
        with_text_replaced("</cellXfs>", &format!("{}</cellXfs>", "<xf/>".repeat(9000)));
    let mut shared_text = Workbook::new();
    let long = "x".repeat(2000);
    let sites = std::iter::once("site").chain([&*long; 900]);
    shared_text.add_worksheet().write_column(0, 0, sites).unwrap();
    for file in [padded, many_styles, shared_text.save_to_buffer().unwrap()] {
        assert!(file.len() < 20_000);
        assert_mentions(&refusal(file), &["expands to more than the limit"]);
    }
}
