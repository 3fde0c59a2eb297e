//! Named ways to make text fit for a page.

use crate::app::Shared;
use crate::context::Context;
use crate::error::Result;
use crate::response::{escape_html, line_breaks};
use crate::site::Site;
use rustc_hash::FxHashMap;

type Step = fn(&str) -> String;

/// In a site's slots.
#[derive(Default)]
struct Profiles(FxHashMap<String, Vec<Step>>);

/// # Escape profiles
impl Site {
    /// Names a list of steps for [`Context::escape`](crate::Context::escape). Their result is taken as HTML, so one of them should be
    /// [`escape_html`](crate::escape_html).
    ///
    /// The usual way is to show text in a [view](crate::Route::view), which escapes by itself, or else to call
    /// [`escape_html`].
    pub fn escape_profile(&mut self, name: &str, steps: &[fn(&str) -> String]) -> &mut Self {
        self.slots.entry::<Profiles>().0.insert(name.to_owned(), steps.to_vec());
        self
    }
}

/// # Escape profiles
impl Context {
    /// Text as HTML by a named [profile](crate::Site::escape_profile). Unless it is replaced, `"default"` escapes
    /// and then turns line breaks into `<br>`.
    ///
    /// The usual way is to show text in a [view](crate::Route::view), which escapes by itself, or else to call
    /// [`escape_html`].
    pub fn escape(&self, profile: &str, text: &str) -> Result<String> {
        self.shared.escape(profile, text)
    }
}

impl Shared {
    /// Of two sites with a profile of this name, the outer one's holds.
    pub(crate) fn escape(&self, profile: &str, text: &str) -> Result<String> {
        let own = self.scopes.iter().find_map(|scope| scope.slots.get::<Profiles>()?.0.get(profile));
        let steps = match own {
            Some(steps) => steps.as_slice(),
            None if profile == "default" => &[escape_html as Step, line_breaks],
            None => Err(format!("there is no escape profile {profile:?}; add it with site.escape_profile"))?,
        };
        Ok(steps.iter().fold(text.to_owned(), |text, step| step(&text)))
    }
}
