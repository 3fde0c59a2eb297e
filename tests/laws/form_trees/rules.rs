//! Trees of rules, as plain data.

use super::dice::{Dice, dice};
use super::options::{self, RuleOption};
use super::scalars::{SCALARS, Scalar};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Scalar(Scalar),
    File,
    RowNumber,
    Group(Vec<Field>),
    List(Box<Rule>),
}

pub(crate) type Field = (&'static str, Rule);

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) kind: Kind,
    pub(crate) options: Vec<RuleOption>,
    /// A group or list that exists only in its members' names, such as `user[name]` and `tags[]`.
    pub(crate) is_flat: bool,
    /// They choose the options, and then the input.
    pub(crate) dice: Dice,
}

/// The top level of a form. Against `file_weight`, the other single values weigh 12.
pub(crate) fn fields(file_weight: u32) -> impl Strategy<Value = Vec<Field>> {
    let kinds = prop_oneof![
        10 => select(SCALARS).prop_map(Kind::Scalar),
        2 => Just(Kind::Scalar(Scalar::Password)),
        file_weight => Just(Kind::File),
    ];
    let single = (kinds, dice()).prop_map(|(kind, dice)| Rule::new(kind, dice)).boxed();
    let mut rules = in_lists(single.clone(), [6, 3, 1]);
    for _ in 0..2 {
        let groups = (vec(rules, 1..4), dice())
            .prop_map(|(members, dice)| Rule::new(Kind::Group(named(members)), dice))
            .boxed();
        rules = prop_oneof![in_lists(single.clone(), [6, 3, 1]), in_lists(groups, [5, 4, 1])].boxed();
    }
    vec(rules, 1..5).prop_map(|rules| {
        let mut fields = named(rules);
        for (_, rule) in &mut fields {
            options::draw(rule);
        }
        fields
    })
}

/// The weights are for no list, a list, and a list of lists.
fn in_lists(items: BoxedStrategy<Rule>, weights: [u32; 3]) -> BoxedStrategy<Rule> {
    let list_of = |items: BoxedStrategy<Rule>| {
        (items, dice()).prop_map(|(item, dice)| Rule::new(Kind::List(item.into()), dice)).boxed()
    };
    let lists = list_of(items.clone());
    prop_oneof![weights[0] => items, weights[1] => lists.clone(), weights[2] => list_of(lists)].boxed()
}

/// A name tells its field's shape, so that one struct can read every form. A rule that finds no free name is dropped.
fn named(rules: Vec<Rule>) -> Vec<Field> {
    let mut fields: Vec<Field> = Vec::new();
    for mut rule in rules {
        let names: &[&str] = match (&rule.innermost().kind, rule.list_depth()) {
            (Kind::File, 0) => &["photo", "scan"],
            (Kind::File, _) => &["photos", "scans"],
            (Kind::Group(_), 0) => &["user", "home"],
            (Kind::Group(_), 1) => &["rows", "pets"],
            (Kind::Group(_), _) => &["table"],
            (_, 0) => &["name", "note", "size", "geo.lat"],
            (_, 1) => &["tags", "ids"],
            _ => &["grid"],
        };
        let mut free = names.to_vec();
        free.retain(|name| fields.iter().all(|(taken, _)| taken != name));
        if !free.is_empty() {
            fields.push((rule.dice.pick(&free), rule));
        }
    }
    fields
}

impl Rule {
    pub(crate) fn new(kind: Kind, dice: Dice) -> Self {
        Self { kind, options: Vec::new(), is_flat: false, dice }
    }

    pub(crate) fn has(&self, option: &RuleOption) -> bool {
        self.options.contains(option)
    }

    /// The rule inside any lists.
    pub(crate) fn innermost(&self) -> &Self {
        if let Kind::List(item) = &self.kind { item.innermost() } else { self }
    }

    pub(crate) fn list_depth(&self) -> usize {
        if let Kind::List(item) = &self.kind { 1 + item.list_depth() } else { 0 }
    }

    pub(crate) fn is_for_files(&self) -> bool {
        matches!(self.innermost().kind, Kind::File)
    }

    pub(crate) fn is_for_passwords(&self) -> bool {
        matches!(self.innermost().kind, Kind::Scalar(Scalar::Password))
    }
}
