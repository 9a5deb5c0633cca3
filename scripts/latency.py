"""Latency and CPU of a live run, beside MNE-LSL with pyRiemann and two bare LSL hops.

    pip install -e ".[benchmark]"
    python scripts/latency.py

Contenders take turns, several times over, so that a slow spell of the computer falls on all of them.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from rig.bench import BCI, STREAM, Timing, biosemi_signal, default_model, running, time_process, workplace

OURS, PEER, FLOOR = "bci run --headless --learn", "MNE-LSL and pyRiemann", "two bare LSL hops"


def figures(timings: list[Timing]) -> np.ndarray:
    latencies = np.concatenate([timing.latencies_ms for timing in timings])
    cpu = np.concatenate([timing.cpu_s for timing in timings])
    return np.array(
        [np.median(latencies), np.percentile(latencies, 99), 100 * cpu.mean(), len(latencies) / len(cpu)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=int, default=30, help="of each turn")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with workplace() as folder:
        peers, (layout, rows) = Path(__file__).parent / "rig" / "peers.py", biosemi_signal()
        run = ["run", "--headless", "--model", default_model(folder), "--stream", STREAM, "--out", folder]
        commands: dict[str, list[object]] = {
            OURS: [*BCI, *run, "--trials", options.seconds, "--learn"],
            PEER: [sys.executable, peers, "mne-lsl"],
            FLOOR: [sys.executable, peers, "floor"],
        }
        timings: dict[str, list[Timing]] = {name: [] for name in commands}
        for _ in range(options.rounds):
            for name, command in commands.items():
                with running(command) as process:
                    timings[name].append(time_process(process, layout, rows, options.seconds))
    results = {name: figures(turns) for name, turns in timings.items()}
    print("| | Median, ms | p99, ms | CPU, % of a core | Decisions a second |\n|---|---|---|---|---|")
    for name, row in results.items():
        print("| {} | {:.2f} | {:.2f} | {:.1f} | {:.1f} |".format(name, *row))
    for name in (PEER, FLOOR):
        print("| ours over {} | {:.2f} | {:.2f} | {:.2f} | |".format(name, *results[OURS] / results[name]))


if __name__ == "__main__":
    main()
