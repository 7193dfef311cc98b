"""schemathesis against the service's own OpenAPI description, on a simulated rig."""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import report

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.web.service import eventually, serving

CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"
# Real names, so that requests get past the first look-up.
CONFIG = """
[dictionaries]
channels.values = ["flow", "dp", "temperature"]
sections.values = ["straight"]
runs.values = [1, 2, 3]
[parameters]
channel = { dictionary = "channels", probability = 0.8 }
section = { dictionary = "sections", probability = 0.8 }
run = { dictionary = "runs", probability = 0.8 }
"""


def main():
    with tempfile.TemporaryDirectory() as scratch, serving("--simulate") as service:
        eventually(lambda: service.get("/api/latest"))
        service.post("/api/sweep", steps=[30, 60, 90], hold="1 s")
        service.finished_experiment()
        (Path(scratch) / "schemathesis.toml").write_text(CONFIG)
        command = [Path(sys.executable).with_name("schemathesis"), "run", "--checks", CHECKS]
        command += ["--seed", "1", "--max-examples", "60", "--request-timeout", "120"]
        run = subprocess.run([*command, f"{service.url}/openapi.json"], cwd=scratch)
        logging = service.get("/api/status")["channels"]["flow"]["stale"] is False
    passed = run.returncode == 0 and logging
    report("schemathesis, and logging afterwards", "clean" if passed else "failed", "clean", passed)


if __name__ == "__main__":
    main()
