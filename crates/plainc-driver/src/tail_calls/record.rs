//! Reads gcc's record of the instructions that it wrote (`-fdump-final-insns`), and follows each
//! mark to its call.
//!
//! A mark is proved if every path from it reaches a sibling call, before it returns or calls
//! anything but gcc's own helpers. Whatever is not understood counts as no proof.

use std::mem;

use memchr::memmem::Finder;
use plainc_lower::JUMP_MARK;
use rustc_hash::{FxHashMap, FxHashSet};

/// What gcc calls by itself between a function's last statement and its jump.
const HELPERS: &[&str] =
    &["memcpy", "memmove", "memset", "__stack_chk_fail", "__stack_chk_fail_local"];

/// gcc gives this note to its calls for arithmetic and for thread-local addresses.
const LIBRARY_CALL_NOTE: &str = "REG_EH_REGION (const_int -2147483648";

/// gcc may jump to these after a plain call of the callee.
const EXIT_HOOKS: &[&str] = &["__cyg_profile_func_exit", "__tsan_func_exit"];

/// The words of the marks that are not proved. `None` if the record has no mark at all, for then
/// it may be of some other compile.
pub(super) fn unproved_marks(record: &str) -> Option<FxHashSet<&str>> {
    let (heading, mark) = (Finder::new("\n;; Function "), Finder::new(JUMP_MARK));
    let functions = split(record, &heading).filter(|text| mark.find(text.as_bytes()).is_some());
    let verdicts = functions.map(|text| Function::parse(text, &mark).unproved_marks());
    verdicts.reduce(|mut all, more| {
        all.extend(more);
        all
    })
}

/// As `str::split`, which is slow on a record of megabytes. The separator is ASCII.
fn split<'t>(text: &'t str, separator: &Finder) -> impl Iterator<Item = &'t str> {
    let mut start = 0;
    let ends = separator.find_iter(text.as_bytes()).chain([text.len()]);
    ends.map(move |end| &text[mem::replace(&mut start, end + separator.needle().len())..end])
}

#[derive(Clone, Copy, PartialEq)]
enum Instruction<'a> {
    Mark(&'a str),
    Label(&'a str),
    /// It may also go on to the next instruction, unless that is a barrier.
    Branch(&'a str),
    /// Nothing goes on from the instruction before it.
    Barrier,
    /// A return, a call that keeps the frame, or a branch to who knows where.
    Failure,
    /// A sibling call is among these. A barrier follows it, unless it is conditional.
    Other,
}

impl<'a> Instruction<'a> {
    fn parse(entry: &'a str) -> Self {
        // A call or a branch with a delay slot opens a sequence.
        let inner = entry.split_once("(sequence [").and_then(|it| it.1.split_once('('));
        let text = inner.map_or(entry, |it| it.1);
        let word_after = |start: &str| text.split_once(start)?.1.split([' ', ')', '\n']).next();
        if let Some(call) = text.strip_prefix("call_insn") {
            let is_sibling =
                call.split([' ', ':']).next().is_some_and(|flags| flags.contains("/j"));
            let names_any = |names: &[&str]| {
                let callee = call.split_once("(symbol_ref").and_then(|it| it.1.split('"').nth(1));
                callee.is_some_and(|callee| names.contains(&callee))
            };
            let is_harmless = match is_sibling {
                true => !names_any(EXIT_HOOKS),
                false => names_any(HELPERS) || call.contains(LIBRARY_CALL_NOTE),
            };
            if is_harmless { Self::Other } else { Self::Failure }
        } else if text.starts_with("jump_insn") {
            let label = word_after("\n -> ").filter(|_| !text.contains("asm_operands"));
            label.map_or(Self::Failure, Self::Branch)
        } else if text.starts_with("code_label") {
            let number = text.split('(').next().and_then(|it| it.split_whitespace().last());
            number.map_or(Self::Failure, Self::Label)
        } else if text.starts_with("jump_table_data") {
            Self::Failure
        } else if text.starts_with("barrier") {
            Self::Barrier
        } else {
            Self::Other
        }
    }
}

struct Function<'a> {
    instructions: Vec<Instruction<'a>>,
    labels: FxHashMap<&'a str, usize>,
}

impl<'a> Function<'a> {
    fn parse(text: &'a str, mark: &Finder) -> Self {
        let mut instructions = Vec::new();
        for entry in split(text, &Finder::new("\n(")).skip(1) {
            let words = split(entry, mark).skip(1).filter_map(|rest| rest.split(' ').next());
            instructions.extend(words.map(Instruction::Mark));
            instructions.push(Instruction::parse(entry));
        }
        let labels = instructions.iter().enumerate().filter_map(|(index, it)| match *it {
            Instruction::Label(number) => Some((number, index)),
            _ => None,
        });
        Self { labels: labels.collect(), instructions }
    }

    /// Where one function is inlined in another, the outer one alone is blamed, so that the inner
    /// one keeps its jumps for other callers. The next compile shows whether that was enough.
    fn unproved_marks(&self) -> FxHashSet<&'a str> {
        let (mut failed, mut inlined) = (FxHashSet::default(), FxHashSet::default());
        for (index, instruction) in self.instructions.iter().enumerate() {
            if let Instruction::Mark(word) = *instruction
                && let Err(passed) = self.follow(index)
            {
                failed.insert(word);
                inlined.extend(passed.into_iter().filter(|&other| other != word));
            }
        }
        if failed.is_subset(&inlined) { failed } else { &failed - &inlined }
    }

    /// Fails with the marks on the way, unless every path from here ends in a sibling call.
    fn follow(&self, start: usize) -> Result<(), Vec<&'a str>> {
        let (mut pending, mut seen) = (vec![start], FxHashSet::default());
        let (mut marks, mut has_failed) = (Vec::new(), false);
        while let Some(index) = pending.pop() {
            if !seen.insert(index) {
                continue;
            }
            match self.instructions.get(index) {
                None | Some(Instruction::Failure) => {
                    has_failed = true;
                    continue;
                }
                Some(Instruction::Barrier) => continue,
                // `return` is no label.
                Some(Instruction::Branch(label)) => match self.labels.get(label) {
                    Some(&target) => pending.push(target),
                    None => has_failed = true,
                },
                Some(Instruction::Mark(word)) => marks.push(*word),
                Some(Instruction::Label(_) | Instruction::Other) => {}
            }
            pending.push(index + 1);
        }
        if has_failed { Err(marks) } else { Ok(()) }
    }
}
