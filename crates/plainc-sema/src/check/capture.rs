//! Captures, and every other way that a body reaches the functions around it.

use plainc_syntax::ast;
use plainc_syntax::{Code, Diagnostic, Name, Pos, Span, TokenKind};
use plainc_target::IntKind;
use rustc_hash::FxHashSet;

use super::Checker;
use crate::hir::{ExprId, ExprKind};
use crate::types::{Field, Quals, RecordOptions, TagKind, Type, TypeKind};
use crate::{
    Capture, Entity, FunctionId, FunctionKind, FunctionSyntax, Namespace, Storage, SymbolId,
    SymbolKind, Usage,
};

impl<'a> Checker<'a> {
    /// Checks the explicit captures. They are evaluated in the enclosing function.
    pub(super) fn capture_clause(&mut self, id: FunctionId, syntax: &'a ast::Lambda) {
        let tag = self.new_tag(TagKind::Struct, None, syntax.brackets.start);
        (self.types[tag].closure, self[id].closure) = (Some(id), Some(tag));
        let default_by_lvalue = syntax.default.map(|pos| self.source.kind(pos) == TokenKind::Amp);
        let first_reference = self.references.len();
        let mut named = FxHashSet::default();
        self.open_scope();
        for capture in &syntax.captures {
            let name = self.word(capture.name);
            if !named.insert(self.source.name(capture.name)) {
                let first = syntax
                    .captures
                    .iter()
                    .find(|other| self.word(other.name) == name)
                    .unwrap_or(capture);
                let error = Diagnostic::error(
                    Code::CaptureRedundant,
                    capture.span,
                    format!("`{name}` is captured twice"),
                );
                self.report(
                    error.label(first.span, "first captured here").help("keep one of the two"),
                );
                continue;
            }
            if let Some(default) =
                syntax.default.filter(|_| default_by_lvalue == Some(capture.by_lvalue))
            {
                let (kind, other) =
                    if capture.by_lvalue { ("an lvalue", "value") } else { ("a value", "lvalue") };
                self.report(
                    Diagnostic::error(
                        Code::CaptureRedundant,
                        capture.span,
                        format!("{kind} capture cannot follow this default"),
                    )
                    .label(
                        Span::token(default),
                        format!("after this, only {other} captures are listed"),
                    )
                    .help("remove the capture, or drop the default and list every capture"),
                );
            }
            self.explicit_capture(id, capture);
        }
        self.close_scope(syntax.brackets.end);
        for index in first_reference..self.references.len() {
            let reference = self.references[index];
            if let (Entity::Symbol(symbol), Usage::Evaluated) = (reference.entity, reference.usage)
                && let SymbolKind::EarlierCapture(closure, position) = self[symbol].kind
            {
                self[closure].captures[position].as_earlier = Some(symbol);
            }
        }
    }

    fn explicit_capture(&mut self, id: FunctionId, syntax: &'a ast::Capture) {
        let name = self.source.name(syntax.name);
        let (operand, tokens) = match syntax.initializer {
            Some(initializer) => (self.expr(initializer), self.ast[initializer].span),
            None if self.names_automatic_object(syntax) => {
                (self.identifier(syntax.name), Span::token(syntax.name))
            }
            None => return,
        };
        let capture = self.add_capture(
            id,
            name,
            operand,
            syntax.by_lvalue,
            syntax.span,
            syntax.initializer.is_none(),
        );
        self[capture].pos = syntax.name;
        let index = self[id].captures.len() - 1;
        self[id].captures[index].tokens = Some(tokens);
        if !syntax.by_lvalue {
            let earlier = self.new_symbol(
                name,
                syntax.name,
                SymbolKind::EarlierCapture(id, index),
                self[capture].ty,
            );
            self.bind(name, Namespace::Ordinary, Entity::Symbol(earlier), syntax.span.end);
        }
    }

    fn names_automatic_object(&mut self, syntax: &ast::Capture) -> bool {
        let name = self.word(syntax.name);
        let error = match self.lookup(syntax.name) {
            Some(symbol) if self[symbol].is_automatic() => return true,
            Some(symbol) => Diagnostic::error(Code::CaptureNotAutomatic, syntax.span, format!("`{name}` is not an automatic object, so it cannot be captured"))
                .label(Span::token(self[symbol].pos), "declared here")
                .help(format!("the body can use it without a capture; for a copy of its value, write `{name} = {name}`")),
            None => {
                let message = format!("there is no `{name}` to capture");
                let help = format!("declare it before the lambda, or give it a value: `{name} = ...`");
                let error = Diagnostic::error(Code::Undeclared, syntax.span, message).help(help);
                let visible = (0..).map(SymbolId).zip(&self.symbols).filter(|&(id, symbol)| {
                    symbol.is_automatic() && self.is_visible(id, syntax.name)
                });
                self.suggest_among(error, syntax.name, visible.map(|(_, symbol)| symbol.name))
            }
        };
        self.report(error);
        false
    }

    /// Adds a capture of `operand` to a closure, and gives the symbol that its body sees.
    fn add_capture(
        &mut self,
        id: FunctionId,
        name: Name,
        operand: ExprId,
        by_lvalue: bool,
        span: Span,
        plain: bool,
    ) -> SymbolId {
        let spelled = self.source.names.spelling(name).to_owned();
        let named = |checker: &Self| match checker[operand].kind {
            ExprKind::Symbol { symbol, .. } if plain => Some(symbol),
            _ => None,
        };
        let refusal = |code, message: String, help: String, checker: &Self| {
            let error = Diagnostic::error(code, span, message).help(help);
            match named(checker) {
                Some(source) => error.label(Span::token(checker[source].pos), "declared here"),
                None => error,
            }
        };
        let (value, ty) = if by_lvalue {
            if named(self)
                .is_some_and(|source| self[source].kind == SymbolKind::Object(Storage::Register))
            {
                let message =
                    format!("`{spelled}` is a `register` object, so a closure cannot share it");
                self.report(refusal(
                    Code::CaptureRegister,
                    message,
                    "drop `register`, or capture it by value".into(),
                    self,
                ));
            }
            (self.address_of(operand, span), self.ty(operand))
        } else {
            if plain && self.types.is_array(self.ty(operand)) {
                let message = format!("the array `{spelled}` cannot be captured by value");
                let help = format!(
                    "write `&{spelled}` to share it, or `p = {spelled}` for a pointer; to copy it, put it in a structure"
                );
                self.report(refusal(Code::CaptureArray, message, help, self));
            }
            let value = self.value(operand);
            let ty = self.types.deduced(self.ty(value));
            if self.types.is_void(ty)
                || self.types.record(ty).is_some_and(|tag| self.types[tag].completed.is_none())
            {
                let message =
                    format!("`{spelled}` would have the incomplete type `{}`", self.describe(ty));
                self.report(refusal(
                    Code::CaptureType,
                    message,
                    "capture a value of a complete type".into(),
                    self,
                ));
            }
            (self.convert(value, ty), ty.with(Quals::CONST))
        };
        let symbol =
            self.new_symbol(name, span.start, SymbolKind::Capture(self[id].captures.len()), ty);
        self[symbol].home.function = Some(id);
        self[symbol].home.file_scope = false;
        let capture = Capture {
            symbol,
            by_lvalue,
            source: named(self),
            value,
            tokens: None,
            as_earlier: None,
        };
        self[id].captures.push(capture);
        symbol
    }

    /// Brings the explicit captures into the scope of the parameters and the body.
    pub(super) fn declare_captures(&mut self, id: FunctionId) {
        let FunctionSyntax::Lambda(syntax) = self[id].syntax else { return };
        for index in 0..self[id].captures.len() {
            let symbol = self[id].captures[index].symbol;
            self.bind(
                self[symbol].name,
                Namespace::Ordinary,
                Entity::Symbol(symbol),
                syntax.brackets.end,
            );
        }
    }

    /// Lays out the structure behind a closure: its captures, then the lengths that they need.
    pub(super) fn finish_closure(&mut self, id: FunctionId) -> Type {
        let types = &self.types;
        let (mut fields, mut lengths) = (Vec::new(), Vec::new());
        for capture in &self[id].captures {
            let symbol = &self[capture.symbol];
            let ty = if capture.by_lvalue {
                types.pointer_to(symbol.ty)
            } else {
                symbol.ty.unqualified()
            };
            fields.push(Field::new(Some(symbol.name), ty));
            lengths.extend(types.variable_lengths(ty));
        }
        lengths.sort_unstable();
        lengths.dedup();
        fields.extend(
            lengths
                .iter()
                .map(|_| Field::new(Some(Name::NONE), types.integer(types.target().size_type))),
        );
        if fields.is_empty() {
            // C has no empty structures. As an unnamed bit-field it holds no value.
            fields.push(Field { width: Some(8), ..Field::new(None, types.integer(IntKind::Char)) });
        }
        let options = RecordOptions {
            pack: types.target().default_pack,
            packed: types.target().options.packed_records,
            ..RecordOptions::default()
        };
        let layout = types.lay_out(TagKind::Struct, &mut fields, options);
        let tag = self[id].closure.expect("a closure has a tag");
        (self.types[tag].layout, self.types[tag].completed) = (layout, Some(self[id].completed));
        self.types.set_fields(tag, fields);
        self[id].captured_lengths = lengths;
        self.types.tag_type(tag)
    }

    /// The depth of the frame that declares a symbol, if a moved function lies between.
    fn outer_depth(&self, id: SymbolId) -> Option<usize> {
        let home = self[id].home;
        if home.file_scope || home.function == self.frame().function {
            return None;
        }
        let depth = self.frames.iter().rposition(|frame| frame.function == home.function)?;
        let mut between = self.frames[depth + 1..].iter().filter_map(|frame| frame.function);
        between.any(|function| self[function].is_moved()).then_some(depth)
    }

    pub(super) fn is_outer(&self, id: SymbolId) -> bool {
        self.outer_depth(id).is_some() || self.is_beyond_lifted_function(id)
    }

    /// Refuses what belongs to one call of an enclosing function but cannot be captured.
    pub(super) fn refuse_outer_state(&mut self, id: SymbolId, pos: Pos) {
        let (symbol, name) = (&self[id], self.word(pos));
        if symbol.is_automatic() || !self.is_outer(id) {
            return;
        }
        let error = if self.types.is_variably_modified(symbol.ty) {
            Diagnostic::error(Code::VariablyModified, Span::token(pos), format!("`{name}` has a variably modified type, whose size belongs to the enclosing function"))
                .help("pass the length as a parameter and declare the type again; a closure can also capture an object of the type and use `typeof`")
        } else if symbol.is_nested_function() && self.outer_depth(id).is_some() {
            Diagnostic::error(
                Code::LocalAutomatic,
                Span::token(pos),
                format!("the GNU nested function `{name}` needs the enclosing function's frame"),
            )
            .help("make it `static`, or a closure that is captured")
        } else {
            return;
        };
        self.report(error.here("used here").label(Span::token(self[id].pos), "declared here"));
    }

    /// Handles a use of an automatic object, which an enclosing function may own.
    pub(super) fn use_automatic(&mut self, expr: ExprId, id: SymbolId) {
        let Some(depth) = self.outer_depth(id) else { return };
        if self.types.is_variably_modified(self[id].ty)
            || (self.is_evaluated() && !self[id].constexpr)
        {
            return self.capture_use(expr);
        }
        // An implicit capture is `const` in the whole body, even before its first evaluation.
        let name = self[id].name;
        if !self.types.is_array(self[id].ty)
            && (depth + 1..self.frames.len()).any(|depth| self.copies(depth, name))
        {
            self[expr].ty = self.types.value_type(self[id].ty).with(Quals::CONST);
        }
        self.frame_mut().uncaptured.push(expr);
    }

    /// Whether the frame is a `[=]` closure whose body evaluates this name somewhere.
    fn copies(&mut self, depth: usize, name: Name) -> bool {
        let frame = &self.frames[depth];
        let Some(id) =
            frame.function.filter(|_| frame.default_by_lvalue == Some(false) && !frame.in_header)
        else {
            return false;
        };
        let (source, body) = (self.program.source, self[id].braces);
        let ast = self.program.ast;
        self.frames[depth]
            .evaluated_names
            .get_or_insert_with(|| evaluated_names(source, ast, body))
            .contains(&name)
    }

    /// Makes a use of an outer automatic object go through a capture.
    pub(super) fn capture_use(&mut self, expr: ExprId) {
        let ExprKind::Symbol { symbol, reference } = self[expr].kind else { return };
        let Some(depth) = self.outer_depth(symbol) else { return };
        let span = self[expr].span;
        // A lambda in an unevaluated operand is never made, so it asks nothing of those around it.
        let unevaluated = (depth + 1..self.frames.len() - 1)
            .rev()
            .find(|&depth| self.frames[depth].unevaluated > 0);
        let unevaluated = unevaluated.filter(|_| !self.types.is_variably_modified(self[symbol].ty));
        let mut seen = symbol;
        for depth in unevaluated.unwrap_or(depth) + 1..self.frames.len() {
            let frame = &self.frames[depth];
            let Some(function) = frame.function.filter(|&function| self[function].is_moved())
            else {
                continue;
            };
            if let Some(&capture) = frame.implicit_captures.get(&symbol) {
                seen = capture;
                continue;
            }
            if let Some(by_lvalue) = frame.default_by_lvalue.filter(|_| !frame.in_header) {
                // The capture is made where the lambda stands, in the frame around it.
                let inner = self.frames.split_off(depth);
                let ty = self[seen].ty.with(if self.is_copied_by_block(seen) {
                    Quals::CONST
                } else {
                    Quals::NONE
                });
                let operand =
                    self.add_lvalue(ExprKind::Symbol { symbol: seen, reference: None }, ty, span);
                seen =
                    self.add_capture(function, self[symbol].name, operand, by_lvalue, span, true);
                self.frames.extend(inner);
            } else {
                self.refuse_uncaptured(symbol, span, depth);
            }
            self.frames[depth].implicit_captures.insert(symbol, seen);
        }
        (self[expr].kind, self[expr].ty) =
            (ExprKind::Symbol { symbol: seen, reference }, self[seen].ty);
        if let Some(index) = reference {
            let reference = &mut self.references[index as usize];
            (reference.entity, reference.usage) = (Entity::Symbol(seen), Usage::Evaluated);
        }
    }

    fn refuse_uncaptured(&mut self, id: SymbolId, span: Span, depth: usize) {
        let (frame, name) = (&self.frames[depth], self.name_of(id));
        let Some(function) = frame.function.map(|function| &self[function]) else { return };
        let is_variable = self.types.is_variably_modified(self[id].ty);
        let error = match function.syntax {
            FunctionSyntax::Lambda(lambda) => {
                let ways = if self.types.is_array(self[id].ty) {
                    format!("add `&{name}` to the captures to share it")
                } else {
                    format!("add `{name}` to the captures to copy it, or `&{name}` to share it")
                };
                let price = match function.kind {
                    FunctionKind::Literal => {
                        "; the lambda is then a closure, and no longer a function pointer"
                    }
                    _ if frame.in_header && lambda.default.is_some() => {
                        "; a default does not reach the parameter list"
                    }
                    _ => "",
                };
                let error = Diagnostic::error(
                    Code::CaptureMissing,
                    span,
                    format!("this lambda uses `{name}` but does not capture it"),
                );
                let is_innermost = depth + 1 == self.frames.len();
                if is_innermost {
                    error
                } else {
                    error.label(lambda.brackets, "this enclosing lambda has to capture it too")
                }
                .help(ways + price)
            }
            FunctionSyntax::Definition(_) | FunctionSyntax::Block(_) => {
                let code = if is_variable { Code::VariablyModified } else { Code::LocalAutomatic };
                let help = if self[id].constexpr {
                    format!(
                        "only the value of `{name}` is available here; make it `static constexpr` to use the object"
                    )
                } else {
                    format!(
                        "pass `{name}` as a parameter, make it `static`, or use a closure that captures it"
                    )
                };
                Diagnostic::error(code, span, format!("a local function cannot use `{name}`, which belongs to one call of the enclosing function")).help(help)
            }
        };
        let here = if is_variable {
            "its type is variably modified, so this is evaluated"
        } else {
            "evaluated here"
        };
        self.report(
            error
                .here(here)
                .label(Span::token(self[id].pos), "an automatic object, declared outside"),
        );
    }

    /// Refuses to return a closure that shares an object of the returning function.
    pub(super) fn refuse_escape(&mut self, ty: Type, from: FunctionId, span: Span) {
        let (mut pending, mut visited) = (vec![ty], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            let TypeKind::Record(tag) = self.types.kind(self.types.innermost_element(ty)) else {
                continue;
            };
            if !self.types[tag].has_closure || !visited.insert(tag) {
                continue;
            }
            pending.extend(self.types[tag].fields.iter().map(|field| field.ty));
            let captures =
                self.types[tag].closure.map_or(&[][..], |closure| &self[closure].captures);
            let mut shared = captures
                .iter()
                .filter(|capture| capture.by_lvalue)
                .map(|capture| self.shared_object(capture.symbol));
            if let Some(object) = shared.find(|&object| self[object].home.function == Some(from)) {
                let name = self.name_of(object);
                return self.report(
                    Diagnostic::error(
                        Code::CaptureEscapes,
                        span,
                        format!("this closure would outlive `{name}`, which it shares"),
                    )
                    .here("returned here")
                    .label(Span::token(self[object].pos), "ends when this function returns")
                    .help(format!("capture `{name}` by value")),
                );
            }
        }
    }
}

/// The names of outer objects that `body` uses outside the operands of `sizeof` and its kin.
fn evaluated_names(source: &plainc_syntax::Source, ast: &ast::Ast, body: Span) -> FxHashSet<Name> {
    use TokenKind::*;
    let uses = &ast.declarations_of_uses;
    let is_outer = |pos| {
        uses.binary_search_by_key(&pos, |it| it.0).is_ok_and(|index| uses[index].1 < body.start)
    };
    let is_measured = |pos: Pos| {
        let mut before = (body.start..pos).rev().map(|pos| source.kind(pos));
        before.find(|kind| !matches!(kind, Star | Amp | Plus | Minus | Tilde | Bang))
            == Some(Sizeof)
    };
    let mut names = FxHashSet::default();
    let mut depth = 0u32;
    // The depth of the unevaluated operand that is open, and whether a comma ends it.
    let mut skipping: Option<(u32, bool)> = None;
    for pos in body.positions() {
        let before = source.kind(pos.saturating_sub(1));
        match source.kind(pos) {
            LParen | LBracket | LBrace => {
                depth += 1;
                if matches!(
                    before,
                    Sizeof | Alignof | GnuAlignof | Countof | Typeof | TypeofUnqual | Generic
                ) {
                    skipping.get_or_insert((depth, before == Generic));
                }
            }
            RParen | RBracket | RBrace => {
                skipping = skipping.filter(|&(open, _)| open < depth);
                depth = depth.saturating_sub(1);
            }
            Comma if skipping == Some((depth, true)) => skipping = None,
            Identifier if skipping.is_none() && is_outer(pos) && !is_measured(pos) => {
                _ = names.insert(source.name(pos))
            }
            _ => {}
        }
    }
    names
}
