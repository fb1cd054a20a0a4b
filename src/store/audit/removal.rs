//! The chain's record that retention removed the rows of some results.

use std::collections::BTreeMap;

use prost::Message;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::entry;
use crate::api::v1::Job;
use crate::store::time;

#[derive(Serialize, Deserialize)]
pub(super) struct Removal {
    sequence: u64,
    time: String,
    /// By job, the hash of its summary. Its `result_hash` cannot be checked without the rows.
    removed_rows: BTreeMap<String, String>,
}

impl Removal {
    pub(super) fn text(sequence: u64, jobs: &[Job]) -> String {
        let removed_rows = jobs.iter().map(|job| (job.id.clone(), summary_hash(job))).collect();
        let removal = Self { sequence, time: entry::time(Some(time::now())), removed_rows };
        serde_json::to_string(&removal).expect("an entry holds only text and numbers")
    }

    pub(super) fn parse(entry: &str) -> Option<Self> {
        serde_json::from_str(entry).ok()
    }

    /// Says what is wrong with a job that claims to have lost its rows to this removal.
    pub(super) fn contradiction(&self, job: &Job) -> Option<&'static str> {
        match self.removed_rows.get(&job.id) {
            None => Some(UNRECORDED),
            Some(sealed) if *sealed != summary_hash(job) => Some("its summary changed"),
            Some(_) => None,
        }
    }
}

pub(super) const UNRECORDED: &str = "its rows are gone, and no record says that they were removed";

fn summary_hash(job: &Job) -> String {
    hex::encode(Sha256::digest(job.result.as_ref().map(Message::encode_to_vec).unwrap_or_default()))
}
