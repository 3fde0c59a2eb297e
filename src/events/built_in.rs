//! The events that sitelet fires itself, and the step that gathers every site's listeners.

use super::lookup::Selectors;
use super::{Event, Events};
use crate::app::{App, Shared, Stage};
use crate::context::Context;
use crate::error::{Result, StartError};
use crate::site::Feature;
use serde_json::{Value, json};
use std::sync::Arc;

pub(crate) struct EventsFeature;

impl Feature for EventsFeature {
    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        let (events, mut selectors) = (Events::default(), Selectors::default());
        for scope in &mut shared.scopes {
            events.adopt(scope.slots.take());
            // Where two sites have a selector of one name, the outer keeps it.
            for (name, selector) in scope.slots.take::<Selectors>() {
                selectors.entry(name).or_insert(selector);
            }
        }
        shared.hooks.observer = Some(announce_stage);
        shared.hooks.is_observed = Arc::clone(&events.watches_requests);
        shared.slots.insert(selectors);
        shared.slots.insert(events);
    }

    fn start(&self, app: &App) -> Result<(), StartError> {
        app.announce("start")
    }
}

impl App {
    /// Fires `start` or `stop`.
    pub(crate) fn announce(&self, name: &str) -> Result<(), StartError> {
        let event = Event { payload: Value::Null, cx: None, app: Some(self.clone()) };
        let fired = self.events().run(name, event);
        fired.map(drop).map_err(|error| StartError::new(format!("a listener of {name:?} failed: {error:?}")))
    }
}

fn announce_stage(cx: &mut Context, stage: Stage<'_>) -> Result<()> {
    let name = match stage {
        Stage::BeforeRouting => "routing.before",
        Stage::AfterRouting => "routing.after",
        Stage::BeforeHandler => "dispatch.before",
        Stage::AfterHandler(_) => "dispatch.after",
        Stage::Failed(_) => "error",
    };
    let asked = cx.path().to_owned();
    let payload = cx.announce(name, |cx| payload(cx, stage))?.unwrap_or_default();
    if let (Stage::BeforeRouting, Some(path)) = (stage, payload["path"].as_str())
        && path != asked
    {
        cx.set_path(path);
    }
    Ok(())
}

fn payload(cx: &Context, stage: Stage<'_>) -> Value {
    if let Stage::Failed(error) = stage {
        return json!({"path": cx.path(), "status": error.status().as_u16(), "message": error.message()});
    }
    let route = cx.route().map(|route| &route.pattern);
    let mut payload = json!({"method": cx.method().as_str(), "path": cx.path(), "route": route});
    if let Stage::AfterHandler(status) = stage {
        payload["status"] = status.as_u16().into();
    }
    payload
}
