//! Compiled manifests and APKs, against the source that Android's own tools compiled them from.

use std::io::{Cursor, Write};

use amsd_manifest::{copy_apk_entry, Format};
use zip::write::FileOptions;

use crate::{application, assert_refused, read, try_read};

pub const SOURCE: &str = include_str!("../data/every-attribute.xml");
const APK: &[u8] = include_bytes!("../data/every-attribute.apk");
const UTF8_POOL: &[u8] = include_bytes!("../data/every-attribute.axml");

pub fn archive(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        zip.start_file(*name, FileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn every_format_gives_the_same_package() {
    let source = read(SOURCE);
    for (bytes, format) in [(APK, Format::Apk), (UTF8_POOL, Format::Compiled)] {
        let compiled = read(bytes);
        assert_eq!((compiled.format, &compiled.info), (format, &source.info));
        assert_eq!(compiled.warnings, []);
    }
}

#[test]
fn attributes_are_known_by_id_when_their_names_are_stripped() {
    let mut stripped = UTF8_POOL.to_vec();
    let at = stripped.windows(10).position(|window| window == b"launchMode").unwrap();
    stripped[at..at + 10].fill(b'x');
    assert_eq!(read(stripped).info, read(SOURCE).info);
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for length in 4..UTF8_POOL.len() {
        assert_refused(&UTF8_POOL[..length], "damaged or cut short");
    }
    assert_refused(&APK[..APK.len() / 2], "the APK is damaged or cut short");
}

#[test]
fn no_damaged_byte_causes_a_panic() {
    let refused = (0..UTF8_POOL.len()).filter(|at| {
        let mut damaged = UTF8_POOL.to_vec();
        damaged[*at] ^= 0xff;
        try_read(damaged).is_err()
    });
    assert!(refused.count() > 100);
}

#[test]
fn an_archive_that_is_no_apk_is_named_for_what_it_is() {
    assert_refused(archive(&[("readme", b"")]), "the archive has no AndroidManifest.xml");
    assert_refused(archive(&[("BundleConfig.pb", b"")]), "this is an app bundle");
}

#[test]
fn an_entry_is_unpacked_only_as_far_as_asked() {
    let apk =
        archive(&[("AndroidManifest.xml", application("").as_bytes()), ("lib/a.so", b"12345")]);
    assert_eq!(read(&apk).format, Format::Apk);
    let mut out = Vec::new();
    assert_eq!(copy_apk_entry(Cursor::new(&apk), "lib/a.so", &mut out, 3), Ok(3));
    assert_eq!(out, b"123");
    let missing = copy_apk_entry(Cursor::new(&apk), "lib/b.so", &mut out, 3).unwrap_err();
    assert_eq!(missing.message, "the archive has no lib/b.so");
}
