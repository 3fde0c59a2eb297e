//! An API as a subsite.

use super::contract::{self, Contract};
use super::{Api, document, edited, served};
use crate::app::{ScopeId, Shared};
use crate::config::Config;
use crate::context::{Context, Next};
use crate::response::{Json, Response, error_page};
use crate::site::{Feature, Site};
use serde_json::Value;
use std::sync::Arc;

pub(super) const DOCUMENT_PATH: &str = "/openapi.json";

/// # Typed APIs
impl Site {
    /// Mounts an API under a prefix, and serves its document at `openapi.json` below that.
    #[doc = needs!("openapi")]
    ///
    /// Every error of its operations is `application/problem+json`, even one from this site's middleware.
    #[track_caller]
    pub fn api(&mut self, prefix: impl Into<String>, mut api: Api) -> &mut Self {
        let mut site = std::mem::take(&mut api.site);
        let (compiled, problems) = contract::compile(&api);
        let (document, warnings) = document::write(&api, &compiled);
        let document = Arc::new(document);
        site.problems.extend(problems);
        for (operation, contract) in compiled {
            site.add(operation.route.clone()).options.slots.insert(contract);
        }
        let edits = api.edits;
        site.get(DOCUMENT_PATH, async move |cx| {
            Json(edited(served::complete(cx, Value::clone(&document)), &edits))
        });
        site.any_error(async |cx| cx.error().map(|error| error_page::problem(error, cx.config().debug)));
        site.slots.insert(IsApi { warnings });
        self.subsite(prefix, site)
    }
}

/// In the slots of an API's site.
struct IsApi {
    warnings: Vec<String>,
}

pub(crate) struct ApiFeature;

impl Feature for ApiFeature {
    fn add_routes(&self, site: &mut Site, config: &Config) {
        if config.debug && site.slots.get::<IsApi>().is_some() {
            site.outermost_middleware(log_undeclared_status);
        }
    }

    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        for api in shared.scopes.iter().filter_map(|scope| scope.slots.get::<IsApi>()) {
            shared.hooks.error_scope = Some(api_of_request);
            api.warnings.iter().for_each(|warning| shared.log.warn(format_args!("in an API, {warning}")));
        }
    }
}

/// The API that the request is for, if any. It also words the failures of the middleware round it.
fn api_of_request(cx: &Context) -> Option<ScopeId> {
    let route = cx.route_ahead().filter(|route| !route.is_reservation);
    let scope = route.map_or_else(|| cx.scope_of_path(), |route| route.scope);
    cx.shared.scopes[scope].slots.get::<IsApi>().map(|_| scope)
}

async fn log_undeclared_status(cx: &mut Context, next: Next) -> Response {
    let response = next.run(cx).await;
    let status = response.status().as_u16();
    if let Some(contract) = Contract::of(&cx.shared, cx.running)
        && status < 500
        && !contract.responses.by_status.contains_key(&status)
    {
        let (method, path) = (cx.method(), &contract.template.path);
        cx.shared.log.warn(format_args!(
            "{method} {path} answered {status}, which its document lacks; add .status({status}, \"..\") to the operation"
        ));
    }
    response
}
