//! Reaching the timers from a site, an app or a request.

use super::Timers;
use crate::app::{App, CompiledSite, SiteRef};
use crate::context::Context;
use crate::site::{Feature, Site};

pub(crate) struct TimersFeature;

impl Feature for TimersFeature {
    fn build(&self, site: &mut CompiledSite, _: &mut Vec<String>) {
        let timers = Timers::default();
        for scope in &mut site.scopes {
            timers.adopt(scope.slots.take());
        }
        site.slots.insert(timers);
        site.hooks.first_request = Some(start_once);
    }
}

fn start_once(site: &SiteRef) -> bool {
    if !site.timers().have_started() {
        site.timers().start(site);
    }
    site.timers().have_started()
}

impl CompiledSite {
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
        self.site.timers()
    }
}

/// # Timers
impl Context {
    /// The site's timers.
    #[doc = needs!("server")]
    pub fn timers(&self) -> &Timers {
        self.site.timers()
    }
}
