"""Small simulated data sets for any preset."""

from functools import cache

from bci_realtime.config.loading import load_settings
from bci_realtime.streams.simulator.amplifier import simulated_recording
from bci_realtime.training.dataset import build_dataset

PUBLISHED = ("yang", "costantini", "mohamed", "elbahy")
QUICK_SEARCH = {
    "search.wavelets": "db3,db5",
    "search.levels": "2,4",
    "search.sigma": "1,4",
    "search.c": "1,5",
}

recorded = cache(simulated_recording)


def simulated_dataset(preset, overrides=None, classes=("left", "right"), trials=6, **recording):
    settings = load_settings(preset, overrides={"paradigm.classes": classes, **(overrides or {})})
    return build_dataset([recorded(classes, trials, **{"cue_s": 2.0} | recording)], settings)
