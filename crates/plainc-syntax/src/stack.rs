//! Lets a recursive walk go as deep as memory allows.
//!
//! `stacker` does this on any processor, but the tools that build it are a tenth of the first build
//! of `plainc-build`. So the common processors switch stacks with `corosensei`.

/// What one level of a walk may use, with all that it calls.
const RED_ZONE: usize = 256 << 10;
const SEGMENT_SIZE: usize = 4 << 20;

/// Runs one level of a recursive walk, on a new stack segment if the current one is nearly full.
#[inline]
pub fn with_stack<R>(step: impl FnOnce() -> R) -> R {
    #[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
    return stacker::maybe_grow(RED_ZONE, SEGMENT_SIZE, step);

    #[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
    {
        if segments::has_room() {
            return step();
        }
        let (mut step, mut result) = (Some(step), None);
        segments::run_on_next(&mut || result = step.take().map(|step| step()));
        result.expect("the step has run")
    }
}

#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod segments {
    use std::cell::Cell;

    use corosensei::stack::{DefaultStack, Stack};

    use super::{RED_ZONE, SEGMENT_SIZE};

    thread_local! {
        /// Where the red zone of the current segment starts. The thread's own stack has no known
        /// size, so it counts as full.
        static FLOOR: Cell<usize> = const { Cell::new(usize::MAX) };
        /// The segment that was left last, which the next walk would otherwise map again.
        static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
    }

    #[inline]
    pub fn has_room() -> bool {
        let here = 0_u8;
        (&raw const here).addr() > FLOOR.get()
    }

    pub fn run_on_next(step: &mut dyn FnMut()) {
        let segment = SPARE.take().map_or_else(|| DefaultStack::new(SEGMENT_SIZE), Ok);
        let mut segment = segment.expect("there is memory for the stack");
        let _outer = OuterFloor(FLOOR.replace(segment.base().get() - SEGMENT_SIZE + RED_ZONE));
        corosensei::on_stack(&mut segment, step);
        SPARE.set(Some(segment));
    }

    /// Comes back into force when it is dropped, so after a panic too.
    struct OuterFloor(usize);

    impl Drop for OuterFloor {
        fn drop(&mut self) {
            FLOOR.set(self.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;
    use std::panic::catch_unwind;

    use super::*;

    fn descend(levels: u32, at_bottom: fn() -> u32) -> u32 {
        let ballast = black_box([0_u8; 1 << 10]);
        with_stack(|| if levels == 0 { at_bottom() } else { descend(levels - 1, at_bottom) + 1 })
            + u32::from(black_box(ballast)[0])
    }

    #[test]
    fn a_walk_outgrows_the_stack_and_survives_a_panic() {
        assert!(catch_unwind(|| descend(5_000, || panic!("at the bottom"))).is_err());
        assert_eq!(descend(20_000, || 0), 20_000);
    }
}
