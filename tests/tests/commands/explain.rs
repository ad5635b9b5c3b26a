//! Each example in `docs/diagnostics.md` gives its code, and each mended example is accepted.

use plainc_tests::{Ran, Sandbox, in_parallel, root, sample};

#[test]
fn a_code_is_found_with_or_without_its_prefix() {
    let sandbox = Sandbox::new();
    let full = sandbox.ok("plainc explain plainc::capture::missing").stdout;
    assert!(
        full.starts_with("plainc::capture::missing\n") && full.contains("\n    int f("),
        "{full}"
    );
    assert!(!full.contains("```") && !full.contains("capture::not_automatic"), "{full}");
    sandbox.ok("plainc explain capture::missing").prints(&full);
    sandbox.exits(2, "plainc explain capture::mising").says("plainc::capture::missing");
    assert!(sandbox.ok("plainc explain").stdout.contains("plainc::tail::operand\n"));
}

#[test]
#[cfg_attr(not(target_arch = "x86_64"), ignore = "some examples are for x86")]
fn the_examples_are_true() {
    let reference = std::fs::read_to_string(root().join("docs/diagnostics.md")).unwrap();
    let sections = sample(3, reference.split("\n### ").skip(1));
    assert!(!sections.is_empty());
    let faults = in_parallel(&sections, |section| {
        let code = section.lines().next().unwrap();
        let blocks = section.split("```c\n").skip(1).map(|it| it.split_once("```").unwrap().0);
        let [broken, mended] = &blocks.map(run).collect::<Vec<_>>()[..] else {
            return Some(format!("{code} does not have two examples"));
        };
        let status = i32::from(!section.contains("\nA warning."));
        if broken.status != status || !broken.stderr.contains(&format!("[{code}]")) {
            return Some(format!("wanted {code} and status {status} from {broken}"));
        }
        let is_accepted = mended.status == 0 && !mended.stderr.contains("[plainc::");
        (!is_accepted).then(|| format!("the mended example of {code} gives {mended}"))
    });
    let faults: Vec<_> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// An example may start with `// plainc ...`, and `// in NAME` starts a further file.
fn run(example: &str) -> Ran {
    let sandbox = Sandbox::new();
    let mut files = example.split("\n// in ");
    sandbox.write("example.c", files.next().unwrap());
    for (name, text) in files.map(|file| file.split_once('\n').unwrap()) {
        sandbox.write(name, text);
    }
    let command = example.strip_prefix("// plainc ").and_then(|rest| rest.lines().next());
    let command = command.unwrap_or("check example.c");
    sandbox.sh(&format!("CC=gcc plainc --message-format short {command}"))
}
