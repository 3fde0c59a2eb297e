//! Values found by their type, so that the core can hold a feature's state without naming it.

use std::any::{Any, TypeId};
use std::sync::OnceLock;

/// A list that can grow through a shared reference. An empty one allocates nothing.
#[derive(Default)]
pub(crate) struct Slots(OnceLock<Box<Slot<dyn Any + Send + Sync>>>);

struct Slot<T: ?Sized> {
    /// Quicker to compare than to ask the value for.
    kind: TypeId,
    next: Slots,
    value: T,
}

impl Slots {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }

    #[inline]
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        let mut slot = self.0.get()?;
        while slot.kind != TypeId::of::<T>() {
            slot = slot.next.0.get()?;
        }
        slot.value.downcast_ref()
    }

    /// `make` must not use these slots.
    #[inline]
    pub(crate) fn get_or_init<T: Any + Send + Sync>(&self, make: impl Fn() -> T) -> &T {
        let mut rest = self;
        loop {
            let slot = rest.0.get_or_init(|| {
                Box::new(Slot { kind: TypeId::of::<T>(), next: Self::default(), value: make() })
            });
            match slot.value.downcast_ref() {
                Some(value) => return value,
                None => rest = &slot.next,
            }
        }
    }

    #[inline]
    pub(crate) fn get_mut<T: Any>(&mut self) -> Option<&mut T> {
        let mut slot = self.0.get_mut()?;
        while slot.kind != TypeId::of::<T>() {
            slot = slot.next.0.get_mut()?;
        }
        slot.value.downcast_mut()
    }

    /// The value of this type, which starts as its default.
    pub(crate) fn entry<T: Any + Send + Sync + Default>(&mut self) -> &mut T {
        self.get_or_init(T::default);
        self.get_mut().expect("the value has just been added")
    }

    #[cfg_attr(core_alone, expect(unused, reason = "for features"))]
    pub(crate) fn take<T: Any + Default>(&mut self) -> T {
        self.get_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Puts a value first, where it is found soonest and hides any other of its type.
    pub(crate) fn insert<T: Any + Send + Sync>(&mut self, value: T) {
        let slot: Box<Slot<dyn Any + Send + Sync>> =
            Box::new(Slot { kind: TypeId::of::<T>(), next: std::mem::take(self), value });
        self.0 = slot.into();
    }
}
