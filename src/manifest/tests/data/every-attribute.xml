<?xml version="1.0" encoding="utf-8"?>
<!-- Gives each attribute that amsd reads a value other than its default. Named AndroidManifest.xml,
     it compiles to the two files beside it (R is Android's framework-res.apk):
       aapt package -M AndroidManifest.xml -I R -F every-attribute.apk      (UTF-16 strings)
       aapt2 link, as res/xml/m.xml of any app, for every-attribute.axml    (UTF-8 strings) -->
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="a.b"
    android:versionCode="7" android:versionName="1.0 é" android:sharedUserId="a.shared">
    <uses-sdk android:minSdkVersion="21" android:targetSdkVersion="29" />
    <permission android:name="a.b.RISKY" android:protectionLevel="dangerous" />
    <permission android:name="a.b.OWN" android:protectionLevel="signature|privileged" />
    <uses-permission android:name="a.b.RISKY" />
    <uses-permission android:name="a.b.OLD" android:maxSdkVersion="22" />
    <instrumentation android:name=".Runner" android:targetPackage="a.c" />
    <application android:name="App" android:enabled="false" android:persistent="true"
        android:debuggable="true" android:process="a.process" android:permission="a.b.OWN">
        <meta-data android:name="amsd.library" android:value="lib/libapp.so" />
        <activity android:name=".Main" android:exported="false" android:process=":ui"
            android:taskAffinity=":task" android:launchMode="singleTask"
            android:documentLaunchMode="never" android:configChanges="locale|orientation"
            android:recreateOnConfigChanges="mcc" android:theme="@android:style/Theme.Holo.Dialog"
            android:allowTaskReparenting="true" android:alwaysRetainTaskState="true"
            android:autoRemoveFromRecents="true" android:clearTaskOnLaunch="true"
            android:excludeFromRecents="true" android:finishOnTaskLaunch="true"
            android:noHistory="true" android:relinquishTaskIdentity="true"
            android:resumeWhilePausing="true" android:stateNotNeeded="true">
            <intent-filter android:priority="-5">
                <action android:name="a.VIEW" />
                <category android:name="a.CATEGORY" />
                <data android:scheme="s" android:host="h" android:port="80" android:mimeType="x/*" />
                <data android:path="/a" android:pathPrefix="/b" android:pathPattern=".*\\.pdf" />
                <data android:ssp="c" android:sspPrefix="d" android:sspPattern="e.*" />
            </intent-filter>
        </activity>
        <activity-alias android:name="Alias" android:targetActivity=".Main" />
        <service android:name="x.y.Sync" android:isolatedProcess="true" android:stopWithTask="true"
            android:foregroundServiceType="dataSync|location" />
        <receiver android:name=".Receiver" android:permission="" android:enabled="false" />
        <provider android:name=".Provider" android:authorities="a.one;a.two" android:initOrder="3"
            android:readPermission="a.b.RISKY" android:grantUriPermissions="true">
            <grant-uri-permission android:pathPrefix="/shared" />
            <path-permission android:path="/open" android:writePermission="a.b.RISKY" />
        </provider>
    </application>
</manifest>
