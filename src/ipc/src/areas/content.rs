//! The wire forms of intents, bundles, filters and the configuration.

use amsd_model::*;

use crate::aidl::amsd::content as wire;
use crate::aidl::amsd::content::BundleEntry::BundleEntry;
use crate::aidl::amsd::content::Value::Value as WireValue;
use crate::{codes, parcelable, Nullable, Wire};

parcelable!(Intent = wire::Intent {
    action,
    data,
    mime_type = mimeType,
    identifier,
    flags,
    package = packageName,
    component,
    categories,
    selector,
    clip_uris = clipUris,
    extras,
});

parcelable!(Selector = wire::Selector {
    action,
    data,
    mime_type = mimeType,
    package = packageName,
    component,
    categories,
});

parcelable!(Configuration = wire::Configuration {
    locale,
    orientation,
    screen_width_dp = screenWidthDp,
    screen_height_dp = screenHeightDp,
    density_dpi = densityDpi,
    font_scale = fontScale,
    night_mode = nightMode,
    keyboard,
});

codes!(Orientation as i32 {
    Portrait = wire::Configuration::ORIENTATION_PORTRAIT,
    Landscape = wire::Configuration::ORIENTATION_LANDSCAPE,
});

parcelable!(
    IntentFilter = wire::IntentFilter {
        actions,
        categories,
        types,
        schemes,
        authorities,
        paths,
        ssps,
        priority,
    }
);

parcelable!(Authority = wire::Authority { host, port });

parcelable!(Pattern = wire::Pattern { kind, text });

codes!(PatternKind as i32 {
    Literal = wire::Pattern::LITERAL,
    Prefix = wire::Pattern::PREFIX,
    SimpleGlob = wire::Pattern::SIMPLE_GLOB,
    AdvancedGlob = wire::Pattern::ADVANCED_GLOB,
    Suffix = wire::Pattern::SUFFIX,
});

impl Wire for Uri {
    type Form = String;
    type Arg<'a> = &'a str;

    fn to_wire(&self) -> String {
        self.as_str().to_owned()
    }

    fn as_arg(form: &String) -> &str {
        form
    }

    fn from_wire(arg: &str) -> Result<Self> {
        Ok(Uri::parse(arg))
    }
}

impl Nullable for Uri {}

/// Declares [`Wire`] for a type whose parts differ from those of its parcelable.
macro_rules! converted {
    ($model:ident = $name:ident, |$value:ident| $to:expr, |$form:ident| $from:expr) => {
        impl Wire for $model {
            type Form = wire::$name::$name;
            type Arg<'a> = &'a Self::Form;

            fn to_wire(&self) -> Self::Form {
                let $value = self;
                $to
            }

            fn as_arg(form: &Self::Form) -> &Self::Form {
                form
            }

            fn from_wire($form: &Self::Form) -> Result<Self> {
                $from
            }
        }

        impl Nullable for $model {}
    };
}

converted!(
    ComponentName = ComponentName,
    |name| Self::Form { packageName: name.package.to_wire(), className: name.class.to_wire() },
    |form| Ok(ComponentName::new(&*form.packageName, &*form.className))
);

converted!(
    PendingIntentToken = PendingIntent,
    |token| Self::Form { high: (token.0 >> 64) as i64, low: token.0 as i64 },
    |form| Ok(PendingIntentToken(u128::from(form.high as u64) << 64 | u128::from(form.low as u64)))
);

converted!(
    Bundle = Bundle,
    |bundle| {
        let mut entries = Vec::with_capacity(bundle.len());
        flatten(bundle, &mut entries);
        Self::Form { entries }
    },
    |form| {
        let (mut entries, mut bundle) = (form.entries.iter(), Bundle::new());
        while entries.len() > 0 {
            read_entry(&mut entries, &mut bundle, 1)?;
        }
        Ok(bundle)
    }
);

fn flatten(bundle: &Bundle, entries: &mut Vec<BundleEntry>) {
    for (key, value) in bundle.iter() {
        let form = match value {
            Value::Null => WireValue::NullValue(true),
            Value::Bool(value) => WireValue::BoolValue(*value),
            Value::Int(value) => WireValue::IntValue(*value),
            Value::Long(value) => WireValue::LongValue(*value),
            Value::Float(value) => WireValue::FloatValue(*value),
            Value::Double(value) => WireValue::DoubleValue(*value),
            Value::String(text) => WireValue::StringValue(text.clone()),
            Value::Uri(uri) => WireValue::Uri(uri.to_wire()),
            Value::Component(name) => WireValue::Component(name.to_wire()),
            Value::Bytes(items) => WireValue::Bytes(items.clone()),
            Value::IntArray(items) => WireValue::IntArray(items.clone()),
            Value::LongArray(items) => WireValue::LongArray(items.clone()),
            Value::FloatArray(items) => WireValue::FloatArray(items.clone()),
            Value::DoubleArray(items) => WireValue::DoubleArray(items.clone()),
            Value::StringArray(items) => WireValue::StringArray(items.clone()),
            Value::Bundle(inner) => WireValue::BundleSize(inner.len().to_wire()),
            Value::PendingIntent(token) => WireValue::PendingIntent(token.to_wire()),
        };
        entries.push(BundleEntry { key: key.clone(), value: form });
        if let Value::Bundle(inner) = value {
            flatten(inner, entries);
        }
    }
}

/// Moves the next entry, and those nested in it, into `bundle`, which is `depth` deep.
fn read_entry(
    entries: &mut std::slice::Iter<BundleEntry>,
    bundle: &mut Bundle,
    depth: usize,
) -> Result<()> {
    let short = || Error::illegal_argument("a nested bundle has fewer entries than it states");
    let entry = entries.next().ok_or_else(short)?;
    let value = match &entry.value {
        WireValue::NullValue(_) => Value::Null,
        WireValue::BoolValue(value) => Value::Bool(*value),
        WireValue::IntValue(value) => Value::Int(*value),
        WireValue::LongValue(value) => Value::Long(*value),
        WireValue::FloatValue(value) => Value::Float(*value),
        WireValue::DoubleValue(value) => Value::Double(*value),
        WireValue::StringValue(text) => Value::String(text.clone()),
        WireValue::Uri(text) => Value::Uri(Uri::parse(text)),
        WireValue::Component(name) => Value::Component(Wire::from_form(name)?),
        WireValue::Bytes(items) => Value::Bytes(items.clone()),
        WireValue::IntArray(items) => Value::IntArray(items.clone()),
        WireValue::LongArray(items) => Value::LongArray(items.clone()),
        WireValue::FloatArray(items) => Value::FloatArray(items.clone()),
        WireValue::DoubleArray(items) => Value::DoubleArray(items.clone()),
        WireValue::StringArray(items) => Value::StringArray(items.clone()),
        WireValue::PendingIntent(token) => Value::PendingIntent(Wire::from_form(token)?),
        WireValue::BundleSize(_) if depth == Bundle::MAX_DEPTH => {
            return Err(Error::limit("Bundle depth", Bundle::MAX_DEPTH, "bundles nest too deep"));
        }
        WireValue::BundleSize(size) => {
            let mut inner = Bundle::new();
            for _ in 0..*size {
                read_entry(entries, &mut inner, depth + 1)?;
            }
            Value::Bundle(inner)
        }
    };
    bundle.put(&*entry.key, value);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nested(depth: usize) -> Bundle {
        (1..depth).fold(Bundle::new().with("leaf", 1), |inner, _| Bundle::new().with("in", inner))
    }

    #[test]
    fn an_intent_arrives_as_it_was_sent() {
        let intent = Intent::new("a.VIEW")
            .with_data("https://a.b/c")
            .with_component(ComponentName::new("a.b", ".C"))
            .with_category("a.DEFAULT")
            .with_flags(0x8000_0001)
            .with_extra("a", nested(3).with("z", Value::Null))
            .with_extra("b", PendingIntentToken(u128::MAX - 5))
            .with_extra("c", vec![1u8, 255]);
        assert_eq!(Intent::from_wire(&intent.to_wire()).unwrap(), intent);
    }

    #[test]
    fn bundles_nest_up_to_the_limit() {
        let deepest = nested(Bundle::MAX_DEPTH);
        assert_eq!(Bundle::from_wire(&deepest.to_wire()).unwrap(), deepest);
        let error = Bundle::from_wire(&nested(Bundle::MAX_DEPTH + 1).to_wire()).unwrap_err();
        assert_eq!(error.message, "bundles nest too deep: the limit is 64 (Bundle depth)");
    }

    #[test]
    fn a_nested_size_past_the_end_is_refused() {
        let entries = vec![BundleEntry { key: "a".into(), value: WireValue::BundleSize(i32::MAX) }];
        let error = Bundle::from_wire(&wire::Bundle::Bundle { entries }).unwrap_err();
        assert_eq!(error.kind, ErrorKind::IllegalArgument);
    }
}
