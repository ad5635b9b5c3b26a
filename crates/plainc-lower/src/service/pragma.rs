//! Keeps moved code under the pragmas that it was written under.

use plainc_render::Piece;
use plainc_sema::{FunctionId, Pack, Setting};
use plainc_syntax::{DirectiveKind, Pos, Span, Subject, TokenKind, Vendor, pragma_words};

use super::chunk::Chunk;
use super::diagnostics::Diagnostics;
use super::directive::Directives;
use super::fragment::Fragment;
use crate::unit::Unit;

#[derive(Clone, Copy, PartialEq)]
enum Pragma {
    Push,
    Pop,
    Warning,
    /// It holds to the end of the block that it opens, as the floating-point ones do.
    Block,
    Other,
}

fn classify(line: &str) -> Pragma {
    match pragma_words(line).take(3).collect::<Vec<_>>()[..] {
        ["GCC" | "clang", "diagnostic", "push"] => Pragma::Push,
        ["GCC" | "clang", "diagnostic", "pop"] => Pragma::Pop,
        ["GCC" | "clang", "diagnostic", ..] => Pragma::Warning,
        ["STDC" | "float_control" | "fenv_access", ..] | ["clang", "fp", ..] => Pragma::Block,
        _ => Pragma::Other,
    }
}

pub(crate) struct Pragmas<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    directives: &'a Directives<'a>,
}

impl<'a> Pragmas<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        diagnostics: &'a Diagnostics,
        directives: &'a Directives<'a>,
    ) -> Self {
        Self { unit, diagnostics, directives }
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

    pub fn has_block_pragma(&self, first: Pos) -> bool {
        self.pragmas(Span::token(first)).any(|(_, kind, _)| kind == Pragma::Block)
    }

    /// The floating-point pragmas of the blocks that a moved function stood in.
    pub fn inherited_block_pragmas(&self, id: FunctionId) -> Fragment {
        let inherited = self.pragmas(self.before_move(id));
        let inherited =
            inherited.filter(|&(pos, kind, _)| kind == Pragma::Block && self.reaches(pos, id));
        Fragment(inherited.map(|(_, _, line)| Piece::Directive(line)).collect())
    }

    /// The `declare reduction`s of those blocks, if the function has any OpenMP of its own.
    pub fn inherited_reductions(&self, id: FunctionId) -> Fragment {
        let own = self.unit.pragmas_in(self.unit.program[id].braces);
        if !own.iter().any(|site| site.pragma.vendor == Vendor::OpenMp) {
            return Fragment::default();
        }
        let earlier = self.unit.pragmas_in(self.before_move(id)).iter().map(|site| site.pragma);
        let inherited = earlier
            .filter(|pragma| pragma.subject == Subject::Scope && self.reaches(pragma.before, id));
        Fragment(inherited.map(|pragma| self.directives.line(pragma)).collect())
    }

    /// The tokens of its item that a moved function leaves behind it, and its own first.
    fn before_move(&self, id: FunctionId) -> Span {
        let function = &self.unit.program[id];
        let item = self.unit.program.ast.items[function.context.item].span;
        if function.is_moved() {
            Span::new(item.start + 1, function.span.start + 1)
        } else {
            Span::default()
        }
    }

    /// Whether the block that holds the token `from` is still open at the function.
    fn reaches(&self, from: Pos, id: FunctionId) -> bool {
        let source = self.unit.source;
        let mut depths = (from..self.unit.program[id].span.start).scan(0i32, |depth, pos| {
            *depth += i32::from(source.kind(pos) == TokenKind::LBrace)
                - i32::from(source.kind(pos) == TokenKind::RBrace);
            Some(*depth)
        });
        depths.all(|depth| depth >= 0)
    }

    /// Takes the pragmas, such as `declare simd`, that are about the function which starts here.
    pub fn take_function_pragmas(&self, start: Pos) -> Fragment {
        let pragmas = self.unit.pragmas_in(Span::token(start)).iter().map(|site| site.pragma);
        let own = pragmas.filter(|pragma| pragma.subject == Subject::Function);
        Fragment::join(own.map(|pragma| self.directives.take(pragma)), "")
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

        self.keep_settings(chunk, &mut before, &mut after);
        let settings =
            chunk.moved.map_or(Vec::new(), |span| self.warning_settings(item, span.start));
        if !settings.is_empty() {
            before.push("#pragma GCC diagnostic push".into());
            before.extend(settings);
            after.push("#pragma GCC diagnostic pop".into());
        }
        (before, after)
    }

    /// Moved tokens keep the layout pragmas of their place. plainc's own structures have none.
    fn keep_settings(&self, chunk: &Chunk, before: &mut Vec<String>, after: &mut Vec<String>) {
        let (item, pragmas) =
            (self.unit.program.ast.items[chunk.item].span, &self.unit.program.layout_pragmas);
        let place = if chunk.after_item { item.last() } else { item.start };
        for setting in [Setting::MsStruct, Setting::StorageOrder, Setting::Fixed] {
            let state = |pos| pragmas.at(setting, pos).or(setting.initial());
            let in_force = state(place);
            let (wanted, at_end) = match chunk.moved {
                Some(span) => (state(span.start), state(span.last())),
                None if setting == Setting::Fixed => continue,
                None => (setting.initial(), setting.initial()),
            };
            let is_unmoved = |span: Span| {
                pragmas
                    .is_undone(setting, Span::new(place.min(span.start), place.max(span.start) + 1))
                    && pragmas.is_undone(setting, span)
            };
            match (wanted, in_force) {
                _ if chunk.moved.map_or(wanted == in_force, is_unmoved) => {}
                (Some(wanted), Some(in_force))
                    if setting != Setting::Fixed && at_end == Some(wanted) =>
                {
                    before.push(wanted.into());
                    after.push(in_force.into());
                }
                _ => {
                    let line = at_end.or(wanted).unwrap_or_default().trim();
                    self.diagnostics.refuse(
                        chunk.moved.unwrap_or(item),
                        format!("this has to move, but `{line}` ties it to its place"),
                        "put the pragma outside the function",
                    );
                }
            }
        }
    }
}
