//! A lambda's stated return type, and the error that offers one.

use plainc_syntax::{Code, Diagnostic, Span, ast};

use super::Checker;
use crate::FunctionId;
use crate::types::Type;

impl<'a> Checker<'a> {
    /// The type after `->`, in the scope of the lambda's captures and parameters.
    pub(super) fn stated_result(&mut self, name: &'a ast::TypeName) -> Type {
        let ty = self.type_name(name);
        if self.types.is_array(ty) || self.types.is_function(ty) {
            let message = format!("a lambda cannot return `{}`", self.describe(ty));
            let pointer = self.describe(self.types.value_type(ty));
            let or_copy =
                if self.types.is_array(ty) { ", or a structure that holds the array" } else { "" };
            self.report(
                Diagnostic::error(Code::ReturnMismatch, name.span, message)
                    .here("no function can have this return type")
                    .help(format!("return the pointer `{pointer}`{or_copy}")),
            );
            return self.types.unknown(name.span);
        }
        self.refuse_variably_modified_result(ty, name.span);
        ty.only_atomic()
    }

    /// Reports a `return` whose type is not the one that the first gave.
    pub(super) fn refuse_mixed_returns(
        &mut self,
        id: FunctionId,
        (first, first_span): (Type, Span),
        (later, span): (Type, Span),
    ) {
        let common = self.common_result(first, later).map(|ty| self.describe(ty));
        let are_closures = [first, later].iter().all(|&ty| self.types.closure(ty).is_some());
        let help = match (common, self[id].is_lambda()) {
            _ if are_closures => {
                "each closure has a type of its own: return one closure that holds the choice"
                    .into()
            }
            (Some(ty), true) => {
                format!("write `-> {ty}` before the body, and each value converts to that")
            }
            (None, true) => {
                "write `-> type` before the body, and return values that convert to it".into()
            }
            (Some(ty), false) => {
                format!("declare the function to return `{ty}`, and each value converts to that")
            }
            (None, false) => "write the return type, and return values that convert to it".into(),
        };
        let (first, later) = (self.describe(first), self.describe(later));
        let message = "the `return` statements of one body give different types";
        self.report(
            Diagnostic::error(Code::ReturnMismatch, span, message)
                .here(format!("this gives `{later}`"))
                .label(first_span, format!("the first one sets the return type to `{first}`"))
                .help(help),
        );
    }

    /// The type that the author most likely means. Beside a pointer, an integer or a `void *` is
    /// taken for a null pointer.
    fn common_result(&self, a: Type, b: Type) -> Option<Type> {
        let types = &self.types;
        let may_be_null = |ty| types.is_integer(ty) || types.is_nullptr(ty);
        match (types.pointee(a), types.pointee(b)) {
            (Some(x), Some(y)) => {
                let fits = types.is_void(x)
                    || types.is_void(y)
                    || types.may_match(x.unqualified(), y.unqualified());
                let target = if types.is_void(x) { y } else { x };
                fits.then(|| types.pointer_to(target.with(x.quals | y.quals)))
            }
            (Some(_), None) => may_be_null(b).then_some(a),
            (None, Some(_)) => may_be_null(a).then_some(b),
            (None, None) if types.is_bool(a) && types.is_integer(b) => Some(a),
            (None, None) if types.is_integer(a) && types.is_bool(b) => Some(b),
            (None, None) => (types.is_arithmetic(a) && types.is_arithmetic(b))
                .then(|| types.common_type(types.promoted(a, None), types.promoted(b, None))),
        }
    }
}
