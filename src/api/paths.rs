//! A route's pattern as an OpenAPI path.

use crate::routing::Pattern;
use crate::routing::pattern::Token;
use http::Method;
use serde_json::{Value, json};

pub(super) struct Template {
    /// Like `/notes/{id}`.
    pub(super) path: String,
    /// Like `/notes/{}`. OpenAPI takes all paths with one outline to be the same.
    pub(super) outline: String,
    /// Each variable's name and schema.
    pub(super) variables: Vec<(String, Value)>,
}

impl Template {
    /// An error completes the sentence `operation "…" `.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let pattern = Pattern::parse(text)?;
        let mut variables = Vec::new();
        let mut crosses_slashes = false;
        let mut foreign = None;
        let path = pattern.spelled(|name, constraint| {
            crosses_slashes |= matches!(constraint, "path" | "*");
            let schema = match constraint {
                "" => json!({"type": "string", "minLength": 1}),
                "int" => json!({"type": "integer", "format": "int64"}),
                "uuid" => json!({"type": "string", "format": "uuid"}),
                expression => {
                    foreign = foreign.or_else(|| differs_in_ecma(expression));
                    json!({"type": "string", "pattern": format!("^(?:{expression})$")})
                }
            };
            variables.push((name.to_owned(), schema));
            format!("{{{name}}}")
        });
        if crosses_slashes {
            let fix = "use a variable like \"<name>\", or add it to the site as a plain route";
            return Err(format!("matches across slashes, which OpenAPI cannot express; {fix}"));
        }
        if let Some((syntax, instead)) = foreign {
            return Err(format!(
                "has {syntax} in a constraint, which means something else in OpenAPI; write {instead}"
            ));
        }
        Ok(Self { path, outline: pattern.spelled(|_, _| "{}".into()), variables })
    }

    /// Like `get_notes_by_id`.
    pub(super) fn default_id(&self, method: &Method) -> String {
        let text = format!("{} {}", method.as_str().to_lowercase(), self.path.replace('{', " by "));
        let words: Vec<&str> =
            text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        words.join("_")
    }
}

/// The router's expressions are Rust's, and a document's are ECMA-262's. This finds a difference, and its remedy.
fn differs_in_ecma(expression: &str) -> Option<(&'static str, &'static str)> {
    let expression = expression.replace(r"\\", "").replace("(?:", "");
    let differences = [
        (r"\d", "[0-9]"),
        (r"\w", "[A-Za-z0-9_]"),
        ("(?", "it without flags or named groups"),
        ("[[:", "the range itself"),
    ];
    differences.into_iter().find(|(syntax, _)| expression.contains(syntax))
}

impl Pattern {
    /// The path, with what `variable` makes of each name and its constraint as a pattern spells it.
    fn spelled(&self, mut variable: impl FnMut(&str, &str) -> String) -> String {
        let mut path = String::new();
        for segment in &self.segments {
            path.push('/');
            for token in segment {
                match token {
                    Token::Text(text) => path += text,
                    Token::Placeholder(hole) => path += &variable(&hole.name, hole.kind.label()),
                }
            }
        }
        path
    }
}
