//! Asks the compiler again, without the `#line` directives, where its messages stand.
//!
//! `q.x = 1;` and `q.y = s;` may have one line number and one column. Only such a doubt costs a run.

use plainc_syntax::WrittenMarker;

use crate::arguments::{Role, search_beside};
use crate::report::CompilerMessage;
use crate::{Driver, Input, Result, Scratch};

/// The true line and the byte column of each message on `text`, in order.
pub(super) fn exact_places(
    driver: &Driver,
    input: &Input,
    text: &[u8],
    with_warnings: bool,
) -> Result<Vec<(u32, u32)>> {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let renumbers = |line: &[u8]| {
        line.starts_with(b"#line ")
            || line.starts_with(b"#") && WrittenMarker::parse(line).is_some()
    };
    let lines = lines.map(|line| if renumbers(line) { b"\n" } else { line });
    let scratch = Scratch::new()?;
    let path = scratch.write("lowered.c", &lines.collect::<Vec<_>>().concat())?;
    let flags = driver.compiler.arguments.words_for(&[Role::Preprocessor, Role::Warning]);
    let run = driver.private_run().only_checking().args(search_beside(input.name())).args(flags);
    let run = run.args((!with_warnings).then_some("-w")).arg(&path).capture()?;
    let messages = run.stderr.split(|&byte| byte == b'\n').filter_map(CompilerMessage::parse);
    let own = messages.filter(|it| it.file == path.as_os_str().as_encoded_bytes());
    Ok(own.filter_map(|it| Some((it.line, it.column?))).collect())
}
