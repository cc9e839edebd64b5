<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="test.rogue">
  <uses-sdk android:targetSdkVersion="34"/>
  <application>
    <meta-data android:name="amsd.executable" android:value="rogue"/>
    <activity android:name=".Main" android:exported="true"/>
  </application>
</manifest>
