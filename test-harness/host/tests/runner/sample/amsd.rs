//! The sample workspace's product, which hands over to the real one.

use std::os::unix::process::CommandExt;
use std::{env, process};

fn main() {
    let amsd = env::var_os("AMSD_TEST_BINARY").expect("the real amsd");
    panic!("{}", process::Command::new(amsd).args(env::args_os().skip(1)).exec());
}
