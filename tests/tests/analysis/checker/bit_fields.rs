//! Asks the compiler where bit-fields lie. No constant expression can tell, so it is given one
//! object for each, with only that field's bits set, and the object file is read.

use std::collections::HashMap;

use plainc_sema::Program;
use plainc_syntax::ast::{ItemKind, StmtKind};

use super::claims::{global_tags, members};

/// Begins the label that stands before each record. The label is a multiple of any alignment.
const MARK: &str = "bit-field #";
const LABEL_SIZE: usize = 128;

struct Probe<'a> {
    record: String,
    member: &'a str,
    expected: Vec<u8>,
}

pub struct Probes<'p, 'a> {
    program: &'p Program<'a>,
    probes: Vec<Probe<'a>>,
}

impl<'p, 'a> Probes<'p, 'a> {
    pub fn new(program: &'p Program<'a>) -> Self {
        let big_endian = program.types.target().big_endian;
        let mut probes = Vec::new();
        for (tag, record) in global_tags(program) {
            let Some(layout) = program.types[tag].layout else { continue };
            for (member, offset, width) in members(program, tag) {
                let Some(width) = width else { continue };
                let mut expected = vec![0; layout.size as usize];
                for bit in offset..offset + u64::from(width) {
                    expected[bit as usize / 8] |=
                        1 << if big_endian { 7 - bit % 8 } else { bit % 8 };
                }
                probes.push(Probe { record: record.clone(), member, expected });
            }
        }
        Self { program, probes }
    }

    pub fn is_empty(&self) -> bool {
        self.probes.is_empty()
    }

    /// The unit with empty functions, which compile quickly, and then the objects.
    pub fn text(&self) -> Vec<u8> {
        let (source, ast) = (self.program.source, self.program.ast);
        let (mut text, mut copied) = (Vec::new(), 0);
        for item in &ast.items {
            if let ItemKind::Parsed(id) = item.kind
                && let StmtKind::Function(definition) = &ast[id].kind
                && let Some(body) = definition.body.map(|body| ast[body].span)
            {
                text.extend_from_slice(&source.text[copied..source.token(body.start).end as usize]);
                copied = source.token(body.last()).start as usize;
            }
        }
        text.extend_from_slice(&source.text[copied..]);
        for (index, Probe { record, member, .. }) in self.probes.iter().enumerate() {
            let object = format!(
                "struct {{ char label[{LABEL_SIZE}]; {record} record; }} probe_{index} = \
                 {{ \"{MARK}{index:06}\", {{ .{member} = -1 }} }};\n"
            );
            text.extend_from_slice(object.as_bytes());
        }
        text
    }

    /// Gives how many fields were where the checker put them: all, or it panics.
    pub fn verify(&self, object: &[u8], compiler: &str) -> usize {
        let labels = object.windows(MARK.len() + 6).enumerate();
        let starts: HashMap<&[u8], usize> = labels
            .filter_map(|(at, label)| Some((label.strip_prefix(MARK.as_bytes())?, at + LABEL_SIZE)))
            .collect();
        for (index, Probe { record, member, expected }) in self.probes.iter().enumerate() {
            let found = &object[starts[format!("{index:06}").as_bytes()]..][..expected.len()];
            assert!(
                found == expected,
                "{compiler} puts `{member}` of `{record}` at {found:02x?}, not {expected:02x?}"
            );
        }
        self.probes.len()
    }
}
