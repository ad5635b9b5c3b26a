//! The README's first command.

use plainc_tests::{Sandbox, compilers, quote, root};

#[test]
fn the_tour_runs() {
    let tour = quote(root().join("fixtures/tour.c"));
    for cc in compilers() {
        let sandbox = Sandbox::new();
        let table = "18 words\nwas     ############ 3\ntimes   ######## 2\nage     #### 1\nbest    #### 1\n";
        sandbox.ok(&format!("plainc run --cc {cc} {tour}")).is_quiet().prints(table);
        sandbox
            .ok(&format!("plainc run --cc {cc} {tour} -- b the a b"))
            .prints("4 words\nb       ######## 2\na       #### 1\n");
    }
}
