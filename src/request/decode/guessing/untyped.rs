//! Numbers and switches for `#[serde(flatten)]` and for untagged and internally tagged enums.
//!
//! There serde takes each value without saying its type, and checks it later. So values go as text, and one is converted
//! only once a failure has shown that it must be. The text is lent to serde, so its address says which value failed.

use super::serde_wording::{self, Wanted};
use crate::request::decode::FieldKind;
use crate::request::decode::field::Entry;
use crate::request::decode::problem::{Cause, Problem};
use crate::request::text::switch;
use serde::de::Visitor;
use std::cell::RefCell;

/// After so many single conversions, each of which costs an attempt, all that look like numbers are converted.
const MAX_SINGLE: usize = 32;
/// An untagged enum hides even its failures. Among so few values every choice is tried.
const MAX_EXHAUSTIVE: usize = 6;
const MAX_CANDIDATES: usize = 24;

pub(crate) fn address(text: &str) -> usize {
    text.as_ptr().addr()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Conversion {
    Null,
    Switch(bool),
    Unsigned(u64),
    Signed(i64),
    Float(f64),
    List,
}

/// A text that serde wanted as something else.
#[derive(Debug, PartialEq)]
pub(crate) struct WrongType {
    pub(crate) address: usize,
    pub(crate) wanted: String,
    /// `None` if the text cannot be that.
    conversion: Option<Conversion>,
}

impl WrongType {
    /// `expected` is how serde's own types describe themselves.
    pub(crate) fn new(text: &str, expected: &str) -> Option<Self> {
        let (address, text) = (address(text), text.trim());
        let (wanted, conversion) = match serde_wording::wanted(expected)? {
            Wanted::List => ("a list".to_owned(), Some(Conversion::List)),
            Wanted::Switch if text.is_empty() => (String::new(), Some(Conversion::Switch(false))),
            Wanted::Switch => ("true or false".to_owned(), switch(text).map(Conversion::Switch)),
            Wanted::Float => {
                let number = text.parse().ok().filter(|number: &f64| number.is_finite());
                ("a number such as 1.5".to_owned(), number.map(Conversion::Float))
            }
            Wanted::Integer { rust_type, bits } => {
                let count = 1_i128 << bits.min(64);
                let least = if rust_type.starts_with('i') { -count / 2 } else { 0 };
                let number = text.parse().ok().filter(|number| (least..least + count).contains(number));
                (format!("a whole number that fits {rust_type}"), number.and_then(whole))
            }
        };
        Some(Self { address, wanted, conversion: conversion.or(text.is_empty().then_some(Conversion::Null)) })
    }
}

fn whole(number: i128) -> Option<Conversion> {
    number.try_into().map(Conversion::Unsigned).or_else(|_| number.try_into().map(Conversion::Signed)).ok()
}

/// What a text is if it is written as a program would write it. So `01234` and `+49` stay text.
fn guess(text: &str) -> Option<Conversion> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (integer, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    match text {
        "true" | "on" => Some(Conversion::Switch(true)),
        "false" => Some(Conversion::Switch(false)),
        _ if !is_digits(integer) || !is_digits(fraction) || (integer.starts_with('0') && integer != "0") => {
            None
        }
        _ if text.contains('.') => text.parse().ok().map(Conversion::Float),
        _ => whole(text.parse().ok()?),
    }
}

#[derive(Default)]
pub(crate) struct Conversions {
    single: Vec<(usize, Conversion)>,
    search: Option<Box<Search>>,
}

/// Trying choices of values to convert, for the untagged enum that `problem` is about.
struct Search {
    problem: Problem,
    /// The values that could be converted, which the first attempt of the search collects.
    candidates: RefCell<Vec<(usize, Conversion)>>,
    /// Sets of candidates as bits, the one being tried last. `None` during that first attempt.
    choices: Option<Vec<u32>>,
}

impl Search {
    fn chosen(&self) -> Vec<(usize, Conversion)> {
        let choice = self.choices.as_ref().and_then(|choices| choices.last()).copied().unwrap_or(0);
        let candidates = self.candidates.borrow();
        candidates.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1).map(|(_, one)| *one).collect()
    }

    /// Moves to the next choice, the fewest conversions first, and says whether there is one.
    fn advance(&mut self) -> bool {
        if let Some(choices) = &mut self.choices {
            choices.pop();
            return !choices.is_empty();
        }
        let count = self.candidates.borrow().len();
        let all = (1_u32 << count) - 1;
        let mut choices: Vec<u32> = match count {
            0..=MAX_EXHAUSTIVE => (1..=all).collect(),
            _ => (0..count).flat_map(|bit| [1 << bit, all ^ (1 << bit)]).chain([all]).collect(),
        };
        choices.sort_by_key(|choice| std::cmp::Reverse(choice.count_ones()));
        !self.choices.insert(choices).is_empty()
    }
}

impl Conversions {
    /// Prepares another attempt, or gives the problem to report.
    pub(crate) fn learn(&mut self, problem: Problem) -> Result<(), Problem> {
        if let Cause::Untyped(wrong_type) = &problem.cause
            && let Some(conversion) = wrong_type.conversion
            && self.single.len() < MAX_SINGLE
            && !self.single.contains(&(wrong_type.address, conversion))
        {
            self.single.push((wrong_type.address, conversion));
            return Ok(());
        }
        if let Some(mut search) = self.search.take() {
            if problem.keys == search.problem.keys {
                if !search.advance() {
                    return Err(search.problem);
                }
                self.search = Some(search);
                return Ok(());
            }
            // The failure has moved on, so that choice was right.
            self.single.extend(search.chosen());
        }
        if problem.cause != Cause::NoVariant || self.single.len() >= MAX_SINGLE {
            return Err(problem);
        }
        self.search = Some(Box::new(Search { problem, candidates: RefCell::default(), choices: None }));
        Ok(())
    }

    pub(crate) fn is_list(&self, text: &str) -> bool {
        self.single.contains(&(address(text), Conversion::List))
    }

    /// Hands a scalar to a visitor that takes anything.
    pub(crate) fn visit<'de, V: Visitor<'de>>(
        &self,
        entry: &Entry<'_>,
        text: &'de str,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        match self.of(text) {
            None | Some(Conversion::List) => visitor.visit_borrowed_str(text),
            Some(Conversion::Null) => visitor.visit_unit(),
            Some(Conversion::Switch(is_on)) => visitor.visit_bool(is_on || entry.kind == FieldKind::Bare),
            Some(Conversion::Unsigned(number)) => visitor.visit_u64(number),
            Some(Conversion::Signed(number)) => visitor.visit_i64(number),
            Some(Conversion::Float(number)) => visitor.visit_f64(number),
        }
    }

    fn of(&self, text: &str) -> Option<Conversion> {
        let is_this =
            |(at, conversion): &(usize, Conversion)| *at == address(text) && *conversion != Conversion::List;
        if let Some((_, conversion)) = self.single.iter().copied().find(is_this) {
            return Some(conversion);
        }
        if self.single.len() >= MAX_SINGLE {
            return guess(text);
        }
        let search = self.search.as_ref()?;
        if search.choices.is_none() && search.candidates.borrow().len() < MAX_CANDIDATES {
            search.candidates.borrow_mut().extend(guess(text).map(|conversion| (address(text), conversion)));
        }
        search.chosen().into_iter().find(is_this).map(|(_, conversion)| conversion)
    }
}
