//! What each option of gcc and clang is for, and how many words it takes.

use std::ffi::OsString;

/// Where the compiler stops, earliest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    /// It only answers a question, or complains of the command line.
    Query,
    Preprocess,
    SyntaxOnly,
    Assembly,
    Object,
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Stage(Stage),
    Language,
    Output,
    /// `-MD` and its kin.
    Dependencies,
    /// Macros, the search for headers, and the encoding of files.
    Preprocessor,
    /// Changes the form of `-E` output, and nothing else.
    PreprocessedForm,
    Warning,
    /// How messages look, and how many are shown.
    Presentation,
    /// Asks for an account of the work on standard error.
    Verbosity,
    /// Asks for further files.
    SideOutput,
    /// Asks for the notes that gcov reads, which every run with it writes.
    CoverageNotes,
    /// For the assembler or the linker.
    Linker,
    /// Everything else, unknown options too: it may change the target or the dialect.
    Meaning,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// `-c`
    Alone,
    /// `-Wall`: the name is a prefix.
    Joined,
    /// `-Xlinker x`
    Separate,
    /// `-Ix` or `-I x`
    Either,
}

use Form::*;

/// The first row that matches counts, so a name stands before its prefixes.
#[rustfmt::skip]
const OPTIONS: &[(Role, Form, &[&str])] = &[
    (Role::Stage(Stage::Object), Alone, &["-c", "--compile"]),
    (Role::Stage(Stage::Assembly), Alone, &["-S", "--assemble"]),
    (Role::Stage(Stage::SyntaxOnly), Alone, &["-fsyntax-only"]),
    (Role::Stage(Stage::Preprocess), Alone, &[
        "-E", "-M", "-MM", "--preprocess", "--dependencies", "--user-dependencies",
    ]),
    (Role::Stage(Stage::Query), Alone, &[
        "--version", "-###", "-help", "--target-help", "-dumpversion", "-dumpfullversion",
        "-dumpmachine", "-dumpspecs",
    ]),
    (Role::Stage(Stage::Query), Joined, &["--help", "-print-", "--print-", "-cc1"]),

    (Role::Dependencies, Alone, &[
        "-MD", "-MMD", "-MP", "-MG", "-MV", "--write-dependencies", "--write-user-dependencies",
    ]),
    (Role::Dependencies, Either, &["-MF", "-MT", "-MQ"]),
    (Role::Dependencies, Joined, &["-Wp,-M"]),

    (Role::PreprocessedForm, Alone, &[
        "-P", "-C", "-CC", "-dD", "-dI", "-dM", "-dN", "-dU", "-Wp,-P", "-Wp,-C", "-fdebug-cpp",
        "-fdirectives-only", "-fpch-preprocess", "-frewrite-includes", "-fuse-line-directives",
        "-fminimize-whitespace", "-fkeep-system-includes",
    ]),

    (Role::Verbosity, Alone, &["-v", "--verbose", "-H", "-Q", "-time", "-Wp,-v", "-fmem-report"]),
    (Role::Verbosity, Joined, &["-ftime-report", "-fopt-info", "-fproc-stat-report", "-Rpass"]),

    (Role::SideOutput, Separate, &[
        "-dumpbase", "-dumpbase-ext", "-dumpdir", "-serialize-diagnostics",
        "--serialize-diagnostics", "-index-store-path", "-gen-cdb-fragment-path",
    ]),
    (Role::SideOutput, Either, &["-MJ", "-aux-info"]),
    (Role::SideOutput, Joined, &[
        "-save-temps", "--save-temps", "-ftime-trace", "-fdump-", "-fstack-usage",
        "-fcallgraph-info",
        "-fsave-optimization-record", "-foptimization-record-",
    ]),

    (Role::CoverageNotes, Alone, &["--coverage", "-coverage", "-ftest-coverage"]),
    (Role::CoverageNotes, Joined, &["-fprofile-note="]),

    (Role::Presentation, Joined, &[
        "-fdiagnostics-", "-fno-diagnostics-", "-fcolor-diagnostics", "-fno-color-diagnostics",
        "-fcaret-diagnostics", "-fno-caret-diagnostics", "-fmessage-length=", "-fno-show-",
        "-fmax-errors=", "-ferror-limit=", "-Wfatal-errors", "-ftabstop=",
    ]),

    (Role::Meaning, Alone, &["-undef"]),
    (Role::Meaning, Separate, &[
        "-target", "-arch", "--sysroot", "-specs", "--specs", "--param", "--config", "--std",
        "-mllvm", "-Xclang", "-Xanalyzer", "-wrapper", "-resource-dir", "-gcc-toolchain", "-G",
        "-mthread-model", "-meabi", "-working-directory", "-imultilib", "-imultiarch",
        "-fdebug-compilation-dir", "-darwin-target-variant",
        "-ccc-gcc-name", "-ccc-install-dir",
    ]),
    (Role::Meaning, Either, &["-B", "-isysroot"]),

    (Role::Preprocessor, Separate, &["-Xpreprocessor", "-include-pch"]),
    (Role::Preprocessor, Joined, &["-Wp,", "-finput-charset="]),
    (Role::Preprocessor, Either, &[
        "-D", "-U", "-I", "-A", "-F", "-include", "-imacros", "-iquote", "-isystem-after",
        "-isystem", "-idirafter", "-iprefix", "-iwithprefixbefore", "-iwithprefix",
        "-iwithsysroot", "-iframework", "-ivfsoverlay", "-cxx-isystem", "--define-macro",
        "--undefine-macro", "--include-directory-after", "--include-directory", "--include",
        "--imacros", "--embed-dir",
    ]),

    (Role::Linker, Alone, &[
        "-s", "-r", "-shared", "-pie", "-no-pie", "-rdynamic", "-nostdlib", "-nostartfiles",
        "-nodefaultlibs", "-dynamiclib", "-bundle",
    ]),
    (Role::Linker, Separate, &[
        "-Xlinker", "-Xassembler", "-e", "-u", "-z", "-h", "-rpath", "-framework",
        "-weak_framework", "-install_name", "-undefined", "-compatibility_version",
        "-current_version", "-bundle_loader", "-exported_symbols_list", "-force_load",
    ]),
    (Role::Linker, Either, &["-l", "-L", "-T"]),
    (Role::Linker, Joined, &["-Wl,", "-Wa,", "-fuse-ld=", "-static-lib"]),

    (Role::Warning, Alone, &["-w", "--no-warnings"]),
    (Role::Warning, Joined, &["-W", "-pedantic", "--pedantic"]),

    (Role::Language, Either, &["-x", "--language"]),
    (Role::Output, Either, &["-o", "--output"]),
];

/// The role of the option that `words` starts with, and the number of its words.
pub(super) fn classify(words: &[OsString]) -> (Role, usize) {
    let word = |index: usize| words.get(index).map(|word| word.as_encoded_bytes());
    let name = word(0).unwrap_or_default();
    let (role, length) = match word(1) {
        // CMake precompiles a header with these, and `-emit-pch` would override an `-E`.
        Some(b"-emit-pch") if name == b"-Xclang" => (Role::SideOutput, 2),
        Some(_) if name.starts_with(b"-Xarch_") => (Role::Meaning, 2),
        // `-Xclang -include -Xclang FILE`
        Some(inner) if name == b"-Xclang" && word(2) == Some(name) => match look_up(inner) {
            (Role::Preprocessor, 2) => (Role::Preprocessor, 4),
            _ => look_up(name),
        },
        _ => look_up(name),
    };
    if length > words.len() { (Role::Stage(Stage::Query), words.len()) } else { (role, length) }
}

fn look_up(word: &[u8]) -> (Role, usize) {
    for &(role, form, names) in OPTIONS {
        for name in names {
            match (form, word.strip_prefix(name.as_bytes())) {
                (Separate | Either, Some([])) => return (role, 2),
                (Alone, Some([])) | (Joined | Either, Some(_)) => return (role, 1),
                _ => {}
            }
        }
    }
    (Role::Meaning, 1)
}
