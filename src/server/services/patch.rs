//! Makes a revision from the latest and a few changed rows.

use tonic::Status;

use super::intake::reviewed;
use super::{Services, fields};
use crate::api::patch::{Fault, Patch};
use crate::api::v1::{PatchSystemRequest, PatchSystemResponse, Revision, StockPoint};
use crate::jobs::compute;
use crate::model::{System, Violations};
use crate::server::status::{Reason, invalid};
use crate::store::{self, Editor, PackedSystem};

/// Each try fails only because another caller's revision was stored.
const MOST_TRIES: u32 = 16;

impl Editor for Patch {
    fn edit(&mut self, rows: &mut Vec<StockPoint>) -> bool {
        Patch::edit(self, rows)
    }

    fn additions(&mut self) -> Vec<StockPoint> {
        Patch::additions(self)
    }
}

impl Services {
    pub(super) async fn patch(
        &self,
        request: PatchSystemRequest,
    ) -> Result<PatchSystemResponse, Status> {
        fields::name("system_name", &request.system_name)?;
        fields::text("time_unit", &request.time_unit, 32)?;
        let (name, unit) = (request.system_name.clone(), request.time_unit.clone());
        let (expected, edits) = (request.expected_revision, request.changes.len());
        let patch = compute(edits, move || Ok(Patch::new(request))).await?;
        let patch = patch.map_err(|(field, cause)| invalid(field, cause))?;
        let mut tries = 0;
        loop {
            let base = self.base_revision(&name, expected).await?;
            if !unit.is_empty() && unit != base.time_unit {
                return Err(invalid(
                    "time_unit",
                    match base.time_unit.as_str() {
                        "" => format!(
                            "the values are per {unit}, and the system names no unit of time"
                        ),
                        own => format!("the values are per {unit}, and the system's are per {own}"),
                    },
                ));
            }
            let _room = self.room_for(base.stock_point_count).await;
            let (system, packed, done) = self.apply(patch.clone(), &base).await?;
            self.require_quota(packed.content.stock_point_count).await?;
            let stored =
                self.store.put_system(&name, &packed, &self.caller.name, Some(base.number));
            tries += 1;
            match stored.await {
                Err(store::Error::RevisionConflict { .. })
                    if expected.is_none() && tries < MOST_TRIES => {}
                stored => {
                    let (warnings, system) = reviewed(system).await?;
                    self.last_stored.keep(packed.content.content_hash, system);
                    return Ok(PatchSystemResponse {
                        revision: Some(stored?),
                        changed_count: done.changed_count,
                        added_count: done.added_count,
                        removed_count: done.removed_count,
                        warnings,
                    });
                }
            }
        }
    }

    /// The revision before the latest is let through, as the call may be the retry of what made it.
    async fn base_revision(&self, name: &str, expected: Option<u32>) -> store::Result<Revision> {
        let latest = self.store.revision(name, 0).await?;
        match expected {
            None => Ok(latest),
            Some(number) if number == latest.number => Ok(latest),
            Some(number) if number > 0 && number == latest.number - 1 => {
                self.store.revision(name, number).await
            }
            Some(expected) => {
                let (name, latest) = (name.to_owned(), latest.number);
                Err(store::Error::RevisionConflict { name, latest, expected })
            }
        }
    }

    async fn apply(
        &self,
        mut patch: Patch,
        base: &Revision,
    ) -> Result<(System, PackedSystem, Patch), Status> {
        let stored = self.store.stored_system(base).await?;
        let work = move || {
            let draft = stored.rewrite(&mut patch)?;
            let missing = patch.missing_rows();
            if !missing.is_empty() {
                let count = missing.len();
                return Ok(Err(Reason::INVALID_REQUEST.with_faults(missing, count)));
            }
            Ok(match draft.finish() {
                Ok((system, packed)) => Ok((system, packed, patch)),
                Err(faults) => Err(refusal(&faults, &patch)),
            })
        };
        compute(base.stock_point_count as usize, work).await?
    }
}

/// A fault may be in a row that the patch does not name, such as one whose supplier it removes.
fn refusal(faults: &Violations, patch: &Patch) -> Status {
    let placed = faults.first().iter().map(|fault| -> Fault {
        match fault.point.and_then(|row| patch.path(row, fault.field)) {
            Some(path) => (path, fault.description.clone()),
            None => (String::new(), format!("after the patch, {}", fault.description)),
        }
    });
    Reason::INVALID_REQUEST.with_faults(placed, faults.count())
}
