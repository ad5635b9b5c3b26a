//! Keeps moved code under the pragmas that it was written under.

use plainc_render::Piece;
use plainc_sema::{FunctionId, Pack};
use plainc_syntax::{DirectiveKind, Pos, Span, TokenKind};

use super::chunk::Chunk;
use super::diagnostics::Diagnostics;
use super::fragment::Fragment;
use crate::unit::Unit;

#[derive(Clone, Copy, PartialEq)]
enum Pragma {
    Push,
    Pop,
    Warning,
    /// It holds to the end of the block that it opens, as the floating-point ones do.
    Block,
    /// It is about the next statement.
    Statement,
    Other,
}

fn classify(line: &str) -> Pragma {
    let words: Vec<&str> = line
        .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
        .take(4)
        .collect();
    match words[..] {
        [_, "GCC" | "clang", "diagnostic", "push"] => Pragma::Push,
        [_, "GCC" | "clang", "diagnostic", "pop"] => Pragma::Pop,
        [_, "GCC" | "clang", "diagnostic", ..] => Pragma::Warning,
        [_, "STDC" | "float_control", ..] | [_, "clang", "fp", ..] => Pragma::Block,
        [_, "omp" | "acc" | "unroll" | "nounroll", ..]
        | [_, "GCC", "unroll" | "ivdep" | "novector", ..]
        | [_, "clang", "loop", ..] => Pragma::Statement,
        _ => Pragma::Other,
    }
}

pub(crate) struct Pragmas<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
}

impl<'a> Pragmas<'a> {
    pub fn new(unit: &'a Unit<'a>, diagnostics: &'a Diagnostics) -> Self {
        Self { unit, diagnostics }
    }

    /// The pragmas right before a token of `span`, each with that token.
    fn pragmas(&self, span: Span) -> impl Iterator<Item = (Pos, Pragma, String)> + use<'a> {
        let source = self.unit.source;
        let pragmas = source
            .directives_before(span)
            .iter()
            .filter(|directive| directive.kind == DirectiveKind::Pragma);
        pragmas.map(move |directive| {
            let line = String::from_utf8_lossy(source.directive_text(directive)).into_owned();
            (directive.before, classify(&line), line)
        })
    }

    pub fn has_statement_pragma(&self, statement: Pos) -> bool {
        self.pragmas(Span::token(statement)).any(|(_, kind, _)| kind == Pragma::Statement)
    }

    pub fn has_block_pragma(&self, first: Pos) -> bool {
        self.pragmas(Span::token(first)).any(|(_, kind, _)| kind == Pragma::Block)
    }

    /// The floating-point pragmas of the blocks that a moved function stood in.
    pub fn inherited_block_pragmas(&self, id: FunctionId) -> Fragment {
        let function = &self.unit.program[id];
        let before = Span::new(
            self.unit.program.ast.items[function.context.item].span.start + 1,
            function.span.start + 1,
        );
        let is_still_open = |from: Pos| {
            let mut depths = (from..function.span.start).scan(0i32, |depth, pos| {
                *depth += i32::from(self.unit.source.kind(pos) == TokenKind::LBrace)
                    - i32::from(self.unit.source.kind(pos) == TokenKind::RBrace);
                Some(*depth)
            });
            depths.all(|depth| depth >= 0)
        };
        let inherited = self.pragmas(if function.is_moved() { before } else { Span::default() });
        let inherited =
            inherited.filter(|&(pos, kind, _)| kind == Pragma::Block && is_still_open(pos));
        Fragment(inherited.map(|(_, _, line)| Piece::Directive(line)).collect())
    }

    /// The warning pragmas of an item that are in force at one of its tokens.
    pub fn warning_settings(&self, item: Span, pos: Pos) -> Vec<String> {
        // For each open `push`, the settings made since.
        let mut levels = vec![Vec::new()];
        for (_, kind, line) in self.pragmas(Span::new(item.start + 1, pos + 1)) {
            match kind {
                Pragma::Push => levels.push(Vec::new()),
                Pragma::Pop if levels.len() > 1 => _ = levels.pop(),
                Pragma::Warning => {
                    levels.last_mut().into_iter().for_each(|level| level.push(line.clone()))
                }
                _ => {}
            }
        }
        levels.concat()
    }

    /// The directives to put before and after a hoisted chunk.
    pub fn pragma_bracket(&self, chunk: &Chunk) -> (Vec<String>, Vec<String>) {
        let item = self.unit.program.ast.items[chunk.item].span;
        let (mut before, mut after) = (Vec::new(), Vec::new());
        let pack = &self.unit.program.pack;
        let wanted = chunk.moved.map_or(Pack::Default, |span| pack.at(span.start));
        let in_force = pack.at(if chunk.after_item { item.last() } else { item.start });
        if chunk.moved.is_some_and(|span| !pack.is_balanced(span))
            || (wanted != in_force && wanted == Pack::Unknown)
        {
            let span = chunk.moved.unwrap_or(item);
            self.diagnostics.refuse(span, "this has to move, but a `#pragma pack` ties it to its place", "pair each `#pragma pack(push, N)` in it with a `#pragma pack(pop)`, and give N as a number");
        } else if wanted != in_force {
            before.push("#pragma pack(push)".into());
            before.push(if let Pack::Bytes(bytes) = wanted {
                format!("#pragma pack({bytes})")
            } else {
                "#pragma pack()".into()
            });
            after.push("#pragma pack(pop)".into());
        }

        let settings =
            chunk.moved.map_or(Vec::new(), |span| self.warning_settings(item, span.start));
        if !settings.is_empty() {
            before.push("#pragma GCC diagnostic push".into());
            before.extend(settings);
            after.push("#pragma GCC diagnostic pop".into());
        }
        (before, after)
    }
}
