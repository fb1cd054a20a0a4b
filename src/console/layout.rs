//! The document around every page, and the parts that pages share.

use std::sync::LazyLock;

use axum::response::{Html, IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::header;
use maud::{DOCTYPE, Markup, PreEscaped, Render, html};
use sha2::{Digest, Sha256};

use super::{links, words};
use crate::api::v1::Job;
pub(super) use crate::report::Tone;

const STYLE: &str = concat!(
    include_str!("assets/page.css"),
    include_str!("assets/cards.css"),
    include_str!("assets/forms.css"),
    include_str!("assets/tables.css"),
    include_str!("assets/charts.css"),
    include_str!("assets/plan.css"),
    include_str!("assets/media.css")
);
const SCRIPTS: [&str; 3] = [
    include_str!("assets/live.js"),
    include_str!("assets/picker.js"),
    include_str!("assets/plan.js"),
];
const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24' \
    fill='none' stroke='%231a6fb0' stroke-width='3'%3E%3Cpath d='M20 12a8 8 0 1 1-3-6.2M18 1v6h-6'/%3E%3C/svg%3E";

/// Allows our own style sheet, by its hash, and nothing from anywhere else.
static SAVED_POLICY: LazyLock<String> = LazyLock::new(|| {
    format!("default-src 'none'; base-uri 'none'; img-src data:; style-src {}", hash_source(STYLE))
});

static SERVED_POLICY: LazyLock<String> = LazyLock::new(|| {
    format!(
        "{}; script-src {}; connect-src 'self'; form-action 'self'; frame-ancestors 'none'",
        *SAVED_POLICY,
        SCRIPTS.map(hash_source).join(" ")
    )
});

fn hash_source(text: &str) -> String {
    format!("'sha256-{}'", STANDARD.encode(Sha256::digest(text)))
}

pub(super) async fn add_security_headers(response: Response) -> impl IntoResponse {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, SERVED_POLICY.as_str()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Under `no-referrer`, a form would not name its origin either.
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, response)
}

/// Where a page is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Medium {
    Served,
    /// From a file, with no server to answer links, forms or scripts.
    Saved,
}

impl Medium {
    pub(super) fn is_served(self) -> bool {
        self == Self::Served
    }

    /// A link where it can be followed, and otherwise its text.
    pub(super) fn link(self, href: &str, text: impl Render) -> Markup {
        html! { @if self.is_served() { a href=(href) { (text) } } @else { bdi { (text) } } }
    }
}

pub(super) struct Page {
    pub(super) title: String,
    /// The path of the entry to mark in the menu.
    pub(super) menu: &'static str,
    pub(super) main: Markup,
}

impl Page {
    pub(super) fn document(&self, medium: Medium) -> String {
        let document = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    @if !medium.is_served() {
                        meta http-equiv="Content-Security-Policy" content=(*SAVED_POLICY);
                    }
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · rotable" }
                    link rel="icon" href=(ICON);
                    style { (PreEscaped(STYLE)) }
                }
                body {
                    (self.masthead(medium))
                    main { (self.main) }
                    @if medium.is_served() {
                        @for script in SCRIPTS { script type="module" { (PreEscaped(script)) } }
                    }
                }
            }
        };
        document.into_string()
    }

    fn masthead(&self, medium: Medium) -> Markup {
        let menu = [
            (links::PLAN, "New plan"),
            (links::HISTORY, "Jobs"),
            (links::COMPARE, "Compare"),
            (links::RECOMMENDATIONS, "Recommendations"),
        ];
        html! {
            header.masthead {
                span.brand { img src=(ICON) alt="" width="20" height="20"; "rotable" }
                @if medium.is_served() {
                    nav aria-label="Console" {
                        @for (path, name) in menu {
                            a href=(path) aria-current=[(path == self.menu).then_some("true")] {
                                (name)
                            }
                        }
                    }
                } @else {
                    span.quiet { "Saved report" }
                }
            }
        }
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        Html(self.document(Medium::Served)).into_response()
    }
}

/// A page's title, with a line beneath it and any buttons beside it.
pub(super) fn heading(title: impl Render, byline: impl Render, actions: impl Render) -> Markup {
    html! {
        div.heading {
            div { h1 { (title) } p.quiet { (byline) } }
            div.actions { (actions) }
        }
    }
}

/// A titled section, which links can reach as `#id`.
pub(super) fn card(id: &str, title: &str, note: &str, body: Markup) -> Markup {
    html! {
        section.card id=(id) {
            header { h2 { (title) } @if !note.is_empty() { p.quiet { (note) } } }
            (body)
        }
    }
}

/// One headline figure. These stand together in a `dl.figures`.
pub(super) fn figure(name: &str, value: impl Render, note: &str) -> Markup {
    html! { div { dt { (name) } dd { strong { (value) } small { (note) } } } }
}

/// A user's name for something, kept from reordering the text around it. Blank stays blank.
pub(super) fn name(text: &str) -> Markup {
    html! { @if !text.is_empty() { bdi { (text) } } }
}

/// A value with a lesser line beneath it.
pub(super) fn noted(value: impl Render, note: impl Render) -> Markup {
    html! { (value) small { (note) } }
}

/// A labelled text box.
pub(super) fn field(label: &str, name: &str, value: &str, hint: &str) -> Markup {
    html! { label { (label) input type="text" name=(name) value=(value) placeholder=(hint); } }
}

pub(super) fn nothing(message: impl Render) -> Markup {
    html! { p.nothing { (message) } }
}

pub(super) fn state_badge(job: &Job) -> Markup {
    words::state_tone(job.state()).badge(&words::capitalised(&words::state(job)))
}

impl Tone {
    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Caution => "caution",
            Self::Bad => "bad",
            Self::Busy => "busy",
            Self::Plain => "plain",
        }
    }

    pub(super) fn badge(self, text: &str) -> Markup {
        html! { span.badge.(self.class()) { (text) } }
    }
}
