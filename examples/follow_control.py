"""Another program using a run's scores. Start `bci run`, then: python examples/follow_control.py

liblsl searches the whole local network unless LSLAPICFG or an lsl_api.cfg tells it otherwise.
"""

import pylsl

found = pylsl.resolve_byprop("name", "bci-control", timeout=30)
if not found:
    raise SystemExit("No bci-control stream. Start bci run first.")
inlet = pylsl.StreamInlet(found[0])
classes = inlet.info(timeout=5).get_channel_labels()

while True:
    scores, taken_at = inlet.pull_sample(timeout=5)
    if scores is None:
        break
    score, leader = max(zip(scores, classes, strict=True))
    age_ms = 1000 * (pylsl.local_clock() - taken_at)
    print(f"{leader if score > 0.5 else 'undecided':>12}  {score:+.2f}  {age_ms:.1f} ms old", flush=True)
