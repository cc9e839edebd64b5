<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.reader">
    <instrumentation android:name=".ReaderTest" android:targetPackage="com.example.reader" />

    <application>
        <meta-data android:name="amsd.library" android:value="libnotes_reader.so" />
        <activity android:name=".Main" android:exported="true">
            <intent-filter>
                <action android:name="android.intent.action.MAIN" />
                <category android:name="android.intent.category.LAUNCHER" />
            </intent-filter>
        </activity>
    </application>
</manifest>
