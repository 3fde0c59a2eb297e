//! Places in a built site's lists, each a type of its own so that none can stand for another.

use super::{Endpoint, Scope, Step};
use std::ops::{Index, IndexMut};

macro_rules! id {
    ($id:ident, $item:ty) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub(crate) struct $id(pub(crate) usize);

        impl Index<$id> for Vec<$item> {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self[id.0]
            }
        }

        impl IndexMut<$id> for Vec<$item> {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self[id.0]
            }
        }
    };
}
id!(RouteId, Endpoint);
id!(ScopeId, Scope);
id!(StepId, Step);

impl ScopeId {
    pub(crate) const ROOT: Self = Self(0);
}

/// Consecutive steps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Chain {
    pub(crate) first: StepId,
    pub(crate) len: usize,
}
