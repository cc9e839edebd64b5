// @ts-check
// node drive.js ADB PACKAGE_FOLDER: drives the package com.example.driven with appium-adb.
import assert from 'node:assert/strict';
import {ADB} from 'appium-adb';

const [path, folder] = process.argv.slice(2);
const adb = new ADB({executable: {path, defaultArgs: ['-P', '5037']}});
const pkg = 'com.example.driven';

assert.deepEqual(await adb.getConnectedDevices(), [{udid: 'amsd', state: 'device'}]);
adb.setDeviceId('amsd');
assert.equal(await adb.getApiLevel(), 34);
await adb.adbExec(['wait-for-device']);
assert.match(await adb.adbExec(['install', '-r', folder]), /Success/);
assert.equal(await adb.isAppInstalled(pkg), true);
assert.equal(await adb.isAppRunning(pkg), false);

await adb.startApp({pkg, activity: '.Main', stopApp: true});
await adb.waitForActivity(pkg, '.Main');
const {processes} = JSON.parse(await adb.shell('dumpsys activity processes --json'));
const pid = processes.find((/** @type {{name: string}} */ {name}) => name === pkg).pid;
assert.deepEqual(await adb.listAppProcessIds(pkg), [pid]);

await adb.broadcast('com.example.PING');
assert.match(await adb.adbExec(['logcat', '-d', '-s', 'Lifecycle']), /Ping\S* onReceive/);

await adb.forceStop(pkg);
assert.deepEqual(await adb.listAppProcessIds(pkg), []);
await adb.activateApp(pkg);
await adb.waitForActivity(pkg, '.Main');

await assert.rejects(adb.startApp({pkg, activity: '.Gone'}), /Activity class {.*Gone} does not exist/);
assert.equal(await adb.uninstallApk(pkg), true);
assert.equal(await adb.isAppInstalled(pkg), false);
