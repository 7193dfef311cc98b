"""The share of a bus's time that a dead device takes, from its first unanswered request on.

Both meters on a bus are polled as fast as it allows. The share is what the living one loses,
against a meter that has a bus to itself, logged at the same time.
"""

import tempfile
from pathlib import Path

from measure import report
from virtual_rig import meter, virtual_rig

from piperig.acquisition.logger import Logger
from piperig.store import Store

SECONDS = 105
DEATHS = {"never answers": "0 s", "dies while logging": "5 s"}
CASES = {
    f"{how}, timeout {timeout}": (timeout, start)
    for timeout in ("0.1 s", "0.5 s")
    for how, start in DEATHS.items()
}


def tables():
    buses, instruments, faults = {"alone": {}}, {"alone": meter("alone")}, []
    for case, (timeout, start) in CASES.items():
        buses[case] = {"timeout": timeout}
        instruments |= {case: meter(case), f"dead {case}": meter(case, 2)}
        faults.append({"kind": "dead", "instrument": f"dead {case}", "start": start})
    return {
        "buses": {name: {"baud": 9600, "parity": "N", **keys} for name, keys in buses.items()},
        "instruments": instruments,
        "channels": {name: {"source": f"{name}.flow"} for name in instruments},
        "truth": {"faults": faults, "buses": {name: {"paced": True} for name in buses}},
    }


def main(folder):
    with virtual_rig(folder, **tables()) as rig, Logger(rig, folder / "rig.db") as logger:
        logger.wait(SECONDS)
    with Store.open(folder / "rig.db") as store:
        for case in CASES:
            dead = store.trace(f"dead {case}")
            death = dead.time[~dead.good][0]
            living, alone = (store.trace(name, start=death).good.sum() for name in (case, "alone"))
            share = 1 - living / alone
            report(f"A device that {case}", f"{share:.1%}", "under 15 %", share < 0.15)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
