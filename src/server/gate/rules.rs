//! Who may call what. A path that is not listed here is refused.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::api::reflection::DESCRIPTORS;
use crate::api::v1::Role::{self, Admin, Planner, Reader};

/// Probes and load balancers carry no key, and learn only whether the server is up.
const ANYONE: Role = Role::Unspecified;

const METHODS: &[(&str, Role)] = &[
    ("/grpc.health.v1.Health/Check", ANYONE),
    ("/grpc.health.v1.Health/Watch", ANYONE),
    ("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", Reader),
    ("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", Reader),
    ("/rotable.v1.JobService/Solve", Planner),
    ("/rotable.v1.JobService/SubmitJob", Planner),
    ("/rotable.v1.JobService/WatchJob", Reader),
    ("/rotable.v1.JobService/GetJob", Reader),
    ("/rotable.v1.JobService/ListJobs", Reader),
    ("/rotable.v1.JobService/CancelJob", Planner),
    ("/rotable.v1.JobService/PinJob", Planner),
    ("/rotable.v1.JobService/UnpinJob", Planner),
    ("/rotable.v1.JobService/WatchFinishedJobs", Reader),
    ("/rotable.v1.BatchService/SubmitBatch", Planner),
    ("/rotable.v1.BatchService/GetBatch", Reader),
    ("/rotable.v1.BatchService/CancelBatch", Planner),
    ("/rotable.v1.ResultService/ListResult", Reader),
    ("/rotable.v1.ResultService/StreamResult", Reader),
    ("/rotable.v1.ResultService/GetCurves", Reader),
    ("/rotable.v1.SystemService/PutSystem", Planner),
    ("/rotable.v1.SystemService/UploadSystem", Planner),
    ("/rotable.v1.SystemService/PatchSystem", Planner),
    ("/rotable.v1.SystemService/ImportTable", Planner),
    ("/rotable.v1.SystemService/UploadTable", Planner),
    ("/rotable.v1.SystemService/InspectTable", Planner),
    ("/rotable.v1.SystemService/ValidateSystem", Planner),
    ("/rotable.v1.SystemService/ValidateUpload", Planner),
    ("/rotable.v1.SystemService/GetRevision", Reader),
    ("/rotable.v1.SystemService/ListSystems", Reader),
    ("/rotable.v1.SystemService/ListRevisions", Reader),
    ("/rotable.v1.SystemService/ListStockPoints", Reader),
    ("/rotable.v1.SystemService/ArchiveSystem", Admin),
    ("/rotable.v1.SystemService/RestoreSystem", Admin),
    ("/rotable.v1.AuditService/ListRecommendations", Reader),
    ("/rotable.v1.AuditService/ReplayJob", Planner),
    ("/rotable.v1.AuditService/CompareJobs", Reader),
    ("/rotable.v1.AuditService/VerifyChain", Reader),
    ("/rotable.v1.AuditService/ExportChain", Reader),
    ("/rotable.v1.WebhookService/CreateWebhook", Admin),
    ("/rotable.v1.WebhookService/ListWebhooks", Admin),
    ("/rotable.v1.WebhookService/DeleteWebhook", Admin),
    ("/rotable.v1.WebhookService/ListDeliveries", Admin),
    ("/rotable.v1.WebhookService/ResendDelivery", Admin),
    ("/rotable.v1.KeyService/CreateKey", Admin),
    ("/rotable.v1.KeyService/ListKeys", Admin),
    ("/rotable.v1.KeyService/RevokeKey", Admin),
    ("/rotable.v1.WorkspaceService/CreateWorkspace", Admin),
    ("/rotable.v1.WorkspaceService/GetWorkspace", Reader),
    ("/rotable.v1.WorkspaceService/ListWorkspaces", Reader),
    ("/rotable.v1.WorkspaceService/UpdateWorkspace", Admin),
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    /// Names the route in metrics and messages.
    pub(super) name: &'static str,
    /// Unset: no key is needed.
    pub(super) least_role: Option<Role>,
    pub(super) streams_in: bool,
    pub(super) streams_out: bool,
    /// Whether the keys as last read will do while the database is away.
    pub(super) outlives_database: bool,
    /// Whether its answer tells of every workspace.
    pub(super) spans_workspaces: bool,
}

impl Rule {
    fn new(name: &'static str, role: Role) -> Self {
        let least_role = Some(role).filter(|&role| role != ANYONE);
        Self {
            name,
            least_role,
            streams_in: false,
            streams_out: false,
            outlives_database: false,
            spans_workspaces: false,
        }
    }

    pub(super) fn for_method(path: &str) -> Option<Self> {
        static RULES: LazyLock<HashMap<&str, Rule>> = LazyLock::new(|| {
            let rules = METHODS.iter().map(|&(path, role)| {
                // Reflection, which streams both ways, has no descriptor here.
                let method = method_at(path);
                let streams_in = method.as_ref().is_none_or(|it| it.is_client_streaming());
                let streams_out = method.is_none_or(|it| it.is_server_streaming());
                (path, Rule { streams_in, streams_out, ..Rule::new(&path[1..], role) })
            });
            rules.collect()
        });
        RULES.get(path).copied()
    }

    /// A form of the console. Each stores something, or starts or stops a job.
    pub(super) fn for_form(path: &str) -> Option<Self> {
        path.starts_with("/console/").then(|| Self::new("planning in the console", Planner))
    }

    pub(super) fn for_page(path: &str) -> Option<Self> {
        match path {
            "/healthz" => Some(Self::new("health", ANYONE)),
            "/openapi.json" => Some(Self::new("openapi", ANYONE)),
            "/metrics" => Some(Self {
                outlives_database: true,
                spans_workspaces: true,
                ..Self::new("metrics", Reader)
            }),
            _ if path == "/" || path.starts_with("/console/") => Some(Self::new("console", Reader)),
            _ => None,
        }
    }
}

pub(in crate::server) fn method_names() -> impl Iterator<Item = &'static str> {
    METHODS.iter().map(|(path, _)| &path[1..])
}

pub(in crate::server) fn method_at(path: &str) -> Option<prost_reflect::MethodDescriptor> {
    let (service, name) = path.strip_prefix('/')?.split_once('/')?;
    let service = DESCRIPTORS.get_service_by_name(service)?;
    service.methods().find(|method| method.name() == name)
}
