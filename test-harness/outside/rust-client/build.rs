//! Generates the proxies from the folder of AIDL files that `AMSD_AIDL` names.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-env-changed=AMSD_AIDL");
    let aidl = std::path::PathBuf::from(std::env::var("AMSD_AIDL")?);
    let builder = rsbinder_aidl::Builder::new().include_dir(&aidl);
    let builder = builder.source(aidl.join("android")).source(aidl.join("amsd"));
    Ok(builder.set_async_support(false).output("aidl.rs").generate()?)
}
