//! Values found by their type, so that the core can hold a feature's state without naming it.

use std::any::Any;
use std::sync::OnceLock;

/// A list that can grow through a shared reference. An empty one allocates nothing.
#[derive(Default)]
pub(crate) struct Slots(OnceLock<Box<Slot<dyn Any + Send + Sync>>>);

struct Slot<T: ?Sized> {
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
        while !slot.value.is::<T>() {
            slot = slot.next.0.get()?;
        }
        slot.value.downcast_ref()
    }

    /// `make` must not use these slots.
    #[inline]
    pub(crate) fn get_or_init<T: Any + Send + Sync>(&self, make: impl Fn() -> T) -> &T {
        let mut rest = self;
        loop {
            let slot = rest.0.get_or_init(|| Box::new(Slot { next: Self::default(), value: make() }));
            match slot.value.downcast_ref() {
                Some(value) => return value,
                None => rest = &slot.next,
            }
        }
    }

    pub(crate) fn get_mut<T: Any>(&mut self) -> Option<&mut T> {
        let slot = self.0.get_mut()?;
        if slot.value.is::<T>() { slot.value.downcast_mut() } else { slot.next.get_mut() }
    }

    /// The value of this type, which starts as its default.
    pub(crate) fn entry<T: Any + Send + Sync + Default>(&mut self) -> &mut T {
        self.get_or_init(T::default);
        self.get_mut().expect("the value has just been added")
    }

    pub(crate) fn take<T: Any + Default>(&mut self) -> T {
        self.get_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Puts a value first, where it is found soonest and hides any other of its type.
    pub(crate) fn insert<T: Any + Send + Sync>(&mut self, value: T) {
        let slot: Box<Slot<dyn Any + Send + Sync>> = Box::new(Slot { next: std::mem::take(self), value });
        self.0 = slot.into();
    }
}
