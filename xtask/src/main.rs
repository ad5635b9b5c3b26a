//! Development tasks, run as `cargo xtask`.

mod grammar;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::grammar::Generated;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let check = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["codegen"] => false,
        ["codegen", "--check"] => true,
        _ => bail!("usage: cargo xtask codegen [--check]"),
    };
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("xtask has no parent")?;
    for file in grammar::generate(root)? {
        update(root, &file, check)?;
    }
    Ok(())
}

fn update(root: &Path, file: &Generated, check: bool) -> Result<()> {
    let path = root.join(&file.path);
    if fs::read(&path).is_ok_and(|contents| contents == file.contents) {
        return Ok(());
    }
    if check {
        bail!("{} is out of date; run `cargo xtask codegen`", file.path.display());
    }
    fs::create_dir_all(path.parent().unwrap_or(root))?;
    fs::write(&path, &file.contents).with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("wrote {}", file.path.display());
    Ok(())
}
