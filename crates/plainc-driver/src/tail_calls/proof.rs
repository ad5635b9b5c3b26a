//! Tries a unit with its tail calls as jumps, and accepts a compile only if gcc's record proves them.
//!
//! Only the facts of a [`JumpProof`] give a lowering such jumps.

use std::ffi::OsString;
use std::path::PathBuf;
use std::{fs, mem};

use memchr::memmem;
use plainc_lower::{JUMP_MARK, TailCallFacts};
use plainc_render::Piece;
use plainc_syntax::TokenKind;

use super::{flags, record};
use crate::arguments::{Arguments, Stage};
use crate::system::Captured;
use crate::{Driver, Options, Result, Scratch, TailCalls, Unit};

/// The first attempt has every jump, and the second those that the first did not disprove.
const RETRIES: usize = 1;

/// The attempts at one unit.
pub(crate) struct JumpProof {
    /// The words of the functions that need a trampoline.
    unproved: Vec<String>,
    retries_left: usize,
}

/// A compile's request for gcc's record.
pub(crate) struct Request {
    /// To add to the command.
    pub flag: OsString,
    /// Without one, the record comes on standard output.
    file: Option<(Scratch, PathBuf)>,
    output: Option<PathBuf>,
}

impl JumpProof {
    /// `None` if the unit has no tail calls, or the command would make or prove no jumps.
    pub fn begin(driver: &Driver, unit: &Unit, options: &Options) -> Option<Self> {
        let kinds = unit.source.tokens.windows(2).map(|it| (it[0].kind, it[1].kind));
        let is_worth_trying = options.tail_calls == TailCalls::Auto
            && flags::can_prove_jumps(driver)
            && kinds.into_iter().any(|pair| pair == (TokenKind::Return, TokenKind::Goto));
        is_worth_trying.then_some(Self { unproved: Vec::new(), retries_left: RETRIES })
    }

    /// What to lower the unit under, for this attempt.
    pub fn facts(&self, driver: &Driver) -> TailCallFacts {
        TailCallFacts { unproved_jumps: Some(self.unproved.clone()), ..driver.tail_call_facts() }
    }

    /// The next attempt, if one is left.
    pub fn retry(self) -> Option<Self> {
        Some(Self { retries_left: self.retries_left.checked_sub(1)?, ..self })
    }

    pub fn give_up(&mut self) {
        self.retries_left = 0;
    }

    /// Whether the compile of these pieces can be kept. It takes the record out of what was printed.
    pub fn accepts(&mut self, pieces: &[Piece], request: Request, run: &mut Captured) -> bool {
        let record = match &request.file {
            Some((_, path)) => fs::read(path).unwrap_or_default(),
            None => mem::take(&mut run.stdout),
        };
        let is_mark = |piece: &Piece| matches!(piece, Piece::Text(it) if it.contains(JUMP_MARK));
        if run.status == 0 && !pieces.iter().any(is_mark) {
            return true;
        }
        let record = String::from_utf8_lossy(&record);
        match record::unproved_marks(&record) {
            Some(words) if run.status == 0 && !request.output_awaits_optimizer() => {
                self.unproved.extend(words.iter().map(|&word| word.into()));
                words.is_empty()
            }
            // The user hears of an error from the ordinary compile.
            _ => {
                self.give_up();
                false
            }
        }
    }
}

impl Request {
    /// Readies a command for it. A launcher stores and carries standard output together with the
    /// object, so there a hit in its cache, or a compile on another machine, comes with its proof.
    pub fn new(arguments: &mut Arguments, driver: &Driver, is_launched: bool) -> Result<Self> {
        let output = arguments.output_file().filter(|_| arguments.stage() != Stage::Link);
        let output = output.map(|path| driver.compiler.resolve(path));
        let has_listing = ["-Wa,", "-Xassembler"].iter().any(|name| {
            let flags = arguments.flags().filter(|flag| flag.name().starts_with(name.as_bytes()));
            let words = flags.flat_map(|flag| &flag.words).map(|word| word.to_string_lossy());
            words.into_iter().any(|word| word.split(',').any(|option| option.starts_with("-a")))
        });
        let is_stdout_free =
            !has_listing && output.as_ref().is_some_and(|it| !it.starts_with("/dev"));
        if is_launched && is_stdout_free {
            arguments.remove_flags(|flag| flag.name() == b"-pipe");
            // ccache stores nothing under the usual spelling, since it expects a file.
            return Ok(Self { flag: "--dump-final-insns=/dev/stdout".into(), file: None, output });
        }
        let folder = Scratch::new()?;
        let path = folder.path().join("instructions");
        let mut flag = OsString::from("-fdump-final-insns=");
        flag.push(&path);
        Ok(Self { flag, file: Some((folder, path)), output })
    }

    /// A script or a specs file can turn on link-time optimisation, which would compile it all anew.
    fn output_awaits_optimizer(&self) -> bool {
        let file = self.output.as_ref().filter(|path| path.is_file());
        file.is_some_and(|path| {
            fs::read(path).map_or(true, |bytes| memmem::find(&bytes, b".gnu.lto_").is_some())
        })
    }
}
