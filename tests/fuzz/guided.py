"""Fuzzes one protocol, guided by coverage. It needs the extra `fuzz`, which installs Atheris.

    python -m tests.fuzz.guided rsvp FOLDER -max_total_time=600

FOLDER keeps the corpus. A lab takes 400 inputs in turn, so a fault can depend on earlier ones. The
inputs of a lab that fails are saved in FOLDER/../PROTOCOL-N.json, and this replays them:

    python -m tests.fuzz.guided rsvp FILE.json
"""

import json
import random
import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gmplslab.nodes", "gmplslab.proto"]):
    from tests.fuzz.targets import TARGETS, first_inputs

INPUTS_A_LAB = 400


class Campaign:
    def __init__(self, protocol, corpus):
        self.protocol, self.corpus = protocol, corpus
        self.labs, self.faults = 0, set()
        self.begin()
        self.pool = first_inputs(self.target)
        corpus.mkdir(parents=True, exist_ok=True)
        for number, data in enumerate(self.pool):
            (corpus / f"seed-{number}").write_bytes(data)

    def begin(self):
        self.labs += 1
        self.secret = "hush" * (self.labs % 3 == 0)
        self.target, self.inputs = TARGETS[self.protocol](self.secret), []

    def feed(self, data):
        self.inputs.append(data.hex())
        try:
            self.target.feed(data)
            if len(self.inputs) == INPUTS_A_LAB:
                self.target.finish()
                self.begin()
        except Exception as error:
            self.report(error)
            self.begin()

    def report(self, error):
        """Each place that fails is reported once, and the fuzzing goes on."""
        place = tuple(traceback.extract_tb(error.__traceback__)[-1][:2])
        if place not in self.faults:
            self.faults.add(place)
            saved = self.corpus.parent / f"{self.protocol}-{len(self.faults)}.json"
            saved.write_text(json.dumps({"secret": self.secret, "inputs": self.inputs}))
            print(f"FAULT {saved}: {error!r} at {place}", flush=True)

    def mutate(self, data, most, seed):
        rng = random.Random(seed)
        if rng.random() < 0.3:
            return atheris.Mutate(data, most)
        # Well-formed messages make the state that the other inputs then act on.
        start = rng.choice(self.pool) if rng.random() < 0.3 else data
        return (start if rng.random() < 0.1 else self.target.mutate(start, rng, self.pool))[:most]


def main(protocol, place, *options):
    if place.endswith(".json"):
        saved = json.loads(Path(place).read_text())
        target = TARGETS[protocol](saved["secret"])
        for data in saved["inputs"]:
            target.feed(bytes.fromhex(data))
        target.finish()
        return
    campaign = Campaign(protocol, Path(place))
    atheris.Setup([sys.argv[0], place, *options], campaign.feed, custom_mutator=campaign.mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
