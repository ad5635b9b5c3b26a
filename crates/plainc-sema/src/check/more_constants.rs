//! What the `relaxed` level lets a constant use beyond the papers: `static const` objects, and
//! some functions of the C library.
//!
//! These are plain C to look at, so they count only where C needs a constant. An array length that
//! may vary stays variable, and what the compiler can fold itself is left to it.

use plainc_syntax::Span;

use super::Checker;
use crate::hir::{Builtin, ExprId, ExprKind, Init, LibraryFunction};
use crate::types::Quals;
use crate::{ConstexprLevel, Storage, SymbolId, SymbolKind};

impl Checker<'_> {
    /// Lets later constants read a static object that has just been defined, if nothing can change it.
    pub(super) fn make_readable(&mut self, id: SymbolId, init: &Init) {
        let (symbol, types) = (&self[id], &self.types);
        let record = types.record(types.innermost_element(symbol.ty));
        if self.level == ConstexprLevel::Relaxed
            && symbol.kind == SymbolKind::Object(Storage::Static)
            && (symbol.internal || !symbol.has_linkage)
            && symbol.ty.quals.without(Quals::RESTRICT | Quals::VENDOR) == Quals::CONST
            && !record.is_some_and(|tag| types[tag].has_volatile)
        {
            self[id].readable = Some(init.clone());
        }
    }

    /// Notes that a function is the library's, if it has that name and type and the program does
    /// not define it.
    pub(super) fn note_library_function(&mut self, id: SymbolId) {
        let symbol = &self[id];
        let is_external = symbol.has_linkage && !symbol.internal;
        let is_prototyped = self.types.signature(symbol.ty).is_some_and(|it| it.prototyped);
        if self.level == ConstexprLevel::Relaxed
            && is_external
            && is_prototyped
            && !self.linkage.own_functions.contains(&symbol.name)
        {
            let found = LibraryFunction::named(&self.types, self.name_of(id))
                .find(|function| self.types.compatible(function.ty, symbol.ty));
            self[id].library = found;
        }
    }

    /// A call of `__builtin_NAME`, if the library has that name.
    pub(super) fn library_builtin(
        &mut self,
        name: &str,
        arguments: &[ExprId],
        span: Span,
    ) -> Option<ExprId> {
        let function = LibraryFunction::named(&self.types, name).next()?;
        let signature = self.types.signature(function.ty)?;
        if self.level != ConstexprLevel::Relaxed || arguments.len() != signature.parameters.len() {
            return None;
        }
        let pairs = arguments.iter().zip(&signature.parameters);
        let arguments = pairs.map(|(&argument, &ty)| self.convert(argument, ty)).collect();
        Some(self.add(
            ExprKind::Builtin(Builtin::Library(function), arguments),
            signature.result,
            span,
        ))
    }

    /// Whether a value in a static initialiser may need folding though it is plain C. Compilers
    /// read a `static const` object there, but gcc follows no pointer and clang calls little.
    pub(super) fn may_exceed_compiler(&self, value: ExprId) -> bool {
        let mut pending = vec![value];
        while let Some(id) = pending.pop() {
            match self[id].kind {
                ExprKind::Call { .. } | ExprKind::Builtin(Builtin::Library(_), _) => return true,
                ExprKind::Load(place) if self.root(place).is_none_or(|root| root.dereferenced) => {
                    return true;
                }
                ref kind => pending.extend(kind.operands()),
            }
        }
        false
    }
}
