//! The options that gcc's driver passes on to its preprocessor unread.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use super::{Argument, Arguments, Flag, Role};

/// To the preprocessor itself, these take the next word as their value.
const TAKING_A_VALUE: &[&[u8]] = &[b"-MD", b"-MMD", b"-MF", b"-MT", b"-MQ"];

impl Arguments {
    /// Gives each part of a list such as `-Wp,-DA,-MD,a.d` its own flag and role. To gcc, several
    /// lists are the same as one.
    pub fn separate_dependency_options(&mut self) {
        let mut awaits_value = false;
        let mut role_of = |word: &[u8]| {
            let is_value = std::mem::replace(&mut awaits_value, TAKING_A_VALUE.contains(&word));
            if is_value || word.starts_with(b"-M") {
                Role::Dependencies
            } else {
                Role::Preprocessor
            }
        };
        for argument in std::mem::take(&mut self.0) {
            let flags = match &argument {
                Argument::Flag(flag) if flag.role != Role::PreprocessedForm => {
                    separated(flag, &mut role_of)
                }
                _ => None,
            };
            match flags {
                Some(flags) => self.0.extend(flags.into_iter().map(Argument::Flag)),
                None => self.0.push(argument),
            }
        }
    }
}

fn separated(flag: &Flag, role_of: &mut impl FnMut(&[u8]) -> Role) -> Option<Vec<Flag>> {
    if let (b"-Xpreprocessor", Some(word)) = (flag.name(), flag.words.get(1)) {
        return Some(vec![Flag { role: role_of(word.as_bytes()), ..flag.clone() }]);
    }
    let words = flag.name().strip_prefix(b"-Wp,")?.split(|&byte| byte == b',');
    let words: Vec<_> = words.map(|word| (role_of(word), OsStr::from_bytes(word))).collect();
    let list = |run: &[(Role, &OsStr)]| {
        let parts = run.iter().flat_map(|&(_, word)| [OsStr::new(","), word]);
        let list: OsString = [OsStr::new("-Wp")].into_iter().chain(parts).collect();
        Flag { role: run[0].0, words: vec![list] }
    };
    let has_any = words.iter().any(|&(role, _)| role == Role::Dependencies);
    has_any.then(|| words.chunk_by(|a, b| a.0 == b.0).map(list).collect())
}
