<?xml version="1.0" encoding="utf-8"?>
<!-- The template of the end-to-end modules. Soong fills in {MODULE}. -->
<configuration description="Runs {MODULE} against amsd on a device">
    <target_preparer class="com.android.tradefed.targetprep.RootTargetPreparer" />
    <target_preparer class="com.android.tradefed.targetprep.PushFilePreparer">
        <option name="cleanup" value="true" />
        <option name="push" value="{MODULE}->/data/local/tmp/amsd/{MODULE}" />
        <option name="push" value="libpuppet.so->/data/local/tmp/amsd/apps/puppet/libpuppet.so" />
        <option name="push" value="libhello.so->/data/local/tmp/amsd/apps/hello/libhello.so" />
        <option name="push" value="AndroidManifest.xml->/data/local/tmp/amsd/apps/hello/AndroidManifest.xml" />
    </target_preparer>
    <target_preparer class="com.android.tradefed.targetprep.RunCommandTargetPreparer">
        <option name="run-command" value="setprop debug.amsd.enable 1" />
        <option name="run-command" value="until amsd am wait-for-idle; do sleep 1; done" />
        <option name="teardown-command" value="setprop debug.amsd.enable 0" />
    </target_preparer>
    <test class="com.android.tradefed.testtype.rust.RustBinaryTest">
        <option name="test-device-path" value="/data/local/tmp/amsd" />
        <option name="module-name" value="{MODULE}" />
        <option name="native-test-flag" value="--test-threads=1" />
        <option name="test-timeout" value="30m" />
    </test>
</configuration>
