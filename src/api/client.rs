//! Typed clients for every service, over one connection.

use tonic::metadata::AsciiMetadataValue;
use tonic::metadata::errors::InvalidMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Channel;
use tonic::{Request, Status};

use super::v1::audit_service_client::AuditServiceClient;
use super::v1::batch_service_client::BatchServiceClient;
use super::v1::job_service_client::JobServiceClient;
use super::v1::key_service_client::KeyServiceClient;
use super::v1::result_service_client::ResultServiceClient;
use super::v1::system_service_client::SystemServiceClient;
use super::v1::webhook_service_client::WebhookServiceClient;
use super::v1::workspace_service_client::WorkspaceServiceClient;

/// The metadata that names the workspace to act in.
pub(crate) const WORKSPACE_HEADER: &str = "rotable-workspace";

type Transport = InterceptedService<Channel, Credentials>;

#[derive(Clone)]
pub(crate) struct Client {
    channel: Channel,
    credentials: Credentials,
}

impl Client {
    pub(crate) fn keyless(channel: Channel) -> Self {
        Self { channel, credentials: Credentials::default() }
    }

    pub(crate) fn with_key(channel: Channel, secret: &str) -> Result<Self, InvalidMetadataValue> {
        let mut header: AsciiMetadataValue = format!("Bearer {secret}").parse()?;
        header.set_sensitive(true);
        Ok(Self { channel, credentials: Credentials { key: Some(header), workspace: None } })
    }

    pub(crate) fn within(mut self, workspace: &str) -> Result<Self, InvalidMetadataValue> {
        self.credentials.workspace = Some(workspace.parse()?);
        Ok(self)
    }

    fn transport(&self) -> Transport {
        InterceptedService::new(self.channel.clone(), self.credentials.clone())
    }

    pub(crate) fn workspaces(&self) -> WorkspaceServiceClient<Transport> {
        WorkspaceServiceClient::new(self.transport())
    }

    pub(crate) fn webhooks(&self) -> WebhookServiceClient<Transport> {
        WebhookServiceClient::new(self.transport())
    }

    pub(crate) fn jobs(&self) -> JobServiceClient<Transport> {
        JobServiceClient::new(self.transport())
    }

    pub(crate) fn batches(&self) -> BatchServiceClient<Transport> {
        BatchServiceClient::new(self.transport())
    }

    pub(crate) fn results(&self) -> ResultServiceClient<Transport> {
        ResultServiceClient::new(self.transport())
    }

    pub(crate) fn systems(&self) -> SystemServiceClient<Transport> {
        SystemServiceClient::new(self.transport())
    }

    pub(crate) fn audit(&self) -> AuditServiceClient<Transport> {
        AuditServiceClient::new(self.transport())
    }

    pub(crate) fn keys(&self) -> KeyServiceClient<Transport> {
        KeyServiceClient::new(self.transport())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Credentials {
    key: Option<AsciiMetadataValue>,
    workspace: Option<AsciiMetadataValue>,
}

impl Interceptor for Credentials {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        for (name, value) in [("authorization", &self.key), (WORKSPACE_HEADER, &self.workspace)] {
            if let Some(value) = value {
                request.metadata_mut().insert(name, value.clone());
            }
        }
        Ok(request)
    }
}
