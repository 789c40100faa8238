#!/bin/bash
# Fills a folder with all that install.sh needs on a box with no network. Run it where there is one.
set -euo pipefail

if (($# < 1 || $# > 3)) || [[ $1 == -* ]]; then
    cat >&2 <<'END'
Usage: wheels.sh DIR [MACHINE [PYTHON]]

MACHINE is what `uname -m` prints on the box (aarch64), and PYTHON is its Python version (3.11).

Example:
  deploy/wheels.sh /media/stick/bessctl aarch64 3.11
END
    exit 2
fi
folder=$1 machine=${2:-aarch64} version=${3:-3.11}
project=$(dirname "$(dirname "$(readlink -f "$0")")")
if [[ -n $(ls -A "$folder" 2>/dev/null) ]]; then
    echo "error: $folder is not empty; give a new folder, so that releases do not mix" >&2
    exit 2
fi

# Debian 12 has glibc 2.36, and pip takes only the platforms that are spelt out.
platforms=(--platform "manylinux2014_$machine")
for glibc in {17..36}; do platforms+=(--platform "manylinux_2_${glibc}_$machine"); done

python3 -m pip wheel --quiet --no-deps --wheel-dir "$folder" "$project"
python3 -m pip download --quiet --only-binary :all: "${platforms[@]}" --python-version "$version" \
    --constraint "$project/constraints.txt" --dest "$folder" "$folder"/bessctl-*.whl
cp -r "$project/constraints.txt" "$project/deploy" "$folder/"
echo "Take $folder to the box, and there run, inside it: sudo bash deploy/install.sh install --wheels . --site FILE"
