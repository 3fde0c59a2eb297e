//! The default engine: minijinja, with sitelet's functions.

use super::{Rendering, ViewEngine, slug};
use crate::error::{Error, Result};
use crate::response::escape_html;
use minijinja::value::{Kwargs, Object, Serde, merge_maps};
use minijinja::{AutoEscape, Environment, ErrorKind, Output, State, Template, UndefinedBehavior, Value};
use serde_json::Map;
use std::sync::Arc;

/// How functions find the page that calls them. No template can have a variable of this name.
const PAGE: &str = "sitelet page";

pub(super) type Hook = Arc<dyn Fn(&mut Environment<'static>) + Send + Sync>;
pub(super) type NewJinja = fn(&[Hook]) -> Box<dyn ViewEngine>;
type Called<T = Value> = Result<T, minijinja::Error>;

pub(super) struct Jinja(Environment<'static>);

#[derive(Debug)]
struct Page(Rendering);

impl Object for Page {}

impl Jinja {
    pub(super) fn boxed(hooks: &[Hook]) -> Box<dyn ViewEngine> {
        let mut env = Environment::new();
        env.set_auto_escape_callback(|_| AutoEscape::Html);
        env.set_formatter(write_value);
        // So that a form can say `errors.name` before anything was sent.
        env.set_undefined_behavior(UndefinedBehavior::Chainable);

        type Build = fn(&Rendering, &str, serde_json::Value) -> Result<String>;
        let builders: &[(&str, Build)] = &[
            ("url", Rendering::url),
            ("url_for", Rendering::url_for),
            ("asset", Rendering::asset),
            ("tl", Rendering::translate),
        ];
        for &(name, build) in builders {
            env.add_function(name, move |state: &State, target: &str, map: Option<Value>, named: Kwargs| {
                let params = parameters(map, &named)?;
                with_page(state, |page| build(page, target, params))
            });
        }
        env.add_function("store", |state: &State, path: &str| with_page(state, |page| page.store(path)));
        env.add_function("session", |state: &State, path: &str| with_page(state, |page| page.session(path)));
        env.add_function("flash", |state: &State, label: Option<&str>| match label {
            Some(label) => with_page(state, |page| Ok(page.take_flash(label))),
            None => with_page(state, |page| Ok(page.take_all_flash())),
        });
        env.add_filter("slug", slug);
        env.add_filter("escaped", |state: &State, text: String, profile: Option<&str>| -> Called {
            let markup = with_page(state, |page| page.escape(profile.unwrap_or("default"), &text))?;
            Ok(Value::from_safe_string(markup.to_string()))
        });
        hooks.iter().for_each(|hook| hook(&mut env));
        Box::new(Self(env))
    }
}

/// Unlike minijinja's own, this leaves the slashes of links readable, and shows null as nothing.
fn write_value(out: &mut Output, state: &mut State, value: &Value) -> Called<()> {
    if value.is_none() {
        return Ok(());
    }
    match value.as_str() {
        Some(text) if !value.is_safe() && *state.auto_escape() == AutoEscape::Html => {
            Ok(out.write_str(&escape_html(text))?)
        }
        _ => minijinja::escape_formatter(out, state, value),
    }
}

/// Joins `f(target, {"a": 1}, b=2)` into one map.
fn parameters(map: Option<Value>, named: &Kwargs) -> Called<serde_json::Value> {
    let json = |value: Value| {
        serde_json::to_value(value)
            .map_err(|error| minijinja::Error::new(ErrorKind::InvalidOperation, error.to_string()))
    };
    let mut all = match map.map(json).transpose()? {
        Some(serde_json::Value::Object(map)) => map,
        None => Map::new(),
        Some(_) => {
            return Err(minijinja::Error::new(
                ErrorKind::InvalidOperation,
                "give parameters as name=value or a map",
            ));
        }
    };
    for name in named.args() {
        all.insert(name.to_owned(), json(named.get::<Option<Value>>(name)?.unwrap_or_default())?);
    }
    Ok(all.into())
}

fn with_page<T: serde::Serialize>(state: &State, call: impl FnOnce(&Rendering) -> Result<T>) -> Called {
    let failed = |reason: String| minijinja::Error::new(ErrorKind::InvalidOperation, reason);
    let page = state.lookup(PAGE).and_then(|page| page.downcast_object::<Page>());
    let result = call(&page.ok_or_else(|| failed("this works only in a view".into()))?.0);
    result
        .map(|value| Serde(value).into())
        .map_err(|error| failed(error.cause().map_or(error.to_string(), ToString::to_string)))
}

fn render(template: &Template<'_, '_>, page: &Rendering) -> Result<String> {
    let mut exported = page.exported();
    let own = [
        (PAGE, Some(Value::from_object(Page(page.clone())))),
        ("content", page.content().map(Value::from_safe_string)),
    ];
    let own = Value::from_pairs(own.into_iter().filter_map(|(name, value)| Some((name, value?))));
    let scopes = [Serde(page.vars()).into(), Value::from_pairs(exported.clone()), own];
    let rendered = template.render_captured(merge_maps(scopes))?;

    // What a view sets at its top level, such as a title, is there for its layouts.
    let state = rendered.state();
    exported
        .extend(state.exports().into_iter().filter_map(|name| Some((name.to_owned(), state.lookup(name)?))));
    page.export(exported);
    Ok(rendered.into_output())
}

impl ViewEngine for Jinja {
    fn add(&mut self, name: &str, source: &str) -> Result<(), String> {
        self.0.add_template_owned(name.to_owned(), source.to_owned()).map_err(|error| {
            format!(
                "line {}: {}: {}",
                error.line().unwrap_or(1),
                error.kind(),
                error.detail().unwrap_or_default()
            )
        })
    }

    fn render(&self, name: &str, page: &Rendering) -> Result<String> {
        render(&self.0.get_template(name)?, page)
    }

    fn render_source(&self, name: &str, source: &str, page: &Rendering) -> Result<String> {
        render(&self.0.template_from_named_str(name, source).map_err(Error::from)?, page)
    }
}
