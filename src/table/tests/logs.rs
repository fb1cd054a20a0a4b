//! Histories with a row for each issue or removal.

use super::histories::{history, quantities, reading, said};
use super::*;

const PARTS: &str = "Part No,Lead time (days),Price\nPump,20,900\nSeal,5,2\nFan,9,40";

fn joined(log: &str, parts: &str, options: &v1::TableOptions) -> Result<Table, TableError> {
    let files = [("log", log), ("parts", parts)];
    read_files(&files.map(|(name, text)| File { name, content: text.as_bytes() }), options, LIMITS)
}

fn monthly() -> v1::TableOptions {
    reading(|it| it.period = "month".into())
}

#[test]
fn rows_add_up_by_period_beside_a_table_of_parts() {
    for dates in [
        ["2024-01-02", "2024-01-20T08:30:00Z", "2024-02-15", "2024-03-30"],
        ["02.01.2024", "20.01.2024", "15.02.2024", "30.03.2024"],
        ["1/2/24 8:00 AM", "1/20/24", "2/15/24", "3/30/24"],
        ["02-JAN-24", "20-JAN-24", "15-FEB-24", "30-MAR-24"],
        ["20240102", "20240120", "20240215", "20240330"],
        ["45293", "45311", "45337", "45381"],
        ["2024-01", "2024-01", "2024-02", "2024-03"],
    ] {
        let [a, b, c, d] = dates;
        let log =
            format!("Posting date,Material,Qty\n{d},Pump,1\n{a},Pump,2\n{b},Pump,3\n{c},Seal,10");
        let table = joined(&log, PARTS, &monthly()).unwrap();
        assert_eq!(quantities(&table), [[5, 0, 1], [0, 10, 0], [0; 3]], "{a}");
        assert_eq!(table.system.stock_points[1].transit_time, 5.0);
        assert!((history(&table, 0).period_length - 365.0 / 12.0).abs() < 1e-9);
    }
}

#[test]
fn each_site_has_its_own_history_and_strangers_are_named() {
    let log = "date,item,site,quantity\n2024-01,Pump,North,1\n2024-03,Pump,North,2\n2024-02,Pump,South,4\n2024-02,Bolt,South,9";
    let table = joined(log, "item,lead_time (days)\nPump,20", &monthly()).unwrap();
    assert_eq!(quantities(&table), [[1, 0, 2], [0, 4, 0]]);
    assert_mentions(&said(&table), &["log: row 5: the demand of a part or site that the other"]);
}

#[test]
fn a_log_alone_gives_its_parts_and_each_row_may_be_one_unit() {
    let log =
        "Removal date,P/N,TAT (days)\n2024-01-01,Pump,10\n2024-03-31,Pump,20\n2024-02-10,Fan,7";
    let table = table_with(log, &monthly());
    assert_eq!(quantities(&table), [[1, 0, 1], [0, 1, 0]]);
    assert_eq!(table.system.stock_points[0].repair_time, Some(15.0));
    assert_mentions(&said(&table), &["each row of the history is one unit", "their mean"]);
}

#[test]
fn a_ledger_has_its_issues_negative() {
    let log = "Date,Part,Qty\n2024-01,Pump,-4\n2024-02,Pump,1\n2024-03,Pump,-2\n2024-03,Seal,-1";
    let table = joined(log, PARTS, &monthly()).unwrap();
    assert_eq!(quantities(&table)[0], [3, 0, 2]);
    assert_mentions(&said(&table), &["most quantities are negative"]);
}

#[test]
fn periods_that_the_log_covers_in_part_are_left_out() {
    let days = jiff::civil::date(2023, 1, 20).series(jiff::Span::new().days(1)).take(415);
    let rows: String = days.map(|day| format!("{day},Pump,1\n")).collect();
    let table = joined(&format!("Date,Part,Qty\n{rows}"), PARTS, &Default::default()).unwrap();
    assert_eq!(quantities(&table)[0], [28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 29]);
    assert_mentions(
        &said(&table),
        &["first period, 2023-01, is left", "last period, 2024-03, is left"],
    );
}

#[test]
fn dates_are_never_guessed() {
    let log = |dates: &[&str]| {
        let rows = dates.iter().map(|date| format!("{date},Pump,1\n"));
        format!("Date,Part,Qty\n{}", rows.collect::<String>())
    };
    let open = log(&["02/01/2024", "03/02/2024"]);
    let months: Vec<_> =
        (1..=12).map(|month| format!("2023-{month:02}-{:02}", month + 2)).collect();
    let stray = [months.iter().map(String::as_str).collect(), vec!["2003-05-05"]].concat();
    for (log, part) in [
        (open.clone(), "--date-order dmy"),
        (log(&["13/01/2024", "01/13/2024"]), "write all dates alike"),
        (log(&["2024-01-01", "soon"]), "row 3, column \"Date\": \"soon\" is not a date"),
        (log(&stray), "stray dates"),
    ] {
        assert_mentions(&joined(&log, PARTS, &monthly()).unwrap_err().to_string(), &[part]);
    }
    let options = reading(|it| (it.period, it.date_order) = ("month".into(), "mdy".into()));
    assert_eq!(history(&joined(&open, PARTS, &options).unwrap(), 0).first_period, "2024-02");
}

#[test]
fn a_list_of_parts_with_a_date_is_no_log() {
    let table =
        table("item,site,date,failure_rate,repair_time\nA,X,2024-01-01,1,1\nA,Y,2024-01-02,1,1");
    assert_eq!(quantities(&table), [[0; 0]; 2]);
}
