//! Undoing a change even if the future that made it is dropped half way, as by a timeout.

/// Lends out a value, and calls `undo` with it when this is dropped.
pub(crate) struct Undo<'a, T, F: FnMut(&mut T)> {
    pub(crate) value: &'a mut T,
    pub(crate) undo: F,
}

impl<T, F: FnMut(&mut T)> Drop for Undo<'_, T, F> {
    fn drop(&mut self) {
        (self.undo)(self.value);
    }
}
