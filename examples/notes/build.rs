//! Generates the stubs of the notes app's interface.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=aidl");
    let builder = rsbinder_aidl::Builder::new().include_dir("aidl").source("aidl/com");
    Ok(builder.set_async_support(false).output("aidl.rs").generate()?)
}
