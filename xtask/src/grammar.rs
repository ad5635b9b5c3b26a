//! Generates the parser in `grammar-ext/src` from `grammar.js`, which Node.js evaluates.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tree_sitter_generate::{OptLevel, generate_parser_in_directory};

/// A committed file, and what it should hold.
pub struct Generated {
    /// From the root of the workspace.
    pub path: PathBuf,
    pub contents: Vec<u8>,
}

const FOLDER: &str = "grammar-ext";
const INPUTS: [&str; 3] = ["grammar.js", "spellings.js", "tree-sitter.json"];
const OUTPUTS: [&str; 3] = ["src/parser.c", "src/node-types.json", "src/tree_sitter/parser.h"];
/// The first version with reserved words.
const ABI_VERSION: usize = 15;

pub fn generate(root: &Path) -> Result<Vec<Generated>> {
    // In a scratch copy, `require` finds the crate's grammar where npm would have put it.
    let scratch = tempfile::tempdir()?;
    let package = scratch.path().join("node_modules/tree-sitter-c");
    fs::create_dir_all(&package)?;
    fs::copy(inherited_grammar(root)?, package.join("grammar.js"))?;
    for input in INPUTS {
        fs::copy(root.join(FOLDER).join(input), scratch.path().join(input))?;
    }
    generate_parser_in_directory(
        scratch.path(),
        None::<PathBuf>,
        None::<PathBuf>,
        ABI_VERSION,
        None,
        Some("node"),
        true,
        OptLevel::default(),
    )?;
    let read = |output| {
        let contents = fs::read(scratch.path().join(output))?;
        Ok(Generated { path: Path::new(FOLDER).join(output), contents })
    };
    OUTPUTS.into_iter().map(read).collect()
}

fn inherited_grammar(root: &Path) -> Result<PathBuf> {
    let metadata = cargo_metadata::MetadataCommand::new().current_dir(root).exec()?;
    let package = metadata.packages.iter().find(|package| package.name == "tree-sitter-c");
    let manifest = &package.context("xtask does not depend on tree-sitter-c")?.manifest_path;
    Ok(manifest.with_file_name("grammar.js").into())
}
