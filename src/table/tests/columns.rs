//! Headers, units and options.

use super::super::columns::{CATALOGUE, Column, Field};
use super::*;

fn in_unit(unit: &str) -> v1::TableOptions {
    v1::TableOptions { time_unit: unit.into(), ..Default::default() }
}

#[test]
fn the_catalogue_covers_every_field_and_no_word_has_two_meanings() {
    use prost_reflect::DescriptorPool;
    let descriptors = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
    let pool = DescriptorPool::decode(&descriptors[..]).unwrap();
    for field in pool.get_message_by_name("rotable.v1.StockPoint").unwrap().fields() {
        if matches!(field.name(), "history" | "assemblies") {
            continue;
        }
        let column = Column::from_key(&field.name().replace('_', ""));
        assert_eq!(column.map(|(column, _)| column.name()), Some(field.name()));
    }
    for (index, entry) in CATALOGUE.iter().enumerate() {
        assert_eq!(entry.column as usize, index);
        for (key, _) in entry.keys() {
            assert_eq!(Column::from_key(&key).map(|it| it.0), Some(entry.column), "{key}");
        }
    }
}

/// `ROTABLE_UPDATE_DOCS=1` rewrites the manual's tables.
#[test]
fn the_manual_has_the_catalogue() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/columns.md");
    let mut fields =
        "| Column | Meaning | If unset | Other headers |\n| --- | --- | --- | --- |\n".to_owned();
    let mut others = "| Column | Meaning | Other headers |\n| --- | --- | --- |\n".to_owned();
    for entry in CATALOGUE {
        let is_other = matches!(entry.field, Field::Feeds(_) | Field::None);
        let line = format!("| `{}` | {} | {} |\n", entry.name, entry.help, entry.headers);
        (if is_other { &mut others } else { &mut fields }).push_str(&line.replace("|  |", "| |"));
    }
    let manual = std::fs::read_to_string(path).unwrap().replace('\r', "");
    let mut tables = [fields, others].into_iter();
    let blocks =
        manual.trim_end().split("\n\n").map(|block| match block.starts_with("| Column |") {
            true => tables.next().unwrap().trim_end().to_owned(),
            false => block.to_owned(),
        });
    let current = blocks.collect::<Vec<_>>().join("\n\n") + "\n";
    if std::env::var_os("ROTABLE_UPDATE_DOCS").is_some() {
        return std::fs::write(path, current).unwrap();
    }
    assert_eq!(tables.next(), None);
    assert!(manual == current, "docs/columns.md is out of date; set ROTABLE_UPDATE_DOCS=1");
}

#[test]
fn trade_words_and_units_give_the_worked_figures() {
    // North: 24 aircraft × 2 radios × 10 hours a day / 4,000 hours = 0.12 a day.
    let worked = "item,site,supplier,failure_rate,quantity_per_system,fleet_size,\
                  local_repair_probability,repair_time,transit_time,unit_price,holding_cost
                  00123,Depot,,,2,,,21,,12500.5,2
                  00123,North,Depot,0.12,2,24,0.3,3.5,5,12500.5,2
                  00123,South,Depot,0.03,2,12,0,,8,12500.5,2";
    let Table { system, reading, .. } = table(TRADE_WORDS);
    assert_eq!((&*system.time_unit, system.stock_points), ("day", points(worked)));
    assert_eq!(reading.header_row, 4);
    assert_eq!(
        (reading.warnings, reading.notes),
        (vec![], vec!["not read: \"Description\"".into()])
    );
    let tat = reading.columns.iter().find(|column| column.header == "TAT (weeks)").unwrap();
    assert_eq!((&*tat.field, &*tat.conversion), ("repair_time", "weeks to days"));
}

#[test]
fn units_are_understood_however_they_are_written() {
    let in_days = |header: &str, cell: &str| {
        table_with(format!("site,{header}\nA,{cell}"), &in_unit("day")).system.stock_points
    };
    for (header, cell, plain_header, plain_cell) in [
        ("TAT [h]", "36", "repair_time", "1.5"),
        ("repair_time_hours", "36", "repair_time", "1.5"),
        ("Repair time (TAT)", "2", "repair_time", "2"),
        ("Turn-around time in weeks", "2", "repair_time", "14"),
        ("O&ST（min）", "720", "transit_time", "0.5"),
        ("Failure rate (1/h)", "2", "failure_rate", "48"),
        ("Annual demand", "730", "failure_rate", "2"),
        ("Removals per month", "365", "failure_rate", "12"),
        ("Holding cost (EUR per unit per week)", "14", "holding_cost", "2"),
        ("shortage_cost_curve (per week)", "5:70; 10: 210", "shortage_cost_curve", "5:10 10:30"),
        ("Min. ready rate %", "99.9", "min_ready_rate", "0.999"),
        ("Min. ready rate (%)", "0.5%", "min_ready_rate", "0.005"),
        ("P/N", "007", "item", "007"),
    ] {
        assert_eq!(in_days(header, cell), in_days(plain_header, plain_cell), "{header}");
    }
}

#[test]
fn a_unit_is_never_guessed() {
    let file = "site,TAT (h),failure_rate,return_time\nA,48,3,\n";
    let message = refusal(file);
    assert_mentions(&message, &["column \"failure_rate\"", "--time-unit"]);
    assert!(!message.contains("return_time"), "an empty column needs no unit");
    let system = table_with(file, &in_unit("day")).system;
    assert_eq!(
        (system.stock_points[0].repair_time, system.stock_points[0].failure_rate),
        (Some(2.0), 3.0)
    );
    assert_eq!(table("site,TAT (h)\nA,48").system.time_unit, "hour");

    for header in ["TAT (working days)", "TAT (m)", "Price (k$)", "Demand per shift"] {
        assert_mentions(&refusal(format!("site,{header}\nA,1")), &[header, "the unit"]);
    }
    assert_mentions(&refusal("site,NRTS (%)\nA,0.95"), &["no value is above 1"]);
    assert_mentions(&refusal_with(CLEAN, &in_unit("shift")), &["--time-unit \"shift\""]);
    assert_mentions(&refusal_with("site,time_unit\nA,shift", &in_unit("day")), &["\"shift\""]);
}

#[test]
fn an_mtbf_needs_a_fleet_and_its_usage() {
    let file = "item,site,MTBF (h),fleet_size\nA,North,1200,10\nB,North,600,\n";
    assert_mentions(&refusal(file), &["MTBF (h)", "set \"usage (hours per day)=24\""]);
    let always = setting(&[("usage (hours per day)", "24")]);
    let rates: Vec<_> =
        table_with(file, &always).system.stock_points.iter().map(|p| p.failure_rate).collect();
    assert_eq!(rates, [0.2, 0.4]);
    assert_mentions(&refusal_with(format!("{file}A,South,5,"), &always), &["row 4", "fleet_size"]);
    assert_mentions(
        &refusal_with(file, &setting(&[("usage (km/day)", "900")])),
        &["count the same"],
    );
    let twice = "site,MTBF,usage,fleet_size,failure_rate\nA,5,1,1,1";
    assert_mentions(&refusal(twice), &["row 2", "both"]);
    let by_distance = "site,MTBF (km),fleet_size,usage (km/week)\nA,90000,3,6000";
    assert_eq!(points(by_distance)[0].failure_rate, 0.2);
}

#[test]
fn an_unknown_column_warns_and_a_lookalike_stops() {
    for header in ["Remarks", "Size", "Part description", "Site manager", "Date", "Utilisation (%)"]
    {
        let read = table(format!("site,demand,{header}\nA,1,x"));
        assert_mentions(&[read.reading.warnings, read.reading.notes].concat().concat(), &[header]);
    }
    for (header, meant) in [
        ("failure_rte", "failure_rate"),
        ("Chanels", "channels"),
        ("Trasnit time (days)", "transit_time"),
        ("stok", "stock"),
        ("Contract TAT", "repair_time"),
        ("Delivery time", "transit_time"),
        ("Flights between failures", "=mtbf"),
        ("Service level", "=min_fill_rate"),
    ] {
        let file = format!("site,{header}\nA,1");
        assert_mentions(&refusal(&file), &[header, meant, "--ignore-column"]);
        let options =
            v1::TableOptions { ignore_columns: vec![header.to_uppercase()], ..Default::default() };
        assert!(!table_with(&file, &options).reading.warnings.concat().contains(header));
    }
    assert_mentions(&refusal("site,TAT,repair_time\nA,1,2"), &["\"TAT\" gives repair_time too"]);
}

#[test]
fn a_turnaround_time_with_channels_is_warned_of() {
    let warnings =
        |row| table(format!("site,daily demand,TAT (d),channels\n{row}")).reading.warnings;
    assert_mentions(&warnings("A,1,9,2")[0], &["row 2", "wait"]);
    assert_eq!(warnings("A,1,9,"), [""; 0]);
}

#[test]
fn reading_stops_if_an_unknown_column_may_hold_the_failures() {
    let file = "site,Ausfallrate,repair_time,min fill rate\nA,1,5,95%";
    assert_mentions(&refusal(file), &["row 1: no column gives failures", "\"Ausfallrate\""]);
    let given = table_with(file, &setting(&[("failure_rate", "2")]));
    assert_eq!(given.reading.warnings, ["unknown columns were not read: \"Ausfallrate\""]);
}

#[test]
fn a_small_floor_under_a_percent_header_is_ambiguous() {
    for (cell, is_refused) in [(0.95, true), (1.0, true), (1.5, false), (0.0, false)] {
        let headers = vec!["site".into(), "min fill rate (%)".into()];
        let rows = vec![vec!["A".into(), 95.0.into()], vec!["B".into(), cell.into()]];
        let sheet = Sheet { name: "Floors".into(), headers, rows };
        for file in [csv_of(&sheet).into_bytes(), write_xlsx(vec![sheet]).unwrap()] {
            if is_refused {
                let place = "row 3, column \"min fill rate (%)\"";
                assert_mentions(&refusal(file), &[place, "ambiguous"]);
            } else {
                assert_eq!(points(file)[1].min_fill_rate, Some(cell / 100.0));
            }
        }
    }
    assert_eq!(points("site,RTS (%)\nA,0.5\nB,70")[0].local_repair_probability, Some(0.005));
}

#[test]
fn a_wrapped_header_is_shown_on_one_line_and_may_repeat() {
    let header = "\"Site\nname\",\"Failure \r\nrate\"";
    let read = table(format!("{header}\nA,1\n{header}\nB,1\n"));
    assert_eq!(read.reading.columns[1].header, "Failure rate");
    assert_eq!(read.system.stock_points.len(), 2);
}

#[test]
fn a_setting_replaces_its_column_and_the_other_way_to_say_it() {
    let options = setting(&[("TAT", "1.5"), ("stock", ""), ("price", "$3")]);
    let read = table_with("site;repair_rate;stock;failure_rate\nA;bad;4;0,5", &options);
    assert_eq!(
        read.system.stock_points,
        points("site,repair_time,unit_price,failure_rate\nA,1.5,3,0.5")
    );
    assert_mentions(
        &refusal_with(CLEAN, &setting(&[("chanels", "2")])),
        &["set column", "channels"],
    );
    let message = refusal_with(CLEAN, &setting(&[("channels", "two")]));
    assert_eq!(message.lines().count(), 1, "{message}");
}

#[test]
fn a_floor_is_set_only_where_units_fail() {
    let floors = |file: &str| -> Vec<_> {
        let read = table_with(file, &setting(&[("min_fill_rate", "98%")]));
        read.system.stock_points.iter().map(|point| point.min_fill_rate).collect()
    };
    assert_eq!(floors(CLEAN), [None, Some(0.98), Some(0.98), None, Some(0.98)]);
    assert_eq!(floors(TRADE_WORDS), [None, Some(0.98), Some(0.98)]);
    assert_eq!(floors("site,min_fill_rate\nDepot,0.5"), [Some(0.5)]);
}
