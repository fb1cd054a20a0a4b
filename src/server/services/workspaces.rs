//! `WorkspaceService`, and the quotas that a call can check by itself.

use tonic::{Request, Status};

use super::generated::workspace_service_server::WorkspaceService;
use super::paging::{Tokens, list_size};
use super::{Reply, Services, fields, reply};
use crate::api::v1::*;
use crate::server::status::{Reason, invalid};
use crate::store::{self, Store};

/// A path of an update mask, whether a workspace sets it, and how to copy it.
type Setting = (&'static str, fn(&Workspace) -> bool, fn(&Workspace, &mut Workspace));

macro_rules! quota {
    ($name:ident) => {
        (
            concat!("quotas.", stringify!($name)),
            |given| given.quotas.is_some_and(|quotas| quotas.$name.is_some()),
            |from, to| {
                to.quotas.get_or_insert_default().$name = from.quotas.and_then(|it| it.$name)
            },
        )
    };
}

const SETTINGS: [Setting; 5] = [
    quota!(max_queued_jobs),
    quota!(max_running_jobs),
    quota!(max_stock_points),
    quota!(max_stored_bytes),
    ("retention", |given| given.retention.is_some(), |from, to| to.retention = from.retention),
];

#[tonic::async_trait]
impl WorkspaceService for Services {
    async fn create_workspace(
        &self,
        request: Request<CreateWorkspaceRequest>,
    ) -> Reply<CreateWorkspaceResponse> {
        self.require_all_workspaces()?;
        let new = checked(request.into_inner().workspace)?;
        self.store.create_workspace(&new).await?;
        tracing::info!(workspace = new.name, caller = &*self.caller.name, "workspace created");
        let workspace = Some(self.store.within(new.name).workspace().await?);
        reply(CreateWorkspaceResponse { workspace })
    }

    async fn get_workspace(
        &self,
        request: Request<GetWorkspaceRequest>,
    ) -> Reply<GetWorkspaceResponse> {
        let store = self.store_of("name", &request.get_ref().name)?;
        reply(GetWorkspaceResponse { workspace: Some(store.workspace().await?) })
    }

    async fn list_workspaces(
        &self,
        request: Request<ListWorkspacesRequest>,
    ) -> Reply<ListWorkspacesResponse> {
        let ListWorkspacesRequest { page_size, page_token } = request.into_inner();
        let (tokens, size) = (Tokens::new(&()), list_size(page_size));
        let after: String = tokens.read("page_token", &page_token)?.unwrap_or_default();
        let mut workspaces = match self.caller.administers_all {
            true => self.store.workspaces(&after, size + 1).await?,
            false => vec![self.store.workspace().await?],
        };
        let next_page_token = tokens.cut(&mut workspaces, size, |last| last.name.clone());
        reply(ListWorkspacesResponse { workspaces, next_page_token })
    }

    async fn update_workspace(
        &self,
        request: Request<UpdateWorkspaceRequest>,
    ) -> Reply<UpdateWorkspaceResponse> {
        self.require_all_workspaces()?;
        let UpdateWorkspaceRequest { workspace, update_mask } = request.into_inner();
        let (given, paths) = (checked(workspace)?, update_mask.unwrap_or_default().paths);
        let covers = |path: &str, name: &str| name == path || name.split('.').next() == Some(path);
        if let Some(path) = paths.iter().find(|path| !SETTINGS.iter().any(|it| covers(path, it.0)))
        {
            let known = SETTINGS.map(|setting| setting.0).join(", ");
            return Err(invalid("update_mask", format!("{path:?} is none of quotas, {known}")));
        }
        let change = |stored: &mut Workspace| {
            for (name, is_set, copy) in SETTINGS {
                if paths.iter().any(|path| covers(path, name))
                    || (paths.is_empty() && is_set(&given))
                {
                    copy(&given, stored);
                }
            }
        };
        let store = self.store.within(given.name.as_str());
        store.update_workspace(change).await?;
        tracing::info!(workspace = given.name, caller = &*self.caller.name, "workspace changed");
        reply(UpdateWorkspaceResponse { workspace: Some(store.workspace().await?) })
    }
}

fn checked(workspace: Option<Workspace>) -> Result<Workspace, Status> {
    // A century, which keeps every sum of times in range.
    const MOST_SECONDS: i64 = 36_525 * 86_400;
    let workspace = workspace.unwrap_or_default();
    fields::workspace_name("workspace.name", &workspace.name)?;
    let quotas = workspace.quotas.unwrap_or_default();
    let limits = [
        quotas.max_queued_jobs.map(u64::from),
        quotas.max_running_jobs.map(u64::from),
        quotas.max_stock_points.map(u64::from),
        quotas.max_stored_bytes,
    ];
    if let Some(index) = limits.iter().position(|&limit| limit == Some(0)) {
        let field = format!("workspace.{}", SETTINGS[index].0);
        return Err(invalid(field, "must be at least 1; unset it for no limit"));
    }
    let is_age = |age: prost_types::Duration| {
        (1..=MOST_SECONDS).contains(&age.seconds) && (0..1_000_000_000).contains(&age.nanos)
    };
    if !workspace.retention.is_none_or(is_age) {
        return Err(invalid("workspace.retention", "must be from 1 second to 100 years"));
    }
    Ok(workspace)
}

impl Services {
    fn require_all_workspaces(&self) -> Result<(), Status> {
        let message = "this needs a key that administers all workspaces; make one where the \
            database is, with `rotable keys create NAME --role admin`";
        self.caller
            .administers_all
            .then_some(())
            .ok_or_else(|| Reason::ROLE_TOO_LOW.status(message))
    }

    /// The workspace that a field names, or else the call's own. One that the caller may not enter
    /// is reported as one that does not exist.
    pub(super) fn store_of(&self, field: &str, name: &str) -> Result<Store, Status> {
        if name.is_empty() || name == self.caller.workspace.name {
            return Ok(self.store.clone());
        }
        fields::workspace_name(field, name)?;
        match self.caller.administers_all {
            true => Ok(self.store.within(name)),
            false => Err(store::Error::WorkspaceNotFound(name.to_owned()).into()),
        }
    }

    pub(super) fn quotas(&self) -> Quotas {
        self.caller.workspace.quotas.unwrap_or_default()
    }

    /// Refuses a job or a revision that the workspace has no room for.
    pub(super) async fn require_quota(&self, new_stock_points: u32) -> Result<(), Status> {
        let (name, quotas) = (&self.caller.workspace.name, self.quotas());
        if let Some(most) = quotas.max_stock_points.filter(|&most| new_stock_points > most) {
            return Err(Reason::QUOTA_EXCEEDED.status(format!(
                "the system has {new_stock_points} stock points, and workspace {name:?} allows \
                 {most} (max_stock_points)"
            )));
        }
        if let Some(most) = quotas.max_stored_bytes
            && let stored = self.store.stored_bytes().await?
            && stored >= most
        {
            return Err(Reason::QUOTA_EXCEEDED.status(format!(
                "workspace {name:?} stores {stored} bytes, and is allowed {most} \
                 (max_stored_bytes); raise that quota, or shorten its retention"
            )));
        }
        Ok(())
    }
}
