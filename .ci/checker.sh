# shellcheck shell=bash
# The Python that the independent checkers run on.

python=$CI_CACHE/checker/bin/python

# Installs what a checker needs. The arguments are pip's.
install_for_checker() {
  [ -x "$python" ] || python3 -m venv "$CI_CACHE/checker"
  "$python" -m pip install --quiet --disable-pip-version-check "$@"
}
