//! Reaching the events from a site, an app or a request.

use super::{Event, Events, Fired};
use crate::app::App;
use crate::context::Context;
use crate::error::Result;
use crate::site::Site;
use crate::sys::exact_numbers;
use serde::Serialize;
use serde_json::Value;

/// # Events
impl Site {
    /// The events, to listen to.
    ///
    /// The usual way to run code round each request is [`middleware`](Self::middleware), and in place of the events
    /// `start` and `stop` it is [`on_start`](Self::on_start) and [`on_stop`](Self::on_stop), which can await. Events
    /// are right where plugins must hear from each other. The event `start` also fires without a server, at the end of
    /// `build`.
    pub fn events(&self) -> &Events {
        self.slots.get_or_init(Events::default)
    }
}

/// # Events
impl App {
    /// The site's events.
    ///
    /// The usual way to run code round each request is [`middleware`](crate::Site::middleware).
    pub fn events(&self) -> &Events {
        self.shared.slots.get_or_init(Events::default)
    }
}

/// # Events
impl Context {
    /// The site's events.
    ///
    /// The usual way to run code round each request is [`middleware`](crate::Site::middleware).
    pub fn events(&self) -> &Events {
        self.shared.slots.get_or_init(Events::default)
    }

    /// Runs the listeners of `name`, who get this context along with the payload.
    ///
    /// The usual way is to call a function, or to add [`middleware`](crate::Site::middleware). An event is right when
    /// plugins that you do not know should be able to take part.
    pub fn fire(&mut self, name: &str, payload: impl Serialize) -> Result<Fired> {
        let app = self.app();
        let event =
            Event { payload: exact_numbers::to_value(payload)?, cx: Some(self), app: Some(app.clone()) };
        app.events().run(name, event)
    }

    /// Fires a built-in event if anyone listens, and gives the payload as they left it.
    #[inline]
    pub(crate) fn announce(
        &mut self,
        name: &str,
        payload: impl FnOnce(&Self) -> Value,
    ) -> Result<Option<Value>> {
        if !self.shared.hooks.is_observed() || !self.events().has_listener(name) {
            return Ok(None);
        }
        let payload = payload(self);
        Ok(Some(self.fire(name, payload)?.payload))
    }
}
