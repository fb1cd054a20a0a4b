use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

/// Changes and removes rows by chance, and keeps the rows that it leaves.
struct Chance {
    random: StdRng,
    share: f64,
    rows: Vec<v1::StockPoint>,
}

impl Chance {
    fn row(&mut self) -> v1::StockPoint {
        let (item, transit_time) = (self.random.random::<u64>().to_string(), self.random.random());
        v1::StockPoint { item, site: "Base".into(), transit_time, ..Default::default() }
    }
}

impl Editor for Chance {
    fn edit(&mut self, rows: &mut Vec<v1::StockPoint>) -> bool {
        let before = rows.clone();
        rows.retain(|_| !self.random.random_bool(self.share / 4.0));
        for row in rows.iter_mut() {
            if self.random.random_bool(self.share) {
                *row = self.row();
            }
        }
        self.rows.extend_from_slice(rows);
        *rows != before
    }

    fn additions(&mut self) -> Vec<v1::StockPoint> {
        let rows: Vec<_> = (0..(self.share * 5000.0) as usize).map(|_| self.row()).collect();
        self.rows.extend_from_slice(&rows);
        rows
    }
}

fn whole(rows: &[v1::StockPoint]) -> PackedSystem {
    let mut packer = SystemPacker::new("day");
    rows.iter().for_each(|row| packer.push(row));
    packer.finish().unwrap().1
}

pub(super) async fn patched_revisions_read_back_and_hash_as_whole_ones(store: &Store, _: &Store) {
    let mut editor = Chance { random: StdRng::seed_from_u64(1), share: 0.0, rows: Vec::new() };
    let mut history = vec![(0..9000).map(|_| editor.row()).collect::<Vec<_>>()];
    let mut latest = store.put_system("fleet", &whole(&history[0]), "ops", None).await.unwrap();
    let first_bytes = store.stored_bytes().await.unwrap();
    for share in [0.0005, 0.0005, 0.9, 0.0005, 0.05] {
        editor.share = share;
        let bytes_before = store.stored_bytes().await.unwrap();
        let draft = store.stored_system(&latest).await.unwrap().rewrite(&mut editor).unwrap();
        let packed = draft.finish().unwrap().1;
        latest = store.put_system("fleet", &packed, "ops", Some(latest.number)).await.unwrap();
        assert_eq!(latest.content_hash, whole(&editor.rows).content.content_hash);
        let added = store.stored_bytes().await.unwrap() - bytes_before;
        assert!(share > 0.001 || added < first_bytes / 100, "{added} of {first_bytes}");
        history.push(std::mem::take(&mut editor.rows));
    }
    let read = async |number| store.read_input("fleet", number, 0).all().await;
    for (rows, number) in history.iter().zip(1..) {
        let chunks = read(number).await.unwrap();
        let decoded = chunks.iter().flat_map(|it| it.decode::<v1::System>().unwrap().stock_points);
        assert!(decoded.eq(rows.iter().cloned()), "revision {number}");
    }
    store.run_sql("DELETE FROM input_chunks WHERE revision = 1 AND position = 2").await.unwrap();
    assert!(matches!(read(3).await, Err(Error::Damaged(_))));
}
