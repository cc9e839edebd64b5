package amsd.packages;

import amsd.content.Intent;
import amsd.packages.ComponentKind;

/** The arguments of `queryIntent`. */
parcelable IntentQuery {
    ComponentKind kind = ComponentKind.ACTIVITY;
    Intent intent;
}
