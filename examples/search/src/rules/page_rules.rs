//! Running page rules, which edit a page's fields and write rows of CSV or SQL.

use super::page_syntax::{Parser, Source, Statement};
use crate::index::Record;
use sitelet::{Plugin, PluginConfig, Site, StartError};
use std::collections::HashMap;
use std::path::PathBuf;

/// The plugin, with its file of rules.
pub struct PageRules(pub PathBuf);

impl Plugin for PageRules {
    fn name(&self) -> &str {
        "page_rules"
    }

    fn load(&self, site: &mut Site, _: PluginConfig<'_>) -> Result<(), StartError> {
        let mut parser = Parser::new(&self.0);
        let statements: Vec<Statement> =
            super::read(&self.0, |line| parser.line(line))?.into_iter().flatten().collect();
        super::on_each_page(site, move |record| run(&statements, record));
        Ok(())
    }
}

#[derive(Clone)]
enum Value {
    Text(String),
    List(Vec<String>),
}

/// Names are compared without regard to case, and a missing field is empty.
#[derive(Default)]
struct Fields(HashMap<String, Value>);

impl Fields {
    fn get(&self, name: &str) -> Value {
        self.0.get(&name.to_lowercase()).cloned().unwrap_or(Value::List(Vec::new()))
    }

    fn text(&self, name: &str) -> String {
        self.get(name).into_list().join(",")
    }

    fn list(&self, name: &str) -> Vec<String> {
        self.get(name).into_list()
    }

    fn set(&mut self, name: &str, value: Value) {
        self.0.insert(name.to_lowercase(), value);
    }
}

impl Value {
    fn into_list(self) -> Vec<String> {
        match self {
            Self::Text(text) => vec![text],
            Self::List(list) => list,
        }
    }
}

fn run(statements: &[Statement], record: &mut Record) {
    let (mut fields, mut stack) = (Fields::default(), "");
    for (name, text) in [
        ("url", &record.url),
        ("title", &record.title),
        ("description", &record.description),
        ("text", &record.text),
    ] {
        fields.set(name, Value::Text(text.clone()));
    }
    fields.set("cloud", Value::List(record.cloud.clone()));

    for statement in statements {
        match statement {
            Statement::Assign { field, appends, source } => {
                let value = match (evaluate(source, field, &fields), fields.get(field)) {
                    (new, _) if !appends => new,
                    (Value::Text(new), Value::Text(old)) => Value::Text(old + &new),
                    (new, Value::List(old)) if old.is_empty() => new,
                    (new, old) => Value::List([old.into_list(), new.into_list()].concat()),
                };
                fields.set(field, value);
            }
            Statement::AddMetaWords(field) => {
                let word = |value: String| {
                    format!("u:{field}:{}", value.split_whitespace().collect::<Vec<_>>().join("_"))
                };
                record.meta_words.extend(fields.list(field).into_iter().map(word));
            }
            Statement::SetStack(field) => stack = field,
            Statement::PushStack(field) => {
                // A missing field still takes its place, or the columns of a row would shift.
                let pushed =
                    Some(fields.list(field)).filter(|items| !items.is_empty()).unwrap_or(vec![String::new()]);
                fields.set(stack, Value::List([fields.list(stack), pushed].concat()));
            }
            Statement::PopStack(field) => {
                let mut items = fields.list(stack);
                let top = items.pop().unwrap_or_default();
                fields.set(stack, Value::List(items));
                fields.set(field, Value::Text(top));
            }
            Statement::ToArray(field) => fields.set(
                field,
                Value::List(fields.text(field).split(',').map(|item| item.trim().to_owned()).collect()),
            ),
            Statement::ToText(field) => fields.set(field, Value::Text(fields.text(field))),
            Statement::Unset(field) => fields.set(field, Value::List(Vec::new())),
            Statement::Write { field, file, table } => record
                .output
                .extend(row(&fields.list(field), table.as_deref()).map(|row| (file.clone(), row))),
        }
    }
    (record.title, record.description, record.text, record.cloud) =
        (fields.text("title"), fields.text("description"), fields.text("text"), fields.list("cloud"));
}

fn evaluate(source: &Source, target: &str, fields: &Fields) -> Value {
    match source {
        Source::Field(name) => fields.get(name),
        Source::Text(text) => Value::Text(text.clone()),
        Source::Replace(regex, replacement) => {
            Value::Text(regex.replace_all(&fields.text(target), replacement).into_owned())
        }
        Source::Matches(regex) => Value::List(
            regex.find_iter(&fields.text(target)).map(|found| found.as_str().to_owned()).collect(),
        ),
    }
}

/// An `INSERT` in standard SQL if there is a table, else a line of CSV.
fn row(values: &[String], table: Option<&str>) -> Option<String> {
    let sql = |value: &String| format!("'{}'", value.replace('\'', "''").replace('\0', ""));
    // A spreadsheet would run a cell that starts like a formula.
    let csv = |value: &String| {
        format!(
            "\"{}{}\"",
            if value.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" },
            value.replace('"', "\"\"")
        )
    };
    (!values.is_empty()).then(|| match table {
        Some(table) => format!(
            "INSERT INTO \"{table}\" VALUES ({});\n",
            values.iter().map(sql).collect::<Vec<_>>().join(", ")
        ),
        None => values.iter().map(csv).collect::<Vec<_>>().join(",") + "\r\n",
    })
}
