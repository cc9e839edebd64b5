//! `settings`: the tables of the settings provider.

use std::process::ExitCode;

use amsd_app::{ActivityManager, ContentResolver};
use amsd_model::content::{ContentValues, Query, Selection};
use amsd_model::intent::Args;
use amsd_model::Uri;

use crate::verbs::{exactly, operands, out, Failure, Outcome, Verb, Verbs};

const SETTINGS: Verbs = Verbs {
    name: "settings",
    about: "Read and change the system, secure and global settings.",
    nested: &[],
    groups: &[&[
        Verb {
            names: &["get"],
            usage: "system|secure|global KEY",
            about: "Print a setting, or null.",
            example: "system volume",
            run: get,
        },
        Verb {
            names: &["put"],
            usage: "system|secure|global KEY VALUE",
            about: "Change a setting.",
            example: "system volume 7",
            run: put,
        },
        Verb {
            names: &["delete"],
            usage: "system|secure|global KEY",
            about: "Remove a setting.",
            example: "system volume",
            run: delete,
        },
        Verb {
            names: &["list"],
            usage: "system|secure|global",
            about: "Print a table as KEY=VALUE lines.",
            example: "global",
            run: list,
        },
    ]],
};

pub fn main(mut words: Vec<String>) -> ExitCode {
    // Android takes `--user` before the verb too.
    if words.len() > 2 && words[0] == "--user" {
        words[..3].rotate_right(1);
    }
    SETTINGS.main(words)
}

fn open(table: &str) -> Outcome<(ContentResolver, Uri)> {
    let table = table.to_ascii_lowercase();
    if !["system", "secure", "global"].contains(&table.as_str()) {
        return Err(Failure::error(format_args!("Invalid namespace '{table}'")));
    }
    let uri = Uri::parse(&format!("content://settings/{table}"));
    Ok((ActivityManager::connect()?.content_resolver(), uri))
}

fn get(args: Args) -> Outcome {
    let [table, key] = operands(args, ["the table", "KEY"])?;
    let (resolver, uri) = open(&table)?;
    let cursor = resolver.query(&uri.with_appended_path(&key), &Query::all())?;
    let value = cursor.rows().next().and_then(|row| row.get_str("value"));
    Ok(out!("{}", value.unwrap_or("null"))?)
}

fn put(args: Args) -> Outcome {
    // The value may begin with a dash, so it is kept from the options.
    let mut words = args.into_words();
    words.insert(words.len().saturating_sub(1), "--".to_owned());
    let words = Args::new("put", words).operands(crate::verbs::user_option)?;
    let [table, key, value] = exactly(words, ["the table", "KEY", "VALUE"])?;
    let (resolver, uri) = open(&table)?;
    let row = ContentValues::new().with("name", key.as_str()).with("value", value.as_str());
    resolver.insert(&uri, &row)?;
    Ok(())
}

fn delete(args: Args) -> Outcome {
    let [table, key] = operands(args, ["the table", "KEY"])?;
    let (resolver, uri) = open(&table)?;
    let count = resolver.delete(&uri.with_appended_path(&key), &Selection::all())?;
    Ok(out!("Deleted {count} rows")?)
}

fn list(args: Args) -> Outcome {
    let [table] = operands(args, ["the table"])?;
    let (resolver, uri) = open(&table)?;
    let cursor = resolver.query(&uri, &Query::all())?;
    let mut rows: Vec<_> =
        cursor.rows().map(|it| (it.get_str("name"), it.get_str("value"))).collect();
    rows.sort();
    for (name, value) in rows {
        out!("{}={}", name.unwrap_or_default(), value.unwrap_or("null"))?;
    }
    Ok(())
}
