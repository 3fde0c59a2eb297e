//! `cx.upload` and `cx.uploads` give the files that the tree has under a name, and after `validate` only checked ones.

use super::CHOICES;
use crate::form_trees::dice::{Dice, dice};
use crate::form_trees::input::Input;
use crate::form_trees::paths::{Path, Step, join, mixed};
use crate::form_trees::request::{Content, Format, Part};
use crate::form_trees::rules::{Field, Kind, Rule};
use crate::form_trees::visitor::Care;
use crate::form_trees::{Choices, Form, checks, forms};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use serde::{Deserialize, Serialize};
use sitelet::{Context, Json, Result, Site};

/// A name under which the handler asks for files.
#[derive(Clone, Debug)]
struct Question {
    name: String,
    path: Path,
    rule: Rule,
}

#[derive(Deserialize, Serialize)]
struct Answer {
    has_passed: bool,
    /// For each question, the file names from `cx.upload` and from `cx.uploads`.
    files: Vec<(Option<String>, Vec<String>)>,
}

fn cases(formats: &'static [Format]) -> impl Strategy<Value = (Form, Vec<Question>)> {
    let choices = Choices { formats, cares: &[Care::Careful, Care::WrongFiles], file_weight: 12, ..CHOICES };
    (forms(choices), dice()).prop_map(|(form, mut dice)| {
        let mut questions = Vec::new();
        add_questions(&form.calls[0], &form.input, &[], &mut dice, &mut questions);
        (form, questions)
    })
}

#[test]
fn uploads_are_found_under_any_spelling_of_their_name() {
    let formats = &[Format::Multipart, Format::Multipart, Format::Multipart, Format::Json];
    crate::check(1000, cases(formats), async |(form, questions)| {
        let answer = ask(&form, &questions).await?;
        for (question, (one, all)) in questions.iter().zip(answer.files) {
            let sent = form.parts.iter().enumerate().filter(|(_, part)| is_file_under(part, &question.path));
            let expected: Vec<_> = sent.map(|(index, _)| format!("{index}.png")).collect();
            prop_assert_eq!(&all, &expected, "under {}", question.name);
            prop_assert_eq!(one.as_ref(), expected.first(), "under {}", question.name);
        }
        Ok(())
    });
}

#[test]
fn no_unchecked_file_is_given_after_validate() {
    crate::check(1000, cases(&[Format::Multipart]), async |(form, questions)| {
        let answer = ask(&form, &questions).await?;
        if answer.has_passed {
            for (question, (one, all)) in questions.iter().zip(answer.files) {
                for file_name in all.into_iter().chain(one) {
                    check_allowed(&form, question, &file_name)?;
                }
            }
        }
        Ok(())
    });
}

fn check_allowed(form: &Form, question: &Question, file_name: &str) -> TestCaseResult {
    let part = &form.parts[file_name.trim_end_matches(".png").parse::<usize>().unwrap()];
    let is_allowed = matches!(&part.content, Content::File(file) if checks::allows(&question.rule, file));
    prop_assert!(is_allowed, "{} gives the file sent as {}", question.name, part.name);
    Ok(())
}

async fn ask(form: &Form, questions: &[Question]) -> Result<Answer, TestCaseError> {
    let mut site = Site::new();
    let (rules, questions) = (form.rules(0), questions.to_vec());
    site.post("/", async move |cx| {
        let has_passed = cx.validate(&rules).await.is_ok();
        Ok(Json(Answer { has_passed, files: file_names(cx, &questions).await? }))
    });
    let page = form.send_to(site).await;
    prop_assert_eq!(page.status(), 200, "{}", page.text());
    Ok(page.json().unwrap())
}

async fn file_names(cx: &mut Context, questions: &[Question]) -> Result<Vec<(Option<String>, Vec<String>)>> {
    let mut names = Vec::new();
    for Question { name, .. } in questions {
        let one = cx.upload(name).await?.map(|file| file.file_name().to_owned());
        let all = cx.uploads(name).await?.iter().map(|file| file.file_name().to_owned()).collect();
        names.push((one, all));
    }
    Ok(names)
}

/// One for each file rule: in each row that was sent, and in any row.
fn add_questions(
    fields: &[Field],
    input: &Input,
    path: &[Step],
    dice: &mut Dice,
    questions: &mut Vec<Question>,
) {
    for (name, rule) in fields {
        let mut places = vec![(join(path, Step::Key(name)), input.get(Step::Key(name)))];
        if rule.is_for_files() {
            let (path, _) = places.remove(0);
            let brackets = "[]".repeat(dice.below(rule.list_depth() + 1));
            questions.push(Question { name: mixed(&path, dice) + &brackets, path, rule: rule.clone() });
        } else if let Kind::Group(members) = &rule.innermost().kind {
            for _ in 0..rule.list_depth() {
                places = places.into_iter().flat_map(|(path, list)| rows_of(&path, list)).collect();
            }
            for (path, group) in places {
                add_questions(members, group, &path, dice, questions);
            }
        }
    }
}

fn rows_of<'a>(path: &[Step], list: &'a Input) -> Vec<(Path, &'a Input)> {
    let mut rows = list.children();
    rows.push((Step::AnyRow, &Input::Absent));
    rows.into_iter().map(|(step, row)| (join(path, step), row)).collect()
}

/// The name can be followed by any number of `[]` and `[n]`.
fn is_file_under(part: &Part, asked: &[Step]) -> bool {
    let is_row = |step: &Step| !matches!(step, Step::Key(_));
    let Some((start, rest)) = part.path.split_at_checked(asked.len()) else { return false };
    matches!(part.content, Content::File(_))
        && start
            .iter()
            .zip(asked)
            .all(|(sent, asked)| sent == asked || (*asked == Step::AnyRow && is_row(sent)))
        && rest.iter().all(is_row)
}
