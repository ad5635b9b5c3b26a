//! Puts symbols, lambdas and values into words, as the user wrote them.

use plainc_syntax::{Span, with_stack};

use super::{CallSignature, Entry, EntryKind};
use crate::types::{Quals, TagId, Type, TypeKind};
use crate::{Base, FunctionId, Origin, Program, SoftFloat, Storage, SymbolId, SymbolKind, Value};

/// Of a longer list of members or elements, the rest is left out.
const MAX_PARTS: usize = 32;
/// Enough to tell any two 128-bit values apart.
const MAX_DIGITS: usize = 36;
const MAX_EXPRESSION_LENGTH: usize = 60;

impl Program<'_> {
    pub(super) fn symbol_entry(&self, id: SymbolId) -> Entry {
        let (symbol, name) = (&self[id], self.name_of(id));
        let kind = match symbol.kind {
            SymbolKind::Typedef => EntryKind::Typedef,
            SymbolKind::Enumerator(..) => EntryKind::Enumerator,
            SymbolKind::Function => EntryKind::Function,
            _ if matches!(symbol.origins[..], [Origin::Parameter(_)]) => EntryKind::Parameter,
            _ => EntryKind::Variable,
        };
        let is_local = !symbol.home.file_scope && !symbol.has_linkage;
        let lambda = self.types.closure(symbol.ty).or_else(|| self.initializing_lambda(id));
        let function = lambda.or(symbol.definition);
        let called =
            function.map_or(self.types.pointee(symbol.ty).unwrap_or(symbol.ty), |it| self[it].ty);
        let signature = self.call_signature(called, function);

        let ty = if symbol.constexpr { symbol.ty.without(Quals::CONST) } else { symbol.ty };
        let declared = match (lambda, &signature) {
            (Some(lambda), _) => format!("auto {name} = {}", self.lambda_header(lambda)),
            (_, Some(CallSignature { parameters, .. })) if kind == EntryKind::Function => {
                let result = self.types.signature(ty).map_or(ty, |signature| signature.result);
                self.describe_as(result, &format!("{name}({})", parameter_list(parameters)))
            }
            _ => self.describe_as(ty, name),
        };
        let keyword = match symbol.kind {
            _ if symbol.constexpr => "constexpr ",
            SymbolKind::Typedef => "typedef ",
            SymbolKind::Object(Storage::Static) if is_local => "static ",
            _ if symbol.is_local_function() => "static ",
            _ => "",
        };
        let value = symbol
            .value
            .as_ref()
            .or(self.static_constants.get(&id))
            .map(|value| format!(" = {}", self.value_in_words(value, ty)));
        Entry {
            name: name.into(),
            kind,
            is_local,
            is_constexpr: symbol.constexpr,
            is_transformed: lambda.is_some() || (is_local && kind == EntryKind::Function),
            ty: lambda.map_or_else(|| self.describe(ty), |lambda| self.lambda_header(lambda)),
            declaration: format!("{keyword}{declared}{}", value.unwrap_or_default()),
            remark: lambda.and_then(|lambda| self.captures_in_words(lambda)),
            signature,
        }
    }

    /// The lambda in `auto f = [] {...}`.
    fn initializing_lambda(&self, id: SymbolId) -> Option<FunctionId> {
        let symbol = &self[id];
        self.types.pointee(symbol.ty).filter(|&ty| self.types.is_function(ty))?;
        let mut functions = (0..).map(FunctionId).zip(&self.functions);
        let found = functions.find(|(_, it)| it.is_lambda() && it.span.start == symbol.pos + 2);
        found.filter(|(_, it)| it.initializes == Some(symbol.name)).map(|(id, _)| id)
    }

    pub(super) fn tag_entry(&self, id: TagId) -> Entry {
        let (tag, ty) = (&self.types[id], self.describe(self.types.tag_type(id)));
        let name = tag.name.map_or("", |name| self.source.names.spelling(name));
        Entry {
            is_local: !tag.home.file_scope,
            ..plain_entry(name, EntryKind::Tag, ty.clone(), ty)
        }
    }

    pub(super) fn member_entry(&self, tag: TagId, index: u32) -> Entry {
        let field = self.types.field(tag, index);
        let name = field.name.map_or("", |name| self.source.names.spelling(name));
        plain_entry(
            name,
            EntryKind::Member,
            self.describe(field.ty),
            self.describe_as(field.ty, name),
        )
    }

    /// The parameters have their names if the definition is known.
    fn call_signature(&self, ty: Type, function: Option<FunctionId>) -> Option<CallSignature> {
        let signature = self.types.signature(ty)?;
        let named = function.map_or(&[][..], |function| &self[function].parameters);
        let parameters = signature.parameters.iter().enumerate().map(|(index, &ty)| {
            let symbol = named.get(index).filter(|&&it| self[it].name != plainc_syntax::Name::NONE);
            self.describe_as(ty, symbol.map_or("", |&symbol| self.name_of(symbol)))
        });
        let parameters = parameters.chain(signature.variadic.then(|| "...".into())).collect();
        Some(CallSignature { parameters, result: self.describe(signature.result) })
    }

    /// `[step, &total](int n) -> long`, with the implicit captures written out.
    pub(super) fn lambda_header(&self, id: FunctionId) -> String {
        let captures = self[id].captures.iter().map(|capture| {
            format!("{}{}", if capture.by_lvalue { "&" } else { "" }, self.name_of(capture.symbol))
        });
        let captures = captures.collect::<Vec<_>>().join(", ");
        match self.call_signature(self[id].ty, Some(id)) {
            Some(it) => {
                format!("[{captures}]({}) -> {}", parameter_list(&it.parameters), it.result)
            }
            None => format!("[{captures}]"),
        }
    }

    pub(super) fn captures_in_words(&self, id: FunctionId) -> Option<String> {
        self[id].closure?;
        let captures = self[id].captures.iter().map(|capture| {
            let (ty, name) = (self[capture.symbol].ty, self.name_of(capture.symbol));
            match capture.by_lvalue {
                true => format!("`{}` by reference", self.describe_as(ty, name)),
                false => format!("`{}` by value", self.describe_as(ty.without(Quals::CONST), name)),
            }
        });
        let captures = captures.collect::<Vec<_>>().join(", ");
        Some(format!(
            "A closure that captures {}.",
            if captures.is_empty() { "nothing" } else { &captures }
        ))
    }

    /// `square(4) = 16`
    pub(super) fn constant_in_words(&self, span: Span, ty: Type, value: &Value) -> String {
        let expression =
            Some(self.source.excerpt(span)).filter(|it| it.len() <= MAX_EXPRESSION_LENGTH);
        format!("{} = {}", expression.as_deref().unwrap_or("value"), self.value_in_words(value, ty))
    }

    fn value_in_words(&self, value: &Value, ty: Type) -> String {
        match value {
            Value::Int(_) if self.types.is_bool(ty) => (!value.is_zero()).to_string(),
            Value::Int(number) if number.bits() > 16 && *number > 0.into() => {
                format!("{number} /* {number:#x} */")
            }
            Value::Int(number) => number.to_string(),
            Value::Float(number) if number.is_nan() => "NAN".into(),
            Value::Float(number) => {
                let magnitude = number.magnitude();
                let mut texts = (1..=MAX_DIGITS).map(|digits| magnitude.decimal(digits));
                let shortest =
                    texts.find(|text| SoftFloat::parse(number.format, text) == Some(magnitude));
                format!(
                    "{}{}",
                    if number.is_negative() { "-" } else { "" },
                    shortest.as_deref().unwrap_or("INFINITY")
                )
            }
            Value::Complex(parts) => {
                let [real, imaginary] = parts.each_ref().map(|part| self.value_in_words(part, ty));
                format!("{real} + {imaginary} * I")
            }
            Value::Absolute(0) => "nullptr".into(),
            Value::Absolute(address) => format!("{address:#x}"),
            &Value::Address { base, offset } => {
                let base = match base {
                    Base::Symbol(symbol) => format!("&{}", self.name_of(symbol)),
                    Base::Function(lambda) => self.lambda_header(lambda),
                    Base::String(expr) | Base::Literal(expr) => {
                        self.source.excerpt(self[expr].span)
                    }
                };
                if offset == 0 { base } else { format!("(char *){base} + {offset}") }
            }
            Value::Aggregate(parts) => {
                let shown = parts
                    .iter()
                    .take(MAX_PARTS)
                    .map(|(index, part)| with_stack(|| self.part_in_words(ty, *index, part)));
                let all: Vec<_> =
                    shown.chain((parts.len() > MAX_PARTS).then(|| "...".into())).collect();
                format!("{{{}}}", all.join(", "))
            }
        }
    }

    fn part_in_words(&self, whole: Type, index: u64, part: &Value) -> String {
        let TypeKind::Record(tag) = self.types.kind(whole) else {
            let element = self.types.element(whole).map_or(whole, |(element, _)| element);
            return format!("[{index}] = {}", self.value_in_words(part, element));
        };
        let field = self.types.field(tag, index as u32);
        let designator = field.name.map(|name| format!(".{} = ", self.source.names.spelling(name)));
        designator.unwrap_or_default() + &self.value_in_words(part, field.ty)
    }
}

fn parameter_list(parameters: &[String]) -> String {
    if parameters.is_empty() { "void".into() } else { parameters.join(", ") }
}

fn plain_entry(name: &str, kind: EntryKind, ty: String, declaration: String) -> Entry {
    Entry {
        name: name.into(),
        kind,
        is_local: false,
        is_constexpr: false,
        is_transformed: false,
        ty,
        declaration,
        remark: None,
        signature: None,
    }
}
