//! A plan's rows, ordered and searched, against the same done plainly.

use serde_json::{Value, json};

use crate::support::{Folder, Server};
use crate::wire;

#[test]
fn pages_join_to_the_sorted_rows_that_match() {
    let folder = Folder::new();
    let row = |n: usize| {
        format!("Part {},{},{},1,0.9\n", n / 2, ["North", "south"][n % 2], 1 + n * 7 % 23)
    };
    let table: String = (0..4500).map(row).collect();
    folder.write("t.csv", format!("item,site,failure_rate,repair_time,min_fill_rate\n{table}"));
    let solved = folder.json("solve t.csv");
    let small = folder.json("solve paper.csv");
    let server = Server::start(&folder, "");
    let list = |request: &Value| {
        let (path, body) = ("/rotable.v1.ResultService/ListResult", request.to_string());
        wire::send(&server, "POST", path, &[wire::JSON], body.as_bytes()).lines().remove(0)
    };
    let all = |job: &Value, order_by: &str, search: &str| {
        let mut request = json!({"jobId": job["job"]["id"], "orderBy": order_by, "search": search});
        (request["filter"], request["pageSize"]) =
            (json!({"sections": ["SECTION_POINTS"]}), 700.into());
        let mut rows = Vec::new();
        loop {
            let page = list(&request);
            rows.extend(page["page"]["points"].as_array().unwrap().iter().cloned());
            if page["nextPageToken"] == "" {
                assert_eq!(page["totalSize"], rows.len());
                return rows;
            }
            request["pageToken"] = page["nextPageToken"].clone();
        }
    };
    let mut rows = solved["points"].as_array().unwrap().clone();
    let name = |row: &Value, field: &str| row[field].as_str().unwrap().to_lowercase();
    let mut found = rows.clone();
    found.retain(|row| name(row, "item").contains("22") && row["site"] == "south");
    assert_eq!(all(&solved, "", "SOU 22"), found);
    found.sort_by_key(|row| name(row, "item"));
    assert_eq!(all(&solved, "item", "22 sou"), found);
    rows.sort_by_key(|row| std::cmp::Reverse(row["stock"].as_u64()));
    assert_eq!(all(&solved, "stock desc", ""), rows);
    assert_eq!(all(&small, "stock", "base")[1]["stock"], 26);
    assert!(all(&solved, "cost", "nothing").is_empty());

    let wrong = json!({"jobId": solved["job"]["id"], "orderBy": "stock"});
    assert_eq!(list(&wrong)["error"]["status"], "INVALID_ARGUMENT");
}
