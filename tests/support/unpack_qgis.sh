#!/bin/sh
# Unpack the QGIS of Debian unstable (about 2 GB) into a folder, and install nothing.
# Usage, on Debian for x86-64: sh unpack_qgis.sh FOLDER MIRROR
# Then: RCEP_GEO_TEST_QGIS=FOLDER/bin pytest -m slow tests/qgis_plugin tests/output
set -eu
mkdir -p "$1/apt/lists/partial" "$1/apt/cache/archives/partial" "$1/root" "$1/bin"
folder=$(cd "$1" && pwd)
state=$folder/apt root=$folder/root libraries=$folder/root/usr/lib/x86_64-linux-gnu

: > "$state/status"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $2 unstable main" > "$state/sources.list"
apart() {
    apt-get -o Dir::Etc::sourcelist="$state/sources.list" -o Dir::Etc::sourceparts=- \
        -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state/cache" "$@"
}
apart update
apart install -y --download-only --no-install-recommends python3-qgis qgis fonts-dejavu-core
for package in "$state"/cache/archives/*.deb; do dpkg -x "$package" "$root"; done

# Each program starts through its own loader, since it needs a newer C library than the system's.
for program in python3 qgis_process.bin; do
    cat > "$folder/bin/$program" <<END
#!/bin/sh
export PYTHONHOME="$root/usr" QGIS_PREFIX_PATH="$root/usr" QT_PLUGIN_PATH="$libraries/qt5/plugins"
export PROJ_DATA="$root/usr/share/proj" GDAL_DATA="$root/usr/share/gdal"
exec "$libraries/ld-linux-x86-64.so.2" --library-path \\
    "$libraries:$root/usr/lib:$libraries/blas:$libraries/lapack:$libraries/pulseaudio:$libraries/libproxy" \\
    "$root/usr/bin/$program" "\$@"
END
    chmod +x "$folder/bin/$program"
done
