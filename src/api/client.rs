//! Typed clients for every service, over one connection.

use tonic::metadata::AsciiMetadataValue;
use tonic::metadata::errors::InvalidMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Channel;
use tonic::{Request, Status};

use super::v1::audit_service_client::AuditServiceClient;
use super::v1::job_service_client::JobServiceClient;
use super::v1::key_service_client::KeyServiceClient;
use super::v1::result_service_client::ResultServiceClient;
use super::v1::system_service_client::SystemServiceClient;

type Transport = InterceptedService<Channel, Credentials>;

#[derive(Clone)]
pub(crate) struct Client {
    transport: Transport,
}

impl Client {
    pub(crate) fn keyless(channel: Channel) -> Self {
        Self { transport: InterceptedService::new(channel, Credentials(None)) }
    }

    pub(crate) fn with_key(channel: Channel, secret: &str) -> Result<Self, InvalidMetadataValue> {
        let mut header: AsciiMetadataValue = format!("Bearer {secret}").parse()?;
        header.set_sensitive(true);
        Ok(Self { transport: InterceptedService::new(channel, Credentials(Some(header))) })
    }

    pub(crate) fn jobs(&self) -> JobServiceClient<Transport> {
        JobServiceClient::new(self.transport.clone())
    }

    pub(crate) fn results(&self) -> ResultServiceClient<Transport> {
        ResultServiceClient::new(self.transport.clone())
    }

    pub(crate) fn systems(&self) -> SystemServiceClient<Transport> {
        SystemServiceClient::new(self.transport.clone())
    }

    pub(crate) fn audit(&self) -> AuditServiceClient<Transport> {
        AuditServiceClient::new(self.transport.clone())
    }

    pub(crate) fn keys(&self) -> KeyServiceClient<Transport> {
        KeyServiceClient::new(self.transport.clone())
    }
}

#[derive(Clone)]
pub(crate) struct Credentials(Option<AsciiMetadataValue>);

impl Interceptor for Credentials {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(header) = &self.0 {
            request.metadata_mut().insert("authorization", header.clone());
        }
        Ok(request)
    }
}
