<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.gbinder">
  <application>
    <meta-data android:name="amsd.executable" android:value="app" />
    <activity android:name=".Main" android:exported="true" />
  </application>
</manifest>
