//! Views: finding them, compiling them, and the engine that renders them.

pub(crate) mod build;
pub(crate) mod by_name;
mod context;
mod dispatch;
mod engine;
mod excerpts;
mod form_filters;
mod invalid_view;
mod jinja;
mod jinja_values;
pub(crate) mod localizer;
mod messages;
mod records;
mod rendering;
mod serializer;
mod site;
mod slug;
mod variables;
mod vars;

pub use engine::ViewEngine;
pub use rendering::Rendering;
pub use slug::slug;
pub use vars::Vars;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::sys::folder::Folder;
use crate::sys::lock;
use crate::sys::sources::{self, Source, Text};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

type EngineFactory = Arc<dyn Fn() -> Box<dyn ViewEngine> + Send + Sync>;

/// The views that one site can render: its own, then those of the sites round it.
struct Views {
    sources: Vec<Source>,
    /// How many of the sources are the site's own, and so are served by name.
    own: usize,
    extension: String,
    engine: Option<EngineFactory>,
    at_start: Arc<Compiled>,
    /// When reloading: the texts last compiled, and the result.
    reloaded: Mutex<Option<(Vec<Text>, Arc<Compiled>)>>,
}

struct View {
    identity: PathBuf,
    /// From the site's own sources, and not inherited.
    is_own: bool,
}

struct Compiled {
    /// `None` in a site with no views at all.
    engine: Option<Box<dyn ViewEngine>>,
    /// By name, without the extension.
    views: HashMap<String, View>,
    /// Whether any view may ask for the session, which must then be loaded before rendering starts.
    uses_session: bool,
    uses_request: bool,
    /// Where a view names a message, and its id.
    messages: Vec<(String, String)>,
}

impl Views {
    fn new(
        sources: Vec<Source>,
        own: usize,
        extension: &str,
        engine: Option<EngineFactory>,
        problems: &mut Vec<String>,
    ) -> Self {
        let extension = format!(".{}", extension.trim_start_matches('.'));
        let at_start =
            compile(&sources::read(&sources, &extension, problems), own, &extension, &engine, problems);
        Self { sources, own, extension, engine, at_start, reloaded: Mutex::default() }
    }

    /// A view as it was at the start.
    fn get(&self, view: &str) -> Option<&View> {
        self.at_start.views.get(view.strip_suffix(&self.extension).unwrap_or(view))
    }

    /// The views as they were at the start, by name.
    fn all(&self) -> &HashMap<String, View> {
        &self.at_start.views
    }

    fn folders(&self) -> impl Iterator<Item = &Folder> {
        self.sources.iter().filter_map(Source::folder)
    }

    /// Under `debug` or `live_reload`, the folders are read again, and compiled again if anything differs.
    fn current(&self, config: &Config) -> Result<Arc<Compiled>> {
        if !config.debug && !config.live_reload {
            return Ok(Arc::clone(&self.at_start));
        }
        let mut problems = Vec::new();
        let texts = sources::read(&self.sources, &self.extension, &mut problems);
        let mut reloaded = lock(&self.reloaded);
        if let Some((_, compiled)) =
            reloaded.as_ref().filter(|(known, _)| *known == texts && problems.is_empty())
        {
            return Ok(Arc::clone(compiled));
        }
        let compiled = compile(&texts, self.own, &self.extension, &self.engine, &mut problems);
        if !problems.is_empty() {
            let error = Error::from(problems.join("\n"));
            return Err(if config.debug { excerpts::of_problem(error, &problems[0], &texts) } else { error });
        }
        *reloaded = Some((texts, Arc::clone(&compiled)));
        Ok(compiled)
    }
}

fn compile(
    texts: &[Text],
    own: usize,
    extension: &str,
    engine: &Option<EngineFactory>,
    problems: &mut Vec<String>,
) -> Arc<Compiled> {
    let mut compiled = Compiled {
        engine: engine.as_ref().map(|new| new()),
        views: HashMap::new(),
        uses_session: false,
        uses_request: false,
        messages: Vec::new(),
    };
    for Text { name, text, place, identity, source } in texts {
        if compiled.views.contains_key(name) {
            continue;
        }
        compiled.views.insert(name.clone(), View { identity: identity.clone(), is_own: *source < own });
        compiled.uses_session |= text.contains("session") || text.contains("flash");
        compiled.messages.extend(messages::named_in(text).map(|(id, line)| (format!("{place}:{line}"), id)));
        compiled.uses_request |= text.contains("request") || text.contains("absolute_url");
        if let Some(Err(problem)) =
            compiled.engine.as_mut().map(|engine| engine.add(&format!("{name}{extension}"), text))
        {
            problems.push(match problem.strip_prefix("line ") {
                Some(rest) => format!("{place}:{rest}"),
                None => format!("{place}: {problem}"),
            });
        }
    }
    Arc::new(compiled)
}
