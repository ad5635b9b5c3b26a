//! Interned identifiers.

use std::rc::Rc;

use rustc_hash::FxHashMap;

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

#[derive(Debug)]
pub struct Names {
    by_spelling: FxHashMap<Rc<[u8]>, Name>,
    spellings: Vec<Rc<[u8]>>,
}

impl Default for Names {
    fn default() -> Self {
        let mut names = Self { by_spelling: FxHashMap::default(), spellings: Vec::new() };
        names.by_spelling.reserve(4096);
        names.intern(b"");
        names
    }
}

impl Names {
    pub fn intern(&mut self, spelling: &[u8]) -> Name {
        if let Some(&name) = self.by_spelling.get(spelling) {
            return name;
        }
        let name = Name(self.spellings.len() as u32);
        let spelling: Rc<[u8]> = spelling.into();
        self.spellings.push(spelling.clone());
        self.by_spelling.insert(spelling, name);
        name
    }

    pub fn find(&self, spelling: &str) -> Option<Name> {
        self.by_spelling.get(spelling.as_bytes()).copied()
    }

    pub fn spelling(&self, name: Name) -> &str {
        // The lexer interns valid UTF-8 only.
        std::str::from_utf8(&self.spellings[name.index()]).unwrap_or_default()
    }

    /// One more than the largest [`Name::index`].
    pub fn count(&self) -> usize {
        self.spellings.len()
    }
}
