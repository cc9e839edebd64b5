//! Generates the stubs. Under Soong, `aidl_interface` does this instead.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for folder in ["android", "amsd"] {
        println!("cargo:rerun-if-changed={folder}");
    }
    let builder = rsbinder_aidl::Builder::new().include_dir(".").source("android").source("amsd");
    Ok(builder.set_async_support(false).output("aidl.rs").generate()?)
}
