//! The client's end of the settings provider. A namespace is `system`, `secure` or `global`.

use amsd_model::{Bundle, Result, Uri};

use super::resolver::retry_if_provider_died;
use super::{ContentResolver, Query};

fn table(namespace: &str) -> Uri {
    Uri::parse("content://settings").with_appended_path(namespace)
}

impl ContentResolver {
    /// The provider dies with the server, and each of these calls may be repeated on the next one.
    fn call_settings(
        &self,
        verb: &str,
        namespace: &str,
        name: &str,
        extras: Bundle,
    ) -> Result<Bundle> {
        retry_if_provider_died(|| {
            self.call(&table(namespace), &format!("{verb}_{namespace}"), Some(name), &extras)
        })
    }

    /// The value of a setting, if it has one.
    ///
    /// # Errors
    ///
    /// An error if the namespace is not `system`, `secure` or `global`.
    pub fn get_setting(&self, namespace: &str, name: &str) -> Result<Option<String>> {
        let answer = self.call_settings("GET", namespace, name, Bundle::new())?;
        Ok(answer.get_string("value").map(Into::into))
    }

    /// Sets a setting, and returns once that is on the disk.
    ///
    /// # Errors
    ///
    /// An error if the namespace is not `system`, `secure` or `global`. `Security` without
    /// `WRITE_SETTINGS` for `system`, or `WRITE_SECURE_SETTINGS` for the others.
    pub fn put_setting(&self, namespace: &str, name: &str, value: &str) -> Result<()> {
        self.call_settings("PUT", namespace, name, Bundle::new().with("value", value)).map(drop)
    }

    /// Removes a setting, and returns whether there was one.
    ///
    /// # Errors
    ///
    /// An error if the namespace is not `system`, `secure` or `global`. `Security` without
    /// `WRITE_SETTINGS` for `system`, or `WRITE_SECURE_SETTINGS` for the others.
    pub fn delete_setting(&self, namespace: &str, name: &str) -> Result<bool> {
        let answer = self.call_settings("DELETE", namespace, name, Bundle::new())?;
        Ok(answer.get_int("result_rows_deleted") == Some(1))
    }

    /// All names and values of a namespace, by name.
    ///
    /// # Errors
    ///
    /// An error if the namespace is not `system`, `secure` or `global`.
    pub fn list_settings(&self, namespace: &str) -> Result<Vec<(String, String)>> {
        let settings = self.query(&table(namespace), &Query::all())?;
        let pairs = settings.rows().filter_map(|row| row.get_str("name").zip(row.get_str("value")));
        Ok(pairs.map(|(name, value)| (name.into(), value.into())).collect())
    }
}
