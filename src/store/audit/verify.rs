//! Checks every finished job, with its input and result, against the chain.

use std::collections::HashSet;

use prost::Message;
use sha2::{Digest, Sha256};

use super::removal::{Removal, UNRECORDED};
use super::{Head, entry, link};
use crate::api::chunks::Sections;
use crate::api::v1::{ChainFault, Job, ResultPage, VerifyChainResponse};
use crate::store::packing::start_system_hash;
use crate::store::sql::{Row, Sql};
use crate::store::{Error, JobRecord, Result, Store};

impl Store {
    /// `known_hash`, unless it is empty, must still be in the chain.
    pub(crate) async fn verify_chain(&self, known_hash: &str) -> Result<VerifyChainResponse> {
        let sound = Head::before_the_first();
        let missing_hash = Some(known_hash).filter(|&hash| !hash.is_empty() && hash != sound.hash);
        let mut walk =
            Walk { store: self, sound, missing_hash, sound_inputs: HashSet::new(), removal: None };
        let fault = walk.first_fault().await?;
        let Head { sequence: verified_count, hash: head_hash } = walk.sound;
        Ok(VerifyChainResponse { verified_count, head_hash, fault })
    }

    /// Checks a job's rows and summary against its `result_hash`.
    pub(in crate::store) async fn check_rows(&self, job: &Job) -> Result<()> {
        let mut hasher = Sha256::new();
        let mut chunks = self.read_result(&job.id, Sections::ALL, 0);
        while let Some(chunk) = chunks.next().await? {
            let bytes = chunk.expand()?;
            if job.result.is_none() || ResultPage::decode(&*bytes)?.sections() != chunk.sections {
                return damaged(format!("chunk {} is not as it was stored", chunk.position));
            }
            hasher.update(bytes);
        }
        match &job.result {
            Some(summary) => {
                require_hash(hasher.chain_update(summary.encode_to_vec()), &job.result_hash)
            }
            None if job.result_hash.is_empty() => Ok(()),
            None => damaged("its summary is gone"),
        }
    }
}

struct Walk<'a> {
    store: &'a Store,
    /// The last record that was found sound.
    sound: Head,
    missing_hash: Option<&'a str>,
    /// Revisions that many jobs share are read once.
    sound_inputs: HashSet<(String, u32)>,
    /// The last removal that was looked up, by its place. Neighbours mostly share one.
    removal: Option<(u64, Option<Removal>)>,
}

fn damaged<T>(description: impl Into<String>) -> Result<T> {
    Err(Error::Damaged(description.into()))
}

impl Walk<'_> {
    async fn first_fault(&mut self) -> Result<Option<ChainFault>> {
        // One statement, so that jobs which finish meanwhile cannot set the two apart.
        let ends = "SELECT sequence, hash,
            (SELECT coalesce(max(sequence), 0) FROM audit_records WHERE workspace = {workspace}) AS last
            FROM audit_head WHERE workspace = {workspace}";
        let Some(ends) = self.store.fetch_first(Sql::new(ends)).await? else {
            return Ok(fault(0, "", "the chain's head was removed"));
        };
        let (head, last) = (Head::read(Some(&ends))?, ends.count::<u64>("last")?);
        while self.sound.sequence < head.sequence.max(last) {
            let rows = self.store.chain_rows(self.sound.sequence, 256).await?;
            if rows.is_empty() {
                return self.next_was_removed().await;
            }
            for row in rows.iter().take((head.sequence.max(last) - self.sound.sequence) as usize) {
                if let Some(fault) = self.step(row).await? {
                    return Ok(Some(fault));
                }
            }
        }
        if let Some(job_id) = self.unsealed_job().await? {
            return Ok(fault(0, &job_id, "the job is finished, but its record was removed"));
        }
        if (head.sequence, &head.hash) != (self.sound.sequence, &self.sound.hash) {
            return Ok(fault(self.sound.sequence, "", "the last record is not the chain's head"));
        }
        let rewritten = "the known hash is not in the chain: records were rewritten or cut off the \
            end, or the hash is from another database";
        Ok(self.missing_hash.and_then(|_| fault(0, "", rewritten)))
    }

    async fn step(&mut self, row: &Row) -> Result<Option<ChainFault>> {
        let sequence = self.sound.sequence + 1;
        if row.count::<u64>("audit_sequence")? != sequence {
            return self.next_was_removed().await;
        }
        match self.check(row).await {
            Ok(hash) => {
                self.missing_hash.take_if(|known| *known == hash);
                self.sound = Head { sequence, hash };
                Ok(None)
            }
            Err(Error::Damaged(description)) => Ok(fault(
                sequence,
                &row.get::<String>("sealed_id").unwrap_or_default(),
                &description,
            )),
            Err(other) => Err(other),
        }
    }

    /// Returns the record's hash. Damage is a verdict here, not a failure.
    async fn check(&mut self, row: &Row) -> Result<String> {
        let (sealed, hash): (String, String) = (row.get("entry")?, row.get("audit_hash")?);
        if link(&self.sound.hash, &sealed) != hash {
            return damaged("the record was altered: it does not give its hash");
        }
        if row.maybe::<String>("sealed_id")?.is_none() && Removal::parse(&sealed).is_some() {
            return Ok(hash);
        }
        if row.maybe::<String>("id")?.is_none() {
            return damaged("its job was removed");
        }
        let Some(time_unit) = row.maybe::<String>("time_unit")? else {
            return damaged("its input was removed");
        };
        let record = JobRecord::read(row)?;
        if let Some(contradiction) = entry::contradiction(&sealed, &record) {
            return damaged(contradiction);
        }
        let blame = |part: &'static str| {
            move |error| match error {
                Error::Damaged(cause) => Error::Damaged(format!("its {part} was altered: {cause}")),
                other => other,
            }
        };
        self.check_input(&record.job, &time_unit).await.map_err(blame("input"))?;
        self.check_result(&record.job).await.map_err(blame("result"))?;
        Ok(hash)
    }

    async fn check_input(&mut self, job: &Job, time_unit: &str) -> Result<()> {
        const MOST_REMEMBERED: usize = 100_000;
        if self.sound_inputs.len() >= MOST_REMEMBERED {
            self.sound_inputs.clear();
        }
        if !self.sound_inputs.insert((job.system_name.clone(), job.revision)) {
            return Ok(());
        }
        let mut hasher = start_system_hash(time_unit);
        let mut chunks = self.store.read_input(&job.system_name, job.revision, 0);
        while let Some(chunk) = chunks.next().await? {
            hasher.update(chunk.expand()?);
        }
        require_hash(hasher, &job.input_hash)
    }

    async fn check_result(&mut self, job: &Job) -> Result<()> {
        let place = match job.removal_sequence {
            0 => match self.store.check_rows(job).await {
                // Retention has just been at work.
                Err(Error::RowsRemoved(_)) => self.store.job(&job.id).await?.job.removal_sequence,
                checked => return checked,
            },
            place => place,
        };
        if self.removal.as_ref().is_none_or(|(known, _)| *known != place) {
            let sql = Sql::new(
                "SELECT entry FROM audit_records WHERE workspace = {workspace} AND sequence = ?",
            );
            let row = self.store.fetch_first(sql.bind(place as i64)).await?;
            let entry = row.map(|row| row.get::<String>("entry")).transpose()?;
            self.removal = Some((place, entry.as_deref().and_then(Removal::parse)));
        }
        let removal = self.removal.as_ref().and_then(|(_, removal)| removal.as_ref());
        removal.map_or(Some(UNRECORDED), |it| it.contradiction(job)).map_or(Ok(()), damaged)
    }

    async fn next_was_removed(&self) -> Result<Option<ChainFault>> {
        let job_id = self.unsealed_job().await?.unwrap_or_default();
        Ok(fault(self.sound.sequence + 1, &job_id, "the record was removed"))
    }

    async fn unsealed_job(&self) -> Result<Option<String>> {
        let sql = Sql::new(
            "SELECT id FROM jobs WHERE workspace = {workspace} AND state NOT IN ('queued', 'running')
                AND NOT EXISTS (SELECT 1 FROM audit_records
                    WHERE job_id = jobs.id AND workspace || '' = jobs.workspace)
            ORDER BY finish_time, id LIMIT 1",
        );
        let sql = sql.within(&self.store.workspace)?;
        self.store.database.fetch_patiently(sql).await?.pop().map(|row| row.get("id")).transpose()
    }
}

fn require_hash(hasher: Sha256, sealed: &str) -> Result<()> {
    match hex::encode(hasher.finalize()) == sealed {
        true => Ok(()),
        false => damaged("it no longer gives the sealed hash"),
    }
}

fn fault(sequence: u64, job_id: &str, description: &str) -> Option<ChainFault> {
    Some(ChainFault { sequence, job_id: job_id.to_owned(), description: description.to_owned() })
}
