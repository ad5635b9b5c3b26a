//! Interned identifiers.

use std::ops::Range;

/// An identifier. Equal names have equal numbers, and the numbers are dense.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(u32);

impl Name {
    /// The name of a token that is no word.
    pub const NONE: Name = Name(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An odd number with well-mixed bits.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Words up to this length are their own key, so finding one reads nothing but its slot.
const KEY_BYTES: usize = size_of::<u64>();

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    key: u64,
    length: u32,
    /// [`Name::NONE`] in a free slot.
    name: Name,
}

#[derive(Debug)]
pub struct Names {
    /// Open addressing. The length is a power of two, and at least half are free.
    slots: Vec<Slot>,
    spellings: Vec<u8>,
    /// Where each name starts in `spellings`, and where the last one ends.
    bounds: Vec<usize>,
}

impl Default for Names {
    fn default() -> Self {
        Self { slots: vec![Slot::default(); 4096], spellings: Vec::new(), bounds: vec![0, 0] }
    }
}

impl Names {
    pub fn intern(&mut self, spelling: &[u8]) -> Name {
        if spelling.is_empty() { Name::NONE } else { self.intern_at(spelling, 0..spelling.len()) }
    }

    /// Interns a word that is not empty. The text after it lets it be read eight bytes at once.
    #[inline]
    pub(crate) fn intern_at(&mut self, text: &[u8], word: Range<usize>) -> Name {
        let (key, spelling) = (key(text, word.clone()), &text[word]);
        let at = self.slot_of(key, spelling);
        match self.slots[at].name {
            Name::NONE => self.add(at, key, spelling),
            name => name,
        }
    }

    pub fn find(&self, spelling: &str) -> Option<Name> {
        let spelling = spelling.as_bytes();
        let name = self.slots[self.slot_of(key(spelling, 0..spelling.len()), spelling)].name;
        (name != Name::NONE || spelling.is_empty()).then_some(name)
    }

    pub fn spelling(&self, name: Name) -> &str {
        // The lexer interns valid UTF-8 only.
        std::str::from_utf8(self.bytes(name)).unwrap_or_default()
    }

    /// One more than the largest [`Name::index`].
    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    fn bytes(&self, name: Name) -> &[u8] {
        &self.spellings[self.bounds[name.index()]..self.bounds[name.index() + 1]]
    }

    /// The slot that holds the word, or else the free one where it belongs.
    #[inline]
    fn slot_of(&self, key: u64, spelling: &[u8]) -> usize {
        self.probe(key, |slot| {
            slot.key == key
                && slot.length as usize == spelling.len()
                && (spelling.len() <= KEY_BYTES || self.bytes(slot.name) == spelling)
        })
    }

    #[inline]
    fn probe(&self, key: u64, is_wanted: impl Fn(Slot) -> bool) -> usize {
        let mask = self.slots.len() - 1;
        let mut at = (mix(key) >> 32) as usize & mask;
        while self.slots[at].name != Name::NONE && !is_wanted(self.slots[at]) {
            at = (at + 1) & mask;
        }
        at
    }

    #[cold]
    fn add(&mut self, at: usize, key: u64, spelling: &[u8]) -> Name {
        let name = Name(self.count() as u32);
        self.spellings.extend_from_slice(spelling);
        self.bounds.push(self.spellings.len());
        self.slots[at] = Slot { key, length: spelling.len() as u32, name };
        if 2 * self.count() > self.slots.len() {
            let larger = vec![Slot::default(); 2 * self.slots.len()];
            let taken = std::mem::replace(&mut self.slots, larger);
            for slot in taken.into_iter().filter(|slot| slot.name != Name::NONE) {
                let free = self.probe(slot.key, |_| false);
                self.slots[free] = slot;
            }
        }
        name
    }
}

/// Lets every bit of `value` reach every part of the result.
#[inline]
fn mix(value: u64) -> u64 {
    let product = u128::from(value) * u128::from(MULTIPLIER);
    product as u64 ^ (product >> 64) as u64
}

/// The bytes of a short word, or a hash of a long one.
#[inline]
fn key(text: &[u8], word: Range<usize>) -> u64 {
    let (mut key, mut at) = (0, word.start);
    while word.end - at > KEY_BYTES {
        key = mix(key ^ eight_bytes(text, at));
        at += KEY_BYTES;
    }
    let within_word = u64::MAX.unbounded_shr(8 * (at + KEY_BYTES - word.end) as u32);
    key ^ (eight_bytes(text, at) & within_word)
}

/// The bytes from `at`, the first one lowest, with zeros past the end.
#[inline]
pub(crate) fn eight_bytes(text: &[u8], at: usize) -> u64 {
    match text[at..].first_chunk() {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => text[at..].iter().rfold(0, |bytes, &byte| bytes << 8 | u64::from(byte)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_of_every_length_keep_their_numbers_as_the_table_grows() {
        let words: Vec<_> = (0..10_000).map(|n| format!("{}{n}", "w".repeat(n % 20))).collect();
        let mut names = Names::default();
        let interned: Vec<_> = words.iter().map(|word| names.intern(word.as_bytes())).collect();
        for (word, name) in words.iter().zip(interned) {
            let text = format!("({word}) + more");
            assert_eq!(names.intern_at(text.as_bytes(), 1..1 + word.len()), name);
            assert_eq!((names.find(word), names.spelling(name)), (Some(name), &**word));
        }
        assert_eq!((names.count(), names.find("w")), (words.len() + 1, None));
    }
}
