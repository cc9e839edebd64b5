//! Generates the stubs of the puppet's own interfaces.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=aidl");
    let builder = rsbinder_aidl::Builder::new().include_dir("aidl").source("aidl/amsd");
    Ok(builder.set_async_support(false).output("aidl.rs").generate()?)
}
