fn main() {
    plainc_build::Build::new().file("src/sort.c").compile("sort");
}
