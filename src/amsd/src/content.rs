//! `content`: reads and changes what providers hold.

use std::io;
use std::process::ExitCode;

use amsd_app::{ActivityManager, ContentResolver};
use amsd_model::content::{ContentValues, FileMode, Query, Row, SqlValue};
use amsd_model::intent::args::{parse_bool, parse_number};
use amsd_model::intent::Args;
use amsd_model::text::Escaped;
use amsd_model::{Bundle, Error, Uri, Value};

use crate::verbs::{exactly, out, user_option, Failure, Outcome, Verb, Verbs};

const CONTENT: Verbs = Verbs {
    name: "content",
    about: "Read and change what content providers hold.",
    nested: &[],
    groups: &[&[
        Verb {
            names: &["query"],
            usage:
                "--uri URI [--projection COLUMN:...] [--where SQL [--arg VALUE]...] [--sort SQL]",
            about: "Print rows.\nEach --arg fills one ? of --where.",
            example: "--uri content://settings/system --projection name:value --sort name",
            run: |args| run(args, &["--projection", "--where", "--arg", "--sort"], query),
        },
        Verb {
            names: &["insert"],
            usage: "--uri URI --bind COLUMN:TYPE:VALUE...",
            about: "Add a row.\n\
                TYPE is s (string), i or l (integer), f or d (real), b (boolean) or n (null).",
            example: "--uri content://settings/system --bind name:s:volume --bind value:i:7",
            run: |args| {
                run(args, &["--bind"], |resolver, call| {
                    resolver.insert(&call.uri, &call.values)?;
                    Ok(())
                })
            },
        },
        Verb {
            names: &["update"],
            usage: "--uri URI --bind COLUMN:TYPE:VALUE... [--where SQL [--arg VALUE]...]",
            about: "Change rows.\nTYPE is as for insert.",
            example: "--uri content://settings/system/volume --bind value:i:3",
            run: |args| {
                run(args, &["--bind", "--where", "--arg"], |resolver, call| {
                    resolver.update(&call.uri, &call.values, &call.query.selection)?;
                    Ok(())
                })
            },
        },
        Verb {
            names: &["delete"],
            usage: "--uri URI [--where SQL [--arg VALUE]...]",
            about: "Remove rows.",
            example: "--uri content://settings/system/volume",
            run: |args| {
                run(args, &["--where", "--arg"], |resolver, call| {
                    resolver.delete(&call.uri, &call.query.selection)?;
                    Ok(())
                })
            },
        },
        Verb {
            names: &["call"],
            usage: "--uri URI --method NAME [--arg TEXT] [--extra KEY:TYPE:VALUE]...",
            about: "Call a method of the provider's own.\nTYPE is as for insert.",
            example: "--uri content://settings --method GET_system --arg volume",
            run: |args| run(args, &["--method", "--arg", "--extra"], call_method),
        },
        Verb {
            names: &["read"],
            usage: "--uri URI",
            about: "Copy a provider's file to standard output.",
            example: "--uri content://com.example.notes/notes/1 > note.txt",
            run: |args| {
                run(args, &[], |resolver, call| {
                    let mut file = resolver.open_file(&call.uri, FileMode::Read)?;
                    io::copy(&mut file, &mut io::stdout())?;
                    Ok(())
                })
            },
        },
        Verb {
            names: &["write"],
            usage: "--uri URI",
            about: "Copy standard input to a provider's file.",
            example: "--uri content://com.example.notes/notes/1 < note.txt",
            run: |args| {
                run(args, &[], |resolver, call| {
                    let mut file = resolver.open_file(&call.uri, FileMode::Write)?;
                    io::copy(&mut io::stdin(), &mut file)?;
                    Ok(())
                })
            },
        },
        Verb {
            names: &["gettype"],
            usage: "--uri URI",
            about: "Print the MIME type of a URI.",
            example: "--uri content://settings/system",
            run: |args| {
                run(args, &[], |resolver, call| {
                    let mime_type = resolver.get_type(&call.uri)?;
                    Ok(out!("Result: {}", mime_type.as_deref().unwrap_or("null"))?)
                })
            },
        },
    ]],
};

/// What the options of any verb can say.
struct Call {
    uri: Uri,
    query: Query,
    values: ContentValues,
    method: Option<String>,
    extras: Bundle,
}

pub fn main(words: Vec<String>) -> ExitCode {
    CONTENT.main(words)
}

fn run(args: Args, options: &[&str], act: fn(&ContentResolver, &Call) -> Outcome) -> Outcome {
    let call = parse(args, options)?;
    let outcome = act(&ActivityManager::connect()?.content_resolver(), &call);
    if let Err(Failure::Exception(_)) = outcome {
        let authority = call.uri.authority().unwrap_or_default();
        eprint!("Error while accessing provider:{}", Escaped(authority));
    }
    outcome
}

fn parse(args: Args, options: &[&str]) -> Outcome<Call> {
    let (mut uri, mut method) = (None, None);
    let (mut query, mut values, mut extras) = (Query::all(), ContentValues::new(), Bundle::new());
    let others = args.operands(|option, args| {
        match option {
            "--uri" => uri = Some(Uri::parse(&args.value()?)),
            _ if !options.contains(&option) => return user_option(option, args),
            "--projection" => query.projection = fields(&args.value()?),
            "--where" => query.selection.clause = Some(args.value()?),
            "--arg" => query.selection.args.push(args.value()?),
            "--sort" => query.sort_order = Some(args.value()?),
            "--method" => method = Some(args.value()?),
            "--bind" => {
                let (column, value) = binding(&args.value()?)?;
                values.put(column, cell(&value));
            }
            _ => extras.extend([binding(&args.value()?)?]),
        }
        Ok(true)
    })?;
    exactly(others, [])?;
    let uri = uri.ok_or_else(|| Failure::error("--uri is missing"))?;
    if options.contains(&"--bind") && values.is_empty() {
        return Err(Failure::error("--bind is missing"));
    }
    Ok(Call { uri, query, values, method, extras })
}

/// Splits at each colon that no backslash protects.
fn fields(text: &str) -> Vec<String> {
    let mut previous = ':';
    let separates = |c| std::mem::replace(&mut previous, c) != '\\' && c == ':';
    text.split(separates).map(|field| field.replace("\\:", ":")).collect()
}

/// Reads `NAME:TYPE:VALUE`, whose value may hold more colons.
fn binding(text: &str) -> Result<(String, Value), Error> {
    let [name, kind, value @ ..] = &fields(text)[..] else {
        return Err(Error::illegal_argument(format!("Binding not well formed: {text}")));
    };
    let value = value.join(":");
    let value = match kind.as_str() {
        "s" => Value::String(value),
        "i" => Value::Int(parse_number(&value)?),
        "l" => Value::Long(parse_number(&value)?),
        "f" => Value::Float(parse_number(&value)?),
        "d" => Value::Double(parse_number(&value)?),
        "b" => Value::Bool(parse_bool(&value)?),
        "n" => Value::Null,
        _ => return Err(Error::illegal_argument(format!("Unsupported type: {kind}"))),
    };
    Ok((name.clone(), value))
}

fn cell(value: &Value) -> SqlValue<'_> {
    match *value {
        Value::String(ref text) => SqlValue::Text(text),
        Value::Int(number) => SqlValue::Integer(number.into()),
        Value::Long(number) => SqlValue::Integer(number),
        Value::Bool(truth) => SqlValue::Integer(truth.into()),
        Value::Float(number) => SqlValue::Real(number.into()),
        Value::Double(number) => SqlValue::Real(number),
        _ => SqlValue::Null,
    }
}

fn query(resolver: &ContentResolver, call: &Call) -> Outcome {
    let cursor = resolver.query(&call.uri, &call.query)?;
    if cursor.is_empty() {
        return Ok(out!("No result found.")?);
    }
    let mut out = io::BufWriter::new(io::stdout());
    for (index, row) in cursor.rows().enumerate() {
        io::Write::write_fmt(&mut out, format_args!("Row: {index} {}\n", Escaped(shown(&row))))?;
    }
    Ok(io::Write::flush(&mut out)?)
}

fn shown(row: &Row) -> String {
    let cells = row.iter().map(|(column, value)| match value {
        SqlValue::Null => format!("{column}=NULL"),
        SqlValue::Integer(number) => format!("{column}={number}"),
        SqlValue::Real(number) => format!("{column}={number:?}"),
        SqlValue::Text(text) => format!("{column}={text}"),
        SqlValue::Blob(_) => format!("{column}=BLOB"),
    });
    cells.collect::<Vec<_>>().join(", ")
}

fn call_method(resolver: &ContentResolver, call: &Call) -> Outcome {
    let method = call.method.as_deref().ok_or_else(|| Failure::error("--method is missing"))?;
    let arg = call.query.selection.args.last().map(String::as_str);
    let result = resolver.call(&call.uri, method, arg, &call.extras)?;
    Ok(out!("Result: {result}")?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binding_has_a_type_and_may_hold_colons() {
        assert_eq!(binding("u:s:http://h:1").unwrap(), ("u".into(), "http://h:1".into()));
        assert_eq!(binding(r"a\:b:l:-7").unwrap(), ("a:b".into(), Value::Long(-7)));
        assert_eq!(binding("a:n:").unwrap().1, Value::Null);
        assert_eq!(binding("a").unwrap_err().message, "Binding not well formed: a");
        assert_eq!(binding("a:x:1").unwrap_err().message, "Unsupported type: x");
        assert_eq!(binding("a:i:x").unwrap_err().message, "Invalid number: x");
    }
}
