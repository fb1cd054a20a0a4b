//! Ten rows changed in a system of 510,000: the time, and the bytes that are stored.

use std::path::Path;
use std::time::Instant;

use serde_json::Value;

use crate::fleet::make_table;
use crate::support::{Run, rotable};

pub fn run(folder: &Path) {
    let table = std::fs::read_to_string(make_table(folder)).unwrap();
    let command = |arguments: &str| Run::of(&mut rotable(folder, arguments)).exits(0).stdout;
    let stored = || {
        let workspace: Value =
            serde_json::from_str(&command("workspaces show --format json")).unwrap();
        workspace["usage"]["storedBytes"].as_str().unwrap().parse::<f64>().unwrap()
    };
    let file = || std::fs::metadata(folder.join("rotable.db")).unwrap().len();
    command("systems put fleet.csv");
    let first = stored();
    println!("first revision  {first} bytes, in a file of {}", file());
    for night in 1..=3 {
        let rows = table.lines().skip(2 + night).step_by(51_000).map(|line| {
            let names: Vec<_> = line.split(',').take(2).collect();
            format!("{},0.0{night}1234\n", names.join(","))
        });
        let changes = "item,site,failure_rate\n".to_owned() + &rows.collect::<String>();
        std::fs::write(folder.join("changes.csv"), changes).unwrap();
        let (before, file_before, start) = (stored(), file(), Instant::now());
        command("systems patch fleet changes.csv");
        let (seconds, added) = (start.elapsed().as_secs_f64(), stored() - before);
        let (share, growth) = (100.0 * added / first, file() - file_before);
        println!(
            "patch {night}         {seconds:.2} s; {added} bytes, {share:.3}%; the file grew by {growth}"
        );
    }
}
