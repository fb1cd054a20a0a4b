//! What is written. The headers here are a promise to scripts.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};

use super::*;

const POINT_HEADERS: &str = "item,site,stock,ready_rate,fill_rate,backorders,on_hand,cost,\
    holding_cost,shortage_cost,decided_by,cost_minimum_stock,floor_stock,pipeline_shop,\
    pipeline_supplier,pipeline_transit,to_buy,surplus";

fn plan() -> v1::PointPlan {
    v1::PointPlan {
        item: "00123".into(),
        site: "North, hangar 2".into(),
        stock: 3,
        ready_rate: 0.1 + 0.2,
        fill_rate: 0.25,
        backorders: 1e-9,
        on_hand: 2.0,
        cost: 9.5,
        holding_cost: 8.0,
        shortage_cost: 1.5,
        decided_by: v1::Decider::FillRate.into(),
        floor_stock: Some(4),
        pipeline: Some(v1::Pipeline { shop: 0.5, supplier: 0.6, transit: 0.7, parts: 0.0 }),
        to_buy: 1,
        ..Default::default()
    }
}

fn page_of(plan: v1::PointPlan) -> v1::ResultPage {
    v1::ResultPage { points: vec![plan], ..Default::default() }
}

fn text_sheet(texts: &[&str]) -> Sheet {
    let rows = texts.iter().map(|text| vec![Cell::from(*text)]).collect();
    Sheet { name: "Plan".into(), headers: vec!["site".into()], rows }
}

#[test]
fn a_plan_is_written_at_full_precision() {
    let sheet = result_sheet(&page_of(plan()), v1::Section::Points);
    let row = "00123,\"North, hangar 2\",3,0.30000000000000004,0.25,1e-9,2,9.5,8,1.5,fill_rate,,4,\
               0.5,0.6,0.7,1,0\n";
    assert_eq!(csv_of(&sheet), format!("{POINT_HEADERS}\n{row}"));
    let mut later_page = Vec::new();
    write_csv(&sheet, &mut later_page, false).unwrap();
    assert_eq!(later_page, row.as_bytes());
}

#[test]
fn only_a_sweep_or_a_simulation_adds_columns() {
    let csv = |plan| csv_of(&result_sheet(&page_of(plan), v1::Section::Points));
    assert!(csv(v1::PointPlan::default()).starts_with(&format!("{POINT_HEADERS}\n")));
    let swept = csv(v1::PointPlan { service_target: Some(0.9), ..plan() });
    assert_mentions(&swept, &["surplus,service_target\n", ",0.9\n"]);

    let cost = Some(v1::Interval { low: 9.0, high: 10.0, solver: Some(9.4) });
    let intervals = Some(Box::new(v1::PointIntervals { cost, ..Default::default() }));
    let simulated = csv(v1::PointPlan { intervals, ..plan() });
    assert_mentions(
        &simulated,
        &["surplus,ready_rate_low,", "cost_low,cost_high,cost_solver\n", ",,9,10,9.4\n"],
    );
}

#[test]
fn the_other_sections_keep_their_columns() {
    let (item, site) = (String::from("Pump"), String::from("A"));
    let level = v1::CurvePoint {
        stock: 2,
        ready_rate: 0.1,
        fill_rate: 0.2,
        backorders: 3.0,
        on_hand: 4.0,
        cost: 5.0,
    };
    let page = v1::ResultPage {
        timeline: Vec::new(),
        site_timeline: Vec::new(),
        service: Vec::new(),
        moves: Vec::new(),
        orders: Vec::new(),
        points: vec![v1::PointPlan { site: site.clone(), curve: vec![level], ..plan() }],
        shops: vec![v1::ShopPlan {
            site: site.clone(),
            item: item.clone(),
            channels: Some(4),
            busy_channels: 3.0,
            utilisation: Some(0.75),
            mean_wait: 0.5,
            extra_channel: Some(v1::ChannelSaving { cost: 6.0, backorders: 0.1, stock: -1 }),
            ..Default::default()
        }],
        sites: vec![v1::SitePlan {
            site: site.clone(),
            fleet_size: 24,
            availability: 0.9,
            backorders: 2.0,
            ..Default::default()
        }],
        purchases: vec![v1::Purchase {
            item,
            site,
            quantity: 2,
            investment: 8.0,
            backorders_saved: 4.0,
            benefit_per_money: 0.5,
        }],
        frontier: vec![v1::FrontierPoint {
            investment: 100.0,
            backorders: 1.5,
            availability: None,
        }],
    };
    let csv = |section| csv_of(&result_sheet(&page, section));
    assert_eq!(
        csv(v1::Section::Shops),
        "site,shop,item,channels,channels_chosen,busy_channels,utilisation,mean_wait,\
         extra_channel_cost_saved,extra_channel_backorders_saved,extra_channel_stock_saved\n\
         A,,Pump,4,false,3,0.75,0.5,6,0.1,-1\n"
    );
    assert_eq!(csv(v1::Section::Sites), "site,fleet_size,availability,backorders\nA,24,0.9,2\n");
    assert_eq!(
        csv(v1::Section::Purchases),
        "item,site,quantity,investment,backorders_saved,benefit_per_money\nPump,A,2,8,4,0.5\n"
    );
    assert_eq!(csv(v1::Section::Frontier), "investment,backorders,availability\n100,1.5,\n");
    assert_eq!(
        csv_of(&curve_sheet(&page)),
        "item,site,stock,ready_rate,fill_rate,backorders,on_hand,cost,planned_stock\n\
         00123,A,2,0.1,0.2,3,4,5,3\n"
    );
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let texts = ["=1+1", "+A", "-A", "@A", "'=A", "a;=B", "'s-Hertogenbosch", "00123"];
    let csv = csv_of(&text_sheet(&texts));
    assert_eq!(csv, "site\n'=1+1\n'+A\n'-A\n'@A\n''=A\n\"a;=B\"\n's-Hertogenbosch\n00123\n");
    assert_eq!(points(csv).iter().map(|point| &point.site).collect::<Vec<_>>(), texts);

    let mut workbook =
        Xlsx::new(Cursor::new(write_xlsx(vec![text_sheet(&texts)]).unwrap())).unwrap();
    let cells = workbook.worksheet_range("Plan").unwrap();
    let cells: Vec<_> = cells.rows().skip(1).map(|row| row[0].clone()).collect();
    assert_eq!(cells, texts.map(|text| Data::String(text.into())));
    assert!(workbook.worksheet_formula("Plan").unwrap().is_empty());
}

#[test]
fn text_stays_text_on_a_terminal() {
    assert_eq!(printable("Zürich \\ 羽田"), "Zürich \\ 羽田");
    assert_eq!(printable("\u{1b}[2J\r\u{9b}\u{202e}A"), r"\u{1b}[2J\r\u{9b}\u{202e}A");
    assert_mentions(&refusal("site,stock\nA,\u{1b}[2J"), &[r"\u{1b}[2J"]);
}

#[test]
fn a_long_sheet_continues_on_further_worksheets() {
    let bytes =
        write::write_worksheets(vec![text_sheet(&["A", "B", "C", "D", "E"])], 2, &Look::PLAIN)
            .unwrap();
    let sheets = Xlsx::new(Cursor::new(bytes)).unwrap().worksheets();
    let shown = sheets.iter().map(|(name, cells)| {
        format!(
            "{name}: {}",
            cells.rows().map(|row| row[0].to_string()).collect::<Vec<_>>().join(" ")
        )
    });
    assert_eq!(shown.collect::<Vec<_>>(), ["Plan: site A B", "Plan 2: site C D", "Plan 3: site E"]);
}

#[test]
fn the_starter_reads_without_a_warning() {
    for file in [csv_of(&starter()).into_bytes(), write_xlsx(vec![starter()]).unwrap()] {
        let read = table(file);
        assert_eq!(system_sheet(&read.system), starter());
        assert_eq!((&*read.system.time_unit, read.reading.warnings.len()), ("day", 0));
    }
}
