//! The one binary. Under the name of a tool, such as `am`, it is that tool.

fn main() {}
