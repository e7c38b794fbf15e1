//! The API's error responses.

use std::fmt::Display;

use axum::Json;
use axum::extract::Query;
use axum::extract::rejection::{JsonRejection, QueryRejection};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::api::ErrorBody;

pub type ApiResult<T> = Result<Json<T>, ApiError>;
/// A request's body. A handler takes the rejection too, so that `?` makes it an [`ApiError`].
pub type Body<T> = Result<Json<T>, JsonRejection>;
/// The same for a request's query string.
pub type Parameters<T> = Result<Query<T>, QueryRejection>;

#[derive(Debug)]
pub struct ApiError {
    pub status: StatusCode,
    reason: String,
}

impl ApiError {
    pub fn new(status: StatusCode, reason: impl Display) -> Self {
        Self { status, reason: reason.to_string() }
    }

    pub fn bad_input(reason: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, reason)
    }

    pub fn not_found(reason: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, reason)
    }

    /// The call is valid, but conflicts with the state of the run.
    pub fn conflict(reason: impl Display) -> Self {
        Self::new(StatusCode::CONFLICT, reason)
    }

    pub fn unavailable(reason: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, reason)
    }
}

impl From<JsonRejection> for ApiError {
    fn from(rejection: JsonRejection) -> Self {
        match rejection.status() {
            StatusCode::UNPROCESSABLE_ENTITY => Self::bad_input(rejection.body_text()),
            status => Self::new(status, rejection.body_text()),
        }
    }
}

impl From<QueryRejection> for ApiError {
    fn from(rejection: QueryRejection) -> Self {
        Self::bad_input(rejection.body_text())
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let challenge = [(header::WWW_AUTHENTICATE, "Bearer")];
        let challenge = (self.status == StatusCode::UNAUTHORIZED).then_some(challenge);
        (self.status, challenge, Json(ErrorBody { error: self.reason })).into_response()
    }
}
