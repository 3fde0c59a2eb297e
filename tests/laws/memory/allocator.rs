//! Counts the bytes that the threads which ask for it have in use.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

static IN_USE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    static IS_COUNTED: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(change: isize) {
    if IS_COUNTED.get() {
        PEAK.fetch_max(IN_USE.fetch_add(change, Relaxed) + change, Relaxed);
    }
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub(crate) fn count_this_thread() {
    IS_COUNTED.set(true);
}

/// The memory in use at some moment, to measure from.
pub(crate) struct Baseline(isize);

impl Baseline {
    pub(crate) fn now() -> Self {
        PEAK.store(IN_USE.load(Relaxed), Relaxed);
        Self(IN_USE.load(Relaxed))
    }

    /// The most that has been in use since, above the baseline.
    pub(crate) fn peak(&self) -> usize {
        (PEAK.load(Relaxed) - self.0) as usize
    }

    /// What is in use now, above the baseline.
    pub(crate) fn in_use(&self) -> usize {
        (IN_USE.load(Relaxed) - self.0).max(0) as usize
    }
}
