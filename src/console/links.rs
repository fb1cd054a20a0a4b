//! The console's addresses, and the query strings that they carry.

use std::convert::Infallible;

use axum::body::to_bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use http::request::Parts;
use maud::{Markup, html};

use super::problem::Problem;

pub(super) const HISTORY: &str = "/";
pub(super) const PLAN: &str = "/console/plan";
pub(super) const COMPARE: &str = "/console/compare";
pub(super) const RECOMMENDATIONS: &str = "/console/recommendations";

pub(super) const PAGE_TOKEN: &str = "page_token";

pub(super) fn job(id: &str) -> String {
    format!("/console/jobs/{id}")
}

/// The history, filtered by one value.
pub(super) fn jobs_with(name: &str, value: &str) -> String {
    Query::default().with(name, value).at(HISTORY)
}

pub(super) fn comparison(before: &str, after: &str) -> String {
    Query::default().with("before", before).with("after", after).at(COMPARE)
}

/// A job's page, narrowed to one stock point.
pub(super) fn point(job_id: &str, item: &str, site: &str) -> String {
    Query::point(item, site).at(&job(job_id)) + "#points"
}

/// A query string. An empty value counts as absent, since a form sends its blank fields too.
#[derive(Clone, Default)]
pub(super) struct Query(Vec<(String, String)>);

impl Query {
    pub(super) fn point(item: &str, site: &str) -> Self {
        Self::default().with("item", item).with("site", site)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub(super) fn get(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        !self.get(name).is_empty()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// `label` names the field to whoever left it without a number.
    pub(super) fn number(&self, name: &str, label: &str) -> Result<f64, Problem> {
        let number = self.get(name).trim().parse().ok().filter(|it: &f64| it.is_finite());
        number.ok_or_else(|| Problem::invalid(format!("{label} must be a number.")))
    }

    fn parse(text: &[u8]) -> Self {
        let pairs = form_urlencoded::parse(text).into_owned();
        Self(pairs.filter(|(_, value)| !value.is_empty()).collect())
    }

    pub(super) fn with(mut self, name: &str, value: &str) -> Self {
        self.0.retain(|(key, _)| key != name);
        if !value.is_empty() {
            self.0.push((name.to_owned(), value.to_owned()));
        }
        self
    }

    /// The address of `path` with this query.
    pub(super) fn at(&self, path: &str) -> String {
        if self.is_empty() {
            return path.to_owned();
        }
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(&self.0).finish();
        format!("{path}?{query}")
    }

    /// Links through a list that runs from newest to oldest.
    pub(super) fn pager(&self, path: &str, next_page_token: &str) -> Markup {
        let page = |token| self.clone().with(PAGE_TOKEN, token).at(path);
        html! {
            @if !self.get(PAGE_TOKEN).is_empty() { a.button href=(page("")) { "Newest" } }
            @if !next_page_token.is_empty() {
                a.button rel="next" href=(page(next_page_token)) { "Older" }
            }
        }
    }
}

impl<S: Sync> FromRequestParts<S> for Query {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::parse(parts.uri.query().unwrap_or_default().as_bytes()))
    }
}

/// The fields of a form that was posted.
pub(super) struct Posted(pub(super) Query);

impl<S: Sync> FromRequest<S> for Posted {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let body = to_bytes(request.into_body(), 64 << 10).await;
        Ok(Self(Query::parse(&body.map_err(|_| Problem::invalid("The form is too long."))?)))
    }
}
