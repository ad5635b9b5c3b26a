//! Lowers `_Call_as` (N3266 4.1) to the compiler's attributes.
//!
//! ```c
//! _Call_as(2) int f(int);        // __attribute__((ms_abi)) int f(int);
//! Func _Call_as(2) *get(void);   // Func (__attribute__((ms_abi)) *get(void));
//! ```
//!
//! In the second, an attribute in the qualifier's place would land on `get` itself.

use std::collections::BTreeMap;

use plainc_sema::Site;
use plainc_syntax::Span;

use crate::service::{Edits, Layer};
use crate::unit::Unit;

pub(crate) fn lower(unit: &Unit, edits: &Edits) {
    let mut by_qualifier: BTreeMap<Span, Vec<_>> = BTreeMap::new();
    for (_, site) in &unit.program.sites {
        if let Site::Convention { span, attribute, declarator, in_place } = site {
            by_qualifier.entry(*span).or_default().push((attribute, *declarator, *in_place));
        }
    }
    for (span, uses) in by_qualifier {
        let attribute = uses[0].0.as_ref().map(|name| format!("__attribute__(({name}))"));
        let stays = uses.iter().all(|&(_, declarator, in_place)| {
            in_place || declarator.is_empty() || declarator.encloses(span)
        });
        edits.replace(
            span,
            Layer::Expression,
            attribute.clone().filter(|_| stays).unwrap_or_default(),
        );
        for (attribute, (_, declarator, _)) in attribute.iter().cycle().zip(uses).filter(|_| !stays)
        {
            edits.wrap(declarator, Layer::Conversion, format!("({attribute} "), ")");
        }
    }
}
