//! C text that several tests use.

/// One line that makes any file need lowering, and that raises no warning.
pub const LAMBDA: &str =
    "__attribute__((unused)) static int (*lowered)(void) = [](void) { return 0; };\n";

/// A whole program, which prints `42`.
pub const ANSWER: &str = r#"#include <stdio.h>
int main(void)
{
    printf("%d\n", [](int half) { return 2 * half; }(21));
    return 0;
}
"#;
