//! Defines what a marker stands for, where that is plainc's own and not the user's.

use plainc_sema::Entity;
use plainc_syntax::Span;

use super::{At, Chunk, Key, c_string, fragment};
use crate::lowering::Lowering;

impl Lowering<'_> {
    pub fn generate(&mut self, key: Key) {
        let program = self.program;
        let (item, word) = match key {
            Key::Function(id) => return self.hoist_lambda(id),
            Key::Nullptr(item) => return self.declare_nullptr_tag(item),
            Key::Literal(expr, item) => return self.hoist_literal(expr, item),
            Key::Alias(tag, item) => {
                (item, self.name_of(Key::Visible(Entity::Tag(tag))).to_owned())
            }
            Key::Constant(id) => (program[id].home.item, program.name_of(id).to_owned()),
            Key::FunctionName(id) => (program[id].context.item, self.function_word(id, "name")),
            Key::Helper(helper, item) => (item, helper.word().to_owned()),
            Key::Visible(_) | Key::Hoisted(_) => return,
        };
        let name = self.fresh_global(item, &word);
        let (start, unused) = (program.ast.items[item].span.start, self.unused_attribute());
        let chunk = match key {
            Key::Alias(tag, _) => Chunk::generated(
                item,
                0,
                start,
                format!("typedef {} {word} {name};", self.types[tag].kind.keyword()),
            ),
            Key::Constant(id) => {
                let (symbol, at) =
                    (&program[id], At::file_scope(item, Span::token(program[id].pos)));
                let Some(value) = &symbol.value else {
                    return self.refuse(
                        at.span,
                        format!(
                            "plainc cannot compute `{word}` for the code that moves away from it"
                        ),
                        "make it `static constexpr`",
                    );
                };
                let code = fragment![
                    unused,
                    "static ",
                    self.spell(symbol.ty, at).declare(&name),
                    " = ",
                    self.initializer(value, symbol.ty, at),
                    ";"
                ];
                Chunk::generated(item, symbol.completed, symbol.pos, code)
            }
            Key::FunctionName(id) => {
                let text = c_string(program.function_name(id).bytes().map(u32::from));
                Chunk::generated(
                    item,
                    0,
                    program[id].span.start,
                    format!("{unused}static const char {name}[] = {text};"),
                )
            }
            Key::Helper(helper, _) => {
                Chunk::generated(item, 0, start, self.helper_definition(helper, &name))
            }
            _ => return,
        };
        self.names.given.insert(key, name);
        self.hoist(chunk);
    }
}
