//! Spares offline work the page faults of its large buffers, which can cost as much as the work itself.

use std::hint::black_box;

/// The blocks that are kept when they are freed are smaller than this.
const THRESHOLD_BYTES: usize = 16 << 20;

/// glibc gives a large block back to the system when it is freed, until it has freed a larger one: see
/// "dynamic mmap threshold" in mallopt(3). This block is never touched, so it takes no memory.
pub fn keep_freed_buffers() {
    drop(black_box(Vec::<u8>::with_capacity(THRESHOLD_BYTES)));
}

/// Asks for huge pages under this thread's next buffers, for a process so short that it reuses few.
/// Call it after [`keep_freed_buffers`].
#[allow(unsafe_code)]
pub fn prefer_huge_pages() {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let mut block = black_box(Vec::<u8>::with_capacity(THRESHOLD_BYTES - HUGE_PAGE));
        let space = block.spare_capacity_mut();
        let skipped = space.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        let pages = &mut space[skipped..][..THRESHOLD_BYTES - 2 * HUGE_PAGE];
        // SAFETY: the pages are this block's, and the advice changes neither their contents nor their
        // protection. If it is refused, they stay as they are.
        unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_HUGEPAGE) };
    }
}
