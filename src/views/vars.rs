//! The reply of an action.

use crate::error::{Error, Invalid};
use crate::response::{Body, Reply, Response};
use http::StatusCode;
use serde::Serialize;
use serde_json::Value;

/// A reply of variables, which renders the route's view inside the layouts.
#[doc = needs!("views")]
///
/// The view also sees the locals. Names that start with `_` are kept from it.
///
/// ```
/// use sitelet::{Site, Vars, json};
///
/// let mut site = Site::new();
/// site.view("greeting", "Hello, {{ name }}");
/// site.get("/", async |_| Vars(json!({"name": "Al"}))).view("greeting");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Vars<T = Value>(pub T);

impl Vars<Invalid> {
    /// Shows the form again after a failed validation: a 422 whose view gets `errors` and `values`.
    ///
    /// The usual way is to give the route an [`invalid_view`](crate::Route::invalid_view) and pass the failure on with
    /// `?`.
    ///
    /// It takes an [`Invalid`] or an error made of one. Any other error comes back, for `?` to pass on.
    pub fn invalid(error: impl Into<Error>) -> Result<(StatusCode, Self), Error> {
        Ok((StatusCode::UNPROCESSABLE_ENTITY, Self(error.into().into_invalid()?)))
    }
}

impl<T: Serialize> Reply for Vars<T> {
    fn into_response(self) -> Response {
        super::serializer::to_value(&self.0)
            .map(|vars| Response::new(Body::deferred(vars)))
            .map_err(Error::from)
            .into_response()
    }
}

pub(super) fn public_vars(mut vars: Value) -> Value {
    if let Value::Object(map) = &mut vars {
        map.retain(|name, _| !name.starts_with('_'));
    }
    vars
}
