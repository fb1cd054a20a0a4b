//! `WebhookService`.

use base64::prelude::{BASE64_STANDARD, Engine};
use tonic::{Request, Status};
use uuid::Uuid;

use super::generated::webhook_service_server::WebhookService;
use super::paging::{Tokens, list_size};
use super::{Reply, Services, reply};
use crate::api::v1::*;
use crate::outbound::Address;
use crate::server::status::invalid;

fn webhook_id(id: &str) -> Result<String, Status> {
    let refusal = |_| invalid("webhook_id", "must be a webhook's id, which is a UUID");
    Ok(Uuid::try_parse(id).map_err(refusal)?.to_string())
}

#[tonic::async_trait]
impl WebhookService for Services {
    async fn create_webhook(
        &self,
        request: Request<CreateWebhookRequest>,
    ) -> Reply<CreateWebhookResponse> {
        let url = request.into_inner().url;
        let address: Address = url.parse().map_err(|cause| invalid("url", cause))?;
        if let Some(hosts) = self.webhook_hosts.get() {
            hosts.check(&address).map_err(|cause| invalid("url", cause))?;
        }
        let secret: [u8; 32] = rand::random();
        let webhook = self.store.create_webhook(&url, &secret).await?;
        tracing::info!(webhook = webhook.id, caller = &*self.caller.name, "webhook created");
        let secret = format!("whsec_{}", BASE64_STANDARD.encode(secret));
        reply(CreateWebhookResponse { webhook: Some(webhook), secret })
    }

    async fn list_webhooks(&self, _: Request<ListWebhooksRequest>) -> Reply<ListWebhooksResponse> {
        reply(ListWebhooksResponse { webhooks: self.store.webhooks().await? })
    }

    async fn delete_webhook(
        &self,
        request: Request<DeleteWebhookRequest>,
    ) -> Reply<DeleteWebhookResponse> {
        let webhook =
            self.store.delete_webhook(&webhook_id(&request.get_ref().webhook_id)?).await?;
        tracing::info!(webhook = webhook.id, caller = &*self.caller.name, "webhook deleted");
        reply(DeleteWebhookResponse { webhook: Some(webhook) })
    }

    async fn list_deliveries(
        &self,
        request: Request<ListDeliveriesRequest>,
    ) -> Reply<ListDeliveriesResponse> {
        let mut request = request.into_inner();
        let id = webhook_id(&request.webhook_id)?;
        let state = DeliveryState::try_from(request.state);
        let state = state.map_err(|_| invalid("state", "is not a state"))?;
        let size = list_size(std::mem::take(&mut request.page_size));
        let token = std::mem::take(&mut request.page_token);
        let tokens = Tokens::new(&request);
        let before = tokens.read("page_token", &token)?.unwrap_or(u64::MAX);
        let mut found = self.store.deliveries(&id, state, before, size + 1).await?;
        let has_more = found.len() > size as usize;
        found.truncate(size as usize);
        let last = found.last().filter(|_| has_more);
        reply(ListDeliveriesResponse {
            next_page_token: last.map(|(sequence, _)| tokens.write(sequence)).unwrap_or_default(),
            deliveries: found.into_iter().map(|(_, delivery)| delivery).collect(),
        })
    }

    async fn resend_delivery(
        &self,
        request: Request<ResendDeliveryRequest>,
    ) -> Reply<ResendDeliveryResponse> {
        let id = webhook_id(&request.get_ref().webhook_id)?;
        let job = self.finished_job("job_id", &request.get_ref().job_id).await?.job;
        reply(ResendDeliveryResponse { delivery: Some(self.store.resend(&id, &job).await?) })
    }
}
