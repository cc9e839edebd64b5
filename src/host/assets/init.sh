#!/bin/sh
# Process 1 of the guest. However it ends, the guest resets, which makes QEMU exit.
set -eu
trap 'busybox reboot -f' EXIT
export PATH=/run/amsd/bin:/usr/local/bin:/usr/bin:/bin HOME=/root

if [ ! -s /etc/guest/complete ]; then
    echo "amsd: the guest's files do not fit into its memory"
    exit 1
fi

busybox mkdir -p /proc /sys /dev /run /tmp /root /var/log /var/lib/amsd
busybox mount -t proc proc /proc
busybox --install -s /bin
chmod 755 / /root
mount -t sysfs sysfs /sys
mount -t cgroup2 cgroup2 /sys/fs/cgroup
mount -t devtmpfs -o mode=755 devtmpfs /dev
mkdir /dev/pts /dev/shm
mount -t devpts devpts /dev/pts
mount -t tmpfs -o mode=755 tmpfs /run
chmod 1777 /tmp /dev/shm
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
hostname amsd

for module in /etc/guest/modules/*.ko; do
    if [ -e "$module" ]; then insmod "$module"; fi
done
rm -rf /etc/guest/modules

if [ -e /dev/vda ] && ! mount -t ext4 -o noatime /dev/vda /var/lib/amsd; then
    # The host looks for these words.
    echo "amsd: the disk does not mount"
    exit 1
fi

# Each link is named after a share's tag, and points to where the share belongs.
for share in /etc/guest/shares/*; do
    [ -L "$share" ] || continue
    mkdir -p "$(readlink "$share")"
    mount -t 9p -o trans=virtio,version=9p2000.L,msize=262144,cache=mmap "${share##*/}" "$(readlink "$share")"
done

# The agent returns when the host hangs up. Meanwhile this shell reaps orphans.
amsd guest-agent || true
amsd stop || true
kill -KILL -1 2>/dev/null || true
sync
mount -o remount,ro /var/lib/amsd 2>/dev/null || true
