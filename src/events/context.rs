//! Firing events during a request.

use super::{Event, Events, Fired};
use crate::context::Context;
use crate::error::Result;
use serde::Serialize;
use serde_json::Value;

/// # Events
impl Context {
    /// The site's events.
    pub fn events(&self) -> &Events {
        &self.site.events
    }

    /// Runs the listeners of `name`, who get this context along with the payload.
    pub fn fire(&mut self, name: &str, payload: impl Serialize) -> Result<Fired> {
        let app = self.app();
        let site = app.site.clone();
        site.events
            .run(name, Event { payload: serde_json::to_value(payload)?, cx: Some(self), app: Some(app) })
    }

    /// Fires a built-in event if anyone listens, and gives the payload as they left it.
    #[inline]
    pub(crate) fn announce(
        &mut self,
        name: &str,
        payload: impl FnOnce(&Self) -> Value,
    ) -> Result<Option<Value>> {
        if !self.site.events.watches_requests() || !self.site.events.has_listener(name) {
            return Ok(None);
        }
        let payload = payload(self);
        Ok(Some(self.fire(name, payload)?.payload))
    }
}
