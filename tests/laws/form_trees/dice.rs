//! The small choices of a case. A failing case shrinks by losing fields, and by getting plain dice.

use proptest::prelude::*;

/// Plain dice always make the first choice, and nothing happens by chance.
#[derive(Clone)]
pub(crate) struct Dice(Option<fastrand::Rng>);

pub(crate) fn dice() -> impl Strategy<Value = Dice> {
    proptest::option::weighted(0.95, any::<u64>().no_shrink())
        .prop_map(|seed| Dice(seed.map(fastrand::Rng::with_seed)))
}

impl Dice {
    pub(crate) fn below(&mut self, end: usize) -> usize {
        self.0.as_mut().map_or(0, |rng| rng.u32(..end as u32) as usize)
    }

    pub(crate) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        for index in 0..items.len() {
            items.swap(index, index + self.below(items.len() - index));
        }
    }
}

impl std::fmt::Debug for Dice {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("..")
    }
}
