use std::ffi::c_int;

unsafe extern "C" {
    fn sort_and_scale(values: *mut c_int, count: usize);
}

fn main() {
    let mut values = [3, 1, 2];
    // SAFETY: the pointer and the count describe one array.
    unsafe { sort_and_scale(values.as_mut_ptr(), values.len()) };
    println!("{} {} {}", values[0], values[1], values[2]);
}
