<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.notes">
    <permission android:name="com.example.notes.READ" android:protectionLevel="dangerous" />
    <permission android:name="com.example.notes.WRITE" android:protectionLevel="dangerous" />

    <application>
        <meta-data android:name="amsd.library" android:value="libnotes.so" />
        <provider
            android:name=".Provider"
            android:authorities="com.example.notes"
            android:exported="true"
            android:grantUriPermissions="true"
            android:readPermission="com.example.notes.READ"
            android:writePermission="com.example.notes.WRITE" />
        <activity android:name=".Picker" android:exported="true">
            <intent-filter>
                <action android:name="android.intent.action.PICK" />
                <category android:name="android.intent.category.DEFAULT" />
                <data android:mimeType="vnd.android.cursor.dir/vnd.example.note" />
            </intent-filter>
        </activity>
        <service android:name=".NotesService" android:exported="true" />
        <receiver
            android:name=".AddNote"
            android:exported="true"
            android:permission="com.example.notes.WRITE">
            <intent-filter>
                <action android:name="com.example.notes.ADD" />
            </intent-filter>
        </receiver>
    </application>
</manifest>
