//! The HTTP server: which path leads where, and what every request goes through.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Router};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;

use super::refusal::Refusal;
use super::{Live, asking, control, metrics, pages};
use crate::service::http::{
    Limits, {self},
};

const CONNECTIONS: usize = 256;
/// For sending a request and reading its answer, besides any wait for a node.
const CONNECTION_TIME: Duration = Duration::from_secs(30);
const BODY_LIMIT: usize = 1 << 20;

const HEADERS: [(HeaderName, &str); 3] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

const SCRIPT: &str = "text/javascript; charset=utf-8";
const ASSETS: [(&str, &str, &str); 10] = [
    ("/", "text/html; charset=utf-8", include_str!("../../../assets/index.html")),
    ("/assets/icon.svg", "image/svg+xml", include_str!("../../../assets/icon.svg")),
    ("/assets/map.css", "text/css; charset=utf-8", include_str!("../../../assets/map.css")),
    ("/assets/api.js", SCRIPT, include_str!("../../../assets/api.js")),
    ("/assets/colouring.js", SCRIPT, include_str!("../../../assets/colouring.js")),
    ("/assets/dom.js", SCRIPT, include_str!("../../../assets/dom.js")),
    ("/assets/field.js", SCRIPT, include_str!("../../../assets/field.js")),
    ("/assets/main.js", SCRIPT, include_str!("../../../assets/main.js")),
    ("/assets/panels.js", SCRIPT, include_str!("../../../assets/panels.js")),
    ("/assets/words.js", SCRIPT, include_str!("../../../assets/words.js")),
];

#[derive(Clone, Copy)]
struct Peer(SocketAddr);

pub async fn serve(listener: TcpListener, live: Arc<Live>) {
    let limits =
        Limits { connections: CONNECTIONS, time: CONNECTION_TIME + asking::time_limit(&live) };
    let router = router(live);
    let service = |peer| TowerToHyperService::new(router.clone().layer(Extension(Peer(peer))));
    http::accept_connections(listener, limits, service).await;
}

fn router(live: Arc<Live>) -> Router {
    let asset = |kind: &'static str, text: &'static str| -> MethodRouter<Arc<Live>> {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], text) })
    };
    ASSETS
        .into_iter()
        .fold(Router::new(), |router, (path, kind, text)| router.route(path, asset(kind, text)))
        .route("/health", get(pages::health))
        .route("/metrics", get(metrics::page))
        .route("/targets", get(metrics::targets))
        .route(metrics::ABSENT_PATH, get(metrics::absent))
        .route("/api/field", get(pages::field))
        .route("/api/state", get(pages::state))
        .route("/api/traffic", get(pages::traffic))
        .route("/api/history", get(pages::history))
        .route("/api/cache", get(pages::cache))
        .route("/api/ask", post(asking::ask))
        .route("/api/faults", post(control::strike))
        .route("/api/crash", post(control::crash))
        .route("/api/revive", post(control::revive))
        .fallback(|| async { Refusal::not_found("there is no such page") })
        .method_not_allowed_fallback(|| async {
            Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "this page takes another method")
        })
        .layer(DefaultBodyLimit::max(BODY_LIMIT))
        .layer(from_fn_with_state(live.clone(), authorise))
        .with_state(live)
}

async fn authorise(
    State(live): State<Arc<Live>>,
    Extension(Peer(peer)): Extension<Peer>,
    request: Request,
    next: Next,
) -> Response {
    let verdict = match request.method().is_safe() {
        true => Ok(()),
        false => live.options.token.admit(peer.ip(), request.headers()),
    };
    let mut response = match verdict {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let headers = HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value)));
    response.headers_mut().extend(headers);
    response
}
