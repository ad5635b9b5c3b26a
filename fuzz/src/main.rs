//! The test `mutations`, driven by libFuzzer. `fuzz/run` builds and starts it.

#![no_main]

#[path = "../../tests/tests/analysis/mutations/mutate.rs"]
mod mutate;
#[path = "../../tests/tests/analysis/mutations/translate.rs"]
mod translate;

use fastrand::Rng;
use libfuzzer_sys::{fuzz_crossover, fuzz_mutator, fuzz_target, fuzzer_mutate};

use crate::mutate::mutate;

fuzz_target!(|input: &[u8]| {
    translate::translate(input);
});

fuzz_mutator!(|buffer: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = Rng::with_seed(seed.into());
    // Few changes of bytes get past the parser.
    if random.u8(..4) == 0 {
        return fuzzer_mutate(buffer, size, max_size);
    }
    let mutant = mutate(&buffer[..size], &buffer[..size], &mut random);
    store(&mutant, &mut buffer[..max_size])
});

fuzz_crossover!(|text: &[u8], other: &[u8], buffer: &mut [u8], seed: u32| {
    store(&mutate(text, other, &mut Rng::with_seed(seed.into())), buffer)
});

fn store(mutant: &[u8], buffer: &mut [u8]) -> usize {
    let length = mutant.len().min(buffer.len());
    buffer[..length].copy_from_slice(&mutant[..length]);
    length
}
