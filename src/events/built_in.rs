//! The built-in events round routing and dispatch, for a site that listens to any.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::response::Response;
use serde_json::{Value, json};

fn request(cx: &Context) -> Value {
    json!({"method": cx.method().as_str(), "path": cx.path(), "route": cx.route().map(|route| &route.pattern)})
}

#[cold]
pub(crate) fn before_routing(cx: &mut Context) -> Result<()> {
    let asked = cx.path().to_owned();
    let payload = cx.announce("routing.before", request)?.unwrap_or_default();
    if let Some(path) = payload["path"].as_str().filter(|path| *path != asked) {
        cx.set_path(path);
    }
    Ok(())
}

#[cold]
pub(crate) fn after_routing(cx: &mut Context, will_dispatch: bool) -> Result<()> {
    cx.announce("routing.after", request)?;
    if will_dispatch {
        cx.announce("dispatch.before", request)?;
    }
    Ok(())
}

#[cold]
pub(crate) fn after_dispatch(cx: &mut Context, response: &Response) -> Result<()> {
    let with_status = |cx: &Context| {
        let mut payload = request(cx);
        payload["status"] = response.status().as_u16().into();
        payload
    };
    cx.announce("dispatch.after", with_status).map(drop)
}

/// The request has failed already, so a listener's own failure is only logged.
pub(crate) fn failure(cx: &mut Context, error: &Error) {
    let payload = |cx: &Context| json!({"path": cx.path(), "status": error.status().as_u16(), "message": error.message()});
    if let Err(second) = cx.announce("error", payload) {
        cx.site.log.error(format_args!("a listener of \"error\": {second:?}"));
    }
}
