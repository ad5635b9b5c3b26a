//! The names that lowering made up, and what to call each in front of the user.

use rustc_hash::FxHashMap;

#[derive(Clone, Debug, Default)]
pub struct GeneratedNames(pub(crate) FxHashMap<String, Meaning>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// Something of the user's, with this name.
    Renamed(String),
    /// A nested function, with how many parameters come before the user's.
    Nested(String, usize),
    /// The function behind a lambda.
    Lambda {
        /// The object that it initialises.
        name: Option<String>,
        /// How many parameters come before the user's.
        hidden_parameters: usize,
    },
    /// The tag behind a type that the user writes, or would describe, without `struct`.
    Type(&'static str),
    /// Anything else, with the best word that there is for it.
    Other(String),
}

impl GeneratedNames {
    pub fn get(&self, name: &str) -> Option<&Meaning> {
        self.0.get(name)
    }

    pub fn hidden_parameters(&self, name: &str) -> usize {
        match self.get(name) {
            Some(
                &(Meaning::Lambda { hidden_parameters: count, .. } | Meaning::Nested(_, count)),
            ) => count,
            _ => 0,
        }
    }

    /// A message with the user's words in place of generated names.
    pub fn reword(&self, text: &str) -> String {
        let mut reworded = String::with_capacity(text.len());
        for (word, meaning) in self.words(text) {
            let word = match meaning {
                None => word,
                Some(Meaning::Renamed(own) | Meaning::Nested(own, _) | Meaning::Other(own)) => own,
                Some(Meaning::Lambda { name, .. }) => name.as_deref().unwrap_or("lambda"),
                Some(Meaning::Type(own)) => {
                    reworded.truncate(reworded.strip_suffix("struct ").unwrap_or(&reworded).len());
                    own
                }
            };
            reworded.push_str(word);
        }
        reworded
    }

    /// Code as the user would write it. `None` if it names something that the user cannot.
    pub fn restore(&self, code: &str) -> Option<String> {
        let restored = self.words(code).map(|(word, meaning)| match meaning {
            None => Some(word),
            Some(Meaning::Renamed(own) | Meaning::Nested(own, _)) => Some(own.as_str()),
            Some(_) => None,
        });
        restored.collect()
    }

    /// Splits a text into words and what is between them. A colour's escape ends in a letter.
    fn words<'t>(
        &'t self,
        mut text: &'t str,
    ) -> impl Iterator<Item = (&'t str, Option<&'t Meaning>)> {
        let is_in_word = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '$');
        std::iter::from_fn(move || {
            let first = text.chars().next()?;
            let length = match first {
                '\x1b' => text.find(|letter: char| letter.is_ascii_alphabetic()).map(|end| end + 1),
                _ if is_in_word(first) => text.find(|letter| !is_in_word(letter)),
                _ => Some(first.len_utf8()),
            };
            let (word, rest) = text.split_at(length.unwrap_or(text.len()));
            text = rest;
            Some((word, self.get(word)))
        })
    }
}
