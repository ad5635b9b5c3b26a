//! Every recipe of the cookbook builds without a warning, and prints what it says.

use plainc_tests::{Sandbox, compilers, in_parallel, root};

#[test]
fn the_error_for_a_closure_as_a_callback_gives_a_recipe_that_works() {
    let program = |callback: &str| {
        format!(
            "static int apply(int (*f)(long, void *), void *context) {{ return f(2, context); }}
             int main(int n, char **v) {{ auto g = [n](long x) {{ return (int)x - 2 * n; }}; return apply({callback}, &g); }}"
        )
    };
    let sandbox = Sandbox::new();
    let report =
        sandbox.write("a.c", program("g")).exits(1, "plainc check --message-format json a.c");
    let report = report.stdout + &report.stderr;
    let recipe =
        report.split('`').find(|part| part.starts_with("[](")).expect("the help has a lambda");
    sandbox.write("a.c", program(recipe)).ok("plainc cc gcc a.c && ./a.out");
}

#[test]
fn every_recipe_prints_what_it_says() {
    let page = std::fs::read_to_string(root().join("docs/cookbook.md")).unwrap();
    let blocks = page.split("```c\n").skip(1);
    let recipes: Vec<&str> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert!(recipes.len() >= 7);
    let flags = "-std=gnu2x -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all -pthread";
    for cc in compilers() {
        in_parallel(&recipes, |recipe| {
            let sandbox = Sandbox::new();
            let named =
                recipe.strip_prefix("// file: ").map_or(format!("main.c\n{recipe}"), Into::into);
            for (name, text) in named.split("// file: ").map(|file| file.split_once('\n').unwrap())
            {
                sandbox.write(name, text);
            }
            let expected = recipe.split_once("// out: ").expect("a recipe says what it prints").1;
            sandbox.ok(&format!("plainc cc {cc} {flags} *.c && ./a.out")).prints(expected);
        });
    }
}
