//! Fills in a form: with valid, invalid, blank and absent values.

use super::checks;
use super::dice::Dice;
use super::input::{File, Input, Members, Numbering};
use super::options::{MAX_FILE_LEN, RuleOption};
use super::paths::Step;
use super::request::Format;
use super::rules::{Field, Kind, Rule};
use super::scalars::Scalar;
use sitelet::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Care {
    /// Hardly a field is wrong, so that large forms pass too.
    Careful,
    /// Only files are wrong.
    WrongFiles,
    WrongValues,
    /// Also text for a group, and a group for text.
    WrongShapes,
}

#[derive(Clone, Copy)]
pub(crate) struct Visitor {
    format: Format,
    care: Care,
    /// Inside a group that is sent as JSON text.
    is_in_json: bool,
    /// Inside a row or group that is left blank.
    is_skipping: bool,
    /// Inner lists are short, so that a form stays far below `max_input_vars`.
    list_depth: usize,
}

impl Visitor {
    pub(crate) fn new(format: Format, care: Care) -> Self {
        Self { format, care, is_in_json: format == Format::Json, is_skipping: false, list_depth: 0 }
    }

    pub(crate) fn fill_in(self, fields: &mut [Field]) -> Members {
        let mut members = Vec::new();
        for (name, rule) in fields {
            if matches!(rule.kind, Kind::RowNumber) {
                continue;
            }
            let may_skip = self.makes_mistakes() || !rule.has(&RuleOption::Required);
            let input = if may_skip && rule.dice.one_in(8) {
                Input::Absent
            } else if may_skip && self.is_in_json && !rule.is_for_files() && rule.dice.one_in(12) {
                Input::Single(Value::Null)
            } else {
                self.input(rule, may_skip)
            };
            members.push((*name, input));
        }
        members
    }

    fn makes_mistakes(self) -> bool {
        matches!(self.care, Care::WrongValues | Care::WrongShapes)
    }

    fn input(mut self, rule: &mut Rule, may_skip: bool) -> Input {
        self.is_skipping |= may_skip && rule.dice.one_in(8);
        if rule.is_for_files() {
            return self.files(rule);
        }
        let has_wrong_shape = self.care == Care::WrongShapes && !self.is_skipping && rule.dice.one_in(10);
        match &mut rule.kind {
            Kind::File | Kind::RowNumber => Input::Absent,
            Kind::Group(_) if has_wrong_shape => Input::Single("Al".into()),
            // A key with a dot is always sent in brackets. `name.admin` would just be a field with no rule.
            _ if has_wrong_shape => Input::Group(vec![("is.admin", Input::Single("1".into()))]),
            &mut Kind::Scalar(scalar) => self.single(scalar, rule),
            Kind::Group(_) => self.group(rule),
            Kind::List(item) => self.list(item, &mut rule.dice),
        }
    }

    fn single(self, scalar: Scalar, rule: &mut Rule) -> Input {
        if self.is_skipping {
            return Input::Single(rule.dice.pick(&["", "", " "]).into());
        }
        let mut samples = scalar.samples();
        if !self.makes_mistakes() || !rule.dice.one_in(3) {
            samples.retain(|text| checks::single(scalar, rule, text).is_ok());
        }
        if samples.is_empty() {
            return Input::Single("".into());
        }
        let text = rule.dice.pick(&samples);
        let has_json_type =
            self.format == Format::Json && matches!(scalar, Scalar::Int | Scalar::Float | Scalar::Boolean);
        if has_json_type && ["1", "0", "6", "-3", "1.5", "true"].contains(&text) && rule.dice.one_in(2) {
            return Input::Single(serde_json::from_str(text).unwrap());
        }
        let may_be_array = self.format == Format::Json && self.care == Care::WrongShapes;
        match rule.dice.below(10) {
            9 if !self.is_in_json || may_be_array => Input::Repeated(["0", text]),
            8 => Input::Single(format!(" {text} ").into()),
            _ => Input::Single(text.into()),
        }
    }

    fn group(mut self, rule: &mut Rule) -> Input {
        let is_json_text = !self.is_in_json && rule.dice.one_in(8);
        self.is_in_json |= is_json_text;
        let Kind::Group(fields) = &mut rule.kind else { unreachable!() };
        let mut members = self.fill_in(fields);
        if !checks::is_blank(rule, &Input::Group(members.clone())) && rule.dice.one_in(4) {
            members.push(("admin", Input::Single("1".into())));
        }
        if is_json_text { Input::JsonText(members) } else { Input::Group(members) }
    }

    fn list(mut self, item: &mut Rule, dice: &mut Dice) -> Input {
        self.list_depth += 1;
        let counts: &[usize] = if self.list_depth > 2 { &[1, 1, 2, 0] } else { &[1, 2, 2, 3, 4, 0] };
        let mut items = Vec::new();
        for _ in 0..dice.pick(counts) {
            items.push(match self.input(item, true) {
                Input::Repeated([_, last]) => Input::Single(last.into()),
                input => input,
            });
        }
        let numberings = if self.is_in_json { vec![Numbering::Brackets] } else { numberings(item, &items) };
        let numbering = dice.pick(&numberings);
        let mut numbers = [0, 1, 2, 3];
        if numbering == Numbering::Numbers {
            numbers = dice.pick(&[numbers, numbers, [0, 2, 3, 7], [2, 10, 11, 100], [1, 2, 3, 4]]);
        }
        Input::List(numbering, numbers.into_iter().zip(items).collect())
    }

    fn files(self, rule: &mut Rule) -> Input {
        if self.format != Format::Multipart || self.is_in_json {
            return Input::Absent;
        }
        let depth = rule.list_depth();
        let dice = &mut rule.dice;
        let count = match depth {
            _ if self.is_skipping => 0,
            0 => dice.pick(&[1, 1, 1, 1, 2]),
            _ => dice.pick(&[1, 2, 3]),
        };
        let mut files = Vec::new();
        for _ in 0..count {
            let suffix_len = dice.pick(&[depth, depth, depth, 0, depth + 1]);
            let steps = [Step::AnyRow, Step::AnyRow, Step::Row(0), Step::Row(2), Step::Row(10)];
            let may_be_wrong = self.care != Care::Careful;
            files.push(File {
                suffix: (0..suffix_len).map(|_| dice.pick(&steps)).collect(),
                is_png: !(may_be_wrong && dice.one_in(6)),
                len: if may_be_wrong && dice.one_in(8) { MAX_FILE_LEN + 1 } else { MAX_FILE_LEN },
            });
        }
        Input::Files(files)
    }
}

/// The ways to write these items in a form, so that each can be told from the next.
fn numberings(rule: &Rule, items: &[Input]) -> Vec<Numbering> {
    let mut numberings = vec![Numbering::Numbers];
    let is_single = |input: &Input| matches!(input, Input::Single(_));
    if matches!(rule.kind, Kind::Scalar(_)) && items.iter().all(is_single) {
        numberings.extend([Numbering::Brackets, Numbering::Bare]);
        let is_digit = |item: &Input| matches!(item.to_json().as_str(), Some("0" | "1" | "6"));
        let is_split = matches!(rule.kind, Kind::Scalar(Scalar::Int));
        if is_split && items.len() > 1 && items.iter().all(is_digit) {
            numberings.extend([Numbering::Commas; 6]);
        }
    }
    // In `pets[][age]`, a row starts where a name repeats.
    let is_full_row = |item: &Input| match (&rule.kind, item) {
        (Kind::Group(_), Input::Group(members)) => members.iter().all(|(_, member)| is_single(member)),
        _ => false,
    };
    if items.iter().all(is_full_row) {
        numberings.push(Numbering::Brackets);
    }
    numberings
}
