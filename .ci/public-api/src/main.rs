//! Prints the public API of `revocable` with every feature on, an item to a line.

use std::error::Error;
use std::path::Path;
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let target = root.join("target/public-api");
    let documented = Command::new(env!("CARGO"))
        .current_dir(&root)
        // rustdoc's JSON is unstable. A new toolchain may need a newer `public-api` to read it.
        .env("RUSTC_BOOTSTRAP", "1")
        .args(["rustdoc", "--quiet", "--lib", "--all-features"])
        .args(["-Zunstable-options", "--output-format=json", "--target-dir"])
        .arg(&target)
        .status()?;
    if !documented.success() {
        return Err("rustdoc failed".into());
    }
    let api = public_api::Builder::from_rustdoc_json(target.join("doc/revocable.json"))
        .omit_blanket_impls(true)
        .build()?;
    print!("{api}");
    Ok(())
}
