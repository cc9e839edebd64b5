#!/bin/sh
# Builds the binderfs guest kernel. Run in a folder that holds binderfs.config and, in package/,
# an unpacked linux-source package; leaves vmlinuz beside them.
set -eu

echo "step: unpacking"
mkdir source
tar -xf package/usr/src/linux-source-*.tar.xz -C source --strip-components=1

echo "step: configuring"
cd source
make tinyconfig
scripts/kconfig/merge_config.sh -m .config ../binderfs.config
make olddefconfig
# Kconfig silently drops an option whose dependencies are not met.
if grep '=y$' ../binderfs.config | grep -vxFf .config >&2; then
    echo "this version of Linux does not accept the options above" >&2
    exit 1
fi

echo "step: compiling"
make -j"$(nproc)" bzImage
cd ..
mv source/arch/x86/boot/bzImage vmlinuz
rm -r source
