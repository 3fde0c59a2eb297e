//! The default engine: minijinja, with sitelet's functions.

use super::localizer::Parameters;
use super::{Rendering, ViewEngine, form_filters, jinja_values, serializer, slug};
use crate::error::{Error, Result};
use crate::response::escape::write_escaped;
use minijinja::value::{Enumerator, Kwargs, Object, Rest, ValueOrKwargs};
use minijinja::{
    AutoEscape, Environment, ErrorKind, Output, State, Template, UndefinedBehavior, Value, filters,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// How functions find the page that calls them. No template can have a variable of this name.
const SCOPE: &str = "sitelet scope";

pub(super) type Hook = Arc<dyn Fn(&mut Environment<'static>) + Send + Sync>;
pub(super) type NewJinja = fn(&[Hook]) -> Box<dyn ViewEngine>;
type Called<T = Value> = Result<T, minijinja::Error>;

pub(super) struct Jinja {
    for_html: Environment<'static>,
    /// The same templates without escaping, made when text is first rendered.
    for_text: OnceLock<Environment<'static>>,
    globals: Arc<Globals>,
}

/// The environment's functions and globals, which it would search for among all its names at each use.
type Globals = FxHashMap<String, Value>;

/// All that one template can name.
#[derive(Debug)]
struct Scope {
    page: Rendering,
    content: Option<Value>,
    exported: BTreeMap<String, Value>,
    request: Option<Value>,
    globals: Arc<Globals>,
}

impl Object for Scope {
    fn get_value_by_str(self: &Arc<Self>, name: &str) -> Option<Value> {
        match name {
            SCOPE => Some(Value::from_dyn_object(Arc::clone(self))),
            "content" if self.content.is_some() => self.content.clone(),
            _ => {
                let exported = self.exported.get(name).filter(|value| !value.is_undefined()).cloned();
                exported
                    .or_else(|| self.page.variable(name))
                    .or_else(|| self.globals.get(name).cloned())
                    .or_else(|| self.request.clone().filter(|_| name == "request"))
            }
        }
    }

    fn get_value(self: &Arc<Self>, name: &Value) -> Option<Value> {
        self.get_value_by_str(name.as_str()?)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        let mut names = self.page.variable_names();
        names.extend(self.exported.keys().cloned().chain(["content".into(), "request".into()]));
        names.retain(|name| self.get_value_by_str(name).is_some());
        Enumerator::Values(names.into_iter().map(Value::from).collect())
    }
}

impl Jinja {
    pub(super) fn boxed(hooks: &[Hook]) -> Box<dyn ViewEngine> {
        let mut env = Environment::new();
        env.set_auto_escape_callback(|_| AutoEscape::Html);
        env.set_formatter(write_value);
        // So that a form can say `errors.name` before anything was sent.
        env.set_undefined_behavior(UndefinedBehavior::Chainable);

        type Build = fn(&Rendering, &str, Parameters<'_>) -> Result<String>;
        let builders: &[(&str, Build)] = &[
            ("url", Rendering::link),
            ("url_for", Rendering::link_to_route),
            ("asset", Rendering::link_to_asset),
        ];
        for &(name, build) in builders {
            env.add_function(
                name,
                move |state: &mut State, target: &str, map: Option<Value>, named: Kwargs| {
                    let params = parameters(map, &named)?;
                    with_page(state, |page| build(page, target, params))
                },
            );
        }
        env.add_function("tl", translate);
        env.add_function("store", |state: &mut State, path: &str| with_page(state, |page| page.store(path)));
        env.add_function("session", |state: &mut State, path: &str| {
            with_page(state, |page| page.session(path))
        });
        env.add_function("flash", |state: &mut State, label: Option<&str>| match label {
            Some(label) => with_page(state, |page| Ok(page.take_flash(label))),
            None => with_page(state, |page| Ok(page.take_all_flash())),
        });
        env.add_function("execute", |state: &mut State, action: &str| -> Called {
            Ok(Value::from_safe_string(with_page(state, |page| page.execute(action))?.to_string()))
        });
        env.add_filter("absolute_url", |state: &mut State, path: &str| {
            with_page(state, |page| page.absolute_url(path))
        });
        env.add_filter("checked", form_filters::checked);
        env.add_filter("selected", form_filters::selected);
        env.add_filter("rows", form_filters::rows);
        add_text_filters(&mut env);
        hooks.iter().for_each(|hook| hook(&mut env));
        let globals = Arc::new(env.globals().map(|(name, value)| (name.to_owned(), value)).collect());
        Box::new(Self { for_html: env, for_text: OnceLock::new(), globals })
    }

    fn environment(&self, page: &Rendering) -> &Environment<'static> {
        if !page.is_text() {
            return &self.for_html;
        }
        self.for_text.get_or_init(|| {
            let mut env = self.for_html.clone();
            // Escaping is decided when a template is compiled, and filters such as `replace` go by it too.
            env.set_auto_escape_callback(|_| AutoEscape::None);
            for (name, template) in self.for_html.templates() {
                // It has compiled once already.
                let _ = env.add_template_owned(name.to_owned(), template.source().to_owned());
            }
            env.set_formatter(
                |out, _, value| if value.is_none() { Ok(()) } else { Ok(write!(out, "{value}")?) },
            );
            env
        })
    }
}

/// Filters of text take null for empty text. minijinja's own would spell it "None".
fn add_text_filters(env: &mut Environment<'static>) {
    fn escaped(state: &mut State, text: String, profile: Option<&str>) -> Called {
        let markup = with_page(state, |page| page.escape(profile.unwrap_or("default"), &text))?;
        Ok(Value::from_safe_string(markup.to_string()))
    }
    for (name, filter) in [
        ("escaped", Value::from_function(escaped)),
        ("slug", Value::from_function(|text: String| slug(&text))),
        ("capitalize", Value::from_function(filters::capitalize)),
        ("e", Value::from_function(filters::escape)),
        ("escape", Value::from_function(filters::escape)),
        ("indent", Value::from_function(filters::indent)),
        ("lower", Value::from_function(filters::lower)),
        ("replace", Value::from_function(filters::replace)),
        ("safe", Value::from_function(filters::safe)),
        ("title", Value::from_function(filters::title)),
        ("trim", Value::from_function(filters::trim)),
        ("upper", Value::from_function(filters::upper)),
    ] {
        env.add_filter(name, move |state: &mut State, arguments: Rest<ValueOrKwargs>| {
            match arguments.into_values() {
                arguments if arguments.first().is_some_and(Value::is_none) => Ok(Value::from("")),
                arguments => filter.call(state, &arguments),
            }
        });
    }
}

/// Unlike minijinja's own, this leaves the slashes of links readable, and shows null as nothing.
fn write_value(out: &mut Output, state: &mut State, value: &Value) -> Called<()> {
    if *state.auto_escape() != AutoEscape::Html {
        return if value.is_none() { Ok(()) } else { minijinja::escape_formatter(out, state, value) };
    }
    match value.as_str() {
        Some(markup) if value.is_safe() => Ok(out.write_str(markup)?),
        Some(text) => Ok(write_escaped(text, |piece| out.write_str(piece))?),
        None if value.is_integer()
            && let Some(number) = value.as_usize() =>
        {
            Ok(out.write_str(itoa::Buffer::new().format(number))?)
        }
        None if value.is_none() => Ok(()),
        None => minijinja::escape_formatter(out, state, value),
    }
}

/// Joins `f(target, {"a": 1}, b=2)` into one list, in the order of the names.
pub(super) fn parameters(map: Option<Value>, named: &Kwargs) -> Called<Parameters<'_>> {
    let json = |value: Value| jinja_values::to_json(&value).map_err(|error| failure(error.to_string()));
    let mut all = match map.map(json).transpose()? {
        Some(serde_json::Value::Object(map)) => map
            .into_iter()
            .filter(|(name, _)| !named.has(name))
            .map(|(name, value)| (name.into(), value))
            .collect(),
        None => Parameters::new(),
        Some(_) => return Err(failure("give parameters as name=value or a map".into())),
    };
    for name in named.args() {
        all.push((name.into(), json(named.peek::<Option<Value>>(name)?.unwrap_or_default())?));
    }
    all.sort_by(|(first, _), (second, _)| first.cmp(second));
    Ok(all)
}

pub(super) fn failure(reason: String) -> minijinja::Error {
    minijinja::Error::new(ErrorKind::InvalidOperation, reason)
}

fn translate(state: &mut State, id: &str, map: Option<Value>, named: Kwargs) -> Called {
    let args = parameters(map, &named)?;
    with_page(state, |page| page.translate(id, args))
}

fn with_page<T: serde::Serialize>(state: &mut State, call: impl FnOnce(&Rendering) -> Result<T>) -> Called {
    let page: &Rendering = match state.get_extension() {
        Some(page) => page,
        None => {
            let scope: Option<Arc<Scope>> = state.lookup(SCOPE).and_then(|scope| scope.downcast_object());
            let scope = scope.ok_or_else(|| failure("this works only in a view".into()))?;
            state.get_or_insert_extension(scope.page.clone())
        }
    };
    call(page)
        .and_then(|value| Ok(serializer::to_value(&value)?))
        .map_err(|error| failure(error.cause().map_or(error.to_string(), ToString::to_string)))
}

fn render(template: &Template<'_, '_>, page: &Rendering, globals: &Arc<Globals>) -> Result<String> {
    let mut exported = page.exported();
    let scope = Scope {
        page: page.clone(),
        content: page.content_as_markup(),
        exported: exported.clone(),
        request: page.request().map(jinja_values::request),
        globals: Arc::clone(globals),
    };
    let rendered = template.render_captured(Value::from_object(scope))?;

    // What a view sets at its top level, such as a title, is there for its layouts.
    let state = rendered.state();
    exported
        .extend(state.exports().into_iter().filter_map(|name| Some((name.to_owned(), state.lookup(name)?))));
    page.export(exported);
    Ok(rendered.into_output())
}

impl ViewEngine for Jinja {
    fn add(&mut self, name: &str, source: &str) -> Result<(), String> {
        self.for_html.add_template_owned(name.to_owned(), source.to_owned()).map_err(|error| {
            format!(
                "line {}: {}: {}",
                error.line().unwrap_or(1),
                error.kind(),
                error.detail().unwrap_or_default()
            )
        })
    }

    fn render(&self, name: &str, page: &Rendering) -> Result<String> {
        let env = self.environment(page);
        render(&env.get_template(name)?, page, &self.globals)
    }

    fn render_source(&self, name: &str, source: &str, page: &Rendering) -> Result<String> {
        let env = self.environment(page);
        render(&env.template_from_named_str(name, source).map_err(Error::from)?, page, &self.globals)
    }
}
