//! What a name may look like, and what a short one stands for. Each error completes "the name …".

use amsd_model::package::is_dotted_name;

use crate::limits;

type Checked<T> = Result<T, String>;

/// A package's name becomes the name of its folders, so nothing but Android's own form passes.
pub fn check_package(name: &str) -> Checked<()> {
    check_length(name, limits::PACKAGE_NAME_BYTES)?;
    if !name.contains('.') || !is_dotted_name(name) {
        return Err(format!(
            "{name:?} is not like com.example.app: two or more words of letters, digits and _, \
             each beginning with a letter"
        ));
    }
    Ok(())
}

/// The full name of a class, given as `.Main`, `Main` or in full.
pub fn class(namespace: &str, name: &str) -> Checked<String> {
    let name = name.trim();
    let is_part = |part: &str| {
        // Braces are those of a placeholder that has no value.
        !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || "_$-{}".contains(c))
    };
    if !name.strip_prefix('.').unwrap_or(name).split('.').all(is_part) {
        return Err(format!("{name:?} is not the name of a class"));
    }
    let full = match name.find('.') {
        Some(0) => format!("{namespace}{name}"),
        None if !name.starts_with("${") => format!("{namespace}.{name}"),
        _ => name.to_owned(),
    };
    check_length(&full, limits::NAME_BYTES)?;
    Ok(full)
}

/// The full name of a process or an affinity. With a leading colon it is private to `package`.
pub fn process_or_affinity(package: &str, name: &str) -> Checked<String> {
    // Android lets dots stand anywhere, and apps write `.other`. It is not a relative name.
    let is_name = |name: &str| {
        let mut words = name.split('.').filter(|word| !word.is_empty()).peekable();
        words.peek().is_some() && words.all(is_dotted_name)
    };
    let full = match name.strip_prefix(':') {
        Some(private) if is_name(private) => format!("{package}{name}"),
        None if is_name(name) && (name.contains('.') || name == "system") => name.to_owned(),
        _ => return Err(format!("{name:?} is neither like :name nor like com.example.name")),
    };
    check_length(&full, limits::NAME_BYTES)?;
    Ok(full)
}

/// The name of a permission or a shared user, which is copied to many records.
pub fn plain(name: String) -> Checked<String> {
    check_length(&name, limits::NAME_BYTES)?;
    Ok(name)
}

/// A path that stays inside the package.
pub fn relative_path(path: String) -> Checked<String> {
    let is_part = |part: &str| !matches!(part, "" | "..") && !part.contains(char::is_control);
    if !path.split('/').all(is_part) || path.rsplit('/').next() == Some(".") {
        return Err(format!("{path:?} is not the path of a file inside the package"));
    }
    plain(path)
}

fn check_length(name: &str, limit: usize) -> Checked<()> {
    if name.len() > limit {
        return Err(limits::exceeded(format_args!("of {} bytes", name.len()), limit));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::process_or_affinity;

    #[test]
    fn a_process_or_affinity_may_have_dots_anywhere_but_needs_a_word() {
        for (name, full) in [(".t1", ".t1"), ("a..b.", "a..b."), (":.x", "p.q:.x")] {
            assert_eq!(process_or_affinity("p.q", name).as_deref(), Ok(full));
        }
        for name in ["..", ":", "plain", ".1", "a./b"] {
            assert!(process_or_affinity("p.q", name).is_err(), "{name}");
        }
    }
}
