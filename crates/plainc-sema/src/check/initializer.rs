//! Initialisers: designators, brace elision, and functional update (N3266 4.2).

use std::rc::Rc;

use num_traits::ToPrimitive;
use plainc_syntax::ast::{self, Designator, Initializer};
use plainc_syntax::{Code, Diagnostic, Span, with_stack};
use rustc_hash::FxHashMap;

use super::Checker;
use crate::eval::Cause;
use crate::hir::{ExprId, ExprKind, Init, InitEntry, InitList, Step};
use crate::types::{Length, TagKind, Type, TypeKind};
use crate::{Initialized, Site, Value};

/// The way from a list's object to the sub-object that is next: each aggregate, and the step in it.
type Cursor = Vec<(Type, Step)>;

/// What an earlier entry left at a sub-object, where a later one that goes inside has to know.
#[derive(Clone, Copy, PartialEq)]
enum Earlier {
    UnionMember(u32),
    WholeValue,
}

impl<'a> Checker<'a> {
    pub(super) fn initializer_span(&self, syntax: &Initializer) -> Span {
        match syntax {
            Initializer::Expr(id) => self.ast[*id].span,
            Initializer::List(list) => list.braces,
        }
    }

    /// Checks an initialiser, and completes `ty` if it is an array without a length.
    pub(super) fn initializer(&mut self, ty: &mut Type, syntax: &'a Initializer) -> Init {
        match syntax {
            Initializer::List(list) => Init::List(self.initializer_list(ty, list)),
            Initializer::Expr(id) => {
                let value = self.expr(*id);
                self.whole_value(ty, value, self.ast[*id].span)
            }
        }
    }

    fn whole_value(&mut self, ty: &mut Type, value: ExprId, span: Span) -> Init {
        let Some((element, length)) = self.types.element(*ty) else {
            return Init::Value(self.convert(value, *ty), span);
        };
        if length == Length::Incomplete {
            let length = self
                .types
                .element(self.ty(value))
                .map_or(Length::Unknown(span), |(_, length)| length);
            *ty = self.types.array_of(element, length);
        }
        Init::Value(value, span)
    }

    /// Records what lowering has to do with the initialiser of a whole object.
    pub(super) fn note_initializer(
        &mut self,
        init: &Init,
        ty: Type,
        target: Initialized<'a>,
        at_run_time: bool,
    ) {
        let Init::List(list) = init else { return };
        if list.has_update && at_run_time {
            self.site(Site::Update { target, list: list.clone() });
        } else if list.braces.end - list.braces.start == 2 {
            self.site(Site::EmptyInitializer { braces: list.braces, ty, target: Some(target) });
        }
    }

    pub(super) fn initializer_list(
        &mut self,
        ty: &mut Type,
        syntax: &'a ast::InitializerList,
    ) -> Rc<InitList> {
        let base = syntax.base.map(|base| (self.update_base(ty, base), self.ast[base].span));
        let mut list = InitList {
            braces: syntax.braces,
            base,
            entries: Vec::new(),
            has_update: base.is_some(),
            understood: true,
        };
        let mut cursor: Option<Cursor> = if self.has_parts(*ty) {
            self.first_step(*ty).map(|step| vec![(*ty, step)])
        } else {
            Some(Vec::new())
        };
        let mut earlier = FxHashMap::default();
        let mut length = 0;
        for (position, entry) in syntax.entries.iter().enumerate() {
            if !entry.designators.is_empty() {
                cursor = self.designated(*ty, &entry.designators, syntax);
            }
            let value = match &entry.value {
                Initializer::Expr(id) => {
                    let value = self.expr(*id);
                    if position == 0
                        && entry.designators.is_empty()
                        && base.is_none()
                        && self.is_string_for(*ty, value)
                    {
                        cursor = Some(Vec::new());
                    }
                    cursor = cursor.and_then(|cursor| self.elide_braces(cursor, value));
                    Some((value, self.ast[*id].span))
                }
                Initializer::List(_) => None,
            };
            let unknown = self.types.unknown(syntax.braces);
            let mut target = cursor.as_ref().map_or(unknown, |cursor| {
                cursor.last().map_or(*ty, |&(outer, step)| self.part_type(outer, step))
            });
            if let Some((value, span)) = value.filter(|_| base.is_some()) {
                let what = match entry.designators.last() {
                    Some(&Designator::Member(pos)) => {
                        format!("the value for `.{}`", self.word(pos))
                    }
                    _ => "this value".into(),
                };
                self.check_assignable(Code::UpdateIndex, value, target, span, || what);
            }
            let init = match (value, &entry.value) {
                (Some((value, span)), _) => self.whole_value(&mut target, value, span),
                (None, nested) => with_stack(|| self.initializer(&mut target, nested)),
            };
            if let Init::List(nested) = &init {
                list.has_update |= nested.has_update;
                if nested.braces.end - nested.braces.start == 2 {
                    self.site(Site::EmptyInitializer {
                        braces: nested.braces,
                        ty: target,
                        target: None,
                    });
                }
            }
            let Some(place) = cursor.take() else {
                list.understood = false;
                list.entries.push(InitEntry { path: Vec::new(), ty: unknown, value: init });
                continue;
            };
            match place.first() {
                Some(&(_, Step::Index(last) | Step::Range(_, last))) => {
                    length = length.max(last.saturating_add(1))
                }
                None => *ty = target,
                _ => {}
            }
            if base.is_none() {
                self.clear_overridden(&place, &init, &mut earlier, &mut list.entries);
            }
            list.entries.push(InitEntry {
                path: place.iter().map(|&(_, step)| step).collect(),
                ty: target,
                value: init,
            });
            cursor = self.advance(place);
        }
        if let Some((element, Length::Incomplete)) = self.types.element(*ty) {
            *ty = self.types.array_of(
                element,
                if list.understood {
                    Length::Fixed(length)
                } else {
                    Length::Unknown(syntax.braces)
                },
            );
        }
        Rc::new(list)
    }

    fn update_base(&mut self, ty: &mut Type, syntax: ast::ExprId) -> ExprId {
        let span = self.ast[syntax].span;
        let mut base = self.expr(syntax);
        match (self.types.element(*ty), self.types.element(self.ty(base))) {
            (Some((element, Length::Incomplete)), Some((_, length))) => {
                *ty = self.types.array_of(element, length)
            }
            (_, None) => base = self.value(base),
            _ => {}
        }
        if self.types.is_array(self.ty(base)) {
            self.expose(base);
        }
        let (types, wanted, given) = (&self.types, ty.unqualified(), self.ty(base).unqualified());
        let (message, help) = if !types.may_match(wanted, given) {
            let message = format!(
                "the base has type `{}`, but `{}` is being initialised",
                self.describe(given),
                self.describe(wanted)
            );
            (
                message,
                "the base of a functional update has the type of the object, apart from qualifiers",
            )
        } else if types.is_variably_modified(wanted) || types.is_variably_modified(given) {
            (
                "a functional update cannot copy a variably modified type".into(),
                "declare the object, then copy and assign",
            )
        } else if !self.has_parts(wanted) && !types.is_unknown(wanted) {
            (
                format!("`{}` has no parts to update", self.describe(wanted)),
                "a functional update is for structures, unions and arrays",
            )
        } else {
            return base;
        };
        self.report(Diagnostic::error(Code::UpdateBase, span, message).help(help));
        base
    }

    fn has_parts(&self, ty: Type) -> bool {
        self.types.is_aggregate(ty) && self.types.closure(ty).is_none()
    }

    fn is_string_for(&self, ty: Type, value: ExprId) -> bool {
        let is_text = matches!(self[value].kind, ExprKind::String(_));
        is_text && self.types.element(ty).is_some_and(|(element, _)| self.types.is_integer(element))
    }

    fn part_type(&self, outer: Type, step: Step) -> Type {
        match (step, self.types.kind(outer)) {
            (Step::Field(tag, index), _) => self
                .types
                .field(tag, index)
                .ty
                .with(outer.quals.without(crate::types::Quals::ATOMIC)),
            (_, TypeKind::Array(element, _) | TypeKind::Vector { element, .. }) => {
                element.with(outer.quals)
            }
            _ => outer,
        }
    }

    /// The step to the first part at or after `index`, if there is one.
    fn step_from(&self, ty: Type, index: u64) -> Option<Step> {
        match self.types.kind(ty) {
            TypeKind::Record(tag) => {
                let mut fields = (0u32..).zip(&self.types[tag].fields).skip(index as usize);
                fields
                    .find(|(_, field)| !field.is_padding())
                    .map(|(index, _)| Step::Field(tag, index))
            }
            TypeKind::Array(_, Length::Fixed(count)) | TypeKind::Vector { count, .. } => {
                (index < count).then_some(Step::Index(index))
            }
            TypeKind::Array(_, Length::Incomplete) => Some(Step::Index(index)),
            _ => None,
        }
    }

    fn first_step(&self, ty: Type) -> Option<Step> {
        self.step_from(ty, 0)
    }

    fn advance(&self, mut cursor: Cursor) -> Option<Cursor> {
        loop {
            let (ty, step) = cursor.pop()?;
            let next = match step {
                Step::Field(tag, _) if self.types[tag].kind == TagKind::Union => None,
                Step::Field(_, index) => self.step_from(ty, u64::from(index) + 1),
                Step::Index(last) | Step::Range(_, last) => {
                    self.step_from(ty, last.checked_add(1)?)
                }
                Step::Dynamic(..) => None,
            };
            if let Some(next) = next {
                cursor.push((ty, next));
                return Some(cursor);
            }
        }
    }

    /// Goes into the sub-object at the cursor until it reaches one that `value` initialises whole.
    fn elide_braces(&self, mut cursor: Cursor, value: ExprId) -> Option<Cursor> {
        let given = self.ty(value).unqualified();
        let is_unknown = self.types.is_unknown(given) && self.generic_lambda(value).is_none();
        while let Some(&(outer, step)) = cursor.last() {
            let ty = self.part_type(outer, step);
            if self.types.is_unknown(ty) || (is_unknown && self.has_parts(ty)) {
                return None;
            }
            let fits = !self.types.is_array(ty)
                && !self.types.is_unknown(given)
                && self.types.may_match(ty.unqualified(), given);
            if !self.has_parts(ty) || fits || self.is_string_for(ty, value) {
                break;
            }
            cursor.push((ty, self.first_step(ty)?));
        }
        Some(cursor)
    }

    fn designated(
        &mut self,
        object: Type,
        designators: &[Designator],
        list: &ast::InitializerList,
    ) -> Option<Cursor> {
        let mut cursor = Some(Cursor::new());
        for designator in designators {
            let ty = cursor.as_ref().map(|cursor| {
                cursor.last().map_or(object, |&(outer, step)| self.part_type(outer, step))
            });
            let steps = match *designator {
                Designator::Member(pos) => {
                    let path = ty.and_then(|ty| {
                        self.types.find_member(self.types.record(ty)?, self.source.name(pos))
                    });
                    if let (None, Some(ty), Some(_)) =
                        (&path, ty.filter(|&ty| !self.types.is_unknown(ty)), list.base)
                    {
                        self.report(self.no_such_member(Code::UpdateIndex, ty, pos));
                    }
                    let named = path.as_ref().and_then(|path| path.last());
                    self.designators.extend(named.map(|&(tag, field)| (pos, tag, field)));
                    path.map(|path| {
                        path.into_iter().map(|(tag, index)| Step::Field(tag, index)).collect()
                    })
                }
                Designator::Index(index) => self.index_step(index, ty, list).map(|step| vec![step]),
                Designator::Range(first, last) => {
                    match (self.index_step(first, ty, list), self.index_step(last, ty, list)) {
                        (Some(Step::Index(first)), Some(Step::Index(last))) if first <= last => {
                            Some(vec![Step::Range(first, last)])
                        }
                        _ => None,
                    }
                }
            };
            cursor = cursor.zip(steps).zip(ty).map(
                |((mut cursor, steps), mut ty): ((Cursor, Vec<Step>), Type)| {
                    for step in steps {
                        cursor.push((ty, step));
                        ty = self.part_type(ty, step);
                    }
                    cursor
                },
            );
        }
        cursor
    }

    fn index_step(
        &mut self,
        syntax: ast::ExprId,
        array: Option<Type>,
        list: &ast::InitializerList,
    ) -> Option<Step> {
        let span = self.ast[syntax].span;
        let value = self.in_constant(|checker| checker.rvalue(syntax));
        let array = array.filter(|&ty| self.types.is_array(ty));
        let index = match self.fold(value, span, false) {
            Ok(Value::Int(index)) => index,
            Ok(_) => return None,
            Err(failure)
                if list.base.is_none() || matches!(failure.fault.cause, Cause::Limit(_)) =>
            {
                self.settle_failure(value, span, failure);
                return None;
            }
            Err(_) if list.entries.len() == 1 => return array.map(|_| Step::Dynamic(value, span)),
            Err(_) => {
                self.report(
                    Diagnostic::error(
                        Code::UpdateIndex,
                        span,
                        "an index that is not constant must be the only element of its list",
                    )
                    .label(list.braces, format!("this list has {} elements", list.entries.len()))
                    .help("make the other changes in a second update"),
                );
                return None;
            }
        };
        let step = index.to_u64().and_then(|index| self.step_from(array?, index));
        if let (None, Some(array), Some(_)) =
            (step, array.filter(|&ty| self.types.size_of(ty).is_some()), list.base)
        {
            let message = format!("index {index} is out of bounds for `{}`", self.describe(array));
            self.report(
                Diagnostic::error(Code::UpdateIndex, span, message)
                    .help("an update cannot make an array longer"),
            );
        }
        step
    }

    /// Going into another member of a union starts that union afresh. So does, with gcc, going
    /// into a structure that an earlier entry gave a whole value.
    fn clear_overridden(
        &self,
        place: &Cursor,
        init: &Init,
        earlier: &mut FxHashMap<Vec<Step>, Earlier>,
        entries: &mut Vec<InitEntry>,
    ) {
        let path =
            |length: usize| place[..length].iter().map(|&(_, step)| step).collect::<Vec<Step>>();
        for (depth, &(ty, step)) in place.iter().enumerate() {
            let now = match step {
                Step::Field(tag, index) if self.types[tag].kind == TagKind::Union => {
                    Some(Earlier::UnionMember(index))
                }
                _ if earlier.is_empty() => continue,
                _ => None,
            };
            let before = match now {
                Some(now) => earlier.insert(path(depth), now),
                None => earlier.remove(&path(depth)),
            };
            if before.is_some() && before != now {
                entries.push(InitEntry { path: path(depth), ty, value: Init::Zero });
            }
        }
        if self.is_gcc()
            && matches!(*init, Init::Value(value, _) if self.types.record(self.ty(value)).is_some())
        {
            earlier.insert(path(place.len()), Earlier::WholeValue);
        }
    }
}
