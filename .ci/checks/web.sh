#!/bin/bash
# Lints and type-checks the web page's scripts, and has axe-core judge the page in Chromium.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
tools=${CI_CACHE:?names a folder outside the checkout}/web
packages=(axe-core@4.14.1 eslint@10.17.0 @eslint/js@10.0.1 globals@17.15.0 typescript@7.1.2)

mkdir -p "$tools"
cd "$tools"
if [ "$(cat installed 2>/dev/null)" != "${packages[*]}" ]; then
    npm install --prefix . --no-audit --no-fund --ignore-scripts --save-exact "${packages[@]}"
    echo "${packages[*]}" >installed
fi

# ESLint looks for its plugins beside its configuration, so the work is done on a copy.
rm -rf scripts
mkdir scripts
cp "$root"/src/web/assets/*.js scripts/
cp "$root/.ci/checks/web.eslint.mjs" eslint.config.mjs
node_modules/.bin/eslint --max-warnings 0 scripts eslint.config.mjs
node_modules/.bin/tsc --noEmit --allowJs --checkJs --strict --noUncheckedIndexedAccess \
    --noUnusedLocals --target es2023 --module es2022 --moduleResolution bundler --lib es2023,dom \
    scripts/*.js
echo "The web page's scripts pass ESLint and tsc."

cd "$root"
PATHWEIGHT_AXE=$tools/node_modules/axe-core/axe.min.js \
    cargo test --release --locked --test system -- --ignored web::accessibility | tee "$tools/axe.log"
grep -q ' 1 passed' "$tools/axe.log"
