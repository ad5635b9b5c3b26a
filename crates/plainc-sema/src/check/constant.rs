//! The places that need a constant: asks the evaluator, and records what has to be folded.

use num_bigint::BigInt;
use plainc_syntax::{Code, Diagnostic, Span, ast, with_stack};

use super::Checker;
use crate::eval::{Cause, Failure, Request};
use crate::hir::{ExprId, ExprKind, Init, Step};
use crate::types::{IntClass, Quals, Type};
use crate::{Site, SoftFloat, SymbolId, Value};

/// The value of a larger object is not kept for an editor to show.
const LARGEST_SHOWN: u64 = 4096;

impl Checker<'_> {
    pub(super) fn in_constant<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> R {
        self.frame_mut().constant += 1;
        let result = check(self);
        self.frame_mut().constant -= 1;
        result
    }

    fn run(
        &mut self,
        ty: Type,
        init: &Init,
        span: Span,
        wrapping: bool,
        defines: Option<SymbolId>,
    ) -> Result<Value, Failure> {
        let (value, traits) =
            self.machine.evaluate(&self.program, &Request { ty, init, span, wrapping, defines })?;
        self.last_traits = traits;
        for function in std::mem::take(&mut self.machine.sensitive_to_fusing) {
            self[function].needs_separate_rounding = true;
        }
        Ok(value)
    }

    pub(super) fn evaluate(&mut self, id: ExprId) -> Result<Value, Failure> {
        let expr = &self[id];
        let (ty, span, wrapping) = (expr.ty, expr.span, !expr.extended);
        // Most constants are one number.
        if let (&ExprKind::Scalar(bits), Some(class), true) =
            (&expr.kind, self.types.int_class(ty), span.end - span.start == 1)
        {
            self.last_traits = Default::default();
            return Ok(Value::Int(class.to_big(bits)));
        }
        self.run(ty, &Init::Value(id, span), span, wrapping, None)
    }

    /// Evaluates, and has the tokens replaced by the value if the compiler could not get it.
    pub(super) fn fold(
        &mut self,
        id: ExprId,
        span: Span,
        initializes: bool,
    ) -> Result<Value, Failure> {
        let value = self.evaluate(id)?;
        if self[id].extended || self.last_traits.is_beyond_c() {
            self.record_fold(span, self.ty(id), value.clone(), initializes);
        }
        Ok(value)
    }

    pub(super) fn record_fold(&mut self, span: Span, ty: Type, value: Value, initializes: bool) {
        if self.last_traits.rounds_in_function && self.types.target().options.loose_arithmetic {
            self.report(
                Diagnostic::warning(Code::ExcessPrecision, span, "this is computed by IEEE 754's rules, but the options let the compiler round otherwise at run time")
                    .help("for equal results at run time, build without `-ffast-math` and `-ffp-contract=fast`"),
            );
        }
        if self.last_traits.float_arithmetic && self.types.target().excess_precision {
            self.report(
                Diagnostic::warning(Code::ExcessPrecision, span, "this is computed in each type's own precision, but the target's run-time arithmetic may keep more")
                    .help("for equal results at run time, build with `-msse2 -mfpmath=sse` or the like"),
            );
        }
        self.site(Site::Fold {
            span,
            ty,
            value,
            initializes,
            target_dependent: self.last_traits.measures,
        });
    }

    /// For an operand that the compiler may need to see as a constant, but that need not be one.
    pub(super) fn fold_if_constant(&mut self, id: ExprId, span: Span) {
        let ty = self.ty(id);
        if self[id].extended
            && self.types.is_arithmetic(ty)
            && let Ok(value) = self.evaluate(id)
        {
            // What is rounded at run time follows the mode and the options in force then.
            let may_differ = self.rounding.is_dynamic || !self.types.is_integer(ty);
            if !(self.last_traits.rounds && may_differ) {
                self.record_fold(span, ty, value, false);
            }
        }
    }

    /// A named constant that has become a mere `const` object would draw `-Wsign-compare` where it
    /// is converted to an unsigned type, though its sign is known.
    pub(super) fn keep_sign_known(&mut self, operands: [ExprId; 2], common: Type) {
        for id in operands {
            let signs =
                [self.ty(id), common].map(|ty| self.types.int_class(ty).map(|class| class.signed));
            if signs == [Some(true), Some(false)]
                && !self[id].has_effects
                && self.frame().constant == 0
            {
                self.fold_if_constant(id, self[id].span);
            }
        }
    }

    pub(super) fn try_integer(&mut self, id: ExprId, span: Span) -> Option<BigInt> {
        match self.fold(id, span, false) {
            Ok(Value::Int(value)) => Some(value),
            _ => None,
        }
    }

    pub(super) fn integer_constant(&mut self, syntax: ast::ExprId) -> Option<BigInt> {
        let value = self.in_constant(|checker| checker.rvalue(syntax));
        self.required_integer(value, self.ast[syntax].span)
    }

    pub(super) fn required_integer(&mut self, id: ExprId, span: Span) -> Option<BigInt> {
        match self.fold(id, span, false) {
            Ok(Value::Int(value)) => return Some(value),
            Ok(_) => {}
            Err(failure) => self.settle_failure(id, span, failure),
        }
        None
    }

    /// Plain C that fails is for the compiler to judge. Where plainc merely does not know the
    /// whole, it folds the parts that are its own and leaves the rest to the compiler too.
    pub(super) fn settle_failure(&mut self, id: ExprId, span: Span, failure: Failure) {
        if !self[id].extended && failure.fault.cause != Cause::OutOfRange {
            return;
        }
        if failure.fault.cause != Cause::Unsupported {
            return self.report_failure(span, failure);
        }
        let mut pending = vec![id];
        while let Some(part) = pending.pop() {
            let expr = &self[part];
            let inner: Vec<ExprId> =
                expr.kind.operands().filter(|&operand| self[operand].extended).collect();
            if !inner.is_empty()
                && !matches!(
                    expr.kind,
                    ExprKind::Call { .. } | ExprKind::Load(_) | ExprKind::Member { .. }
                )
            {
                pending.extend(inner);
            } else if let Err(failure) = self.fold(part, expr.span, false) {
                return self.report_failure(self[part].span, failure);
            }
        }
    }

    pub(super) fn report_failure(&mut self, span: Span, failure: Failure) {
        let Failure { fault, span: place, calls } = failure;
        let (code, lead, help) = match fault.cause {
            // An earlier error is the likely reason.
            Cause::Unsupported if self.has_errors() => return,
            Cause::Unsupported => (Code::CannotLower, "this constant cannot be computed", "write the value, or compute it at run time".into()),
            Cause::NotConstant => (Code::NotConstant, "this is not a constant", "use only constants and constexpr functions that are already defined, or compute it at run time".into()),
            Cause::Undefined => (Code::UndefinedBehavior, "this constant has undefined behaviour", "change the arguments, or handle this case in the function".into()),
            Cause::OutOfRange => (Code::NotConstant, "this is not a constant", "change the arguments; for an infinity or a NaN, write `INFINITY` or `NAN`".into()),
            Cause::Limit(option) => (Code::EvaluationLimit, "this constant is past a limit", format!("if the computation does end, raise the limit with `{option}`")),
        };
        let entry = calls.first().map_or(place, |&(call, _)| call);
        let primary = if span.encloses(entry) { entry } else { span };
        let mut error =
            Diagnostic::error(code, primary, format!("{lead}: {}", fault.message)).help(help);
        for (call, text) in calls {
            error = if call == primary && error.primary.text.is_empty() {
                error.here(text)
            } else {
                error.label(call, text)
            };
        }
        self.report(if place == primary { error } else { error.label(place, fault.message) });
    }

    /// Folds what the compiler would not take in the initialiser of a static object.
    pub(super) fn fold_initializer(&mut self, ty: Type, init: &Init) {
        if !self.must_fold_whole(init) {
            return self.for_each_value(init, ty, None, |checker, value, span, _, _| {
                if (checker[value].extended || checker.may_exceed_compiler(value))
                    && let Err(failure) = checker.fold(value, span, true)
                {
                    checker.settle_failure(value, span, failure);
                }
            });
        }
        let span = init_span(init);
        match self.run(ty, init, span, false, None) {
            Ok(value) => self.record_fold(span, ty, value, true),
            Err(failure) => self.report_failure(span, failure),
        }
    }

    /// A folded structure is written in braces, which later designators would treat differently.
    fn must_fold_whole(&self, init: &Init) -> bool {
        let is_folded_aggregate =
            |value: ExprId| self[value].extended && self.types.is_aggregate(self.ty(value));
        init.has_update() || init.expressions().into_iter().any(is_folded_aggregate)
    }

    /// Visits each value with its tokens, the type that it initialises, and that bit-field's width.
    fn for_each_value(
        &mut self,
        init: &Init,
        ty: Type,
        width: Option<u32>,
        visit: fn(&mut Self, ExprId, Span, Type, Option<u32>),
    ) {
        match init {
            Init::Value(value, span) => visit(self, *value, *span, ty, width),
            Init::Zero => {}
            Init::List(list) => {
                for entry in &list.entries {
                    let width = match entry.path.last() {
                        Some(&Step::Field(tag, index)) => self.types.field(tag, index).width,
                        Some(_) => None,
                        None => width,
                    };
                    with_stack(|| self.for_each_value(&entry.value, entry.ty, width, visit));
                }
            }
        }
    }

    pub(super) fn define_static_object(&mut self, id: SymbolId, init: &Init) {
        let (ty, errors) = (self[id].ty, self.diagnostics.len());
        self.fold_initializer(ty, init);
        let function = self.frame().function.map(|function| &self[function]);
        if self.diagnostics.len() == errors
            && function.is_some_and(|function| function.constexpr && !function.is_lambda())
            && let Err(failure) = self.run(ty, init, init_span(init), true, None)
            && failure.fault.cause == Cause::NotConstant
        {
            self.report_failure(init_span(init), failure);
        }
        self.make_readable(id, init);
    }

    pub(super) fn define_constexpr_object(&mut self, id: SymbolId, init: Option<&Init>) {
        let name = Span::token(self[id].pos);
        match init {
            Some(init) => {
                let value = self.constexpr_value(self[id].ty, init, name, Some(id));
                if self[id].is_automatic() {
                    self[id].value = value;
                } else if self.types.size_of(self[id].ty).is_some_and(|it| it <= LARGEST_SHOWN) {
                    self.static_constants.extend(value.map(|value| (id, value)));
                }
            }
            None if self.types.is_unknown(self[id].ty) => {}
            None => self.refuse_constexpr(
                name,
                "a `constexpr` object needs an initialiser".into(),
                "give it a value",
            ),
        }
    }

    fn refuse_constexpr(&mut self, span: Span, message: String, help: &str) {
        self.report(Diagnostic::error(Code::ConstexprObject, span, message).help(help));
    }

    /// Checks the constraints of C23 6.7.2 on a `constexpr` object, and gives its value.
    pub(super) fn constexpr_value(
        &mut self,
        ty: Type,
        init: &Init,
        name: Span,
        defines: Option<SymbolId>,
    ) -> Option<Value> {
        let (types, span) = (&self.types, init_span(init));
        let has_volatile =
            types.record(types.innermost_element(ty)).is_some_and(|tag| types[tag].has_volatile);
        if ty.quals.without(Quals::CONST | Quals::VENDOR) != Quals::NONE
            || has_volatile
            || types.is_variably_modified(ty)
        {
            let message =
                format!("a `constexpr` object cannot have the type `{}`", self.describe(ty));
            self.refuse_constexpr(
                name,
                message,
                "neither it nor a member can be volatile, atomic, restrict or variably modified",
            );
            return None;
        }
        let value = match self.run(ty, init, span, false, defines) {
            Ok(value) => value,
            Err(failure) if failure.fault.cause == Cause::Unsupported => {
                self.fold_initializer(ty, init);
                return None;
            }
            Err(failure) => {
                self.report_failure(span, failure);
                return None;
            }
        };
        let is_beyond_c = self.last_traits.is_beyond_c();
        if holds_address(&value) {
            self.refuse_constexpr(
                span,
                "a pointer in a `constexpr` object must be null".into(),
                "declare the object `static` and `const` instead",
            );
        }
        match *init {
            _ if is_beyond_c => self.record_fold(span, ty, value.clone(), true),
            Init::Value(value, _) if !self[value].extended => {}
            Init::List(_) if !self.must_fold_whole(init) => self.fold_initializer(ty, init),
            _ => self.record_fold(span, ty, value.clone(), true),
        }
        self.for_each_value(init, ty, None, Self::require_exact);
        Some(value)
    }

    /// The value that initialises a `constexpr` object must survive the conversion unchanged.
    fn require_exact(&mut self, converted: ExprId, span: Span, ty: Type, width: Option<u32>) {
        let original = match self[converted].kind {
            ExprKind::Convert(original) if self[original].span == self[converted].span => original,
            ExprKind::String(ref units) => {
                let [from, to] = [self.ty(converted), ty]
                    .map(|array| self.types.int_class(self.types.innermost_element(array)));
                let changes = |(from, to): (IntClass, IntClass)| {
                    units.iter().any(|&unit| from.wrap(unit.into()) != to.wrap(unit.into()))
                };
                // In C23 the elements of a `u8` string are unsigned, whatever the dialect says.
                let is_utf8 = span.positions().any(|pos| self.source.bytes(pos).starts_with(b"u8"));
                if from
                    .zip(to)
                    .is_some_and(|(from, to)| changes((from, to)) && (to.signed || !is_utf8))
                {
                    let message = format!(
                        "a character of this string changes its value in `{}`",
                        self.describe(ty.unqualified())
                    );
                    self.refuse_constexpr(
                        span,
                        message,
                        "use the string's own element type, or list the values",
                    );
                }
                return;
            }
            _ if width.is_some() => converted,
            _ => return,
        };
        let Some(value) =
            self.types.is_arithmetic(ty).then(|| self.evaluate(original).ok()).flatten()
        else {
            return;
        };
        if !self.represents(ty, width, &value) {
            let target = width.map_or(format!("`{}`", self.describe(ty.unqualified())), |width| {
                format!("a bit-field of {width} bits")
            });
            let message = match value {
                Value::Float(_) if self.types.is_integer(ty) => {
                    format!("a floating value cannot initialise {target} in a `constexpr` object")
                }
                _ => format!("this value is not exactly representable in {target}"),
            };
            self.refuse_constexpr(
                span,
                message,
                "cast it if the change is intended, or use a constant of the object's type",
            );
        }
    }

    fn represents(&self, ty: Type, width: Option<u32>, value: &Value) -> bool {
        let types = &self.types;
        let real = types.complex_part(ty).unwrap_or(ty);
        match (value, types.int_class(real), types.float_format(real)) {
            (Value::Complex(parts), ..) => {
                real != ty && parts.iter().all(|part| self.represents(real, None, part))
            }
            (Value::Int(value), Some(class), _) => {
                IntClass { width: width.unwrap_or(class.width), ..class }.holds(value)
            }
            (Value::Int(value), _, Some(format)) => {
                SoftFloat::from_integer(format, value).truncate().as_ref() == Some(value)
            }
            (Value::Float(value), _, Some(format)) => {
                value.is_nan() || value.convert(format).convert(value.format) == *value
            }
            (Value::Float(_), Some(_), _) => false,
            _ => true,
        }
    }

    pub(super) fn static_assertion(
        &mut self,
        span: Span,
        condition: ast::ExprId,
        message: Option<ast::ExprId>,
    ) {
        let value = self.in_constant(|checker| checker.rvalue(condition));
        let condition = self.ast[condition].span;
        // Before C23 the short form is an extension; a folded assertion need not rely on it.
        let is_fragile = self[value].extended && !self.dialect().c23_keywords;
        if message.is_none() && (is_fragile || !self.dialect().terse_static_assert) {
            self.site(Site::TerseAssertion { span, condition });
        }
        // The compiler would see only the folded 0.
        if self.required_integer(value, condition).is_some_and(|truth| truth.bits() == 0)
            && (self[value].extended || self.last_traits.is_beyond_c())
        {
            let text =
                self.source.excerpt(message.map_or(condition, |message| self.ast[message].span));
            let mut error = Diagnostic::error(
                Code::StaticAssertion,
                condition,
                format!("static assertion failed: {text}"),
            );
            if let ExprKind::Binary(_, left, right) = self[value].kind {
                for operand in [left, right] {
                    if let (true, Ok(Value::Int(number))) =
                        (self[operand].extended, self.evaluate(operand))
                    {
                        error = error.label(self[operand].span, format!("this is {number}"));
                    }
                }
            }
            self.report(error.help("make the condition true"));
        }
    }
}

fn init_span(init: &Init) -> Span {
    match init {
        Init::Value(_, span) => *span,
        Init::List(list) => list.braces,
        Init::Zero => Span::default(),
    }
}

fn holds_address(value: &Value) -> bool {
    match value {
        Value::Address { .. } | Value::Absolute(1..) => true,
        Value::Aggregate(parts) => parts.iter().any(|(_, part)| with_stack(|| holds_address(part))),
        _ => false,
    }
}
