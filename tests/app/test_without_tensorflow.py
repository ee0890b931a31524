"""On a platform that TensorFlow is not made for, all but training a net works."""

import json
import os
import subprocess
import sys
from pathlib import Path

from pricing_core.nets.availability import NO_TENSORFLOW

SPEC = '[data]\nclaims = "claims"\n[factors]\nfuel = { kind = "category" }\n[model]\nkind = "%s"\n'
#: A process of its own, since TensorFlow cannot be unloaded from this one.
RUN_COMMANDS = """
import json, sys
sys.modules["tensorflow"] = None
from pricing_app.cli import main
endings = []
for command in sys.argv[1:]:
    sys.argv = ["pricing", *command.split()]
    try:
        main()
    except SystemExit as ended:
        endings.append(ended.code)
print("\\n" + json.dumps(endings))
"""


def test_a_glm_is_fitted_and_every_net_is_refused_with_the_cause(motor, tmp_path):
    motor[["exposure", "claims", "fuel"]].head(1000).to_csv(tmp_path / "book.csv", index=False)
    for kind in ("glm", "net"):
        (tmp_path / f"{kind}.toml").write_text(SPEC % kind)
    nets = ["--model=lstm", "--model=deep", "--model=autoencoder", "--method=net"]
    commands = [
        "fit glm.toml book.csv",
        "fit net.toml book.csv",
        *(f"mortality --sample --out r.csv {n}" for n in nets),
    ]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    run = subprocess.run(
        [sys.executable, "-c", RUN_COMMANDS, *commands], cwd=tmp_path, env=environment, capture_output=True, check=True
    )
    of_glm, *of_nets = json.loads(run.stdout.splitlines()[-1])
    assert not of_glm
    assert len(of_nets) == 5 and all(NO_TENSORFLOW in ending for ending in of_nets)
