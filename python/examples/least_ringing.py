"""Optimises the matrix and the gains of a six-line network for the least ringing, and plots it."""

import matplotlib.pyplot as plt
import numpy as np

import velour

start = velour.compile("""use std.reverb
input dry
output wet
param matrix = orthogonal(6, seed: 1)
param feed = 2 * random(6, seed: 2) - 1
param pickup = 2 * random(6, seed: 3) - 1
lines = (dry * feed) -> fdn(primes(6, 17ms, 44ms), 1.4s, matrix)
wet = (lines * pickup) -> sum()""")

found = velour.optimize(start, vary=["matrix", "feed", "pickup"], minimize="ringing")
print(found.report)
print(found.patch.value("matrix").round(2))

for name, patch in {"before": start, "after": found.patch}.items():
    levels = 20 * np.log10(np.abs(patch.modes(48000).residues[:, 0, 0]))
    plt.hist(levels, 60, histtype="step", label=name)
plt.legend().axes.set(xlabel="residue (dB)", ylabel="modes")
plt.savefig("ringing.png")
