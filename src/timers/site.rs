//! Reaching the timers from a site, an app or a request.

use super::Timers;
use crate::app::{App, Shared, SharedRef};
use crate::context::Context;
use crate::site::{Feature, Site};

pub(crate) struct TimersFeature;

impl Feature for TimersFeature {
    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        let timers = Timers::default();
        for scope in &mut shared.scopes {
            timers.adopt(scope.slots.take());
        }
        shared.slots.insert(timers);
        shared.hooks.first_request = Some(start_once);
    }
}

fn start_once(shared: &SharedRef) -> bool {
    if !shared.timers().have_started() {
        shared.timers().start(shared);
    }
    shared.timers().have_started()
}

impl Shared {
    pub(super) fn timers(&self) -> &Timers {
        self.slots.get_or_init(Timers::default)
    }
}

/// # Timers
impl Site {
    /// The timers, which start when the site is served.
    #[doc = needs!("server")]
    pub fn timers(&self) -> &Timers {
        self.slots.get_or_init(Timers::default)
    }
}

/// # Timers
impl App {
    /// The site's timers.
    #[doc = needs!("server")]
    pub fn timers(&self) -> &Timers {
        self.shared.timers()
    }
}

/// # Timers
impl Context {
    /// The site's timers.
    #[doc = needs!("server")]
    pub fn timers(&self) -> &Timers {
        self.shared.timers()
    }
}
