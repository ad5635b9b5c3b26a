//! The source map leads from the output to the user's text, and back.

use std::fs;
use std::path::Path;

use plainc_driver::{Compiler, Driver, Input, Options, Purpose, Relation, SourceMap};
use plainc_tests::{Sandbox, c_files, in_parallel, root, sample};

struct Lowered {
    text: String,
    map: SourceMap,
    originals: Vec<String>,
}

fn lower(folder: &Path, file: &Path, purpose: Purpose, line_directives: bool) -> Lowered {
    let cache = Sandbox::cache_directory();
    let compiler = Compiler::in_directory(folder, ["gcc"]).unwrap().env("PLAINC_CACHE_DIR", cache);
    let (input, options) = (Input::File(file.into()), Options { purpose, ..Options::default() });
    let form =
        Driver::new(compiler).unwrap().source_form(input, &options, line_directives).unwrap();
    let read = |name: &Vec<u8>| fs::read_to_string(folder.join(str::from_utf8(name).unwrap()));
    let originals = form.map.files().iter().map(|name| read(name).unwrap()).collect();
    Lowered { text: String::from_utf8(form.text.unwrap()).unwrap(), map: form.map, originals }
}

impl Lowered {
    /// The file, the relation and the user's text of the last `word` of the output.
    fn original_of(&self, word: &str) -> (usize, Relation, &str) {
        let mapping = self.map.at_output(self.text.rfind(word).unwrap()).unwrap();
        (mapping.file, mapping.relation, &self.originals[mapping.file][mapping.original.clone()])
    }

    /// The output from where `word` of a user's file went.
    fn output_of(&self, file: usize, word: &str) -> &str {
        &self.text[self.map.to_output(file, self.originals[file].find(word).unwrap()).unwrap()..]
    }
}

#[test]
fn moved_replaced_expanded_and_inlined_text_leads_both_ways() {
    let sandbox = Sandbox::new();
    sandbox.write("b.h", "static int helper(void) { return [] { return 77; }(); }\n");
    let text = "#include \"b.h\"\n#define CONSTANT(n) [] { return 1000 + n; }()\n\
        int f(int scale) {\n    auto g = [&](int x) { return scale * x /* why */ + 12345; };\n\
        return g(2) + CONSTANT(999);\n}\n";
    sandbox.write("a.c", text);
    for (purpose, line_directives) in [(Purpose::Read, false), (Purpose::Compile, true)] {
        let lowered = lower(&sandbox.path(""), Path::new("a.c"), purpose, line_directives);
        assert_eq!(lowered.map.files(), [b"a.c", b"b.h"]);
        for (file, word) in [(0, "12345"), (0, "345"), (0, "/* why"), (0, "999"), (1, "77")] {
            assert!(lowered.output_of(file, word).starts_with(word));
            let back = lowered.map.to_original(lowered.text.find(word).unwrap());
            assert_eq!(back, Some((file, lowered.originals[file].find(word).unwrap())));
        }
        assert_eq!(lowered.original_of("1000"), (0, Relation::Expanded, "CONSTANT"));
        let (file, relation, replaced) = lowered.original_of("plainc_helper_lambda");
        assert_eq!((file, relation, replaced.trim()), (1, Relation::Generated, "[]"));
        assert!(lowered.output_of(0, "scale * x").lines().next().unwrap().contains("scale"));
        assert_eq!(lowered.map.at_output(lowered.text.find("inlined by").unwrap()), None);
    }
}

#[test]
fn a_plain_file_maps_to_itself() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "int plain;\n");
    let Lowered { map, .. } = lower(&sandbox.path(""), Path::new("a.c"), Purpose::Read, true);
    assert_eq!((map.to_output(0, 4), map.to_original(4)), (Some(4), Some((0, 4))));
}

#[test]
fn copies_are_exact_and_all_code_is_mapped() {
    let folder = root().join("fixtures/readable");
    let ways = [(Purpose::Compile, true), (Purpose::Read, true), (Purpose::Read, false)];
    let files = c_files(&folder);
    let trials = files.iter().flat_map(|file| ways.map(|way| (file, way)));
    in_parallel(&sample(2, trials), |&(file, (purpose, line_directives))| {
        let Lowered { text, map, originals } = lower(&folder, file, purpose, line_directives);
        let mut covered = 0;
        for mapping in map.mappings() {
            let original = &originals[mapping.file][mapping.original.clone()];
            if mapping.relation == Relation::Copied {
                assert_eq!(&text[mapping.output.clone()], original);
                let copy = map.to_output(mapping.file, mapping.original.start).unwrap();
                assert_eq!(map.to_original(copy), Some((mapping.file, mapping.original.start)));
            }
            let mut unmapped = text[covered..mapping.output.start].lines().map(str::trim);
            let is_no_code = |line: &str| line.is_empty() || line.starts_with(['#', '/', '*']);
            assert!(unmapped.all(is_no_code), "{}: {mapping:?}\n{text}", file.display());
            covered = mapping.output.end;
        }
        assert_eq!(text[covered..].trim(), "");
    });
}
