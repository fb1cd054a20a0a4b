//! Histories with a column for each period, and counts of failures with their exposure.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use super::*;

pub(super) fn quantities(table: &Table) -> Vec<Vec<u32>> {
    let histories = table.system.stock_points.iter().map(|point| point.history.as_deref());
    histories.map(|history| history.map_or(Vec::new(), |it| it.quantities.clone())).collect()
}

pub(super) fn history(table: &Table, point: usize) -> &v1::DemandHistory {
    table.system.stock_points[point].history.as_deref().expect("the point should have a history")
}

pub(super) fn said(table: &Table) -> String {
    [&table.reading.warnings[..], &table.reading.notes].concat().join("\n")
}

pub(super) fn reading(change: impl FnOnce(&mut v1::HistoryOptions)) -> v1::TableOptions {
    let mut options = v1::TableOptions::default();
    change(options.history.insert(Default::default()));
    options
}

const MONTHS: &str = "item,lead time (months),2024-01,2024-02,2024-03,2024-04";

#[test]
fn every_form_of_header_gives_one_history_in_either_order() {
    let month = 365.0 / 12.0;
    for (headers, days) in [
        ("NOV96,DEC96,JAN97,FEB97", month),
        ("Nov-99,Dec-99,Jan-00,Feb-00", month),
        ("2023-11,2023-12,2024-01,2024-02", month),
        ("202311,202312,202401,202402", month),
        ("11/2023,12/2023,01/2024,02/2024", month),
        ("01/09/2023,01/10/2023,01/11/2023,01/12/2023", month),
        ("2023-11-30,2023-12-31,2024-01-31,2024-02-29", month),
        ("Nov,Dec,Jan,Feb", month),
        ("Issues Okt 2023,Issues Nov 2023,Issues Dez 2023,Issues Jan 2024", month),
        ("M-4,M-3,M-2,M-1", month),
        ("Q3 2023,Q4 2023,Q1 2024,Q2 2024", 3.0 * month),
        ("2020,2021,2022,2023", 365.0),
        ("FY21,FY22,FY23,FY24", 365.0),
        ("Week 51,Week 52,Week 1,Week 2", 7.0),
        ("2020-W52,2020-W53,2021-W01,2021-W02", 7.0),
        ("2024-02-19,2024-02-26,2024-03-04,2024-03-11", 7.0),
        ("2024-02-28,2024-02-29,2024-03-01,2024-03-02", 1.0),
    ] {
        let backwards = headers.split(',').rev().collect::<Vec<_>>().join(",");
        for (headers, cells) in [(headers, "1,0,2,5"), (&backwards, "5,2,0,1")] {
            let table = table(format!("Part,Lead time (days),{headers}\nPump,10,{cells}"));
            assert_eq!(quantities(&table), [[1, 0, 2, 5]], "{headers}");
            assert!((history(&table, 0).period_length - days).abs() < 1e-9, "{headers}");
            assert_eq!(table.reading.warnings, [""; 0], "{headers}");
        }
    }
}

#[test]
fn numbered_periods_are_the_unit_of_time_unless_an_option_says() {
    for headers in ["1,2,3", "P1,P2,P3", "last -2,last -1,latest"] {
        let file = format!(",lead_time,{headers}\nA,2,4,0,1\nB,2,1,2,3");
        let table = table(&file);
        assert_eq!(quantities(&table), [[4, 0, 1], [1, 2, 3]]);
        assert_eq!(table.system.stock_points[1].item, "B");
        assert_eq!(history(&table, 0).period_length, 1.0);
        assert_mentions(&said(&table), &["does not say how long", "--period"]);

        let in_days = file.replace("lead_time", "lead_time (days)");
        assert_mentions(&refusal(&in_days), &["seldom days", "--period"]);
        let weekly = table_with(&in_days, &reading(|it| it.period = "week".into()));
        assert_eq!(history(&weekly, 0).period_length, 7.0);
    }
}

#[test]
fn date_cells_head_a_history() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["Part", "Lead time (months)"]).unwrap().write(1, 0, "Pump").unwrap();
    for month in 1..=4 {
        let (day, format) = (ExcelDateTime::from_ymd(2024, month, 1).unwrap(), Format::new());
        let column = u16::from(month) + 1;
        sheet.write_with_format(0, column, &day, &format.set_num_format("mmm-yy")).unwrap();
    }
    sheet.write_row(1, 1, [2, 3, 0, 0, 4]).unwrap();
    let table = table(workbook.save_to_buffer().unwrap());
    assert_eq!(
        (quantities(&table), history(&table, 0).period_length),
        (vec![vec![3, 0, 0, 4]], 1.0)
    );
}

#[test]
fn blanks_count_only_after_a_parts_first_use() {
    let file = format!("{MONTHS}\nOld,1,2,,0,1\nNew,1,,,3,1\nNever,1,,,,");
    let table = table(&file);
    assert_eq!(quantities(&table), [vec![2, 0, 0, 1], vec![3, 1], vec![]]);
    assert_eq!(history(&table, 1).first_period, "2024-03");
    assert_mentions(
        &said(&table),
        &["row 2: blanks after", "row 3: blanks before", "row 4: the history is empty"],
    );
    let zeros = table_with(&file, &reading(|it| it.blanks_are_zero = true));
    assert_eq!(quantities(&zeros), [[2, 0, 0, 1], [0, 0, 3, 1], [0; 4]]);
}

#[test]
fn a_return_cancels_the_latest_demand_before_it() {
    let table = table(format!("{MONTHS}\nA,1,5,2,-3,1\nB,1,-2,0,1,1"));
    assert_eq!(quantities(&table), [[4, 0, 0, 1], [0, 0, 1, 1]]);
    assert_mentions(&said(&table), &["rows 2 and 3: a negative quantity is a return"]);
}

#[test]
fn an_unfinished_last_period_is_left_out_and_said_to_be() {
    let file = |last| format!("item,lead_time,1,2,3,4,5,6\nA,1,100,110,90,105,95,{last}");
    assert_eq!(quantities(&table(file(85)))[0].len(), 6);
    let short = table(file(30));
    assert_eq!(quantities(&short)[0].len(), 5);
    assert_mentions(&said(&short), &["the last period, 6, is left out", "30 units, where 100"]);
    for (last, option, periods) in [(30, "whole", 6), (85, "unfinished", 5)] {
        let table = table_with(file(last), &reading(|it| it.last_period = option.into()));
        assert_eq!(quantities(&table)[0].len(), periods);
    }
}

#[test]
fn totals_are_no_period_and_no_part() {
    let table =
        table(format!("{MONTHS},2024,Total\nA,1,1,0,2,1,4,4\nB,1,0,0,2,1,3,3\nTotal,,1,0,4,2,7,7"));
    assert_eq!(quantities(&table), [[1, 0, 2, 1], [0, 0, 2, 1]]);
}

#[test]
fn a_floor_goes_to_the_sites_with_a_history_and_not_to_their_depot() {
    let file = "site,supplier,TAT (weeks),W1,W2,W3\nDepot,,2,0,0,0\nBase,Depot,,0,0,0";
    let points = table_with(file, &setting(&[("min_fill_rate", "90%")])).system.stock_points;
    let found = points.iter().map(|point| (point.min_fill_rate, point.history.is_some()));
    assert_eq!(found.collect::<Vec<_>>(), [(None, false), (Some(0.9), true)]);
}

#[test]
fn given_rates_stay_beside_a_history() {
    let file = "item,failure_rate (per month),repair_time (months),Jan,Feb,Mar\nA,2,1,0,9,0\nB,0,1,1,0,0\nC,,1,1,0,0";
    let table = table(file);
    assert_eq!(table.system.stock_points[0].failure_rate, 2.0);
    assert_eq!(quantities(&table), [vec![0, 9, 0], vec![], vec![1, 0, 0]]);
    assert_mentions(&said(&table), &["row 3: the failure rate is given as 0"]);
    // A table that needs no history is not refused for one.
    assert_mentions(&said(&super::table(file.replace(",9,", ",lots,"))), &["history was not read"]);
}

#[test]
fn faults_in_a_history_name_their_place() {
    let cases: [(String, &[&str]); 4] = [
        (format!("{MONTHS}\nA,1,1,two,0,0"), &["row 2, column \"2024-02\"", "\"two\""]),
        (format!("{MONTHS},Jan-24\nA,1,1,2,0,0,1"), &["\"2024-01\" and \"Jan-24\" name the same"]),
        (format!("{MONTHS}\nA,1,1,2,0,0\nA,1,1,2,0,0"), &["rows 2 and 3", "listed twice"]),
        ("item,Lead time,Jan,Feb,Mar\nA,30,1,2,3".into(), &["\"Lead time\": it names no unit"]),
    ];
    for (file, parts) in cases {
        assert_mentions(&refusal(file), parts);
    }
}

#[test]
fn a_count_comes_with_its_time_or_its_use() {
    let usage = "usage (hours per year)";
    for (headers, cells, years) in [
        ("Failures,Exposure (years)", "4", 4.0),
        ("Number of removals,Observation period (years)", "2.5", 2.5),
        (&format!("Failures,Operating hours,fleet_size,QPA,{usage}"), "30000,5,2,1000", 3.0),
        (&format!("Failures,Exposure (hours),fleet_{usage}"), "30000,5000", 6.0),
    ] {
        let table = table(format!("item,TAT (years),{headers}\nA,1,0,{cells}\nB,1,7,{cells}"));
        let found = [0, 1].map(|at| (history(&table, at).failures, history(&table, at).exposure));
        assert_eq!(found, [(0, years), (7, years)], "{headers}");
        assert_eq!(table.system.stock_points[1].failure_rate, 0.0);
    }
    let options = setting(&[("observation_time (days)", "90")]);
    assert_eq!(history(&table_with("item,TAT (days),Failures\nA,1,3", &options), 0).exposure, 90.0);
}

#[test]
fn a_count_is_never_taken_for_a_rate() {
    for (file, part) in [
        ("Part,Failures,Operating hours,TAT\nA,3,30000,30", "needs today's use too"),
        ("Part,Number of failures,TAT\nA,3,30", "the time in which it was taken"),
        ("Part,Failures,Exposure (days),TAT (days)\nA,3,0,30", "above 0"),
        ("Part,Failures,Exposure (days),TAT (days)\nA,,9,30", "write 0 if there were none"),
    ] {
        assert_mentions(&refusal(file), &[part]);
    }
}

#[test]
fn a_fitted_table_reads_back_as_its_rates() {
    let mut system = table(format!("{MONTHS}\nA,1,9,0,0,4\nB,2,,1,0,1")).system;
    crate::api::history::fit_rows(&mut system.stock_points);
    let written = csv_of(&system_sheet(&system));
    assert_mentions(&written, &["history_units,history_periods,", ",13,4,2,9,2024-01,2024-04,"]);
    let again = table(written);
    system.stock_points.iter_mut().for_each(|point| point.history = None);
    assert_eq!((again.system, again.reading.warnings), (system, vec![]));
}
