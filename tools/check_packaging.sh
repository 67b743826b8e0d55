#!/bin/sh
# Run the main job from a built wheel and from a git install, outside the checkout.
set -eu
python=$1
checkout=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m build --wheel --outdir "$scratch/dist" . >/dev/null
"$python" -m venv "$scratch/venv"
cp bayes_ssr/datasets/electrode_connector.csv models/records_unit_burr3.toml "$scratch"
cd "$scratch"
for source in dist/*.whl "git+file://$checkout"; do
    venv/bin/python -m pip uninstall --quiet --yes bayes-ssr 2>/dev/null
    venv/bin/python -m pip install --quiet -c "$checkout/constraints.txt" "$source"
    venv/bin/bayes-ssr fit electrode_connector.csv --strength-family weibull \
        --stress-family lognormal --seed 1 --save fit.nc --report fit.html
    venv/bin/bayes-ssr fit records_unit_burr3.toml --method exact --json >/dev/null
    echo "Works from $source"
done
