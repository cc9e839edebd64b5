//! Generates the stubs.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=amsd");
    let builder = rsbinder_aidl::Builder::new().include_dir(".").source("amsd");
    Ok(builder.set_async_support(false).output("bench.rs").generate()?)
}
