//! Writes an evaluated constant in place of the expression that gave it, with its exact type and bits.
//!
//! ```c
//! char buffer[round_up(100, 64)];      // char buffer[128];
//! static int *third = at(slots, 2);    // static int *third = &slots[2].value;
//! ```

use std::cell::{Cell, RefCell};

use num_bigint::{BigInt, Sign};
use plainc_render::Piece;
use plainc_sema::hir::{ExprId, ExprKind};
use plainc_sema::types::{FloatKind, IntClass, Length, Type, TypeKind};
use plainc_sema::{Base, Entity, Site, SoftFloat, SymbolId, SymbolKind, Value};
use plainc_syntax::{Code, Diagnostic, Span, TokenKind, with_stack};
use plainc_target::{Family, FloatFormat, IntKind};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::options::Purpose;
use crate::service::{
    Diagnostics, Edits, Fragment, Key, Layer, Library, Names, Services, Speller, c_string,
    fragment, guarded, zero_initializer,
};
use crate::unit::{At, Unit};

/// The width up to which a list stays on one line, and to which longer ones are filled.
const LINE_WIDTH: usize = 72;
/// A longer run of zeros is skipped with a designator.
const LONGEST_ZERO_RUN: u64 = 8;

pub(crate) struct Constants<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    library: &'a Library<'a>,
    speller: &'a Speller<'a>,
    /// The literals that the constant being written points into more than once.
    shared: RefCell<FxHashSet<Base>>,
    /// The checks that are waiting for a scalar of the constant being written to go around.
    guard: Cell<Option<String>>,
}

impl<'a> Constants<'a> {
    pub fn new(services: Services<'a>) -> Self {
        let Services { unit, diagnostics, edits, names, library, speller, .. } = services;
        Self {
            unit,
            diagnostics,
            edits,
            names,
            library,
            speller,
            shared: RefCell::default(),
            guard: Cell::default(),
        }
    }

    /// `guards` has a check for some of the constants.
    pub fn lower(&self, guards: FxHashMap<Span, String>) {
        for &(context, ref site) in &self.unit.program.sites {
            // Of two folds on the same tokens, the later is the one that is written.
            if let Site::Fold { span, ty, ref value, initializes, .. } = *site {
                self.fold(
                    At::new(context, span),
                    ty,
                    value,
                    initializes,
                    guards.get(&span).cloned(),
                );
            }
        }
    }

    /// `guard` is a condition for the compiler to check. Braces are no expression to put that
    /// around, so it goes around the first scalar.
    fn fold(&self, at: At, ty: Type, value: &Value, initializes: bool, guard: Option<String>) {
        let span = at.span;
        self.shared.replace(shared_literals(value));
        self.guard.set(guard);
        let is_aggregate = matches!(value, Value::Aggregate(_));
        let code = match initializes {
            true if self.unit.types.is_array(ty) => match (value, self.unit.types.element(ty)) {
                (Value::Aggregate(parts), Some((element, _))) => {
                    self.elements(parts, ty, element, true, at)
                }
                _ => Fragment::default(),
            },
            true if !is_aggregate && self.unit.source.kind(span.start) == TokenKind::LBrace => {
                fragment!["{ ", self.initializer(value, ty, at), " }"]
            }
            true => self.initializer(value, ty, at),
            false if is_aggregate => {
                fragment!["(", self.speller.type_name(ty, at), ")", self.initializer(value, ty, at)]
            }
            false => self.scalar(self.typed_scalar(value, ty, at)),
        };
        self.shared.take();
        self.guard.take();
        self.edits.replace(span, Layer::Fold, fragment![Piece::Folded(span), code]);
    }

    fn scalar(&self, code: impl Into<Fragment>) -> Fragment {
        match self.guard.take() {
            Some(guard) => guarded(&guard, code),
            None => code.into(),
        }
    }

    fn zero(&self, ty: Type) -> Fragment {
        let text = zero_initializer(self.unit, ty);
        match text.trim_end_matches('}').strip_suffix('0') {
            Some(before) => fragment![before, self.scalar("0"), &text[before.len() + 1..]],
            None => text.into(),
        }
    }

    pub fn warn_of_target_value(&self, span: Span, ty: Type, value: &Value, measured: bool) {
        let reason = match (value, self.unit.types.written_kind(ty)) {
            _ if self.unit.options.purpose != Purpose::Migrate => return,
            _ if measured => "a size, an alignment or an offset",
            (_, TypeKind::Float(FloatKind::LongDouble)) => "the precision of `long double`",
            (Value::Int(number), TypeKind::Int(IntKind::Long | IntKind::ULong))
                if number.bits() > 32 =>
            {
                "the width of `long`"
            }
            _ => return,
        };
        let message = format!("this is folded to a value that depends on {reason} of this target");
        self.diagnostics.push(
            Diagnostic::warning(Code::TargetDependent, span, message)
                .help("check the value if the code is to build for other targets"),
        );
    }

    /// What initialises an object of type `ty` to the value.
    pub fn initializer(&self, value: &Value, ty: Type, at: At) -> Fragment {
        if let Some(text) = self.as_a_person_writes(value, ty, at) {
            return self.scalar(text);
        }
        match value {
            Value::Int(number) if number.bits() < 16 => self.scalar(number.to_string()),
            Value::Int(number) => self.scalar(self.integer(number, ty)),
            Value::Absolute(0) => self.scalar("(void *)0"),
            Value::Aggregate(_) if value.is_zero() && !self.names_later_member(value, ty) => {
                self.zero(ty)
            }
            Value::Aggregate(parts) => with_stack(|| match self.unit.types.kind(ty) {
                TypeKind::Array(element, _) | TypeKind::Vector { element, .. } => {
                    self.elements(parts, ty, element, false, at)
                }
                _ => list(self.members(parts, ty, at)),
            }),
            _ => self.scalar(self.typed_scalar(value, ty, at)),
        }
    }

    /// In migrated code, a character, a truth value, an enumerator or `NULL`, and not its number.
    fn as_a_person_writes(&self, value: &Value, ty: Type, at: At) -> Option<String> {
        let (program, types) = (self.unit.program, self.unit.types);
        self.unit.migration?;
        let number = match value {
            Value::Absolute(0) => return self.library.null(at.item),
            Value::Int(number) => i128::try_from(number).ok()?,
            _ => return None,
        };
        match types.kind(ty) {
            TypeKind::Int(IntKind::Bool) => {
                self.library.has_bool(at.item).then(|| (number != 0).to_string())
            }
            TypeKind::Int(IntKind::Char) if !types.target().options.foreign_narrow_charset => {
                let letter = char::from(u8::try_from(number).ok()?);
                let is_legible = letter.is_ascii_graphic() || " \n\t".contains(letter);
                is_legible.then(|| format!("{letter:?}"))
            }
            TypeKind::Enum(tag) => {
                let has_value = |&&id: &&SymbolId| {
                    program[id].kind == SymbolKind::Enumerator(tag, Some(number as u128))
                };
                let entity = Entity::Symbol(*types[tag].enumerators.iter().find(has_value)?);
                let is_declared = types[tag].home.item < at.item || !types[tag].home.file_scope;
                (is_declared && self.unit.is_visible(entity, at))
                    .then(|| self.names.marker(Key::Visible(entity)))
            }
            _ => None,
        }
    }

    fn names_later_member(&self, value: &Value, ty: Type) -> bool {
        self.unit.types.record(ty).is_some()
            && matches!(value, Value::Aggregate(parts) if parts.first().is_some_and(|part| part.0 > 0))
    }

    fn members(&self, parts: &[(u64, Value)], ty: Type, at: At) -> Vec<Fragment> {
        let mut members = Vec::new();
        for (index, value) in parts {
            let Some(field) =
                self.unit.types.record(ty).map(|tag| self.unit.types.field(tag, *index as u32))
            else {
                continue;
            };
            match (field.name, value) {
                (Some(name), _) => members.push(fragment![
                    ".",
                    self.unit.source.names.spelling(name),
                    " = ",
                    self.initializer(value, field.ty, at)
                ]),
                (None, Value::Aggregate(inner)) => {
                    members.extend(self.members(inner, field.ty, at))
                }
                (None, _) => {}
            }
        }
        members
    }

    /// With `gives_length` the list reaches the last element, since a declaration may count it.
    fn elements(
        &self,
        parts: &[(u64, Value)],
        ty: Type,
        element: Type,
        gives_length: bool,
        at: At,
    ) -> Fragment {
        let guard = self.guard.take();
        let text = self.as_text(parts, ty).filter(|_| guard.is_none());
        self.guard.set(guard);
        if let Some(text) = text {
            return if gives_length { format!("{{ {text} }}") } else { text }.into();
        }
        let (mut elements, mut next) = (Vec::new(), 0);
        for (index, value) in parts {
            let skips = index - next > LONGEST_ZERO_RUN && self.unit.types.is_array(ty);
            elements.extend(
                (next..if skips { next } else { *index })
                    .map(|_| Fragment::from(zero_initializer(self.unit, element))),
            );
            elements.push(fragment![
                if skips { format!("[{index}] = ") } else { String::new() },
                self.initializer(value, element, at)
            ]);
            next = index + 1;
        }
        if let Some((_, Length::Fixed(count))) =
            self.unit.types.element(ty).filter(|_| gives_length)
            && next < count
        {
            elements.push(fragment![format!("[{}] = ", count - 1), self.zero(element)]);
        }
        list(elements)
    }

    /// A string literal, for printable characters that fill an array but for its final zero.
    fn as_text(&self, parts: &[(u64, Value)], ty: Type) -> Option<String> {
        let (element, length) = self.unit.types.element(ty)?;
        let fits = matches!(length, Length::Fixed(count) if count == parts.len() as u64 + 1 && count < 500);
        let letters = (0..).zip(parts).map(|(expected, (index, value))| match value {
            Value::Int(letter) if *index == expected => {
                u32::try_from(letter).ok().filter(|letter| (32..127).contains(letter))
            }
            _ => None,
        });
        (fits && self.unit.types.int_kind(element) == Some(IntKind::Char))
            .then(|| letters.collect::<Option<Vec<_>>>())
            .flatten()
            .map(c_string)
    }

    /// A primary or cast expression of exactly this type.
    fn typed_scalar(&self, value: &Value, ty: Type, at: At) -> Fragment {
        let ty = ty.unqualified();
        match value {
            Value::Int(number) => {
                let text = self
                    .as_a_person_writes(value, ty, at)
                    .unwrap_or_else(|| self.integer(number, ty));
                let has_own_suffix = matches!(self.unit.types.kind(ty), TypeKind::Int(kind) if suffix(kind).is_some());
                let text = if has_own_suffix {
                    text
                } else {
                    format!("({}){text}", self.speller.type_name(ty, at))
                };
                if text.starts_with(['-', '(']) { format!("({text})") } else { text }.into()
            }
            Value::Float(number) => self.float(*number, ty, at).into(),
            Value::Complex(parts) => {
                let part = self.unit.types.complex_part(ty).unwrap_or(ty);
                if self.unit.types.is_integer(part) {
                    self.diagnostics.refuse(
                        at.span,
                        "plainc does not write complex integer constants",
                        "compute it at run time",
                    );
                }
                fragment![
                    "__builtin_complex(",
                    self.typed_scalar(&parts[0], part, at),
                    ", ",
                    self.typed_scalar(&parts[1], part, at),
                    ")"
                ]
            }
            Value::Absolute(address) => {
                format!("(({}){address:#x})", self.speller.type_name(ty, at))
                    .replace(")0x0)", ")0)")
                    .into()
            }
            Value::Address { base, offset } => self.address(*base, *offset, ty, at),
            Value::Aggregate(_) => self.initializer(value, ty, at),
        }
    }

    /// An expression with this value, whose type is `ty` if that has a suffix of its own.
    fn integer(&self, number: &BigInt, ty: Type) -> String {
        let class = |kind| self.unit.types.class_of_kind(kind);
        let own = self.unit.types.int_kind(ty).filter(|&kind| suffix(kind).is_some());
        let kinds = own.into_iter().chain([
            IntKind::Int,
            IntKind::UInt,
            IntKind::LongLong,
            IntKind::ULongLong,
        ]);
        let Some(kind) = kinds.into_iter().find(|&kind| class(kind).holds(number)) else {
            return self.wide_integer(
                number,
                self.unit.types.int_class(ty).unwrap_or(class(IntKind::LongLong)),
                ty,
            );
        };
        let suffix = suffix(kind).unwrap_or_default();
        match number.sign() {
            // The most negative value has no positive twin.
            Sign::Minus if !class(kind).holds(&-number) => format!("({}{suffix} - 1)", number + 1),
            Sign::Plus if !class(kind).signed && number.bits() > 16 => {
                // A table has many, and a machine word prints several times as fast.
                match u64::try_from(number) {
                    Ok(word) => format!("{word:#x}{suffix}"),
                    Err(_) => format!("{number:#x}{suffix}"),
                }
            }
            _ => format!("{number}{suffix}"),
        }
    }

    /// Builds a value wider than any constant from 64-bit parts.
    fn wide_integer(&self, number: &BigInt, class: IntClass, ty: Type) -> String {
        let name = match self.unit.types.kind(ty) {
            TypeKind::BitInt(_) => {
                format!("{}_BitInt({})", if class.signed { "" } else { "unsigned " }, class.width)
            }
            _ => if class.signed { "__int128_t" } else { "__uint128_t" }.into(),
        };
        let negative = number.sign() == Sign::Minus;
        let magnitude = if negative { !number } else { number.clone() };
        let parts = (0..).zip(magnitude.iter_u64_digits()).filter(|&(_, digit)| digit != 0);
        let parts: Vec<String> = parts
            .map(|(index, digit)| format!("({name}){digit:#x}ull << {}", index * 64))
            .collect();
        format!("{}({})", if negative { "~" } else { "" }, parts.join(" | "))
    }

    fn float(&self, number: SoftFloat, ty: Type, at: At) -> String {
        let (target, is_gcc) =
            (self.unit.types.target(), self.unit.types.toolchain.compiler.family == Family::Gcc);
        // A type without a suffix that every dialect takes is written through one that holds it.
        let (suffix, is_exact) = match (self.unit.types.float_kind(ty), number.format) {
            (Some(FloatKind::Float), _) => ("f", true),
            (Some(FloatKind::Double), _) if !target.single_precision_constants => ("", true),
            (Some(FloatKind::LongDouble), _) => ("L", true),
            (_, FloatFormat::Quad) if target.long_double_format != FloatFormat::Quad => {
                (if is_gcc { "f128" } else { "q" }, false)
            }
            _ => ("L", false),
        };
        let magnitude = number.magnitude();
        let builtin_suffix = suffix.to_lowercase().replace('q', "f128");
        let text = if number.is_nan() {
            let (kind, payload) =
                (if number.is_signaling() { "nans" } else { "nan" }, number.nan_payload());
            if !is_exact && (payload != 0 || number.is_signaling()) {
                self.diagnostics.refuse(
                    at.span,
                    "plainc cannot write the bits of this NaN",
                    "compute it at run time",
                );
            }
            format!(
                "__builtin_{kind}{builtin_suffix}(\"{}\")",
                if payload == 0 { String::new() } else { format!("{payload:#x}") }
            )
        } else if !number.is_finite() {
            format!("__builtin_inf{builtin_suffix}()")
        } else {
            let may_be_decimal = is_exact
                && self.unit.program.rounding.is_always_nearest()
                && !target.excess_precision
                && number.format != FloatFormat::DoubleDouble;
            may_be_decimal
                .then(|| shortest_decimal(magnitude))
                .flatten()
                .unwrap_or_else(|| hexadecimal(magnitude))
                + suffix
        };
        let cast =
            if is_exact { String::new() } else { format!("({})", self.speller.type_name(ty, at)) };
        match (number.is_negative(), is_exact) {
            (false, true) => text,
            (negative, _) => format!("({cast}{}{text})", if negative { "-" } else { "" }),
        }
    }

    fn address(&self, base: Base, mut offset: u64, pointer: Type, at: At) -> Fragment {
        let (program, types) = (self.unit.program, self.unit.types);
        let (mut object, mut ty): (Fragment, Type) = match base {
            Base::Function(id) => (self.names.marker(Key::Function(id)).into(), program[id].ty),
            Base::Symbol(id) => {
                let (symbol, entity) = (&program[id], Entity::Symbol(id));
                let name = match self.unit.is_visible(entity, at) {
                    true => self.names.marker(Key::Visible(entity)),
                    false if symbol.home.file_scope => self.speller.unhidden(entity, at),
                    false => self.names.marker(Key::Hoisted(entity)),
                };
                (name.into(), symbol.ty)
            }
            Base::String(id) if self.shared.borrow().contains(&base) => {
                (self.names.marker(Key::Literal(id, at.item)).into(), program[id].ty)
            }
            Base::String(id) => (string_literal(self.unit, id).into(), program[id].ty),
            Base::Literal(id) => {
                if !at.span.encloses(program[id].span) {
                    self.diagnostics.refuse(
                        at.span,
                        "this points to a compound literal elsewhere",
                        "give that object a name",
                    );
                }
                match self.shared.borrow().contains(&base) {
                    true => (self.names.marker(Key::Literal(id, at.item)).into(), program[id].ty),
                    false => (program[id].span.into(), program[id].ty),
                }
            }
        };
        let wanted = types.pointee(pointer).unwrap_or(pointer);
        let is_wanted = |ty: Type| types.compatible(ty.unqualified(), wanted.unqualified());
        let mut decays = types.is_function(ty);
        while !(offset == 0 && (is_wanted(ty) || types.is_void(wanted) && !types.is_array(ty))) {
            let Some((step, inner, start)) = self.step_towards(ty, offset) else { break };
            decays =
                offset == 0 && types.is_array(ty) && (is_wanted(inner) || types.is_void(wanted));
            (ty, offset) = (inner, offset - start);
            if decays {
                break;
            }
            object.push(step);
        }
        let address = fragment![if decays { "" } else { "&" }, object];
        if offset == 0 && is_wanted(ty) && wanted.quals.contains(ty.quals) {
            return address;
        }
        let address = if offset == 0 {
            address
        } else {
            fragment!["((char *)", address, format!(" + {offset})")]
        };
        fragment!["((", self.speller.type_name(pointer, at), ")", address, ")"]
    }

    /// The subscript or member access to the part that holds `offset`, its type, and where it starts.
    fn step_towards(&self, ty: Type, offset: u64) -> Option<(String, Type, u64)> {
        if let Some((element, _)) = self.unit.types.element(ty) {
            let size = self.unit.types.size_of(element).filter(|&size| size > 0)?;
            return Some((format!("[{}]", offset / size), element, offset / size * size));
        }
        let field = self.unit.types[self.unit.types.record(ty)?].fields.iter().find(|field| {
            let start = field.offset / 8;
            field.width.is_none()
                && field.name.is_some()
                && (start..start + self.unit.types.size_of(field.ty).unwrap_or(0)).contains(&offset)
        })?;
        Some((
            format!(".{}", self.unit.source.names.spelling(field.name?)),
            field.ty.with(ty.quals),
            field.offset / 8,
        ))
    }
}

pub(crate) fn string_literal(unit: &Unit, id: ExprId) -> String {
    let expr = &unit.program[id];
    let ExprKind::String(units) = &expr.kind else { return String::new() };
    let prefixes = expr.span.positions().filter(|&pos| unit.source.kind(pos) == TokenKind::String);
    let prefixes = prefixes.map(|pos| {
        unit.source
            .bytes(pos)
            .iter()
            .take_while(|byte| b"LuU8".contains(byte))
            .map(|&byte| char::from(byte))
            .collect::<String>()
    });
    prefixes.max().unwrap_or_default() + &c_string(units.iter().copied())
}

/// The literals that a value points into more than once. Written twice, each would be two objects.
fn shared_literals(value: &Value) -> FxHashSet<Base> {
    let (mut seen, mut shared, mut pending) =
        (FxHashSet::default(), FxHashSet::default(), vec![value]);
    while let Some(value) = pending.pop() {
        match *value {
            Value::Address { base: base @ (Base::String(_) | Base::Literal(_)), .. }
                if !seen.insert(base) =>
            {
                _ = shared.insert(base)
            }
            Value::Aggregate(ref parts) => pending.extend(parts.iter().map(|(_, part)| part)),
            _ => {}
        }
    }
    shared
}

fn suffix(kind: IntKind) -> Option<&'static str> {
    Some(match kind {
        IntKind::Int => "",
        IntKind::UInt => "u",
        IntKind::Long => "L",
        IntKind::ULong => "UL",
        IntKind::LongLong => "LL",
        IntKind::ULongLong => "ULL",
        _ => return None,
    })
}

/// Decimal digits that read back as exactly this value.
fn shortest_decimal(number: SoftFloat) -> Option<String> {
    let digits = match number.format {
        FloatFormat::Single => [6, 9],
        FloatFormat::Double => [15, 17],
        FloatFormat::X87 => [18, 21],
        _ => [33, 36],
    };
    let text = digits
        .into_iter()
        .map(|digits| number.decimal(digits))
        .find(|text| SoftFloat::parse(number.format, text) == Some(number))?;
    Some(if text.contains(['.', 'E']) { text.to_lowercase() } else { text + ".0" })
}

fn hexadecimal(number: SoftFloat) -> String {
    let (mantissa, exponent) = number.mantissa_and_exponent();
    let zeros = mantissa.trailing_zeros() % 128;
    format!("{:#x}p{}", mantissa >> zeros, exponent + zeros as i32)
}

/// Braces around items: on one line if they fit, and otherwise filled into lines.
fn list(items: Vec<Fragment>) -> Fragment {
    let width = |item: &Fragment| {
        item.0
            .iter()
            .map(|piece| if let Piece::Text(text) = piece { text.len() + 2 } else { LINE_WIDTH })
            .sum::<usize>()
    };
    if items.iter().map(width).sum::<usize>() <= LINE_WIDTH {
        return fragment!["{ ", Fragment::join(items, ", "), " }"];
    }
    let (mut lines, mut used): (Vec<Fragment>, usize) = (Vec::new(), LINE_WIDTH);
    for item in items {
        used += width(&item);
        match lines.last_mut() {
            Some(line) if used <= LINE_WIDTH => {
                line.push_str(" ");
                line.push(item);
                line.push_str(",");
            }
            _ => {
                used = width(&item);
                lines.push(item.and(","));
            }
        }
    }
    Fragment::block(lines)
}
