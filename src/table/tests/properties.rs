//! Seeded properties, and a bounded fuzz run.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::super::number::{DecimalMark, parse_plain};
use super::workbooks::repacked;
use super::*;

fn any_name(rng: &mut StdRng) -> String {
    let pieces = [
        "0", "7", "a", "é", "羽", ",", ";", "\"", "'", "=", "-", "@", "|", "a b", "1e3", "%", "# a",
    ];
    let name: String = (0..rng.random_range(1..6)).map(|_| *pieces.choose(rng).unwrap()).collect();
    // A lone dash is an empty cell, and a ditto mark the name above.
    if matches!(&*name, "-" | "\"" | "''") { any_name(rng) } else { name }
}

fn any_number(rng: &mut StdRng) -> f64 {
    match rng.random_range(0..3) {
        0 => f64::from(rng.random_range(0..5000)) / 1000.0,
        1 => f64::from(rng.random_range(0..100)),
        _ => rng.random::<f64>() * 10_f64.powi(rng.random_range(-20..20)),
    }
}

fn maybe<T>(rng: &mut StdRng, make: fn(&mut StdRng) -> T) -> Option<T> {
    rng.random_bool(0.5).then(|| make(rng))
}

fn any_curve(rng: &mut StdRng) -> v1::CostCurve {
    let corners = (0..rng.random_range(1..4))
        .map(|_| v1::Breakpoint { units: rng.random(), cost: any_number(rng) });
    v1::CostCurve { breakpoints: corners.collect() }
}

fn any_point(rng: &mut StdRng) -> v1::StockPoint {
    let count = |rng: &mut StdRng| rng.random::<u32>() >> rng.random_range(0..32) | 1;
    v1::StockPoint {
        item: maybe(rng, any_name).unwrap_or_default(),
        site: any_name(rng),
        failure_rate: maybe(rng, any_number).unwrap_or_default(),
        local_repair_probability: Some(any_number(rng)),
        transit_time: maybe(rng, any_number).unwrap_or_default(),
        return_time: maybe(rng, any_number).unwrap_or_default(),
        repair_rate: maybe(rng, any_number),
        repair_time: maybe(rng, any_number).filter(|time| *time > 0.0),
        repair_cv: maybe(rng, any_number),
        channels: maybe(rng, count),
        shop: maybe(rng, any_name).unwrap_or_default(),
        holding_cost: maybe(rng, any_number),
        shortage_cost: maybe(rng, any_number),
        min_ready_rate: maybe(rng, any_number),
        min_fill_rate: maybe(rng, any_number),
        min_stock: maybe(rng, count).unwrap_or_default(),
        max_stock: maybe(rng, count),
        stock: maybe(rng, count),
        unit_price: maybe(rng, any_number),
        fleet_size: maybe(rng, count),
        quantity_per_system: maybe(rng, count),
        channel_cost: maybe(rng, any_number),
        max_channels: maybe(rng, count),
        holding_cost_curve: maybe(rng, any_curve),
        shortage_cost_curve: maybe(rng, any_curve),
        variance_to_mean: maybe(rng, any_number),
        failure_rate_cv: maybe(rng, any_number).unwrap_or_default(),
        required_per_system: maybe(rng, count),
        transfer_cost: maybe(rng, any_number).unwrap_or_default(),
        group: maybe(rng, any_name).unwrap_or_default(),
        site_min_fill_rate: maybe(rng, any_number).unwrap_or_default(),
        site_max_waiting_time: maybe(rng, any_number).unwrap_or_default(),
        site_min_availability: maybe(rng, any_number).unwrap_or_default(),
        group_min_fill_rate: maybe(rng, any_number).unwrap_or_default(),
        group_max_waiting_time: maybe(rng, any_number).unwrap_or_default(),
        assemblies: (0..rng.random_range(0..3))
            .map(|_| v1::Assembly { item: any_name(rng), cause_probability: rng.random() })
            .collect(),
        pool: maybe(rng, any_name).unwrap_or_default(),
        lateral_time: maybe(rng, any_number).unwrap_or_default(),
        emergency_time: maybe(rng, any_number),
        lateral_cost: maybe(rng, any_number).unwrap_or_default(),
        emergency_cost: maybe(rng, any_number).unwrap_or_default(),
        ..Default::default()
    }
}

fn any_system(rng: &mut StdRng) -> v1::System {
    let time_unit = ["", "day", "hour", "year", "Days", "shift"].choose(rng).unwrap().to_string();
    let mut stock_points: Vec<v1::StockPoint> = Vec::new();
    for _ in 0..rng.random_range(1..5) {
        let mut point = any_point(rng);
        if let Some(supplier) = stock_points.choose(rng).filter(|_| rng.random_bool(0.5)) {
            (point.item, point.supplier) = (supplier.item.clone(), supplier.site.clone());
        }
        if stock_points.iter().all(|other| other.site != point.site) {
            stock_points.push(point);
        }
    }
    v1::System { time_unit, stock_points }
}

#[test]
fn any_system_reads_back_from_csv_and_xlsx() {
    let mut rng = StdRng::seed_from_u64(1);
    for case in 0..400 {
        let system = any_system(&mut rng);
        let sheet = system_sheet(&system);
        assert_eq!(table(csv_of(&sheet)).system, system);
        if case % 8 == 0 {
            assert_eq!(table(write_xlsx(vec![sheet]).unwrap()).system, system);
        }
    }
}

#[test]
fn any_dialect_of_an_independent_writer_reads_the_same() {
    let mut rng = StdRng::seed_from_u64(2);
    for _ in 0..300 {
        let system = any_system(&mut rng);
        let ours = csv_of(&system_sheet(&system));
        let line_ends =
            [csv::Terminator::CRLF, csv::Terminator::Any(b'\r'), csv::Terminator::Any(b'\n')];
        let quoting =
            [csv::QuoteStyle::Always, csv::QuoteStyle::Necessary, csv::QuoteStyle::NonNumeric];
        let mut writer = csv::WriterBuilder::new()
            .delimiter(*b",;\t|".choose(&mut rng).unwrap())
            .terminator(*line_ends.choose(&mut rng).unwrap())
            .quote_style(*quoting.choose(&mut rng).unwrap())
            .from_writer(Vec::new());
        for record in
            csv::ReaderBuilder::new().has_headers(false).from_reader(ours.as_bytes()).records()
        {
            writer.write_record(&record.unwrap()).unwrap();
        }
        let options = v1::TableOptions { decimal_mark: ".".into(), ..Default::default() };
        assert_eq!(table_with(writer.into_inner().unwrap(), &options).system, system);
    }
}

#[test]
fn a_number_in_any_locale_is_read_exactly_or_refused_as_ambiguous() {
    let mut rng = StdRng::seed_from_u64(3);
    let locales = [(",", "."), (".", ","), ("\u{202f}", ","), ("'", "."), ("", ","), ("", ".")];
    for _ in 0..3000 {
        let (thousands, mark) = *locales.choose(&mut rng).unwrap();
        let whole = (rng.random::<u32>() >> rng.random_range(0..32)).to_string();
        let fraction: String =
            (0..rng.random_range(0..5)).map(|_| rng.random_range('0'..='9')).collect();
        let groups: Vec<_> =
            whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        let cell = groups.join(thousands) + if fraction.is_empty() { "" } else { mark } + &fraction;
        let expected = format!("{whole}.{fraction}").parse().ok();

        let file = format!("site;price\nA;{cell}\n");
        assert_eq!(points(format!("{file}B;0{mark}5"))[0].unit_price, expected, "{cell}");
        match read(file.as_bytes(), &Default::default(), LIMITS) {
            Ok(read) => assert_eq!(read.system.stock_points[0].unit_price, expected, "{cell}"),
            Err(error) => assert_mentions(&error.to_string(), &["--decimal-mark"]),
        }
    }
}

#[test]
fn the_fast_number_path_agrees_with_the_standard_library() {
    let mut rng = StdRng::seed_from_u64(4);
    for _ in 0..100_000 {
        let mut text: String =
            (0..rng.random_range(0..19)).map(|_| rng.random_range('0'..='9')).collect();
        for _ in 0..rng.random_range(0..3) {
            text.insert(rng.random_range(0..=text.len()), '.');
        }
        assert_eq!(parse_plain(&text, Some(DecimalMark::Point)), text.parse().ok(), "{text}");
    }
}

fn mutated(rng: &mut StdRng, mut bytes: Vec<u8>) -> Vec<u8> {
    let pieces = [
        "\"",
        ",",
        ";",
        "\t",
        "\r",
        "\n",
        "\0",
        "%",
        "$",
        "(",
        "/",
        ":",
        ".",
        "-",
        "e",
        "'",
        "=\"",
        "é",
        "\u{feff}",
        "１",
        "9999999999",
        "1e308",
        " per ",
        "mtbf",
        "total",
        "_curve",
        "<",
        ">",
        "XFD",
        "0",
    ];
    for _ in 0..rng.random_range(1..6) {
        let start = rng.random_range(0..=bytes.len());
        let end = bytes.len().min(start + rng.random_range(0..6));
        let patch = match rng.random_range(0..8) {
            0 => vec![rng.random()],
            1 => Vec::new(),
            2 => bytes[start.saturating_sub(40)..end].to_vec(),
            _ => pieces.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, patch);
    }
    bytes
}

/// A workbook with one of its parts damaged.
fn mutated_within(rng: &mut StdRng, workbook: &[u8]) -> Vec<u8> {
    let targets = ["sheet", "sheet", "content", "styles", "workbook", "shared"];
    let target = *targets.choose(rng).unwrap();
    repacked(workbook, |name, part| if name.contains(target) { mutated(rng, part) } else { part })
}

/// Binary records survive a changed byte, where a shift would only end the file early.
fn overwritten(rng: &mut StdRng, mut bytes: Vec<u8>) -> Vec<u8> {
    for _ in 0..rng.random_range(1..5).min(bytes.len()) {
        let at = rng.random_range(0..bytes.len());
        bytes[at] = *[0, 1, 0x7F, 0xFF, rng.random()].choose(rng).unwrap();
    }
    bytes
}

fn damaged_files(rng: &mut StdRng) -> Vec<Vec<u8>> {
    let [xls, xlsb, ods] = OTHER_KINDS.map(|(_, file)| file);
    vec![match rng.random_range(0..30) {
        0 => mutated(rng, FORMATTED.to_vec()),
        1 | 2 => mutated_within(rng, FORMATTED),
        3 => mutated_within(rng, ods),
        4 | 5 => repacked(xlsb, |name, part| {
            if name.ends_with(".bin") && rng.random_bool(0.3) {
                overwritten(rng, part)
            } else {
                part
            }
        }),
        6..10 => overwritten(rng, xls.to_vec()),
        10..14 => mutated(rng, CLEAN.replace(',', ";").replace('.', ",").into()),
        14..19 => mutated(rng, TRADE_WORDS.into()),
        19..25 => {
            let mut files: Vec<Vec<u8>> =
                starter_sheets().iter().map(|it| csv_of(it).into()).collect();
            files.push("item,North,South\nRadar,1,2\nPump,,3".into());
            files.swap_remove(rng.random_range(2..files.len()));
            let at = rng.random_range(0..files.len());
            files[at] = mutated(rng, files[at].clone());
            return files;
        }
        _ => {
            let file = csv_of(&system_sheet(&any_system(rng)));
            mutated(rng, file.into())
        }
    }]
}

/// `ROTABLE_FUZZ_CASES` asks for a longer run.
#[test]
fn damaged_files_never_panic_and_their_messages_are_printable() {
    let cases = std::env::var("ROTABLE_FUZZ_CASES").map_or(2000, |cases| cases.parse().unwrap());
    let mut accepted = 0;
    for case in 0..cases {
        let contents = damaged_files(&mut StdRng::seed_from_u64(case as u64));
        let files: Vec<_> =
            contents.iter().map(|content| File { name: "stock", content }).collect();
        let outcome = read_and_keep(&files, &Default::default(), LIMITS).map(|(table, _)| table);
        accepted += usize::from(outcome.is_ok());
        for message in outcome.map_or_else(|error| error.problems, |read| read.reading.warnings) {
            assert_eq!(printable(&message), message, "case {case}");
        }
    }
    assert!((cases / 20..cases * 19 / 20).contains(&accepted), "{accepted} of {cases} were read");
}
