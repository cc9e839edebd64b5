<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.driven">
  <!-- appium-adb sends only implicit broadcasts, which the manifests of newer apps do not get. -->
  <uses-sdk android:targetSdkVersion="25" />
  <application>
    <activity android:name=".Main" android:exported="true">
      <intent-filter>
        <action android:name="android.intent.action.MAIN" />
        <category android:name="android.intent.category.LAUNCHER" />
      </intent-filter>
    </activity>
    <receiver android:name=".Ping" android:exported="true">
      <intent-filter><action android:name="com.example.PING" /></intent-filter>
    </receiver>
  </application>
</manifest>
