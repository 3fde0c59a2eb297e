//! A tree of segments that finds the most specific pattern for a path.
//!
//! A search visits each node at most once, so backtracking stays linear in the path's length.

use super::matcher::{Class, Matcher, Piece};
use super::{PathMatcher, path};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

/// Up to this many siblings are quicker to try in turn, and smaller, than a table.
const FEW: usize = 6;

/// Maps paths to ranks. Where several patterns match, the lowest rank wins.
#[derive(Debug, Default)]
pub(super) struct Tree {
    rank: Option<usize>,
    literals: Vec<(Box<str>, Tree)>,
    /// Where each literal is, once there are more than a few.
    positions: FxHashMap<Box<str>, usize>,
    /// Most specific first.
    groups: Vec<Group>,
}

/// The branches of one class.
#[derive(Debug)]
struct Group {
    class: Class,
    branches: Vec<(Arc<Matcher>, Tree)>,
    /// Once there are more than a few.
    ends: Option<Box<Ends>>,
}

/// Finds branches by the literal text that they begin and end with.
#[derive(Debug, Default)]
struct Ends {
    /// By a hash, whose collisions only cost a wasted match.
    branches: FxHashMap<u64, Vec<usize>>,
    /// Each `(is_tail, prefix length, suffix length)` in use.
    lengths: BTreeSet<(bool, usize, usize)>,
}

/// Most nodes have one child, and a `Vec` would make room for four.
fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.reserve_exact(usize::from(list.is_empty()));
    list.push(item);
    list.len() - 1
}

impl Tree {
    /// Ranks must follow precedence, and be inserted in rising order.
    pub(super) fn insert(&mut self, pattern: &PathMatcher, rank: usize) {
        let mut node = self;
        for piece in &pattern.pieces {
            node = match piece {
                Piece::Literal(text) => node.literal(text),
                Piece::Dynamic(matcher) => node.group(matcher.class).branch(matcher),
            };
        }
        node.rank.get_or_insert(rank);
    }

    fn literal(&mut self, text: &str) -> &mut Self {
        let index =
            self.position(text).unwrap_or_else(|| push(&mut self.literals, (text.into(), Self::default())));
        if self.literals.len() > FEW {
            let unlisted = self.literals.iter().enumerate().skip(self.positions.len());
            self.positions.extend(unlisted.map(|(index, (text, _))| (text.clone(), index)));
        }
        &mut self.literals[index].1
    }

    #[inline]
    fn position(&self, segment: &str) -> Option<usize> {
        if self.positions.is_empty() {
            self.literals.iter().position(|(text, _)| **text == *segment)
        } else {
            self.positions.get(segment).copied()
        }
    }

    fn group(&mut self, class: Class) -> &mut Group {
        if !self.groups.iter().any(|group| group.class == class) {
            push(&mut self.groups, Group { class, branches: Vec::new(), ends: None });
            self.groups.sort_by_key(|group| group.class);
        }
        let index = self.groups.partition_point(|group| group.class < class);
        &mut self.groups[index]
    }

    /// Looks up a canonical path.
    #[inline]
    pub(super) fn find(&self, path: &str) -> Option<usize> {
        self.descend(Some(path.get(1..)?))
    }

    /// It recurses only where there is a choice to come back to.
    fn descend(&self, mut remaining: Option<&str>) -> Option<usize> {
        let mut node = self;
        while let Some(rest) = remaining {
            let (segment, after) = path::first_segment(rest);
            let literal = node.position(segment).map(|index| &node.literals[index].1);
            node = match (literal, node.groups.as_slice()) {
                (only, []) => only?,
                (None, [Group { class: Class::Variable, branches, .. }]) if !segment.is_empty() => {
                    &branches[0].1
                }
                (literal, groups) => {
                    let others = || groups.iter().find_map(|group| group.descend(rest, segment, after));
                    return literal.and_then(|child| child.descend(after)).or_else(others);
                }
            };
            remaining = after;
        }
        node.rank
    }
}

impl Group {
    fn branch(&mut self, matcher: &Arc<Matcher>) -> &mut Tree {
        let is_same = |index: &usize| self.branches[*index].0.shape == matcher.shape;
        let known = match &self.ends {
            Some(ends) => ends.with(matcher.is_tail, &matcher.prefix, &matcher.suffix).find(is_same),
            None => (0..self.branches.len()).find(is_same),
        };
        let index = known.unwrap_or_else(|| push(&mut self.branches, (Arc::clone(matcher), Tree::default())));
        if known.is_none() && index >= FEW {
            let unlisted = if self.ends.is_some() { index } else { 0 };
            let ends = self.ends.get_or_insert_default();
            for (index, (matcher, _)) in self.branches.iter().enumerate().skip(unlisted) {
                let Matcher { is_tail, prefix, suffix, .. } = &**matcher;
                ends.lengths.insert((*is_tail, prefix.len(), suffix.len()));
                ends.branches.entry(Ends::key(*is_tail, prefix, suffix)).or_default().push(index);
            }
        }
        &mut self.branches[index].1
    }

    /// Branches of one class tie at this segment, so all are tried and later segments decide.
    #[inline(never)]
    fn descend(&self, rest: &str, segment: &str, after: Option<&str>) -> Option<usize> {
        let follow = |(matcher, child): &(Arc<Matcher>, Tree)| {
            let (text, after) = if matcher.is_tail { (rest, None) } else { (segment, after) };
            if matcher.matches(text) { child.descend(after) } else { None }
        };
        let Some(ends) = &self.ends else { return self.branches.iter().filter_map(follow).min() };
        let candidates = ends.lengths.iter().filter_map(|&(is_tail, prefix, suffix)| {
            let text = if is_tail { rest } else { segment };
            Some(ends.with(is_tail, text.get(..prefix)?, text.get(text.len().checked_sub(suffix)?..)?))
        });
        candidates.flatten().filter_map(|index| follow(&self.branches[index])).min()
    }
}

impl Ends {
    fn key(is_tail: bool, prefix: &str, suffix: &str) -> u64 {
        FxBuildHasher.hash_one((is_tail, prefix, suffix))
    }

    fn with(&self, is_tail: bool, prefix: &str, suffix: &str) -> impl Iterator<Item = usize> {
        self.branches.get(&Self::key(is_tail, prefix, suffix)).into_iter().flatten().copied()
    }
}
